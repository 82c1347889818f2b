"""The history of an audit. The hourly one seldom reads any, since it takes the year's levels from a cache."""

from typing import Any

import numpy as np
from django.db.models import Max

from vocqa.auditing.context import Levels
from vocqa.observations import Observations
from vocqa.server.review.models import AuditedDay, Decision, Summary
from vocqa.server.review.period import Period
from vocqa.server.stations.models import Station, pack, unpack
from vocqa.version import __version__

_YEAR_DAYS, _TEACHING_DAYS, _SHORT_DAYS = 366, 21, 70


def _reviewed(past: Period | None, period: Period) -> Observations | None:
    shared = [at for at, id in enumerate(past.hours.compounds) if id in period.hours.compounds] if past else []
    return past.reviewed() if past and np.isfinite(past.valid[:, shared]).any() else None


def _key(station: Station, first: int, stop: int) -> str:
    """Whatever changes a day's valid values is a decision, or leads to an audit of that day."""
    days = AuditedDay.objects.filter(station=station, day__gte=first, day__lt=stop)
    decisions = Decision.objects.filter(station=station, stop__gt=24 * first, first__lt=24 * stop)
    entries = [each.aggregate(last=Max("entry"))["last"] for each in (days, decisions)]
    return str([__version__, stop, station.entry, *entries])


def _summary(station: Station, first: int, stop: int) -> dict[str, Any]:
    past, limits = Period.of(station, first, stop), station.settings.limits_of("floating-threshold")
    if not past or not len(known := np.flatnonzero(np.isfinite(past.valid).any(axis=1))):
        return {}
    levels = np.transpose(Levels.of(past.valid, limits["low_percentile"], limits["high_percentile"])).tolist()
    return {"stop": (past.first + int(known[-1])) // 24 + 1, "of": dict(zip(past.hours.compounds, levels, strict=True))}


def history_of(period: Period) -> tuple[Observations | None, Levels | None, Summary | None]:
    """Call it within a snapshot. The last is a new cache, to be saved after that."""
    station, year = period.station, (period.days.start - _YEAR_DAYS, period.days.start)
    if len(period.days) > _SHORT_DAYS:  # it may hold a calendar year of its own
        return _reviewed(Period.of(station, *year), period), None, None
    key, new = _key(station, *year), None
    if not (kept := Summary.objects.filter(station=station, name="year", key=key).first()):
        kept = new = Summary(station=station, name="year", key=key, content=pack(_summary(station, *year)))
    if not (summary := unpack(kept.content)):
        return None, None, new
    levels = np.transpose([summary["of"].get(id, (0, np.nan, np.nan)) for id in period.hours.compounds])
    # The triage learns as well from its window, unless an outage has emptied that.
    is_thin = np.isfinite(period.valid).any(axis=1).sum() < 24 * _TEACHING_DAYS
    past = Period.of(station, summary["stop"] - _TEACHING_DAYS, summary["stop"]) if is_thin else None
    return _reviewed(past, period), Levels(*levels), new
