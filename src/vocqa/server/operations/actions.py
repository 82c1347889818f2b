"""Remote actions (T/SHAEPI 028 6.2.1, 7.1.2.1). None is sent without an operator's authorisation (6.2.4.2)."""

import time
from typing import Any

from django.db import transaction
from django.db.models import Max

from vocqa.errors import InputError
from vocqa.hj212.actions import ACTS, ActionCode
from vocqa.hj212.commands import ACTION
from vocqa.i18n import Text, in_both
from vocqa.server.accounts.models import User
from vocqa.server.ledger.chain import SYSTEM, record, record_change
from vocqa.server.link import commands
from vocqa.server.link.models import Command, Link, Presence
from vocqa.server.operations import maintenance, outbox
from vocqa.server.operations.calendar import has_vocs
from vocqa.server.operations.models import Action, Alarm, Routine
from vocqa.server.operations.records import save_entry, today_at
from vocqa.server.quality.models import Run
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.stations.models import Station

OPEN = ("proposed", "sent", "running")
_PROPOSAL_SECONDS = 86400  # of a scheduled one
_RESULT_SECONDS = {"blank": 6 * 3600, "check": 6 * 3600, "curve": 48 * 3600}
_REST_SECONDS = 3600  # between two runs on a standing authorisation: a second one so soon needs a person


def codes_of(station: Station) -> dict[str, ActionCode]:
    link = Link.objects.filter(station=station, is_enabled=True).first()
    return link.dialect.actions if link else {}


def _move(by: str, action: Action, state: str, **details: Any) -> None:
    action.state, action.changed = state, int(time.time())
    about = {"state": state, "origin": action.origin, "alarm": action.alarm_id, "authorised_by": action.authorised_by}
    record(by, "action", [action], station=action.station.code, subject=action.name, **about, **details)


def _queue(by: str, station: Station, name: str, cn: str, area: str) -> Command:
    return commands.queue(by, station, ACTION, {"act": name, "cn": cn, "area": area})


def _send(by: str, action: Action, authoriser: str) -> None:
    station, name = action.station, action.name
    if not (code := codes_of(station).get(name)):
        raise InputError(
            Text("The station's link has no code for “{name}”. An administrator sets it.", name=ACTS[name].title)
        )
    busy = Action.objects.filter(station=station, state__in=("sent", "running")).values_list("name", flat=True)
    for other in (each for each in busy if each == name or (ACTS[each].test and ACTS[name].test)):
        raise RefusedError(409, Text("“{name}” is still under way.", name=ACTS[other].title))
    action.authorised_by, action.is_standing, action.runs = authoriser, by == SYSTEM, code.runs
    action.command = _queue(authoriser, station, name, code.cn, code.area)
    action.since = action.command.entry
    _move(by, action, "sent", is_standing=action.is_standing or None)


def standing_by(routine: Routine | None) -> str | None:
    """It lapses with its date, and with its author's right to operate the station."""
    if not routine or routine.until is None or routine.until < routine.station.now() // 86400:
        return None
    user = User.objects.filter(name=routine.authorised_by, is_active=True).first()
    is_allowed = user and user.may("operate") and (user.stations is None or routine.station.code in user.stations)
    return routine.authorised_by if is_allowed else None


def _run_if_standing(action: Action, now: float) -> bool:
    station, is_emergency = action.station, bool(action.alarm and action.alarm.level == "emergency")
    if not (authoriser := standing_by(Routine.objects.filter(station=station, name=action.name).first())):
        return False
    recent = Action.objects.filter(station=station, name=action.name, changed__gt=now - _REST_SECONDS).exclude(
        command=None
    )
    # People at work have taken over, and a device that did not help must not be worked again and again.
    if not is_emergency and (recent.exists() or maintenance.is_declared(station, station.time_at(now))):
        return False
    try:
        with transaction.atomic():
            _send(SYSTEM, action, authoriser)
    except InputError:
        return False
    return True


def _propose(station: Station, name: str, origin: str, alarm: Alarm | None, now: float) -> None:
    action = Action(station=station, name=name, origin=origin, alarm=alarm, proposed=int(now))
    _move(SYSTEM, action, "proposed")
    if not _run_if_standing(action, now):
        _tell(action, "proposed", "warning")


def _tell(action: Action, step: str, level: str) -> None:
    outbox.tell(action.station, step, level, "", in_both(ACTS[action.name].title.__str__))


def propose_for(alarm: Alarm, now: float) -> None:
    """Once for each alarm, so that what somebody stopped stays stopped."""
    names = [name for name, act in ACTS.items() if f"{alarm.kind}:{alarm.subject}" in act.answers]
    for name in (name for name in names if not alarm.is_forecast and name in codes_of(alarm.station)):
        own = Action.objects.filter(station=alarm.station, name=name)
        if waiting := own.filter(state="proposed").first():
            if alarm.level == "emergency":
                waiting.alarm = alarm
                _run_if_standing(waiting, now)
        elif not own.filter(state__in=OPEN).exists() and not own.filter(alarm=alarm).exists():
            _propose(alarm.station, name, "alarm", alarm, now)


def withdraw_for(alarm: Alarm) -> None:
    for action in Action.objects.filter(alarm=alarm, state="proposed"):
        _move(SYSTEM, action, "lapsed")


def _action(station: Station, id: int, *states: str) -> Action:
    if not (action := Action.objects.filter(station=station, id=id).first()):
        raise not_found()
    if action.state not in states:
        raise RefusedError(409, Text("This has changed since you opened it. Reload, and look again."))
    return action


@transaction.atomic
def authorise(by: str, station: Station, id: int) -> Action:
    _send(by, action := _action(station, id, "proposed"), by)
    return action


