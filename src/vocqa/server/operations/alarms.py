"""Raises, grades, escalates and ends alarms (T/SHAEPI 028 6.2.4.1). Each change is in the ledger."""

from collections.abc import Iterable, Mapping

from django.db import transaction

from vocqa.i18n import Text, in_both
from vocqa.operations.conditions import Condition, folded
from vocqa.operations.plans import RANK
from vocqa.server.ledger.chain import SYSTEM, record
from vocqa.server.operations import actions, orders, outbox
from vocqa.server.operations.models import Alarm, Order
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.stations.models import Station
from vocqa.standards import data

MOST_ESCALATIONS = 3


def _record(by: str, alarm: Alarm, step: str, **details: object) -> None:
    about = {"event_type": alarm.kind, "level": alarm.level, "text": alarm.text, "alarm": alarm.pk}
    record(by, "alarm", [alarm], station=alarm.station.code, subject=step, **about, **details)


def _tell(alarm: Alarm, step: str) -> None:
    _record(SYSTEM, alarm, step)
    outbox.tell(alarm.station, step, alarm.level, alarm.kind, alarm.text, alarm=alarm)


def _grade(alarm: Alarm, condition: Condition, now: int) -> None:
    step = "worsened" if alarm.pk else "raised"
    alarm.kind, alarm.subject, alarm.level = condition.kind, condition.subject, condition.level
    alarm.is_forecast, alarm.text = condition.is_forecast, in_both(condition.text.__str__)
    alarm.told, alarm.escalations = now, 0
    if alarm.answer == "dismissed":
        alarm.answer = alarm.answered_by = ""
    _tell(alarm, step)
    orders.follow(alarm)
    actions.propose_for(alarm, now)


def _end(alarm: Alarm, ended: int) -> None:
    alarm.ended = ended
    _tell(alarm, "ended")
    actions.withdraw_for(alarm)


def reconcile(
    station: Station,
    open_alarms: dict[str, Alarm],
    held: dict[str, float],
    conditions: Iterable[Condition],
    undecided: set[str],
    is_quiet: bool,
    now: float,
) -> None:
    """Brings `open_alarms` and `held` in line with what is wrong now. Call it in a transaction."""
    (roots, explained), limits = folded(conditions), station.settings.operations
    for cause in [cause for cause in held if cause not in roots and cause not in open_alarms]:
        del held[cause]
    for cause, condition in roots.items():
        alarm = open_alarms.get(cause)
        if alarm or (is_quiet and condition.level != "emergency"):
            held.pop(cause, None)
        if is_quiet and condition.level != "emergency":
            continue
        if alarm:
            if condition.gravity > (RANK[alarm.level], not alarm.is_forecast) and not condition.must_last:
                _grade(alarm, condition, int(now))
        elif not condition.must_last or now - held.setdefault(cause, now) >= 60 * limits.hold_minutes:
            held.pop(cause, None)
            open_alarms[cause] = Alarm(station=station, cause=cause, raised=int(now))
            _grade(open_alarms[cause], condition, int(now))
    for cause, alarm in list(open_alarms.items()):
        if cause in roots or cause in explained or cause in undecided:
            held.pop(cause, None)
            continue
        # Only a reading can flap. And somebody must look at smoke, even if it has cleared.
        wait = 60 * limits.clear_minutes * (alarm.kind not in _SETTLED)
        if now - held.setdefault(cause, now) >= wait and (alarm.answer or alarm.level != "emergency"):
            _end(open_alarms.pop(cause), int(held.pop(cause)))
    for cause, alarm in open_alarms.items():
        wait = limits.escalate_minutes.get(alarm.level, data("operations")["levels"][alarm.level]["escalate_minutes"])
        is_waiting = not alarm.answer and alarm.escalations < MOST_ESCALATIONS and now - alarm.told >= 60 * wait
        if is_waiting and (alarm.level == "emergency" or not (is_quiet or cause in held or cause in explained)):
            alarm.told, alarm.escalations = int(now), alarm.escalations + 1
            _tell(alarm, "escalated")


_SETTLED = (
    "part",
    "internal-standard",
    "external-standard",
    "retention",
    "chromatogram",
    "quality",
    "review",
    "duty",
    "register",
)


def is_recovering(alarm: Alarm, held: Mapping[str, float]) -> bool:
    return alarm.ended is None and alarm.cause in held


@transaction.atomic
def answer(by: str, station: Station, id: int, given: str, reason: str) -> Order | None:
    """A confirmed alarm gets a work order. A dismissed one stays quiet until it ends or gets worse."""
    if not (alarm := Alarm.objects.filter(station=station, id=id).first()):
        raise not_found()
    if alarm.answer == "confirmed" or alarm.answer == given:
        raise RefusedError(409, Text("{by} has answered this alarm already.", by=alarm.answered_by))
    alarm.answer, alarm.answered_by = given, by
    _record(by, alarm, given, reason=reason)
    if given == "dismissed":
        actions.withdraw_for(alarm)
        return None
    return orders.open_order(by, station, alarm.kind, alarm.level, alarm.text, alarm)
