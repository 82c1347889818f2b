"""What a history of readings says: the baseline, the indices over time, and what detectors find."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from vocqa.arrays import Floats, Ints, divide, median
from vocqa.auditing.detectors import DETECTORS, Series
from vocqa.health.gauges import Gauge, own_limits, unit_gauge
from vocqa.health.indices import index
from vocqa.health.readings import BASELINE_SECONDS, Readings, usual
from vocqa.health.scoring import Baseline, Latest, gauges, of_components, of_parameters, weights_of
from vocqa.health.weights import diversities
from vocqa.i18n import Text
from vocqa.settings import Settings

_LEAST_ENTROPY_ROWS, _MOST_ENTROPY_ROWS = 24, 168


def latest_of(readings: Readings) -> dict[str, tuple[float, float]]:
    """A column that never had a value has NaN."""
    last = {name: int(np.flatnonzero(~np.isnan(own)).max(initial=0)) for name, own in readings.columns.items()}
    return {name: (int(readings.time[row]), float(readings.columns[name][row])) for name, row in last.items()}


def fit(readings: Readings, settings: Settings) -> Baseline:
    usuals = {}
    for column, values in readings.columns.items():
        own = unit_gauge(column, own_limits(column, settings), float(median(values)))
        possible = np.where(np.isnan(own.converted(values)), np.nan, values) if own else values
        usuals[column] = usual(readings.time, possible)
    baseline = Baseline(usuals)
    end = int(readings.time[-1])
    span = min(BASELINE_SECONDS, end - int(readings.time[0]))
    step = max(60, -(-span // _MOST_ENTROPY_ROWS))
    course = Course(readings, latest_of(readings), baseline, settings, end - span - 1, end, step)
    if np.isfinite(course.indices).any(axis=1).sum() < _LEAST_ENTROPY_ROWS:
        return baseline
    found = dict(zip((each.column for each in course.gauges), diversities(course.indices).tolist(), strict=True))
    for id, series in course.components(found, with_events=False).items():
        found[f"@{id}"] = float(diversities(series[:, None])[0])
    return replace(baseline, diversity=found)


def binned(time: Ints, values: Floats, after: int, step: int, count: int, *, highest: bool = False) -> Floats:
    """The mean, or the highest, in each of `count` steps."""
    rows = (time - after - 1) // step
    known = ~np.isnan(values) & (rows >= 0) & (rows < count)
    if highest:
        np.fmax.at(found := np.full(count, np.nan), rows[known], values[known])
        return found
    return divide(np.bincount(rows[known], values[known], count), np.bincount(rows[known], minlength=count))


class Course:
    """The mean values and indices in steps that end at `time`, all judged by one baseline."""

    def __init__(
        self,
        readings: Readings,
        latest: Latest,
        baseline: Baseline,
        settings: Settings,
        after: int,
        until: int,
        step: int,
    ) -> None:
        self.settings, count = settings, -(-(until - after) // step)
        after = until - count * step
        self.time = after + step * np.arange(1, count + 1)
        self.gauges = [each for each in gauges(latest, baseline, settings, []) if each.column in readings.columns]
        self.values, self.indices = np.full((2, count, len(self.gauges)), np.nan)
        for at, own in enumerate(self.gauges):
            amounts = own.converted(readings.columns[own.column])
            self.values[:, at] = binned(readings.time, amounts, after, step, count)
            if own.method != "none":
                losses = 100 - index(amounts, own.centre, own.below, own.above, own.k)
                self.indices[:, at] = 100 - binned(
                    readings.time, losses, after, step, count, highest=own.method == "event"
                )

    def _where(self, id: str | None, is_event: bool) -> list[int]:
        return [
            at
            for at, each in enumerate(self.gauges)
            if id in (None, each.parameter.component) and each.method != "none" and (each.method == "event") == is_event
        ]

    def _failed(self, id: str | None, series: Floats) -> Floats:
        return np.where((self.indices[:, self._where(id, True)] < 100).any(axis=1), 0, series)

    def components(self, diversity: Mapping[str, float], *, with_events: bool = True) -> dict[str, Floats]:
        """Of those with a measured parameter."""
        found = {}
        for id in dict.fromkeys(each.parameter.component for each in self.gauges):
            if own := self._where(id, False):
                shares = weights_of(of_parameters(self.gauges[at] for at in own), diversity, self.settings)
                series = _weighted(self.indices[:, own], shares)
                found[id] = self._failed(id, series) if with_events else series
        return found

    def system(self, diversity: Mapping[str, float]) -> Floats:
        if not (parts := self.components(diversity, with_events=False)):
            return self._failed(None, np.where(np.isfinite(self.indices).any(axis=1), 100, np.nan))
        shares = weights_of(of_components(parts), diversity, self.settings)
        return self._failed(None, _weighted(np.column_stack(list(parts.values())), shares))


def _weighted(indices: Floats, shares: list[float]) -> Floats:
    return divide(np.nansum(indices * shares, axis=1), (np.isfinite(indices) * shares).sum(axis=1))


@dataclass(frozen=True)
class Outlier:
    gauge: Gauge
    detector: str
    text: Text


def outliers(readings: Readings, baseline: Baseline, settings: Settings) -> Iterator[Outlier | Text]:
    """What each parameter's Appendix F detectors make of its last hour, or why they cannot run."""
    if not settings.health.detectors and not any(each.detectors for each in settings.health.parameters.values()):
        return
    end, first = int(readings.time[-1]), max(int(readings.time[0]) - 1, int(readings.time[-1]) - 30 * 86400)
    course = Course(readings, latest_of(readings), baseline, settings, first, end, 3600)
    least_change = settings.limits_of("status-parameter")["least_change"]
    for own, values in zip(course.gauges, course.values.T, strict=True):
        asked = own_limits(own.column, settings).detectors
        if own.method == "event" or not (asked or own.method != "none") or np.isnan(values[-1]):
            continue
        series = Series.of(values[:, None], course.time.astype("datetime64[s]"), [np.array(own.limits, float).tolist()])
        typical = float(median(values))
        for id in asked or settings.health.detectors:
            limits, names = settings.limits_of(id), {"method": DETECTORS[id].title, "name": own.title}
            score = DETECTORS[id].score(series, **{key: each for key, each in limits.items() if key != "threshold"})
            if np.isnan(score[-1, 0]) and np.ptp(values[~np.isnan(values)]) > 0:
                yield Text("{method} cannot judge “{name}”: it has too few hours, or no limits.", **names)
            elif score[-1, 0] > limits["threshold"] and abs(values[-1] - typical) > least_change * abs(typical):
                text = Text("The status “{name}” reads {observed}, against a usual {limit} ({method}).", **names)
                yield Outlier(own, id, text.fill(observed=float(values[-1]), limit=typical))
