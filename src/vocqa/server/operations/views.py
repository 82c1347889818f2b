"""Operations' records as the API and the pages show them. Times are the station's."""

import time
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any

from django.db.models import Case, F, QuerySet, When
from ninja import Field, Schema

from vocqa.documents.forms import FORMS
from vocqa.documents.forms.checklists import CHECKLISTS
from vocqa.hj212.actions import ACTS
from vocqa.i18n import Text, Translated
from vocqa.operations import duties, plans, registers
from vocqa.operations.orders import RESULTS, hours_allowed
from vocqa.server.clock import date_of, moment
from vocqa.server.link.commands import OUTCOMES
from vocqa.server.operations import actions, outbox, responses
from vocqa.server.operations.alarms import is_recovering
from vocqa.server.operations.calendar import calendar_of, digest
from vocqa.server.operations.carriers import ChannelOptions, host_of
from vocqa.server.operations.models import Action, Alarm, Channel, Inspection, Notice, Order, Plan, Routine, Watch
from vocqa.server.operations.records import rows_of, today_at
from vocqa.server.operations.rounds import watch_of
from vocqa.server.stations.models import Maintenance, Station
from vocqa.standards.parameters import PARTS

ANSWERS = {"confirmed": Text("Confirmed"), "dismissed": Text("False alarm"), "unanswered": Text("Awaits an answer")}
ACTION_STATES = {
    "proposed": Text("Awaits authorisation"),
    "sent": Text("Authorised"),
    "running": Text("Awaits its result"),
    "done": Text("Done"),
    "failed": Text("Not carried out"),
    "stopped": Text("Stopped"),
    "taken-over": Text("Taken over by hand"),
    "lapsed": Text("No longer proposed"),
}
ORIGINS = {"alarm": Text("Alarm"), "schedule": Text("Schedule"), "person": Text("Operator")}
QC_GRADES = {"excellent": Text("Excellent"), "qualified": Text("Qualified"), "unqualified": Text("Unqualified")}
KIND_TITLES = {id: each.title for id, each in plans.KINDS.items()}
ACT_TITLES = {id: each.title for id, each in ACTS.items()}
RESULT_TITLES = {id: title for id, (title, _points) in RESULTS.items()}
CHECKLIST_TITLES = {id: FORMS[id].title for id in CHECKLISTS}
# The ledger's words: for each action's subjects, and for the values of details.
SUBJECTS: dict[str, Any] = {
    "alarm": outbox.STEPS | ANSWERS,
    "notify": outbox.STEPS,
    "order": outbox.STEPS | {"started": Text("Work started"), "finished": Text("Finished and archived")},
    "action": ACT_TITLES,
    "routine": ACT_TITLES,
    "maintenance": {"declared": Text("Declared"), "ended": Text("Ended"), "withdrawn": Text("Withdrawn")},
    "inspection": CHECKLIST_TITLES,
    "register": {id: each.title for id, each in registers.REGISTERS.items()},
    "plan": KIND_TITLES,
}
VALUES: dict[str, Any] = {
    "act": ACT_TITLES,
    "event_type": KIND_TITLES,
    "grade": QC_GRADES,
    "level": plans.LEVELS,
    "origin": ORIGINS,
    "parts": PARTS,
    "result_code": RESULT_TITLES,
    "state": ACTION_STATES,
}
_BY_LEVEL = Case(*(When(level=level, then=-rank) for level, rank in plans.RANK.items()))


class Step(Schema):
    id: str
    text: str
    taken: int = Field(description="In finished work orders")
    fixed: int = Field(description="Of those, how often the fault was gone for a week")


class Event(Schema):
    id: int
    station: str
    station_name: str
    kind: str
    title: str
    level: str
    text: str
    plan: list[Step]


class AlarmState(Event):
    cause: str
    raised: datetime
    ended: datetime | None
    is_recovering: bool
    answer: str
    answered_by: str
    escalations: int


class OrderState(Event):
    alarm: int | None
    assignee: str
    opened: datetime
    started: datetime | None
    finished: datetime | None
    due: datetime
    is_late: bool
    result: str
    measures: list[str]
    parts: list[str]
    score: int | None


