"""Finds and integrates peaks from the trace alone. docs/chromatograms.md describes the steps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks, peak_widths

from vocqa.arrays import Floats, Ints
from vocqa.chromatography.measuring import lower_hull, measured
from vocqa.chromatography.traces import MOST_PEAKS, Peak, Trace

# Widths are at half height, and noise is a standard deviation.
_SMOOTHING = 0.12  # of the usual width
_LEAST_PROMINENCE, _LEAST_HEIGHT = 4.0, 6.0  # times the noise
_LEAST_BEND, _SHOULDER_SHARE = 20.0, 0.01  # a shoulder's curvature: times the noise, and of its neighbour's
_TOUCH, _TINY = 0.03, 0.2  # of a peak's height: a valley that is its background, beside a neighbour that small
_FLAT = 5e-4  # a tail ends where it falls by less than this share of the height in one width
_FLOOR_WIDTHS = 40  # a valley is on the baseline if no lower one is within so many
_SKIM_RATIO, _SKIM_VALLEY, _SKIM_TAILING = 10, 0.3, 3


@dataclass(frozen=True, eq=False)
class Survey:
    """What a trace looks like. Lengths are in points."""

    width: float
    smooth: Floats
    noise: Floats  # of `smooth`
    floor: Floats  # the baseline, roughly


def _scatter(values: Floats, block: int) -> Floats:
    """About a straight line, in each block."""
    block = min(block, len(values))
    rows, x = values[: len(values) // block * block].reshape(-1, block), np.linspace(-1, 1, block)
    rows = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray((rows - np.outer(rows @ x / (x @ x), x)).std(axis=1, ddof=2))


def _usual_width(signal: Floats) -> float:
    """Of the peaks that stand out most. A lone point is a spike, and no peak."""
    calm = ndimage.uniform_filter1d(ndimage.median_filter(signal, 3, mode="nearest"), 3, mode="nearest")
    tops, found = find_peaks(calm, prominence=max(12 * float(np.quantile(_scatter(calm, 64), 0.3)), 1e-300), wlen=4001)
    if not len(tops):
        return max(5.0, len(signal) / 500)
    own = np.argsort(found["prominences"])[-40:]
    own = own[found["prominences"][own] >= 0.002 * found["prominences"][own[-min(3, len(own))]]]
    data = tuple(found[key][own] for key in ("prominences", "left_bases", "right_bases"))
    return max(2.0, float(np.quantile(peak_widths(calm, tops[own], prominence_data=data)[0], 0.4)))


def _without_dips(smooth: Floats, noise: Floats, width: float) -> Floats:
    """A valve's switch or a negative peak would drag the baseline of all that is near."""
    places = np.arange(0, len(smooth), max(int(width / 2), 1))
    low, high = (
        ndimage.percentile_filter(smooth[places], share, 2 * _FLOOR_WIDTHS, mode="nearest") for share in (15, 85)
    )
    low, depth = (np.interp(np.arange(len(smooth)), places, each) for each in (low, high - low))
    labels = ndimage.label(smooth < low)[0]
    is_dip = np.isin(labels, np.unique(labels[smooth < low - np.maximum(depth, 8 * noise)]))
    return np.where(is_dip, low, smooth)


def survey(signal: Floats) -> Survey:
    width = _usual_width(signal)
    smooth = ndimage.gaussian_filter1d(signal, max(_SMOOTHING * width, 0.5), mode="nearest", truncate=3)
    block = max(int(4 * width), 16)
    fine, coarse = _scatter(np.diff(signal, 2, prepend=signal[:2]), block), _scatter(smooth, block)
    # The quietest stretches give the noise. It grows where the trace is rougher, as under column bleed.
    local = ndimage.percentile_filter(fine, 25, 25, mode="reflect")
    usual, least = float(np.quantile(fine[fine > 0], 0.25)) if fine.any() else 1.0, 1e-7 * float(np.ptp(signal))
    level = max(float((np.quantile(coarse[fine > 0], (0.15, 0.02)) * (1.4, 5)).min()) if fine.any() else 0.0, least)
    noise = level * np.interp(
        np.arange(len(signal)), block * (np.arange(len(local)) + 0.5), (local / usual).clip(1, 10)
    )
    smooth = _without_dips(smooth, noise, width)
    return Survey(width, smooth, noise, ndimage.grey_opening(smooth, (int(_FLOOR_WIDTHS * width) | 1,), mode="nearest"))


