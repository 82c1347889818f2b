"""Events, gaps, decisions and sign-offs."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

import numpy as np
from django.db.models import QuerySet
from ninja import Field, Query, Router, Schema
from pydantic import AfterValidator, NaiveDatetime

from vocqa.auditing.kinds import KINDS
from vocqa.auditing.views import fingerprint, partner_of
from vocqa.chemistry.compounds import compound
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text, Translated
from vocqa.server.accounts.access import Request, needs
from vocqa.server.clock import date_of, moment, seconds_of
from vocqa.server.ledger.chain import head, snapshot
from vocqa.server.refusals import not_found
from vocqa.server.review import days as signing
from vocqa.server.review import decisions
from vocqa.server.review.exports import period_of
from vocqa.server.review.models import Decision, Event
from vocqa.server.review.overviews import Day, Gap, days_and_gaps
from vocqa.server.schemas import MOST_DAYS, Body, CompoundId, Dates, Page, Paging, Reason, Remark, Seen
from vocqa.server.stations.models import Station
from vocqa.standards import rule_clause
from vocqa.standards.causes import CAUSES, CODE, Status

router = Router(tags=["review"])
Group = Literal["open", "explained", "decided", "marked"]
_AROUND_DAYS = 3


def _invalid_cause(id: str) -> str:
    known = [cause.id for cause in CAUSES if cause.status == Status.INVALID]
    if id not in known:
        raise InputError(Text("“{value}” is not one of {choices}", value=id, choices=Listing(known, 40)))
    return id


Cause = Annotated[str, AfterValidator(_invalid_cause), Field(description="It gives the flag, as `power` gives P<")]


class EventDecision(Body):
    action: Literal["confirm", "dismiss"]
    reason: Reason
    cause: Cause | None = None
    seen: Seen


class SpanDecision(Body):
    action: Literal["valid", "invalid", "gap"]
    start: NaiveDatetime
    end: NaiveDatetime
    compounds: Annotated[list[CompoundId], Field(max_length=300, description="None means all")] = []
    reason: Reason
    cause: Cause | None = None
    seen: Seen


class Approval(Body, Dates):
    reason: Remark = ""
    seen: Seen


class Reopening(Body, Dates):
    reason: Reason


class Decided(Schema):
    id: int
    action: str
    title: str
    start: datetime
    end: datetime
    compounds: list[str]
    cause: str
    cause_name: str
    reason: str
    by: str
    at: str


class Listed(Schema):
    id: int
    group: str
    kind: str
    title: str
    start: datetime
    end: datetime
    compounds: list[str]
    names: str
    score: float
    status: str
    rules: list[str]
    clause: str
    explanation: str
    decision: Decided | None


class Events(Page[Listed]):
    seen: int


class Fingerprint(Schema):
    time: datetime
    compounds: list[str]
    names: list[str]
    observed: list[float | None]
    expected: list[float | None]


class Opened(Listed):
    seen: int
    around: Dates = Field(description="The days to plot")
    relatives: list[str]
    partner: str | None = Field(description="The isomer to plot it against, or else its closest relative")
    fingerprint: Fingerprint


class Days(Page[Day]):
    seen: int


class Gaps(Page[Gap]):
    seen: int


def decided(row: Decision) -> Decided:
    return Decided(
        **{name: getattr(row, name) for name in ("id", "action", "cause", "reason", "by", "at")},
        title=str(decisions.ACTIONS[row.action]),
        start=moment(3600 * row.first),
        end=moment(3600 * row.stop),
        compounds=list(dict.fromkeys(id for span in row.spans for id in span[0])),
        cause_name=str(CAUSES[CODE[row.cause]].name) if row.cause else "",
    )


def listed(row: Event) -> Listed:
    detail = row.detail
    return Listed(
        id=row.pk,
        group="decided" if row.decision else "open" if row.group == "review" else row.group,
        kind=row.kind,
        title=str(KINDS[row.kind]),
        start=moment(3600 * row.first),
        end=moment(3600 * row.stop),
        names=str(Listing(map(compound, detail["compounds"]), 3)),
        score=round(row.score, 2),
        **{name: detail[name] for name in ("compounds", "status", "rules")},
        clause="; ".join(dict.fromkeys(str(rule_clause(rule)) for rule in detail["rules"])),
        explanation=str(Translated(detail["text"])),
        decision=decided(row.decision) if row.decision else None,
    )


def events_of(station: Station, days: range, group: Group) -> QuerySet[Event]:
    among = Event.objects.filter(station=station, stop__gt=24 * days.start, first__lt=24 * days.stop)
    if group == "decided":
        among = among.filter(group__in=["review", "explained", "marked"], decision__isnull=False)
        return among.select_related("decision").order_by("-decision_id", "-score", "id")
    return among.filter(group="review" if group == "open" else group, decision=None).order_by("-score", "first", "id")


@router.get("/stations/{code}/events", response=Events, auth=needs("read"))
def list_events(request: Request, code: str, dates: Query[Dates], paging: Query[Paging], group: Group = "open") -> Any:
    """The most urgent first."""
    with snapshot():
        return paging.of(events_of(request.station, dates.days(), group), listed) | {"seen": head().number}


@router.get("/stations/{code}/events/{int:id}", response=Opened, auth=needs("read"))
def open_event(request: Request, code: str, id: int) -> Any:
    with snapshot():
        if not (row := Event.objects.filter(station=request.station, id=id).first()):
            raise not_found()
        first, reach = row.first // 24, min(max(_AROUND_DAYS, (row.stop - row.first) // 48), 10)
        period = period_of(request.station, range(first - reach, min((row.stop + 23) // 24, first + 360) + reach))
    ids, values, own = period.hours.compounds, period.hours.values, row.detail["compounds"]
    lead, rows = ids.index(own[0]), slice(row.first - period.first, min(row.stop, period.stop) - period.first)
    worst, expected = fingerprint(values, period.valid, period.expected, rows, lead)
    relatives = [id for id in dict.fromkeys([*own[1:3], *row.detail["relatives"]]) if id in ids and id != own[0]][:3]
    numbers = [
        [None if np.isnan(each) else float(f"{each:.5g}") for each in series] for series in (values[worst], expected)
    ]
    return Opened(
        **dict(listed(row)),
        seen=period.seen,
        around=Dates(start=date_of(period.days[0]), end=date_of(period.days[-1])),
        relatives=relatives,
        partner=partner_of(own[0], ids, [*row.detail["relatives"], *relatives]),
        fingerprint=Fingerprint(
            time=moment(3600 * (period.first + worst + 1)),
            compounds=list(ids),
            names=[str(compound(id)) for id in ids],
            observed=numbers[0],
            expected=numbers[1],
        ),
    )


@router.post("/stations/{code}/events/{int:id}/decisions", response={201: Decided}, auth=needs("review"))
def decide_event(request: Request, code: str, id: int, body: EventDecision) -> Any:
    """Confirming makes its values invalid, and dismissing valid. 409 if somebody else decided after `seen`."""
    by, station = request.user.name, request.station
    return decided(decisions.decide_event(by, station, id, body.action, body.cause, body.reason, body.seen))


def _decide_span(request: Request, body: SpanDecision) -> Decided:
    hours = range(seconds_of(body.start) // 3600, -(-seconds_of(body.end) // 3600))
    if body.end <= body.start or not 0 < len(hours) <= 24 * MOST_DAYS:
        raise InputError(Text("A period must end after it starts, and have at most {most} days.", most=MOST_DAYS))
    by, station = request.user.name, request.station
    return decided(
        decisions.decide_span(by, station, hours, body.compounds, body.action, body.cause, body.reason, body.seen)
    )


@router.post("/stations/{code}/decisions", response={201: Decided}, auth=needs("review"))
def decide_span(request: Request, code: str, body: SpanDecision) -> Any:
    """Marks every hour that the span touches."""
    return _decide_span(request, body)


class GapCause(SpanDecision):
    action: Literal["gap"] = "gap"
    cause: Cause


@router.post("/stations/{code}/gaps", response={201: Decided}, auth=needs("operate"))
def explain_gap(request: Request, code: str, body: GapCause) -> Any:
    return _decide_span(request, body)


@router.get("/stations/{code}/gaps", response=Gaps, auth=needs("read"))
def list_gaps(request: Request, code: str, dates: Query[Dates], paging: Query[Paging]) -> Any:
    """Those without a cause."""
    with snapshot():
        return paging.of(days_and_gaps(request.station, dates.days())[1]) | {"seen": head().number}


@router.get("/stations/{code}/decisions", response=Page[Decided], auth=needs("read"))
def list_decisions(request: Request, code: str, dates: Query[Dates], paging: Query[Paging]) -> Any:
    days = dates.days()
    among = Decision.objects.filter(station=request.station, stop__gt=24 * days.start, first__lt=24 * days.stop)
    return paging.of(among.order_by("-id"), decided)


@router.post("/stations/{code}/acceptances", response={201: Decided}, auth=needs("review"))
def accept_explained(request: Request, code: str, body: Approval) -> Any:
    """Accepts the period's explained events together."""
    return decided(decisions.accept_explained(request.user.name, request.station, body.days(), body.reason, body.seen))


@router.get("/stations/{code}/days", response=Days, auth=needs("read"))
def list_days(request: Request, code: str, dates: Query[Dates], paging: Query[Paging]) -> Any:
    with snapshot():
        return paging.of(days_and_gaps(request.station, dates.days())[0]) | {"seen": head().number}


class Changed(Schema):
    days: list[date]


@router.post("/stations/{code}/sign-offs", response=Changed, auth=needs("review"))
def sign_off(request: Request, code: str, body: Approval) -> Any:
    """A day must be over and audited, with no open event and no gap without a cause."""
    return {
        "days": list(
            map(date_of, signing.sign(request.user.name, request.station, body.days(), body.seen, body.reason))
        )
    }


@router.post("/stations/{code}/reopenings", response=Changed, auth=needs("review"))
def reopen(request: Request, code: str, body: Reopening) -> Any:
    return {"days": list(map(date_of, signing.reopen(request.user.name, request.station, body.days(), body.reason)))}
