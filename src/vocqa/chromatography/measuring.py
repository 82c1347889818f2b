"""Measures peaks on given bounds and baselines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vocqa.arrays import Floats
from vocqa.chromatography.traces import Peak, Trace
from vocqa.errors import InputError
from vocqa.i18n import Text


def of_ion(trace: Trace, ion: int | None) -> Trace:
    return Trace(trace.time, trace.spectra.ion(ion), trace.unit, trace.channel) if ion and trace.spectra else trace


def thinned(trace: Trace, steps: int, first: float = -np.inf, last: float = np.inf) -> tuple[Floats, Floats]:
    """Each step's lowest and highest point, so that no peak loses its top."""
    start = int(np.clip(np.searchsorted(trace.time, first) - 1, 0, len(trace.time) - 2))
    own = slice(start, max(int(np.searchsorted(trace.time, last)) + 1, start + 2))
    time, signal = trace.time[own], trace.signal[own]
    if (size := len(time) // steps) < 2:
        return time, signal
    rows, starts = signal[: len(time) // size * size].reshape(-1, size), size * np.arange(len(time) // size)
    kept = np.unique([0, len(time) - 1, *(starts + rows.argmin(axis=1)), *(starts + rows.argmax(axis=1))])
    return time[kept], signal[kept]


def net(trace: Trace, peak: Peak) -> tuple[Floats, Floats]:
    """The times within the peak, its bounds included, and the signal above its baseline."""
    start, end = peak.bounds
    first, stop = np.searchsorted(trace.time, start, "right"), np.searchsorted(trace.time, end)
    around = slice(max(first - 1, 0), stop + 1)
    time = np.concatenate([[start], trace.time[first:stop], [end]])
    signal = np.interp(time, trace.time[around], trace.signal[around])
    return time, signal - np.interp(time, (start, end), peak.baseline or (signal[0], signal[-1]))


def _apex(time: Floats, signal: Floats) -> tuple[float, float]:
    """By a parabola through the top, so that it can lie between two points."""
    sign = -1 if signal.sum() < 0 else 1
    top = int(np.argmax(sign * signal))
    if not 1 < top < len(time) - 2:
        return float(time[top]), float(signal[top])
    before, at, after = signal[top - 1 : top + 2].tolist()
    shift = (before - after) / (2 * (before - 2 * at + after)) if before + after != 2 * at else 0.0
    return float(time[top] + shift * (time[top + 1] - time[top - 1]) / 2), at - (before - after) * shift / 4


def measured(trace: Trace, peaks: Sequence[Peak]) -> list[Peak]:
    """With the areas, heights and times that the trace gives. A peak within another is skimmed from it."""
    found: dict[int, Peak] = {}
    for ion in {each.ion for each in peaks}:
        places = [at for at, each in enumerate(peaks) if each.ion == ion]
        found |= zip(places, _measured(of_ion(trace, ion), [peaks[at] for at in places]), strict=True)
    return [found[at] for at in range(len(peaks))]


def _measured(trace: Trace, peaks: Sequence[Peak]) -> list[Peak]:
    found = []
    for peak in peaks:
        time, signal = net(trace, peak)
        rt, height = _apex(time, signal)
        # On the flank of a neighbour the highest point is a bound, and no apex.
        is_apex = time[min(1, len(time) - 1)] < rt < time[-2] or not time[0] < peak.rt < time[-1]
        rt, height = (rt, height) if is_apex else (peak.rt, float(np.interp(peak.rt, time, signal)))
        found.append(replace(peak, rt=rt, height=height, area=60 * float(np.trapezoid(signal, time))))
    areas, parents = [each.area for each in found], list[int]()
    for at in sorted(range(len(found)), key=lambda at: (found[at].bounds[0], -found[at].bounds[1])):
        while parents and found[parents[-1]].bounds[1] < found[at].bounds[1] - 1e-6:
            parents.pop()
        if parents:
            areas[parents[-1]] -= found[at].area
        parents.append(at)
    return [replace(each, area=area) for each, area in zip(found, areas, strict=True)]


def lower_hull(time: Floats, values: Floats) -> list[int]:
    """The points that a string pulled up from below would touch."""
    x, y, kept = time.tolist(), values.tolist(), list[int]()
    for at in range(len(x)):
        while len(kept) > 1 and (y[kept[-1]] - y[kept[-2]]) * (x[at] - x[kept[-2]]) >= (y[at] - y[kept[-2]]) * (
            x[kept[-1]] - x[kept[-2]]
        ):
            kept.pop()
        kept.append(at)
    return kept


def with_baselines(trace: Trace, peaks: Sequence[Peak]) -> list[Peak]:
    """Where a table has none: peaks that touch are dropped to one line, and one within another is skimmed."""
    found, groups = list(peaks), list[list[int]]()
    step, reach = 1.5 * float(np.median(np.diff(trace.time))) + 1e-3, -np.inf
    for at in sorted(range(len(found)), key=lambda at: (found[at].bounds[0], -found[at].bounds[1])):
        start, end = found[at].bounds
        if end <= reach:
            groups.insert(0, [at])
        elif start <= reach + step:
            groups[-1].append(at)
        else:
            groups.append([at])
        reach = max(reach, end)
    for group in groups:
        edges = np.unique([edge for at in group for edge in found[at].bounds])
        levels = np.interp(edges, trace.time, trace.signal)
        hull = lower_hull(edges, levels)
        for at in (at for at in group if not found[at].baseline):
            first, last = np.interp(found[at].bounds, edges[hull], levels[hull]).tolist()
            found[at] = replace(found[at], baseline=(first, last))
    return found


def replay(trace: Trace) -> list[Peak]:
    """Integrates on the vendor's bounds, and on its baselines if it gives them."""
    if not trace.peaks or not all(each.has_bounds for each in trace.peaks):
        raise InputError(Text("its peak table gives no bounds to integrate on. Use --mode auto."))
    return measured(trace, with_baselines(trace, trace.peaks))


def half_width(trace: Trace, peak: Peak) -> float | None:
    """At half height. If a neighbour hides one side, it is twice the other."""
    time, signal = net(trace, peak)
    top = int(np.clip(np.searchsorted(time, peak.rt), 0, len(time) - 1))
    half, sides = float(np.interp(peak.rt, time, signal)) / 2, []
    for rows in (np.arange(top, -1, -1), np.arange(top, len(time))):
        if half > 0 and len(under := np.flatnonzero(signal[rows] <= half)) and under[0]:
            pair = rows[[under[0], under[0] - 1]]
            sides.append(abs(float(np.interp(half, signal[pair], time[pair])) - peak.rt))
    return 2 * sum(sides) / len(sides) if sides else None


def base_width(trace: Trace, peak: Peak) -> float | None:
    """Between the points where the tangents at its steepest meet the baseline: 4σ of a Gaussian.

    This is the width of CNEMC 2019 formula (7). The bounds are much further apart, and the half width is 0.59 of it.
    """
    from scipy.signal import savgol_filter

    time, signal = net(trace, peak)
    time, signal = time[1:-1], signal[1:-1]
    if len(time) < 7 or not (half := half_width(trace, peak)):
        return None
    step = (time[-1] - time[0]) / (len(time) - 1)
    window = min(max(5, int(half / step / 2) | 1), len(time) - 1 | 1)
    level, slope = (savgol_filter(signal, window, 3, deriv=order, delta=step) for order in (0, 1))
    feet = []
    for sign, side in ((1, time < peak.rt), (-1, time > peak.rt)):
        rows = np.flatnonzero(side & (np.abs(time - peak.rt) < 1.5 * half))
        if len(rows) and sign * slope[at := rows[np.argmax(sign * slope[rows])]] > 0:
            feet.append(abs(time[at] - level[at] / slope[at] - peak.rt))
    return 2 * float(np.mean(feet)) if feet else None