class ActionState(Schema):
    id: int
    name: str
    title: str
    origin: str
    alarm: int | None
    state: str
    changed: datetime
    authorised_by: str
    is_standing: bool
    outcome: str = Field(description="Of its command, in words")
    evaluation: int | None
    grade: str | None
    message: str = ""


class RoutineState(Schema):
    name: str
    title: str
    has_code: bool
    first: datetime | None
    every_days: int | None
    next: datetime | None
    authorised_by: str | None = Field(description="Null unless a standing authorisation is in force")
    until: date | None


class Period(Schema):
    id: int
    start: datetime
    end: datetime
    reason: str
    order: int | None
    by: str
    state: str = Field(description="planned, running, over or withdrawn")


class Duty(Schema):
    id: str
    title: str
    clause: str
    period: str
    last: date | None
    due: date
    state: str = Field(description="overdue, due or later")
    reason: str


class Visit(Schema):
    id: int
    form: str
    title: str
    day: date
    by: str
    answers: dict[str, bool | str]
    abnormal: int
    remark: str


class RegisterEntry(Schema):
    id: int
    name: str
    fields: dict[str, Any]
    state: str = Field(description="expired, problem, expiring, good or retired")
    expiry: date | None
    problems: list[str]
    by: str


class PlanState(Schema):
    kind: str
    title: str
    clause: str
    is_edited: bool
    steps: list[Step]


class ChannelState(Schema):
    id: int
    name: str
    kind: str
    host: str
    is_enabled: bool
    options: ChannelOptions
    waiting: int
    error: str


def _at(station: Station, unix: int | None) -> Any:
    return None if unix is None else moment(station.time_at(unix))


def plan_state(plan: Plan) -> PlanState:
    kind = plans.KINDS[plan.kind]
    counts = {id: plan.counts.get(id, (0, 0)) for id in responses.ranked(plan)}
    steps = [Step(id=id, text=plans.shown(plan.kind, id), taken=own[0], fixed=own[1]) for id, own in counts.items()]
    return PlanState(kind=plan.kind, title=str(kind.title), clause=kind.clause, is_edited=bool(plan.steps), steps=steps)


def _event(row: Alarm | Order) -> dict[str, Any]:
    own = {"id": row.pk, "station": row.station.code, "station_name": row.station.name, "kind": row.kind}
    words = {"title": str(KIND_TITLES[row.kind]), "text": str(Translated(row.text))}
    return own | words | {"level": row.level, "plan": plan_state(responses.plan_of(row.kind)).steps}


def alarms_of(stations: Iterable[Station], is_open: bool) -> QuerySet[Alarm]:
    """Open ones: the unanswered first, and of those the gravest."""
    rows = Alarm.objects.filter(station__in=stations, ended__isnull=is_open).select_related("station")
    return rows.order_by("answer", _BY_LEVEL, "-id") if is_open else rows.order_by("-id")


def alarm_state(alarm: Alarm) -> AlarmState:
    held = Watch.objects.filter(station=alarm.station_id).values_list("held", flat=True).first() or {}
    own = {name: getattr(alarm, name) for name in ("cause", "answer", "answered_by", "escalations")}
    times = {name: _at(alarm.station, getattr(alarm, name)) for name in ("raised", "ended")}
    return AlarmState(**_event(alarm), **own, **times, is_recovering=is_recovering(alarm, held))


def orders_of(stations: Iterable[Station], is_open: bool) -> QuerySet[Order]:
    rows = Order.objects.filter(station__in=stations, finished__isnull=is_open).select_related("station")
    return rows.order_by(_BY_LEVEL, "id") if is_open else rows.order_by("-finished", "-id")


def measures_of(order: Order) -> list[str]:
    return [plans.shown(order.kind, step) for step in order.steps] + [order.measures] * bool(order.measures)


def order_state(order: Order) -> OrderState:
    own = {name: getattr(order, name) for name in ("assignee", "result", "parts", "score")}
    times = {name: _at(order.station, getattr(order, name)) for name in ("opened", "started", "finished")}
    due = order.opened + int(3600 * hours_allowed(order.level)[1])
    deadline = {"due": _at(order.station, due), "is_late": (order.finished or time.time()) > due}
    return OrderState(**_event(order), **own, **times, **deadline, alarm=order.alarm_id, measures=measures_of(order))


