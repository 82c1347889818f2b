"""Every compound steps by one factor, and later steps back: a slipped unit, a lost sample volume, or zero air.

A plume leaves the steady compounds where they were, so those weigh most.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from vocqa.arrays import Floats, Ints, mean, median, quantile, weighted_median
from vocqa.auditing.triage.fault import Fault, whole_sample
from vocqa.auditing.triage.model import Model
from vocqa.chemistry.compounds import Compound
from vocqa.chemistry.units import UG_PER_M3

_LONGEST_HOURS = 24 * 45
_EDGES_TRIED = 5

Patterns = dict[float | str, Floats]  # the step of each compound's log, by a power of ten or a unit


def _steadiness(changes: Floats, share: float) -> Floats:
    return np.nan_to_num(1 / (quantile(np.abs(changes[:: len(changes) // 3000 + 1]), share) + 0.05) ** 2)


def scaled_samples(model: Model, values: Floats, compounds: Sequence[Compound]) -> Iterator[Fault]:
    rows = np.flatnonzero((values > 0).sum(axis=1) >= 3)
    if len(rows) < 24:
        return
    logs = np.log(np.where(values[rows] > 0, values[rows], np.nan))
    steps, departures = np.diff(logs, axis=0, prepend=np.nan), logs - median(logs)
    weights = _steadiness(steps, 0.8)
    common, level = weighted_median(steps, weights), weighted_median(departures, _steadiness(departures, 0.6))
    patterns: Patterns = {10.0**power: np.full(len(compounds), power * np.log(10)) for power in (-3, -2, -1, 1, 2, 3)}
    patterns["ppbC"] = np.log([entry.carbons for entry in compounds])
    patterns["µg/m³"] = -np.log([UG_PER_M3.factor(entry) for entry in compounds])
    # Without a steady compound among them, air itself moves them all a long way.
    least = min(3.3 * float(quantile(np.abs(level), 0.6)) / 0.84, np.log(70))
    edges = np.flatnonzero(np.abs(common) > np.log(2))
    # The file's start or end may stand for one of the two edges.
    stops, done = np.append(edges, len(rows)), 0
    for first in [0, *edges.tolist()]:
        is_near = (stops - first <= len(rows) / 2) & (rows[stops - 1] - rows[first] <= _LONGEST_HOURS)
        later = stops[(stops > max(first, done - 1)) & is_near & (first >= done)]
        back = -np.append(common, np.nan)[later]
        sizes = mean(np.array([back, np.full(len(later), common[first])]))
        fits = ~(np.abs(back - common[first]) > 0.8 * np.abs(sizes)) & (
            np.sign(sizes) * level[first] > 0.3 * np.abs(sizes)
        )
        for stop, size in zip(later[fits][:_EDGES_TRIED].tolist(), sizes[fits].tolist(), strict=False):
            inside = float(median(level[first:stop]))
            # The level must hold throughout: two plumes are not one slip.
            if np.mean(level[first:stop] / size > 0.4) < 0.8 or inside / size > 2 or abs(inside) < least:
                continue
            sides = np.array([sign * steps[at] for sign, at in ((1, first), (-1, stop)) if 0 < at < len(rows)])
            if found := _explain(model, rows[first:stop], sides, weights, inside, patterns):
                yield whole_sample(found[0], values, int(rows[first]), int(rows[stop - 1]) + 1, abs(size), **found[1])
                done = stop
                break


def _explain(
    model: Model, rows: Ints, sides: Floats, weights: Floats, inside: float, patterns: Patterns
) -> tuple[str, dict[str, object]] | None:
    """The kind of fault and its facts, from the steps at a stretch's edges. None if air can do this."""

    def misfit(pattern: Floats) -> float:
        errors = np.minimum(np.abs(sides - pattern), 1.5)
        return float(np.nansum(errors * weights) / (~np.isnan(errors) * weights).sum())

    def mended(pattern: Floats) -> float:
        """Undoing a slip gives ordinary samples. Undoing a plume does not."""
        return model.misfit(rows, np.exp(-pattern)) / (model.misfit(rows, np.ones(len(weights))) + 1e-9)

    sizes = weighted_median(sides, weights)
    size, uneven = float(sizes.mean()), misfit(sizes[:, None])
    if size < -np.log(20) and len(rows) <= 6:
        return "zero-air", {}
    if abs(size) > np.log(50):
        return "unit-slip", {"factor": 10.0 ** round(size / np.log(10))}
    slip = min(patterns, key=lambda slip: misfit(patterns[slip]))
    pattern = patterns[slip]
    if isinstance(slip, float) and misfit(pattern) < min(0.55, uneven + 0.3) and mended(pattern) < 0.7:
        return "unit-slip", {"factor": slip}
    if isinstance(slip, str) and misfit(pattern) < 0.45:
        # Air may change too, so another unit must also show in how the compounds differ from one another.
        shifted = pattern + weighted_median(sides - pattern, weights)[:, None]
        if misfit(shifted) < 0.9 * uneven and mended(pattern) < 0.2:
            return "unit-slip", {"unit": slip}
    if max(size, 1.2 * inside) < -np.log(4) and uneven < 0.6:
        is_everything = (quantile(sides, 0.8, 1) < 0.4 * size).all()  # or else a channel
        if is_everything:
            return "zero-air" if size < -np.log(12) else "sample-loss", {"percent": 100 * float(np.exp(size))}
    return None
