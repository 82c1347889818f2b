"""Work orders, from their assignment to their score (T/SHAEPI 028 6.2.4.2)."""

import time
from collections.abc import Sequence
from typing import Any

from django.db import transaction

from vocqa.errors import InputError
from vocqa.i18n import Text, in_both
from vocqa.operations import orders as rules
from vocqa.operations import plans
from vocqa.server.accounts.models import User
from vocqa.server.clock import moment
from vocqa.server.ledger.chain import SYSTEM, record
from vocqa.server.operations import maintenance, outbox
from vocqa.server.operations.models import Alarm, Order, Watch
from vocqa.server.operations.records import rows_of, save_entry, today_at
from vocqa.server.operations.responses import steps_of
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.stations.models import Maintenance, Station


def staff_of(station: Station) -> list[User]:
    users = User.objects.filter(is_active=True).order_by("name")
    return [
        each
        for each in users
        if each.may("operate") and station.code in (each.stations or [station.code]) and each.stations != []
    ]


def _candidates(station: Station) -> list[rules.Candidate]:
    today = today_at(station).isoformat()
    trained = [each.fields for each in rows_of(None, "training")]
    trained = [each for each in trained if each["result"] == "passed" and each.get("valid_until", today) >= today]
    loads = list(Order.objects.filter(finished=None).values_list("assignee", "level", "station"))
    return [
        rules.Candidate(
            user.name,
            user.role,
            {each["skill"] for each in trained if each["person"].casefold() == user.name.casefold()},
            user.stations is not None,
            [level for name, level, _station in loads if name == user.name],
            any((name, own) == (user.name, station.pk) for name, _level, own in loads),
        )
        for user in staff_of(station)
    ]


def _record(by: str, order: Order, step: str, **details: Any) -> None:
    about = {"order": order.pk, "alarm": order.alarm_id, "event_type": order.kind, "level": order.level}
    record(by, "order", [order], station=order.station.code, subject=step, **about, **details)


def _tell(order: Order, step: str) -> None:
    outbox.tell(order.station, step, order.level, order.kind, order.text, order=order)


def _reading(station: Station, alarm: Alarm | None) -> dict[str, float]:
    """Of the parameter that the alarm is about."""
    watch, column = Watch.objects.filter(station=station).first(), alarm.cause.removeprefix("status:") if alarm else ""
    found = watch and max(
        filter(None, (watch.latest.get(column), watch.outlook.get("latest", {}).get(column))), default=None
    )
    return {column: found[1]} if found else {}


@transaction.atomic
def open_order(by: str, station: Station, kind: str, level: str, text: dict[str, str], alarm: Alarm | None) -> Order:
    chosen = rules.assignee(_candidates(station), kind, level)
    order = Order(station=station, alarm=alarm, kind=kind, level=level, text=text, opened=int(time.time()))
    order.assignee, order.readings = chosen.name if chosen else by, {"before": _reading(station, alarm)}
    _record(by, order, "assigned", assignee=order.assignee, text=text)
    _tell(order, "assigned")
    return order


def follow(alarm: Alarm) -> None:
    """An order is as urgent as its alarm has become."""
    for order in Order.objects.filter(alarm=alarm, finished=None):
        order.kind, order.level, order.text = alarm.kind, alarm.level, alarm.text
        _record(SYSTEM, order, "worsened")


def order_of(station: Station, id: int, *, is_open: bool = False) -> Order:
    if not (order := Order.objects.filter(station=station, id=id).first()):
        raise not_found()
    if is_open and order.finished:
        raise RefusedError(409, Text("This work order is finished and archived."))
    return order


@transaction.atomic
def assign(by: str, station: Station, id: int, name: str) -> Order:
    order = order_of(station, id, is_open=True)
    if name not in [each.name for each in staff_of(station)]:
        raise InputError(Text("{name} is no operator of this station.", name=name))
    order.assignee = name
    _record(by, order, "assigned", assignee=name)
    _tell(order, "assigned")
    return order


@transaction.atomic
def start(by: str, station: Station, id: int, maintenance_minutes: int | None) -> Order:
    order = order_of(station, id, is_open=True)
    if order.started:
        raise RefusedError(409, Text("{by} has started this work order already.", by=order.assignee))
    order.started, order.assignee, order.is_escalated = int(time.time()), by, False
    _record(by, order, "started", handler=by)
    if maintenance_minutes:
        reason = " / ".join(dict.fromkeys(in_both(plans.KINDS[order.kind].title.__str__).values()))
        maintenance.declare(by, station, now := station.now(), now + 60 * maintenance_minutes, reason, order.pk)
    return order


@transaction.atomic
def finish(
    by: str, station: Station, id: int, result: str, steps: Sequence[str], measures: str, parts: Sequence[str]
) -> Order:
    order, now = order_of(station, id, is_open=True), int(time.time())
    for step in set(steps) - set(steps_of(order.kind)):
        raise InputError(Text("“{name}” is not a step of this plan.", name=step))
    if not (steps or measures):
        raise InputError(Text("Tick the steps that were taken, or say what was done."))
    for period in Maintenance.objects.filter(station=station, order=order.pk, end__gt=station.now()):
        maintenance.end(by, station, period.pk)
    for part in dict.fromkeys(parts):
        save_entry(by, station, "part", None, {"part": part, "day": today_at(station), "remark": measures[:200]})
    alarm, watch = order.alarm, Watch.objects.filter(station=station).first()
    is_renewed = bool(alarm and alarm.kind == "part" and alarm.subject in parts)
    has_cleared = not alarm or alarm.ended is not None or is_renewed or bool(watch and alarm.cause in watch.held)
    order.started, order.finished, order.assignee, order.result = order.started or now, now, by, result
    order.steps, order.measures, order.parts = list(dict.fromkeys(steps)), measures, list(dict.fromkeys(parts))
    order.readings |= {"after": _reading(station, alarm)}
    hours = [(each - order.opened) / 3600 for each in (order.started, now)]
    order.score = rules.score(order.level, hours[0], hours[1], result, has_cleared)
    start, end = (str(moment(station.time_at(each))) for each in (alarm.raised if alarm else order.opened, now))
    taken = in_both(lambda: [plans.shown(order.kind, step) for step in order.steps] + [measures] * bool(measures))
    fields = {"start": start, "end": end, "handler": by, "measures": taken, "result_code": result}
    _record(by, order, "finished", **fields, parts=order.parts, score=order.score)
    if alarm and not has_cleared:
        # What is still wrong needs somebody again.
        is_false = result == "false-alarm"
        alarm.answer, alarm.answered_by = ("dismissed", by) if is_false else ("", "")
        alarm.told, alarm.escalations = now, 0
        step = "dismissed" if is_false else "unanswered"
        record(by, "alarm", [alarm], station=station.code, subject=step, alarm=alarm.pk, order=order.pk)
    return order


def escalate_late(now: float) -> None:
    """Once for each order that was not started, or not finished, in its time."""
    waiting = Order.objects.filter(finished=None, is_escalated=False)
    for id, level, opened, started in waiting.values_list("id", "level", "opened", "started"):
        if now > opened + 3600 * rules.hours_allowed(level)[started is not None]:
            with transaction.atomic():
                if order := waiting.filter(id=id).first():
                    order.is_escalated = True
                    _record(SYSTEM, order, "late", assignee=order.assignee)
                    _tell(order, "late")