def _apexes(found: Survey) -> tuple[Ints, Floats]:
    least, reach = _LEAST_PROMINENCE * found.noise, int(2 * _FLOOR_WIDTHS * found.width) | 1
    tops, about = find_peaks(found.smooth, prominence=least, wlen=reach, width=0)
    # What a neighbour hides looks narrow, but so does a spike, which nothing hides.
    is_clear = about["prominences"] > 0.5 * (found.smooth - found.floor)[tops]
    kept = np.flatnonzero(about["widths"] >= np.where(is_clear, 0.36, 0.1) * found.width)
    kept = np.sort(kept[np.argsort(about["prominences"][kept])[-MOST_PEAKS:]])
    return tops[kept], np.maximum(about["widths"][kept], 0.7 * found.width)


def _bend(found: Survey) -> Floats:
    """Minus the curvature: positive at an apex or a shoulder, and negative in the hollow between two."""
    padded = np.pad(found.smooth, step := max(round(found.width / 3), 1), "edge")
    return np.asarray(2 * found.smooth - padded[: -2 * step] - padded[2 * step :])


def _shoulders(found: Survey, bend: Floats, tops: Ints, widths: Floats) -> Iterator[int]:
    """Peaks on a flank, with no apex of their own."""
    least, apart = _LEAST_BEND * found.noise, max(int(0.7 * found.width), 3)
    for at in (
        find_peaks(bend, height=least, prominence=least, distance=apart, wlen=6 * apart + 1)[0].tolist()
        if len(tops)
        else ()
    ):
        near = int(np.argmin(np.abs(tops - at)))
        first, last = sorted((at, int(tops[near])))
        is_beside = max(0.75 * widths[near], 2) < last - first < 3 * widths[near]
        if is_beside and bend[first:last].min() < 0 and bend[at] > _SHOULDER_SHARE * bend[tops[near]]:
            yield at


