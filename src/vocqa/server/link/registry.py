"""Sets up links and destinations. The ledger says that a secret changed, and never to what."""

import secrets
from datetime import date
from typing import Any

from django.db import transaction

from vocqa.errors import InputError
from vocqa.hj212.code_tables import CodeTable
from vocqa.hj212.dialect import Dialect
from vocqa.hj212.exchanges import check_identity
from vocqa.i18n import Text
from vocqa.server.clock import day_of
from vocqa.server.ledger.chain import record, record_change
from vocqa.server.link.models import Destination, End, Frame, Link
from vocqa.server.refusals import RefusedError
from vocqa.server.stations.models import Job, Station
from vocqa.settings import validated


def link_of(station: Station) -> Link:
    if not (link := Link.objects.filter(station=station).first()):
        raise RefusedError(404, Text("The station has no HJ 212 link. Give it an MN and a password first."))
    return link


def _action(end: End) -> dict[str, Any]:
    assert isinstance(end, Link | Destination)
    name = {"subject": end.name} if isinstance(end, Destination) else {}
    return {"action": "link" if isinstance(end, Link) else "destination", "station": end.station.code, **name}


def set_secrets(by: str, end: End, **changes: str | None) -> None:
    """None takes one away."""
    before, about = end.secrets, _action(end)
    end.secrets = {name: value for name, value in (before | changes).items() if value}
    if changed := [name for name in changes if before.get(name) != end.secrets.get(name)]:
        record(by, about.pop("action"), [end], secrets_changed=changed, **about)


@transaction.atomic
def save(
    by: str,
    end: Link | Destination,
    fields: dict[str, Any],
    options: dict[str, Any],
    password: str | None = None,
    key: str | None = None,
    *,
    replaces: bool = False,
) -> None:
    """Each of `options` takes the place of that option, and None unsets it. An empty `key` ends encryption."""
    check_identity(mn := fields.get("mn", end.mn or None), password, key)
    if not mn or not (password or end.pk):
        raise InputError(Text("A link needs both an MN and a password."))
    if isinstance(end, Link) and Link.objects.filter(mn=mn).exclude(pk=end.pk).exists():
        raise RefusedError(409, Text("Another station has the MN {mn}.", mn=mn))
    before, given = end.dialect, ({} if replaces else end.options) | options
    after = validated(Dialect, {name: value for name, value in given.items() if value is not None})
    end.secrets = end.secrets or {"salt": secrets.token_hex(16)}
    about = _action(end) | ({"subject": fields["name"]} if "name" in fields else {})
    changes = fields | {"options": after.model_dump(mode="json", exclude_defaults=True)}
    record_change(by, about.pop("action"), end, changes, **about)
    end.dialect = after
    given_secrets = {name: value for name, value in (("password", password), ("key", key)) if value is not None}
    set_secrets(by, end, **given_secrets, **{f"next_{name}": None for name in given_secrets})
    if isinstance(end, Link) and any(not before.target(code) for code in after.codes):
        _owe_reading(end.station, "fill", date.min, date.max)


def add_codes(by: str, end: Link | Destination, table: CodeTable) -> None:
    """A code that is given again loses its old unit."""
    units = {code: unit for code, unit in end.dialect.units.items() if code not in table.codes} | table.units
    save(by, end, {}, {"codes": end.dialect.codes | table.codes, "units": units})


def _owe_reading(station: Station, mode: str, start: date, end: date) -> bool:
    labels = Frame.objects.filter(station=station).order_by("label").values_list("label", flat=True)
    if (first := labels.first()) is None:
        return False
    first = max(first // 3600 - 2, 24 * day_of(start))
    stop = min((labels.last() or 0) // 3600 + 2, 24 * day_of(end) + 24)
    return first < stop and bool(Job.objects.create(station=station, kind=mode, first=first, stop=stop))


@transaction.atomic
def read_again(by: str, station: Station, start: date, end: date, believes_clock: bool) -> None:
    if not _owe_reading(station, "release" if believes_clock else "reread", start, end):
        raise RefusedError(409, Text("No frames were received for these days."))
    record(by, "reread", station=station.code, subject=f"{start} – {end}", believes_clock=believes_clock or None)