def actions_of(stations: Iterable[Station]) -> QuerySet[Action]:
    rows = Action.objects.filter(station__in=stations).select_related("station", "command")
    return rows.annotate(grade=F("evaluation__grade")).order_by(
        Case(When(state__in=actions.OPEN, then=0), default=1), "-id"
    )


def action_state(action: Action) -> ActionState:
    own = {name: getattr(action, name) for name in ("id", "name", "origin", "state", "authorised_by", "is_standing")}
    return ActionState(
        **own,
        title=str(ACT_TITLES[action.name]),
        alarm=action.alarm_id,
        changed=_at(action.station, action.changed),
        outcome=str(OUTCOMES[action.command.outcome]) if action.command else "",
        evaluation=action.evaluation_id,
        grade=getattr(action, "grade", None),
    )


def routines_of(station: Station) -> list[RoutineState]:
    saved, codes, found = (
        {each.name: each for each in Routine.objects.filter(station=station)},
        actions.codes_of(station),
        [],
    )
    for name, title in ACT_TITLES.items():
        own = saved.get(name) or Routine(station=station, name=name)
        slot = actions.last_slot(own, station.now())
        following = own.first if slot is None else slot + 86400 * (own.every_days or 0)
        found.append(
            RoutineState(
                name=name,
                title=str(title),
                has_code=name in codes,
                first=None if own.first is None else moment(own.first),
                every_days=own.every_days,
                next=None if following is None else moment(following),
                authorised_by=actions.standing_by(own),
                until=None if own.until is None else date_of(own.until),
            )
        )
    return found


def period(row: Maintenance) -> Period:
    now = row.station.now()
    state = (
        "withdrawn"
        if row.end == row.start
        else "planned"
        if now < row.start
        else "running"
        if now < row.end
        else "over"
    )
    own = {"id": row.pk, "reason": row.reason, "order": row.order, "by": row.by}
    return Period(**own, start=moment(row.start), end=moment(row.end), state=state)  # type: ignore[arg-type]


def duties_of(station: Station) -> list[Duty]:
    watch = watch_of(station)
    return [
        Duty(
            id=each.id,
            title=str(duties.TITLES[each.id]),
            clause=str(each.clause),
            period=str(each.period),
            last=each.last,
            due=each.day,
            state=each.state,
            reason=str(each.reason or ""),
        )
        for each in calendar_of(station, watch, digest(station, watch.quality))
    ]


def visit(row: Inspection) -> Visit:
    states = [item.id for item in CHECKLISTS[row.form][0]() if item.kind == "state"]
    own = {name: getattr(row, name) for name in ("id", "form", "by", "answers", "remark")}
    abnormal = sum(row.answers.get(id) is False for id in states)
    return Visit(**own, title=str(CHECKLIST_TITLES[row.form]), day=date_of(row.day), abnormal=abnormal)


def register_entries(station: Station | None, id: str) -> list[RegisterEntry]:
    """Those that need attention first, and then the newest."""
    register, rows = registers.REGISTERS[id], list(rows_of(station, id).reverse())
    standings = registers.standings(register, [row.fields for row in rows], today_at(station))
    found = [
        RegisterEntry(
            id=row.pk,
            name=register.name_of(row.fields),
            fields=row.fields,
            state=own.state,
            expiry=own.expiry,
            problems=list(map(str, own.problems)),
            by=row.by,
        )
        for row, own in zip(rows, standings, strict=True)
    ]
    return sorted(found, key=lambda each: list(registers.STATES).index(each.state))


def channel_state(channel: Channel) -> ChannelState:
    owed = Notice.objects.filter(channel=channel).order_by("id")
    error = owed.values_list("error", flat=True).first()
    return ChannelState(
        **{name: getattr(channel, name) for name in ("id", "name", "kind", "is_enabled")},
        host=host_of(channel.secrets["address"]),
        options=ChannelOptions.model_validate(channel.options),
        waiting=owed.count(),
        error=str(Translated(error)) if error else "",
    )
