"""Notifications. Each is stored with its cause, and is sent in order and again until its channel takes it."""

import secrets
import threading
import time
from typing import Any

from django.db import connection, transaction

from vocqa.errors import InputError
from vocqa.i18n import Text, _, in_both, language
from vocqa.operations import plans
from vocqa.server.clock import moment
from vocqa.server.ledger.chain import SYSTEM, record, record_change
from vocqa.server.locks import lock
from vocqa.server.logs import surviving
from vocqa.server.operations.carriers import ChannelOptions, UndeliveredError, check_address, deliver
from vocqa.server.operations.models import Alarm, Channel, Notice, Order
from vocqa.server.operations.responses import steps_of
from vocqa.server.stations.models import Station
from vocqa.settings import validated

STEPS = {
    "raised": Text("Alarm raised"),
    "worsened": Text("Alarm worsened"),
    "escalated": Text("Escalated: nobody has answered"),
    "ended": Text("Alarm ended"),
    "assigned": Text("Work order assigned"),
    "late": Text("Work order overdue"),
    "proposed": Text("Action awaits authorisation"),
    "failed": Text("Action failed"),
    "test": Text("Test message"),
}
_ESCALATIONS, _WITH_PLAN = ("escalated", "late"), ("raised", "worsened", "escalated", "assigned")
_FIRST_RETRY, _LONGEST_RETRY = 5, 300


def _message(
    station: Station | None, step: str, level: str, kind: str, text: str, alarm: Alarm | None, order: Order | None
) -> dict[str, Any]:
    """In the current language. A webhook gets all of it."""
    words = [station and station.name, plans.KINDS[kind].title if kind else STEPS[step], STEPS[step] if kind else None]
    is_simulated = station and station.options.get("facts", {}).get("simulated")
    tags = [plans.LEVELS[level]] * (step not in ("ended", "test")) + [_("Simulated data")] * bool(is_simulated)
    when = f"{moment((station or Station()).now()):%Y-%m-%d %H:%M:%S}"
    plan = [plans.shown(kind, each) for each in steps_of(kind)] if step in _WITH_PLAN else []
    lines = [text, _("Work order {id}: {name}", id=order.pk, name=order.assignee) if order else ""]
    lines += [*(f"{place}. {each}" for place, each in enumerate(plan, 1)), when]
    return {
        "id": secrets.token_hex(8),
        "event": step,
        "station": station and station.code,
        "level": level,
        "kind": kind,
        "alarm": alarm and alarm.pk,
        "order": order and order.pk,
        "assignee": order and order.assignee,
        "time": when,
        "title": "".join(f"[{each}]" for each in ("vocqa", *tags)) + " " + " · ".join(map(str, filter(None, words))),
        "text": "\n".join(filter(None, lines)),
        "plan": plan,
    }


def tell(
    station: Station,
    step: str,
    level: str,
    kind: str,
    text: dict[str, str],
    alarm: Alarm | None = None,
    order: Order | None = None,
) -> None:
    """Call it in the transaction that records the cause."""
    is_escalated = step in _ESCALATIONS or (step == "ended" and bool(alarm and alarm.escalations))
    for channel in Channel.objects.filter(is_enabled=True):
        own = ChannelOptions.model_validate(channel.options)
        is_covered = own.stations is None or station.code in own.stations
        if is_covered and plans.RANK[level] >= plans.RANK[own.level] and (is_escalated or not own.only_escalations):
            with language(own.language):
                message = _message(station, step, level, kind, text[own.language], alarm, order)
            Notice.objects.create(channel=channel, message=message)


def send_test(channel: Channel) -> None:
    with language(ChannelOptions.model_validate(channel.options).language):
        Notice.objects.create(channel=channel, message=_message(None, "test", "warning", "", channel.name, None, None))
    Notice.objects.filter(channel=channel).update(due=0)


@transaction.atomic
def save_channel(
    by: str, channel: Channel, fields: dict[str, Any], options: dict[str, Any], given: dict[str, str | None]
) -> Channel:
    """The ledger says that the address or the secret changed, and never to what."""
    after = validated(ChannelOptions, channel.options | options)
    before, kind = channel.secrets, fields.get("kind", channel.kind)
    hidden = {"salt": secrets.token_hex(16)} | before | {name: each for name, each in given.items() if each is not None}
    if hidden.get("address") != before.get("address") and given["secret"] is None:
        hidden.pop("secret", None)  # the old password must not go to the new server
    check_address(kind, hidden.get("address", ""), after)
    for code in set(after.stations or ()) - set(Station.objects.values_list("code", flat=True)):
        raise InputError(Text("There is no station “{code}”. Add it with vocqa station add.", code=code))
    name, changes = fields.get("name", channel.name), fields | {"options": after.model_dump(exclude_defaults=True)}
    channel.secrets = hidden
    changed = [each for each in ("address", "secret") if before.get(each) != hidden.get(each)]
    if not record_change(by, "channel", channel, changes, subject=name, secrets_changed=changed) and changed:
        record(by, "channel", [channel], subject=name, secrets_changed=changed)
    Notice.objects.filter(channel=channel).update(due=0)
    return channel


def flush(id: int) -> None:
    """The first failure puts off all that wait for this channel, so that they keep their order."""
    waiting = Notice.objects.filter(channel=id, channel__is_enabled=True).order_by("id").select_related("channel")
    while (notice := waiting.first()) and notice.due <= time.time():
        channel, message = notice.channel, notice.message
        try:
            deliver(channel.kind, channel.secrets, ChannelOptions.model_validate(channel.options), message)
        except UndeliveredError as error:
            due = int(time.time()) + min(_FIRST_RETRY * 2 ** min(notice.tries, 10), _LONGEST_RETRY)
            waiting.filter(id=notice.pk).update(due=due, tries=notice.tries + 1, error=in_both(error.reason.__str__))
            return
        with transaction.atomic():
            about = {name: message[name] for name in ("alarm", "order")} | {"channel": channel.name}
            record(
                SYSTEM,
                "notify",
                station=message["station"] or "",
                subject=message["event"],
                tries=notice.tries + 1,
                **about,
            )
            notice.delete()


def _flush_in_thread(id: int) -> None:
    with surviving(f"channel {id}", _FIRST_RETRY), lock(f"channel-{id}"):
        flush(id)
    connection.close()


def flush_all(running: dict[int, threading.Thread]) -> None:
    """A thread for each channel, so that a dead one holds up no other."""
    owed = Notice.objects.filter(channel__is_enabled=True)
    waiting = set(owed.filter(due__gt=time.time()).values_list("channel", flat=True))
    for id in set(owed.values_list("channel", flat=True).distinct()) - waiting:
        if id not in running or not running[id].is_alive():
            running[id] = threading.Thread(target=_flush_in_thread, args=[id], daemon=True)
            running[id].start()
