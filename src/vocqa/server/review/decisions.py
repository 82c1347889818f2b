"""What reviewers decide. Each decision is appended; none changes or removes another.

`seen` is the ledger's last entry when the reviewer loaded what they decide on.
"""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from django.db import transaction

from vocqa.auditing.review import Span, mask_of, overlap
from vocqa.chemistry.compounds import compound
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.server.clock import date_of, moment, stamp
from vocqa.server.ledger.chain import record
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.review.days import NO_DATA, count, open_events, sign_offs
from vocqa.server.review.models import Decision, Event
from vocqa.server.review.period import Period
from vocqa.server.stations.models import OUTAGE, Job, Sample, Station
from vocqa.server.stations.packing import Series
from vocqa.server.stations.storing import compare
from vocqa.standards.causes import Status

ACTIONS = {
    "confirm": Text("Confirmed as a fault"),
    "dismiss": Text("Dismissed: the data is real"),
    "accept": Text("Explanation accepted"),
    "valid": Text("Marked valid"),
    "invalid": Text("Marked invalid"),
    "gap": Text("Cause of a gap"),
}
_STATUSES = {"confirm": "invalid", "dismiss": "valid", "valid": "valid", "invalid": "invalid", "gap": "missing"}
_CHANGED = Text("This has changed since you opened it. Reload, and look again.")
_LEARNS_AFTER = timedelta(minutes=30)  # a sitting's decisions are learnt from together


def _decision(station: Station, action: str, spans: list[Span], cause: str | None, reason: str) -> Decision:
    status = _STATUSES[action]
    return Decision(
        station=station,
        action=action,
        status=status,
        cause="accepted" if status == "valid" else cause or "rejected",
        first=min(span[1] for span in spans),
        stop=max(span[2] for span in spans),
        reason=reason,
        spans=spans,
    )


