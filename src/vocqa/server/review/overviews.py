"""What the network page and the desk list, from the tallies and events alone."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime

from django.db.models import Count, Min
from ninja import Schema

from vocqa.server.clock import date_of, moment
from vocqa.server.link.models import Link, Presence
from vocqa.server.review import validity
from vocqa.server.review.days import open_events, sign_offs
from vocqa.server.review.models import Event, Tally
from vocqa.server.review.validity import VALIDITY_DAYS, Validity
from vocqa.server.stations.models import Job, Station

REVIEW_HOURS = 72  # from the end of a day (CNEMC 2019 5.1.6)
SILENT_HOURS = 6


class StationState(Schema):
    code: str
    name: str
    latest: datetime | None
    silent_hours: int | None
    validity: Validity | None
    open_events: int
    oldest_unsigned: date | None
    hours_left: float | None
    is_auditing: bool
    audit_error: str
    is_online: bool | None  # None without a link


class Day(Schema):
    date: date
    open_events: int
    gap_hours: int
    signed_by: str | None
    signed_at: str | None
    hours_left: float | None


class Gap(Schema):
    start: datetime
    end: datetime
    hours: int


def _hours_left(station: Station, day: int) -> float:
    return 24 * (day + 1) + REVIEW_HOURS - station.now() / 3600


def network(stations: Iterable[Station]) -> list[StationState]:
    """The worst first: overdue, then in trouble, then by the time left."""
    stations = list(stations)
    unsigned = Tally.objects.filter(is_signed__in=[False], station__in=stations).values_list("station")
    oldest: dict[int, int] = dict(unsigned.annotate(Min("day")))
    events = Event.objects.filter(station__in=stations, group="review", decision=None).values_list("station")
    waiting: dict[int, int] = dict(events.annotate(Count("id")))
    jobs = dict(Job.audits_at_hand().values_list("station", "error"))
    linked = set(Link.objects.filter(is_enabled=True).values_list("station", flat=True))
    online = {each.pk for each in Presence.objects.defer("latest") if each.is_online}
    ends = Station.latest_ends(stations)
    validities = validity.of_stations(stations, ends)
    states = []
    for station in stations:
        end, day = ends.get(station.pk), oldest.get(station.pk)
        silent = None if end is None else (station.now() - end) // 3600
        states.append(
            StationState(
                code=station.code,
                name=station.name,
                latest=None if end is None else moment(end),
                silent_hours=silent if silent and silent >= SILENT_HOURS else None,
                validity=validities.get(station.pk),
                open_events=waiting.get(station.pk, 0),
                oldest_unsigned=None if day is None else date_of(day),
                hours_left=None if day is None else _hours_left(station, day),
                is_auditing=station.pk in jobs,
                audit_error=jobs.get(station.pk, ""),
                is_online=station.pk in online if station.pk in linked else None,
            )
        )

    def urgency(state: StationState) -> tuple[object, ...]:
        left = float("inf") if state.hours_left is None else state.hours_left
        in_trouble = state.audit_error or state.silent_hours or (state.validity and state.validity.below_limit)
        return left >= 0, not in_trouble, left, -state.open_events

    return sorted(states, key=urgency)


def days_and_gaps(station: Station, days: range) -> tuple[list[Day], list[Gap]]:
    tallies = Tally.objects.filter(station=station, day__gte=days.start, day__lt=days.stop).order_by("day")
    gaps_by_day, signed = dict(tallies.values_list("day", "gaps")), sign_offs(station, days)
    waiting = Counter(
        day
        for event in open_events(station, 24 * days.start, 24 * days.stop)
        for day in {day for _ids, first, stop in event.detail["spans"] for day in range(first // 24, (stop + 23) // 24)}
    )
    found = [
        Day(
            date=date_of(day),
            open_events=waiting[day],
            gap_hours=len(hours),
            signed_by=signed[day].by if day in signed else None,
            signed_at=signed[day].at if day in signed else None,
            hours_left=None if day in signed else _hours_left(station, day),
        )
        for day, hours in gaps_by_day.items()
    ]
    gaps: list[list[int]] = []
    for hour in (hour for hours in gaps_by_day.values() for hour in hours):
        if not gaps or gaps[-1][1] < hour:
            gaps.append([hour, hour])
        gaps[-1][1] = hour + 1
    return found, [Gap(start=moment(3600 * a), end=moment(3600 * b), hours=b - a) for a, b in gaps]


def lost_compounds(station: Station, days: range) -> list[str]:
    """Those without a valid value on the last whole day, while others have some."""
    whole = Tally.objects.filter(station=station, day__gte=days.start, day__lt=days.stop, hours=24)
    if not (last := whole.order_by("day").last()) or not any(last.valid.values()):
        return []
    return [id for id, hours in last.valid.items() if not hours and last.excused.get(id, 0) < 24]


def outage(station: Station) -> Gap | None:
    """From the end of the record until now, if the station has fallen silent."""
    stop, now = (station.extent() or (0, 0))[1], station.now() // 3600
    return (
        Gap(start=moment(3600 * stop), end=moment(3600 * now), hours=now - stop)
        if stop and now - stop >= SILENT_HOURS
        else None
    )


def days_to_show(station: Station, *, unsigned: bool) -> tuple[date, date]:
    """The last month of data. For a review, from its first day that is `unsigned`, and a week at least."""
    last = ((extent[1] - 1) // 24) if (extent := station.extent()) else station.now() // 86400
    first = last - VALIDITY_DAYS
    if unsigned:
        waiting = Tally.objects.filter(station=station, is_signed=False)
        # A backlog is worked through once the recent days are signed.
        day = waiting.filter(day__gte=first).aggregate(day=Min("day"))["day"]
        if day is None and (older := waiting.order_by("day").values_list("day", flat=True).last()) is not None:
            first, last = older - VALIDITY_DAYS, older
        elif day is not None:
            first = min(day, last - 6)
    return date_of(max(first, extent[0] // 24) if extent else first), date_of(last)