@transaction.atomic
def run(by: str, station: Station, name: str) -> Action:
    """It takes the place of a proposal for the same."""
    waiting = Action.objects.filter(station=station, name=name, state="proposed").first()
    _send(by, action := waiting or Action(station=station, name=name, origin="person", proposed=int(time.time())), by)
    return action


def _was_sent(action: Action) -> bool:
    command, presence = action.command, Presence.objects.filter(station=action.station)
    return bool(command and (command.outcome or presence.filter(command=command.pk).exists()))


def _has_lost_its_ground(action: Action, now: float) -> bool:
    """A command may wait an hour for its station. What a standing authorisation sent must still be wanted then."""
    station, alarm = action.station, action.alarm
    is_held = maintenance.is_declared(station, station.time_at(now)) and not (alarm and alarm.level == "emergency")
    is_over = bool(alarm and (alarm.ended or alarm.answer == "dismissed"))
    return is_held or is_over or not standing_by(Routine.objects.filter(station=station, name=action.name).first())


@transaction.atomic
def stop(by: str, station: Station, id: int, takes_over: bool, reason: str) -> tuple[Action, bool]:
    """Returns too whether the station has it, and cannot be told to stop."""
    action = _action(station, id, *OPEN)
    command, code = action.command, codes_of(station).get(action.name)
    was_sent = _was_sent(action)
    if command:
        commands.finish(command, "cancelled")
    if was_sent and code and code.stop is not None:
        _queue(by, station, action.name, code.cn, code.stop)
    _move(by, action, "taken-over" if takes_over else "stopped", reason=reason)
    return action, was_sent and not (code and code.stop is not None)


@transaction.atomic
def save_routine(
    by: str, station: Station, name: str, first: int | None, every_days: int | None, until: int | None
) -> Routine:
    """Whoever saves it gives the standing authorisation, since it covers the schedule."""
    if (first is None) != (every_days is None):
        raise InputError(Text("A schedule needs both its first time and its interval."))
    if until is not None and not 0 <= until - station.now() // 86400 <= 366:
        raise InputError(Text("A standing authorisation ends today at the earliest, and within a year."))
    routine = Routine.objects.filter(station=station, name=name).first() or Routine(station=station, name=name)
    routine.saved = int(time.time())
    fields = {"first": first, "every_days": every_days, "until": until, "authorised_by": by if until else ""}
    record_change(by, "routine", routine, fields, station=station.code, subject=name)
    return routine


def last_slot(routine: Routine, now: int) -> int | None:
    """The latest scheduled time up to `now`, both in the station's time."""
    if routine.first is None or not routine.every_days or now < routine.first:
        return None
    return now - (now - routine.first) % (86400 * routine.every_days)


def propose_scheduled(now: float) -> None:
    scheduled = Action.objects.filter(origin="schedule").values_list("station", "name").annotate(Max("proposed"))
    last = {(station, name): proposed for station, name, proposed in scheduled}
    for routine in Routine.objects.exclude(first=None).select_related("station"):
        station = routine.station
        slot, before = (
            last_slot(routine, station.time_at(now)),
            max(routine.saved - 60, last.get((station.pk, routine.name), 0)),
        )
        if slot is not None and slot > station.time_at(before):
            with transaction.atomic():
                if not Action.objects.filter(station=station, name=routine.name, state__in=OPEN).exists():
                    _propose(station, routine.name, "schedule", None, now)


def _outcome(action: Action, now: float) -> str | None:
    """The state that it has come to, if that is another."""
    act, outcome = ACTS[action.name], action.command.outcome if action.command else ""
    if action.state == "proposed":
        return "lapsed" if action.origin == "schedule" and now > action.proposed + _PROPOSAL_SECONDS else None
    if action.is_standing and not _was_sent(action) and _has_lost_its_ground(action, now):
        return "lapsed"
    runs = Run.objects.filter(station=action.station, test=act.test, entry__gt=action.since or 0, evaluation__by=SYSTEM)
    if act.test and outcome and (run := runs.order_by("id").first()):
        action.evaluation = run.evaluation
        return "done"
    if action.state == "running":
        return "failed" if now > action.changed + _RESULT_SECONDS[act.test] else None
    # HJ 1419 has no daily limit for a blank or a curve, so nothing is evaluated for those.
    has_result = act.test == "check" or (act.test and has_vocs(action.station))
    return None if not outcome else "failed" if outcome != "done" else "running" if has_result else "done"


def advance(now: float, *, with_proposals: bool) -> None:
    """Follows the commands and the runs that come back. A proposal gets another chance once maintenance is over."""
    among = Action.objects.filter(state__in=OPEN[not with_proposals :]).select_related("station", "command", "alarm")
    for seen in among.all():
        may_run = seen.state == "proposed" and now < seen.proposed + _PROPOSAL_SECONDS and _was_held(seen)
        if not may_run and not _outcome(seen, now):
            continue
        with transaction.atomic():
            if not (action := among.filter(id=seen.pk).first()):
                continue
            if not (state := _outcome(action, now)):
                _run_if_standing(action, now) if action.state == "proposed" else None
                continue
            _move(SYSTEM, action, state, grade=action.evaluation and action.evaluation.grade)
            if state == "lapsed" and action.command:
                commands.finish(action.command, "cancelled")
            if state == "failed":
                _tell(action, "failed", "fault")
            if state == "done" and (part := ACTS[action.name].part):
                save_entry(SYSTEM, action.station, "part", None, {"part": part, "day": today_at(action.station)})


def _was_held(action: Action) -> bool:
    """Only what the schedule asked for: it may have waited for maintenance, or for the run before it."""
    return action.origin == "schedule" or bool(ACTS[action.name].test)
