"""Links as people see them. Nothing here holds a password or a key."""

import zlib
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from typing import Any

from django.db.models import Count, Min, QuerySet
from ninja import Schema

from vocqa.chemistry.compounds import compound
from vocqa.hj212.commands import title_of
from vocqa.hj212.dialect import KINDS as DATA_KINDS
from vocqa.hj212.dialect import is_compound, target_title
from vocqa.hj212.exchanges import RETURN_CODES
from vocqa.hj212.packets import masked
from vocqa.hj212.records import is_log
from vocqa.i18n import Text, Translated
from vocqa.server.clock import date_of, day_of, moment, stamp
from vocqa.server.ledger.models import Entry
from vocqa.server.link import commands
from vocqa.server.link.clocks import NOTICEABLE
from vocqa.server.link.commands import OUTCOMES
from vocqa.server.link.forwarding import codes_for
from vocqa.server.link.models import Command, Destination, Frame, Link, Outgoing, Presence, Problem
from vocqa.server.stations.models import Station
from vocqa.server.stations.series import Samples
from vocqa.standards import data

KINDS = {"": Text("Recent frames")} | {kind: title_of(cn) for cn, kind in DATA_KINDS.items()}
KINDS |= {"status": Text("Instrument status"), "log": Text("Logs"), "check": title_of("2062"), "other": Text("Other")}


class LinkState(Schema):
    code: str
    name: str
    mn: str
    is_enabled: bool
    encrypts: bool
    options: dict[str, Any]
    is_online: bool
    heard: str | None
    peer: str
    edition: str
    clock_offset: int | None
    is_clock_off: bool
    unknown_codes: int
    problem: str  # the latest, if it is of the last day


class Trouble(Schema):
    kind: str
    subject: str
    text: str
    count: int
    at: str


class SeenCode(Schema):
    code: str
    target: str | None
    name: str
    is_unconfirmed: bool
    unit: str
    value: str
    flag: str
    time: datetime
    kind: str


class KeptFrame(Schema):
    id: int
    kind: str
    title: str
    label: datetime
    received: str
    part: str
    is_back_fill: bool
    logs: list[str]
    frame: str


class GivenCommand(Schema):
    id: int
    name: str
    title: str
    arguments: dict[str, Any]
    by: str
    at: str
    outcome: str
    outcome_title: str
    tries: int
    answer: dict[str, str]
    said: list[str]


class DestinationState(Schema):
    id: int
    name: str
    host: str
    port: int
    mn: str
    is_enabled: bool
    encrypts: bool
    sends_cas: bool
    options: dict[str, Any]
    queued_days: int
    oldest_queued: date | None
    error: str
    last_sent: str | None
    without_code: list[str]


def _is_unknown(link: Link, code: str) -> bool:
    return not link.dialect.target(code) and code not in data("hj-212")["states"]


def states(stations: Iterable[Station]) -> list[LinkState]:
    links = Link.objects.filter(station__in=stations).select_related("station")
    presences = Presence.objects.in_bulk()
    recent = Problem.objects.filter(at__gt=stamp(timedelta(days=1))).order_by("at", "id")
    latest_problem = dict(recent.values_list("station", "text"))
    found = []
    for link in links:
        presence, problem = presences.get(link.station_id) or Presence(), latest_problem.get(link.station_id)
        state = LinkState(
            code=link.station.code,
            name=link.station.name,
            mn=link.mn,
            is_enabled=link.is_enabled,
            encrypts=link.encrypts,
            options=link.options,
            is_online=presence.is_online and link.is_enabled,
            heard=presence.heard or None,
            peer=presence.peer,
            edition=link.dialect.edition or presence.edition,
            clock_offset=presence.clock_offset,
            is_clock_off=abs(presence.clock_offset or 0) > NOTICEABLE,
            unknown_codes=sum(_is_unknown(link, code) for code in presence.latest),
            problem=str(Translated(problem)) if problem else "",
        )
        found.append(state)
    return sorted(found, key=lambda each: (not each.is_enabled, each.is_online, not each.problem, each.code))


