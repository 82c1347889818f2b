"""Declares and ends maintenance. The samples that it touches are marked, so their days are audited again."""

from django.db import transaction

from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.server.clock import date_of, moment
from vocqa.server.ledger.chain import record
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.review.days import sign_offs
from vocqa.server.stations.models import Job, Maintenance, Station

MOST_DAYS = 14  # so that one that is forgotten does not keep a station quiet for good


def is_declared(station: Station, at: int) -> bool:
    return Maintenance.objects.filter(station=station, start__lte=at, end__gt=at).exists()


def _save(by: str, period: Maintenance, step: str, first: int, last: int) -> Maintenance:
    """`first` and `last` bound what changes."""
    station = period.station
    if signed := sorted(sign_offs(station, range(first // 86400, (last - 1) // 86400 + 1))):
        raise RefusedError(409, Text("Reopen these signed days first: {days}.", days=Listing(map(date_of, signed), 5)))
    about = {"period": [str(moment(each)) for each in (period.start, period.end)], "reason": period.reason}
    record(by, "maintenance", [period], station=station.code, subject=step, order=period.order, **about)
    if (extent := station.extent()) and first < 3600 * extent[1]:
        Job.objects.create(station=station, kind="audit", first=first // 3600, stop=(last - 1) // 3600 + 1)
    return period


@transaction.atomic
def declare(by: str, station: Station, start: int, end: int, reason: str, order: int | None = None) -> Maintenance:
    if not 0 < end - start <= MOST_DAYS * 86400:
        raise InputError(Text("A period must end after it starts, and have at most {most} days.", most=MOST_DAYS))
    return _save(
        by, Maintenance(station=station, start=start, end=end, reason=reason, order=order), "declared", start, end
    )


@transaction.atomic
def end(by: str, station: Station, id: int, *, withdraws: bool = False) -> Maintenance:
    """Now. One that is withdrawn, or has not begun, marks nothing."""
    if not (period := Maintenance.objects.filter(station=station, id=id).first()):
        raise not_found()
    planned, period.end = period.end, period.start if withdraws else max(period.start, station.now())
    if period.end >= planned:
        raise RefusedError(409, Text("This maintenance is over."))
    return _save(by, period, "withdrawn" if period.end == period.start else "ended", period.end, planned)
