"""When a cylinder, the water or a part will reach its limit (T/SHAEPI 028 6.2.1). docs/health.md gives the method."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from vocqa.arrays import Floats, Ints, mean, quantile
from vocqa.health.gauges import Gauge, own_limits
from vocqa.health.history import binned
from vocqa.health.readings import Readings
from vocqa.settings import Settings
from vocqa.standards import data

DAY = 86400
_LEAST_POINTS, _MOST_POINTS, _LONGEST, _HORIZON = 6, 120, 30 * DAY, 10 * 365 * DAY
_WINDOWS = (7 * DAY, 3 * DAY, DAY, DAY // 4, DAY // 24)
_LEAST_SPREAD = 0.1  # of the time that is left: use changes, however straight the line has been
_SIGNAL_RISE = 3.0  # times the signal of the new trap


class Forecast(NamedTuple):
    """Times in seconds. `latest` is None if the limit may never be reached."""

    subject: str  # a column, or a part
    basis: str  # trend, age, load or signal
    time: int
    earliest: int
    latest: int | None
    rate: float | None = None  # of a trend, in its unit a day


@dataclass(frozen=True)
class _Line:
    """`level` is at the last time. Slopes are per second."""

    level: float
    slope: float
    steepest: float
    flattest: float


def _line(time: Ints, values: Floats) -> _Line:
    """Theil-Sen's, which no stray reading can bend."""
    from scipy.stats import theilslopes

    bins = np.minimum(np.arange(len(time)) * _MOST_POINTS // len(time), _MOST_POINTS - 1)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))[1:]
    x, y = (np.array([np.median(each) for each in np.split(own, starts)]) for own in (time - time[-1], values))
    if np.ptp(y) == 0:
        return _Line(float(y[0]), 0, 0, 0)
    slope, _intercept, steepest, flattest = map(float, theilslopes(y, x))
    recent = x >= min(-DAY, x[-3]) if x[0] < -2 * DAY else np.ones(len(x), bool)
    return _Line(float(np.median((y - slope * x)[recent])), slope, steepest, flattest)


def _since_refill(time: Ints, values: Floats, span: float) -> tuple[Ints, Floats]:
    """A refill is a rise that lasts, and is large against the way down to the limit."""
    from scipy.ndimage import median_filter

    time, values = time[known := ~np.isnan(values) & (time > time[-1] - _LONGEST)], values[known]
    if len(values) < 2:
        return time, values
    smooth = median_filter(values, 3, mode="nearest")
    scatter = float(np.median(np.abs(np.diff(values))))
    rises = np.flatnonzero(np.diff(smooth) > max(0.08 * max(smooth.max() - span, 0), 8 * scatter))
    return (time[rises[-1] + 1 :], values[rises[-1] + 1 :]) if len(rises) else (time, values)


def falling_to(subject: str, time: Ints, values: Floats, limit: float) -> Forecast | None:
    """None unless it is above the limit, and clearly falling since its last refill."""
    time, values = _since_refill(time, values, limit)
    if len(values) < _LEAST_POINTS or values[-1] <= limit:
        return None
    line, others = _line(time, values), list[float]()
    for window in (each for each in _WINDOWS if 1.5 * each < time[-1] - time[0]):
        if (recent := time >= time[-1] - window).sum() < _LEAST_POINTS:
            break
        own = _line(time[recent], values[recent])
        # A cylinder's pressure follows the room's temperature, so a short fall must exceed the day's swing.
        noise = 5 * np.median(np.abs(np.diff(values))) + 0.05 * abs(own.level) * (window <= DAY)
        if own.flattest < 1.3 * min(line.slope, 0) and -own.slope * window > noise:
            line, others = own, []  # a leak
        elif window > DAY:
            others.append(own.slope)
    falls = -np.diff(values[-4:])
    if (falls > 5 * np.median(np.abs(np.diff(values))) + 0.02 * abs(values[-4])).all():  # a burst
        slopes = -falls / np.diff(time[-4:])
        line, others = _Line(float(values[-1]), float(np.median(slopes)), slopes.min(), slopes.max()), []
    if line.flattest >= 0 or line.level <= limit:
        return None
    room = line.level - limit
    if (left := room / -line.slope) > _HORIZON:
        return None
    steepest, flattest = min(line.steepest, *others, 0), max(line.flattest, *others, line.slope)
    soonest = min(room / -steepest, left * (1 - _LEAST_SPREAD))
    last = max(room / -flattest, left * (1 + _LEAST_SPREAD)) if flattest < 0 else np.inf
    now = int(time[-1])
    latest = now + round(last) if last < _HORIZON else None
    return Forecast(subject, "trend", now + round(left), now + round(soonest), latest, line.slope * DAY)


def trends(readings: Readings, own: Sequence[Gauge], settings: Settings) -> Iterator[Forecast]:
    for each in own:
        low, high = each.limits
        stated = own_limits(each.column, settings).runs_out
        if (each.parameter.runs_out if stated is None else stated) and each.method in ("low", "high"):
            sign, limit = (1, low) if low is not None else (-1, high or 0)
            values = sign * each.converted(readings.columns[each.column])
            if found := falling_to(each.column, readings.time, values, sign * limit):
                yield found._replace(rate=sign * (found.rate or 0))


@dataclass(frozen=True)
class Installed:
    day: date
    life_days: float | None = None


def _daily_loads(id: str, readings: Readings, own: Sequence[Gauge], since: int, days: int) -> Floats:
    """Each day's load as a multiple of the usual, NaN where it is not known."""
    part, loads = data("health")["parts"][id], np.ones(days)
    for parameter in part.get("worn_by", [None]):
        if not (found := next((each for each in own if each.parameter.id == parameter), None)):
            return np.full(days, np.nan)
        loads = loads * binned(readings.time, found.converted(readings.columns[found.column]), since, DAY, days)
    # Clean air does not make a part last for ever.
    return np.asarray(np.maximum(loads / part["load"], 0.5))


def wear(
    parts: Mapping[str, Installed], readings: Readings, own: Sequence[Gauge], settings: Settings, now: int
) -> Iterator[tuple[float, Forecast]]:
    """The share of each part's life that is used, and when that ends."""
    for id, installed in parts.items():
        if (since := (installed.day - date(1970, 1, 1)).days * DAY) > now:
            continue
        part, age = data("health")["parts"][id], (now - since) / DAY
        life, days = installed.life_days or part["life_days"], int(age) + 1
        # The week before says what loads to expect, while a part is new.
        loads = _daily_loads(id, readings, own, since - 7 * DAY, days + 7)
        is_known = not np.isnan(loads).all()
        rate = float(mean(loads)) if is_known else 1.0
        spent = float(np.nan_to_num(loads[7:], nan=rate) @ np.minimum(age - np.arange(days), 1))
        rates = [float(quantile(loads, share)) for share in (0.8, 0.2)] if is_known else [1.0, 1.0]
        fast, slow = max(rates[0], rate * (1 + _LEAST_SPREAD)), min(rates[1], rate / (1 + _LEAST_SPREAD))
        ends = sorted(now + round((life - spent) / each * DAY) for each in (fast, rate, slow))
        found, used = Forecast(id, "load" if is_known else "age", ends[1], ends[0], ends[2]), spent / life
        by_signal = _by_signal(id, part.get("signal"), readings, own, settings, since)
        if by_signal and by_signal.time < found.time:
            found, used = by_signal, max(used, (now - since) / max(by_signal.time - since, 1))
        yield used, found


def _by_signal(
    id: str, signal: str | None, readings: Readings, own: Sequence[Gauge], settings: Settings, since: int
) -> Forecast | None:
    """What a spent trap lets through shows in the chromatogram."""
    if not (found := next((each for each in own if each.parameter.id == signal), None)):
        return None
    values = found.converted(readings.columns[found.column])
    # It was changed at some time on its first day.
    time, values = readings.time[known := ~np.isnan(values) & (readings.time >= since + DAY)], values[known]
    if len(values) < _LEAST_POINTS:
        return None
    first = float(np.median(values[: max(3, min(int((time < time[0] + DAY).sum()), len(values) // 4))]))
    if (limit := own_limits(found.column, settings).high or _SIGNAL_RISE * first) <= 0:
        return None
    if np.median(values[-3:]) >= limit:
        passed = int(time[min(np.flatnonzero(values < limit).max(initial=-1) + 1, len(time) - 1)])
        return Forecast(id, "signal", passed, passed, passed)
    trend = falling_to(id, time, -values, -limit)
    return trend and trend._replace(basis="signal", rate=None)
