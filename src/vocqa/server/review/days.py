"""Signing days off and reopening them, and the counts that the overviews show."""

from collections.abc import Collection, Iterable

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from vocqa.auditing.review import unexplained_gaps
from vocqa.i18n import Listing, Text
from vocqa.metrology.validity import excused
from vocqa.server.clock import date_of
from vocqa.server.ledger.chain import record
from vocqa.server.link.models import Destination
from vocqa.server.refusals import RefusedError
from vocqa.server.review import validity
from vocqa.server.review.models import Decision, Event, SignOff, Tally
from vocqa.server.review.period import Period
from vocqa.server.stations.models import Job, Station
from vocqa.standards.causes import Status

NO_DATA = Text("The station has no data in this period.")


def sign_offs(station: Station, days: range) -> dict[int, SignOff]:
    """Of the days that are signed now."""
    records = SignOff.objects.filter(station=station, day__gte=days.start, day__lt=days.stop).order_by("id")
    return {day: last for day, last in {each.day: each for each in records}.items() if last.is_signed}


def open_events(station: Station, first: int, stop: int) -> QuerySet[Event]:
    return Event.objects.filter(station=station, group="review", decision=None, stop__gt=first, first__lt=stop)


def count(period: Period, days: Iterable[int]) -> None:
    ids, status = period.hours.compounds, period.status
    not_owed = excused(period.hours, status, period.cause, period.settings)
    is_gap, tallies = unexplained_gaps(status, period.cause), []
    for day in days:
        rows = period.rows_of(day)
        tallies.append(
            Tally(
                station=period.station,
                day=day,
                hours=rows.stop - rows.start,
                gaps=(period.first + rows.start + np.flatnonzero(is_gap[rows])).tolist(),
                valid=dict(zip(ids, (status[rows] == Status.VALID).sum(axis=0).tolist(), strict=True)),
                excused={id: lost for id, lost in zip(ids, not_owed[rows].sum(axis=0).tolist(), strict=True) if lost},
            )
        )
    counts = ["hours", "gaps", "valid", "excused"]
    Tally.objects.bulk_create(tallies, update_conflicts=True, update_fields=counts, unique_fields=["station", "day"])
    validity.refresh(period.station)


def record_days(by: str, station: Station, days: Collection[int], is_signed: bool, reason: str) -> None:
    rows = [SignOff(station=station, day=day, is_signed=is_signed, reason=reason) for day in sorted(days)]
    dates = " – ".join(str(date_of(day)) for day in sorted({min(days), max(days)}))
    action = "sign-off" if is_signed else "reopen"
    record(by, action, rows, station=station.code, subject=dates, days=len(days), reason=reason)
    Tally.objects.filter(station=station, day__in=days).update(is_signed=is_signed)
    for destination in Destination.objects.filter(station=station):
        destination.queue(days, is_signed=is_signed)


@transaction.atomic
def sign(by: str, station: Station, days: range, seen: int, reason: str = "") -> list[int]:
    """All of those days that have data and are not signed, or none of them."""
    if not (period := Period.of(station, days.start, days.stop)):
        raise RefusedError(409, NO_DATA)
    wanted = set(period.days) - set(sign_offs(station, period.days))
    day_of_row = np.arange(period.first, period.stop) // 24

    def touched(spans: Iterable[tuple[int, int]]) -> set[int]:
        return {day for day in wanted for first, stop in spans if first < 24 * day + 24 and 24 * day < stop}

    decisions = Decision.objects.filter(station=station, entry__gt=seen, stop__gt=period.first).exclude(by=by)
    is_gap, has_news = unexplained_gaps(period.status, period.cause), (period.stored_at > seen).any(axis=1)
    events = open_events(station, period.first, period.stop)
    obstacles = {
        Text("These days are not over: {days}."): {day for day in wanted if 86400 * (day + 1) > station.now()},
        Text("These days wait for their audit: {days}."): touched(
            Job.objects.filter(station=station, kind="audit").values_list("first", "stop")
        ),
        Text("These days have events without a decision: {days}."): touched(
            [(first, stop) for event in events for _ids, first, stop in event.detail["spans"]]
        ),
        Text("These days have gaps without a cause: {days}."): set(day_of_row[is_gap].tolist()),
        Text("These days have changed since you opened them: {days}. Reload, and look again."): set(
            day_of_row[has_news].tolist()
        )
        | touched(decisions.values_list("first", "stop")),
    }
    for text, found in obstacles.items():
        if found & wanted:
            raise RefusedError(409, text.fill(days=Listing(map(date_of, sorted(found & wanted)), 5)))
    if wanted:
        record_days(by, station, wanted, True, reason)
    return sorted(wanted)


@transaction.atomic
def reopen(by: str, station: Station, days: range, reason: str) -> list[int]:
    if not (signed := sorted(sign_offs(station, days))):
        raise RefusedError(409, Text("None of these days is signed off."))
    record_days(by, station, signed, False, reason)
    # Audits pass over signed days, so the settings may have changed since.
    Job.objects.create(station=station, kind="audit", first=24 * signed[0], stop=24 * signed[-1] + 24)
    return signed