def _checked_period(by: str, decision: Decision, seen: int) -> Period:
    """Refuses a decision on a signed day, and one that would overwrite what its author has not seen."""
    station = decision.station
    if not (period := Period.of(station, decision.first // 24, (decision.stop + 23) // 24)):
        raise RefusedError(409, NO_DATA)
    cells = mask_of(decision.spans, period.hours.compounds, period.first, period.stop)
    if signed := [date_of(day) for day in sorted(sign_offs(station, period.days)) if cells[period.rows_of(day)].any()]:
        raise RefusedError(409, Text("Reopen these signed days first: {days}.", days=Listing(signed, 5)))
    for other in period.decisions:
        is_alike = (other.action == "gap") == (decision.action == "gap")
        if other.entry > seen and other.by != by and is_alike and overlap(other.spans, decision.spans):
            raise _overtaken(other)
    if (period.stored_at[cells] > seen).any():
        raise RefusedError(409, _CHANGED)
    if not (cells & ((period.status == Status.MISSING) == (decision.action == "gap"))).any():
        gap, other_kind = Text("No value is missing in this span."), Text("There are no values in this span.")
        raise RefusedError(409, gap if decision.action == "gap" else other_kind)
    return period


def _overtaken(other: Decision) -> RefusedError:
    text = Text("{by} decided on this in the meantime ({action}: {reason}). Reload before you decide otherwise.")
    return RefusedError(409, text.fill(by=other.by, action=ACTIONS[other.action], reason=other.reason))


def _record(by: str, decision: Decision, events: Sequence[Event], period: Period | None) -> Decision:
    for event in events:
        event.decision = decision
    about = {
        "period": [str(moment(3600 * hour)) for hour in (decision.first, decision.stop)],
        "compounds": list(dict.fromkeys(id for span in decision.spans for id in span[0])),
        "events": [event.pk for event in events],
        "cause": decision.cause,
        "reason": decision.reason,
    }
    record(by, "decision", [decision, *events], station=decision.station.code, subject=decision.action, **about)
    if period:
        period.read_decisions()
        count(period, period.days)
    return decision


def _refuse_stale(by: str, event: Event, seen: int) -> None:
    if event.decision and event.decision.entry > seen and event.decision.by != by:
        raise _overtaken(event.decision)
    if event.group == "withdrawn" or (event.entry > seen and not event.decision):
        raise RefusedError(409, _CHANGED)


@transaction.atomic
def decide_event(
    by: str, station: Station, id: int, action: str, cause: str | None, reason: str, seen: int
) -> Decision:
    if not (event := Event.objects.filter(station=station, id=id).first()):
        raise not_found()
    _refuse_stale(by, event, seen)
    if not event.detail["spans"]:
        raise RefusedError(409, Text("Other events hold all the values of this one. Decide on those."))
    decision = _decision(station, action, event.detail["spans"], cause, reason)
    _record(by, decision, [event], _checked_period(by, decision, seen))
    if not Job.objects.filter(station=station, kind="learn").exists():
        Job.objects.create(station=station, kind="learn", due=stamp(-_LEARNS_AFTER))
    return decision


def _reach(by: str, station: Station, hours: range) -> None:
    """An outage that has not ended lies past the data. An empty sample carries the record to its last hour."""
    extent, stop = station.extent(), min(hours.stop, station.now() // 3600)
    if extent and hours.start <= extent[1] < stop:
        empty = Series(
            np.array([3600 * stop]), np.array([3600]), ["@"], np.full((1, 1), np.nan), np.zeros((1, 1), np.uint8)
        )
        rows = compare(Sample, station, empty, ()).rows([OUTAGE])
        record(
            by, "outage", rows, station=station.code, period=[str(moment(3600 * hour)) for hour in (extent[1], stop)]
        )


@transaction.atomic
def decide_span(
    by: str,
    station: Station,
    hours: range,
    compounds: list[str],
    action: str,
    cause: str | None,
    reason: str,
    seen: int,
) -> Decision:
    """Of these compounds, or of all that the station has then. It settles the events that it leaves nothing of."""
    if action == "gap":
        _reach(by, station, hours)
    if not (around := Period.of(station, hours.start // 24, (hours.stop + 23) // 24)):
        raise RefusedError(409, NO_DATA)
    ids = list(around.hours.compounds)
    if absent := [compound(id) for id in compounds if id not in ids]:
        raise InputError(Text("The station has no data of {names} in this period.", names=Listing(absent)))
    # Not past the data: the decision would otherwise lie in wait for hours that nobody has seen.
    spans = [(compounds or ids, max(hours.start, around.first), min(hours.stop, around.stop))]
    decision = _decision(station, action, spans, cause, reason)
    period = _checked_period(by, decision, seen)
    events = [] if action == "gap" else list(open_events(station, decision.first, decision.stop))
    first, stop = (
        min([period.first, *(each.first for each in events)]),
        max([period.stop, *(each.stop for each in events)]),
    )
    wide = period if (first, stop) == (period.first, period.stop) else Period(station, first, stop)

    def cells(spans: list[Span]) -> np.ndarray:
        return mask_of(spans, wide.hours.compounds, first, stop)

    is_decided = (wide.decided >= 0) | cells(spans)
    return _record(by, decision, [each for each in events if is_decided[cells(each.detail["spans"])].all()], period)


@transaction.atomic
def accept_explained(by: str, station: Station, days: range, reason: str, seen: int) -> Decision:
    """Those that the reviewer saw. It changes no value, so a check that fails later still reaches them."""
    among = Event.objects.filter(station=station, group="explained", decision=None, entry__lte=seen)
    if not (events := list(among.filter(stop__gt=24 * days.start, first__lt=24 * days.stop))):
        raise RefusedError(409, Text("No explained event is waiting."))
    first, stop = min(each.first for each in events), max(each.stop for each in events)
    decision = Decision(station=station, action="accept", first=first, stop=stop, reason=reason, spans=[])
    return _record(by, decision, events, None)