def problems_of(station: Station | None) -> QuerySet[Problem]:
    return Problem.objects.filter(station=station).order_by("-at", "-id")


def trouble(row: Problem) -> Trouble:
    return Trouble(kind=row.kind, subject=row.subject, text=str(Translated(row.text)), count=row.count, at=row.at)


def codes_seen(link: Link) -> list[SeenCode]:
    dialect, found = link.dialect, []
    for code, (value, flag, time, kind) in (
        Presence.objects.filter(station=link.station).first() or Presence()
    ).latest.items():
        state = data("hj-212")["states"].get(code)
        target = dialect.target(code) or (state and f"status:{state['name']}")
        seen = SeenCode(
            code=code,
            target=target,
            name=target_title(target),
            is_unconfirmed=code in data("hj-212")["unconfirmed"] and code not in dialect.codes,
            unit=str(dialect.unit_of(code, link.station.settings)) if target and is_compound(target) else "",
            value=value,
            flag=flag,
            time=time,
            kind=kind,
        )
        found.append(seen)
    return sorted(found, key=lambda each: (bool(each.target), not each.code[0].isalpha(), each.code))


def frames_of(station: Station, kind: str, start: date | None = None, end: date | None = None) -> QuerySet[Frame]:
    given = {
        "kind": kind,
        "label__gte": start and 86400 * day_of(start),
        "label__lt": end and 86400 * (day_of(end) + 1),
    }
    return Frame.objects.filter(station=station, **{name: each for name, each in given.items() if each}).order_by("-id")


def kept(frame: Frame) -> KeptFrame:
    packet, clear = frame.packet, zlib.decompress(frame.content)
    head = clear[: clear.index(b"&&") + 2].decode()
    return KeptFrame(
        id=frame.pk,
        kind=frame.kind,
        title=str(title_of(packet.cn)),
        label=moment(frame.label),
        received=datetime.fromtimestamp(frame.received, UTC).isoformat(),
        part=f"{packet.pno}/{packet.pnum}" if packet.pno else "",
        is_back_fill=frame.is_back_fill,
        logs=[masked(value) for name, value in packet.items if is_log(name[:6].lower())],
        frame=masked(f"{head}{packet.area}&&{clear[-6:-2].decode()}"),
    )


def given(command: Command) -> GivenCommand:
    said = [
        str(RETURN_CODES[name].get(value, f"{name}={value}")) if name in RETURN_CODES else f"{name}={value}"
        for name, value in command.answer.items()
        if name not in RETURN_CODES or value != "1"
    ]
    own = {
        name: getattr(command, name) for name in ("id", "name", "arguments", "by", "at", "outcome", "tries", "answer")
    }
    return GivenCommand(
        **own, title=str(commands.title_of(command)), outcome_title=str(OUTCOMES[command.outcome]), said=said
    )


def destination_state(destination: Destination) -> DestinationState:
    station, queue = destination.station, Outgoing.objects.filter(destination=destination)
    owed, error = (
        queue.aggregate(days=Count("id"), oldest=Min("day")),
        queue.order_by("day").values_list("error", flat=True).first(),
    )
    compounds = Samples(station, extent[1] - 24, extent[1]).compounds if (extent := station.extent()) else ()
    sent = Entry.objects.filter(
        action="forward", station=station.code, subject=destination.name, details__icontains='"day":'
    )
    names = ("id", "name", "host", "port", "mn", "is_enabled", "encrypts", "sends_cas", "options")
    return DestinationState(
        **{name: getattr(destination, name) for name in names},
        queued_days=owed["days"],
        oldest_queued=date_of(owed["oldest"]) if owed["days"] else None,
        error=str(Translated(error)) if error else "",
        last_sent=sent.order_by("number").values_list("at", flat=True).last(),
        without_code=[str(compound(id)) for id in compounds if id not in codes_for(destination, (id,))],
    )
