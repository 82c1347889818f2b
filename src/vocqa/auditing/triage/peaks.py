"""Single peaks that were missed or invented. The hours beside them speak where the relatives know little."""

from collections.abc import Iterator

import numpy as np

from vocqa.arrays import Floats, Ints, Mask, cells, median, nearest, quantile, runs
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.model import Model

_RARE_ZEROS = 0.025
_SPIKE_FACTOR = 3.5


def missed_peaks(model: Model) -> Iterator[Fault]:
    """Zeros where the compound is expected at a level at which this station almost always detects it."""
    is_zero = (model.values == 0) & ~model.hidden
    for at in np.flatnonzero((is_zero & (model.expected_logs > np.log(1.3 * model.floor))).any(axis=0)).tolist():
        values, floor = np.where(model.hidden[:, at], np.nan, model.values[:, at]), model.floor[at]
        expected = model.expected(columns=at)
        _, first, stop = runs(_bridged(is_zero[:, at], np.isnan(values))[:, None])
        ratio = (values + floor) / (expected + floor)
        beside = np.nan_to_num(np.fmin(nearest(ratio, 1, 3)[first], nearest(ratio, -1, 3)[stop - 1]), nan=1)
        sums = np.add.reduceat(expected[cells(first, first, stop)[0]], np.cumsum(stop - first) - (stop - first))
        level = (sums / (stop - first) + floor) * beside.clip(0.3, 2) ** 0.5 - floor
        rate = _zero_rate(level, np.minimum(stop - first, 3), expected[values > 0])
        for run in np.flatnonzero((rate < _RARE_ZEROS) & (level > floor)).tolist():
            strength = min(_RARE_ZEROS / rate[run], level[run] / floor + 1) ** 0.5
            # At its ends, a long run of zeros may be true non-detects.
            missed = first[run] + np.flatnonzero(
                expected[first[run] : stop[run]] >= min(0.7 * floor, sums[run] / (stop[run] - first[run]) * 0.99)
            )
            rows = slice(int(missed[0]), int(missed[-1]) + 1)
            yield Fault("missed-peak", rows.start, rows.stop, [at], strength, 0.0, float(median(expected[rows])))


def _bridged(flags: Mask, gaps: Mask) -> Mask:
    """The flags, also set in the short gaps between two of them."""
    marks = np.where(gaps, np.nan, flags.astype(float))
    bridged: Mask = flags | (gaps & (nearest(marks, 1, 3) == 1) & (nearest(marks, -1, 3) == 1))
    return bridged


def _zero_rate(level: Floats, weight: Ints, detected: Floats) -> Floats:
    """For each run of zeros, the share of other zeros among the samples that were expected at about its level."""
    zeros = np.sort(np.repeat(level, weight))
    samples = np.sort(np.concatenate([zeros, detected]))
    place, reach = np.searchsorted(samples, level), max(len(samples) // 12, 40)
    low, high = np.maximum(place - reach, 0), np.minimum(place + reach, len(samples) - 1)
    alike = np.searchsorted(zeros, samples[high], "right") - np.searchsorted(zeros, samples[low]) - weight
    rate: Floats = (np.maximum(alike, 0) + 0.5) / (high - low + 1)
    return rate


def lone_spikes(model: Model) -> Iterator[Fault]:
    """One hour far above both its neighbours, while its relatives stay put, in a compound that seldom does so."""
    logs, residuals = np.where(model.hidden, np.nan, model.logs), model.residuals()
    rise, surprise = (side - np.maximum(nearest(side, 1, 2), nearest(side, -1, 2)) for side in (logs, residuals))
    size = np.minimum(np.minimum(rise, surprise), residuals + 0.4)
    limit = np.fmax(np.log(_SPIKE_FACTOR), 1.4 * quantile(size[:: len(size) // 4000 + 1], 0.99) * (len(size) > 500))
    for row, at in np.argwhere((size > limit) & (model.values > 8 * model.floor)).tolist():
        observed = float(model.values[row, at])
        expected = max(float(np.exp(logs[row, at] - surprise[row, at]) - model.floor[at]), 0.0)
        facts: dict[str, object] = {"factor": observed / max(expected, 1e-3)}
        yield Fault("spike", row, row + 1, [at], float(size[row, at] / limit[at]), observed, expected, facts)