def _foot(flank: Floats, width: float, noise: float, drift: float) -> int:
    """How far from the apex, which is first in `flank`, it has levelled out. `drift` is the baseline's slope."""
    step, height = max(int(width / 2), 1), flank[0] - flank.min()
    if len(flank) <= step + 1:
        return len(flank) - 1
    falls = flank[:-step] - flank[step:] + drift * step
    steepest = int(np.argmax(falls[: int(3 * width) + 1]))
    level = np.flatnonzero(falls[steepest:] < max(0.5 * noise, _FLAT * height * step / width))
    return min(steepest + int(level[0]) + step // 2, len(flank) - 1) if len(level) else len(flank) - 1


def _clusters(found: Survey, tops: Ints, widths: Floats) -> Iterator[list[list[int]]]:
    """Of peaks that touch: each one's start, apex and end."""
    shoulders = list(_shoulders(found, bend := _bend(found), tops, widths))
    order = np.argsort(tops := np.append(tops, shoulders).astype(int))
    tops, widths = tops[order], np.append(widths, [found.width] * len(shoulders))[order]
    smooth, edges = found.smooth, [0, *tops.tolist(), len(found.smooth) - 1]
    span = int(_FLOOR_WIDTHS * found.width / 4) + 1
    ahead, behind = (found.floor[(tops + side * span).clip(0, len(smooth) - 1)] for side in (1, -1))
    far_floor = ndimage.grey_opening(smooth, (int(4 * _FLOOR_WIDTHS * found.width) | 1,), mode="nearest")
    drifts, cluster = (ahead - behind) / (2 * span), list[list[int]]()
    valleys = [first + int(np.argmin(smooth[first : last + 1])) for first, last in pairwise(edges)]
    parted = {at for at, pair in enumerate(pairwise(edges)) if 0 < at < len(tops) and valleys[at] in pair}
    for at in parted:
        valleys[at] = edges[at] + 1 + int(np.argmin(bend[edges[at] + 1 : edges[at + 1]]))
    for at, (top, width, drift) in enumerate(zip(edges[1:], widths.tolist(), drifts.tolist(), strict=False)):
        noise, valley = float(found.noise[top]), valleys[at]
        start = top - _foot(smooth[valley : top + 1][::-1], width, noise, -drift)
        end = top + _foot(smooth[top : valleys[at + 1] + 1], width, noise, drift)
        touches = bool(cluster) and (at in parted or start - cluster[-1][2] < min(width, widths[at - 1]))
        if touches:
            start = cluster[-1][2] = valley
        # A sharp valley is where two flanks cross, so it takes more to believe that it is on the baseline.
        floor = found.floor if bend[valley] > -_LEAST_BEND * noise else far_floor
        if cluster and (not touches or (smooth[valley] - floor[valley] < noise and at not in parted)):
            yield cluster
            cluster = []
        cluster.append([start, top, end])
    yield from [cluster] * bool(cluster)


def _tangent(signal: Floats, first: int, top: int, last: int) -> tuple[int, int]:
    """Where a line from below touches the signal on both sides of an apex."""
    left, right = first + int(np.argmin(signal[first:top])), last
    for _round in range(3):
        after, before = np.arange(top + 1, last + 1), np.arange(first, top)
        right = int(after[np.argmin((signal[after] - signal[left]) / (after - left))])
        left = int(before[np.argmax((signal[right] - signal[before]) / (right - before))])
    return left, right


def _peaks(trace: Trace, found: Survey, cluster: list[list[int]]) -> Iterator[Peak]:
    """Neighbours are parted by drop lines. A small peak high on the tail of a large one is skimmed from it."""
    smooth, time = found.smooth, trace.time
    edges = np.array([cluster[0][0], *(each[2] for each in cluster)])
    hull = edges[lower_hull(time[edges], smooth[edges])]
    xs, ys = time[hull], smooth[hull]

    def above(at: int) -> float:
        return float(smooth[at] - np.interp(time[at], xs, ys))

    spans, riders, reach = list[list[int]](), list[Peak](), 0
    for start, top, end in cluster:
        height, is_rider = above(top), False
        if (
            spans
            and above(spans[-1][1]) > _SKIM_RATIO * height
            and above(start) > _SKIM_VALLEY * height
            and max(start, reach) < top < end
        ):
            # Under the flank of a symmetric peak, a drop line is nearer the truth.
            mirrored = max(2 * spans[-1][1] - start, spans[-1][0])
            is_rider = above(start) > _SKIM_TAILING * above(mirrored)
        if is_rider:
            left, right = _tangent(smooth, max(reach, start - (top - start)), top, end)
            riders.append(Peak(time[top], 0, None, time[left], time[right], (smooth[left], smooth[right])))
            spans[-1][2], reach = end, right
        elif height > _LEAST_HEIGHT * found.noise[top] or len(cluster) > 1:
            spans.append([start, top, end])
            reach = top
    heights = [np.inf, *(above(top) for _start, top, _end in spans), np.inf]
    for at, (start, top, end) in enumerate(spans, 1):
        # What lies between a large peak and its tiny neighbour is the background of both.
        first, last = (
            float(
                smooth[edge]
                - above(edge)
                * (
                    above(edge) > _TOUCH * heights[at]
                    or heights[other] > _TINY * heights[at]
                    or above(edge) >= 0.9 * heights[other]
                )
            )
            for edge, other in ((start, at - 1), (end, at + 1))
        )
        yield Peak(float(time[top]), 0, None, float(time[start]), float(time[end]), (first, last))
    yield from riders


def integrate(trace: Trace, found: Survey | None = None) -> list[Peak]:
    found = found or survey(trace.signal)
    peaks = [peak for cluster in _clusters(found, *_apexes(found)) for peak in _peaks(trace, found, cluster)]
    rows, kept = np.searchsorted(trace.time, [each.rt for each in peaks]), []
    for rough, peak, row in zip(peaks, measured(trace, peaks), rows.tolist(), strict=True):
        height = float(found.smooth[row] - np.interp(rough.rt, peak.bounds, peak.baseline or (0, 0)))
        if peak.area > 0 and height > _LEAST_HEIGHT * found.noise[row]:
            # The highest point of a weak peak is mostly noise.
            kept.append(peak if height > 100 * found.noise[row] else replace(peak, rt=rough.rt, height=height))
    return sorted(kept, key=lambda each: each.rt)
