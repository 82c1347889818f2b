"""Array types, and NaN-aware helpers for hours × compounds arrays. Time is always the first axis."""

from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Ints = NDArray[np.int64]
Codes = NDArray[np.uint8]
Times = NDArray[np.datetime64]

Scalar = TypeVar("Scalar", bound=np.generic)

HOUR = np.timedelta64(3600, "s")


def _sorted(values: Floats, axis: int) -> Floats:
    """With that axis last, and NaN at its end. Many short rows sort faster by exchanging whole layers."""
    if not 1 < (length := values.shape[axis]) < 8 or values.size < 2000:
        (ordered := np.moveaxis(values, axis, -1).copy()).sort()
        return ordered
    layers = list(np.moveaxis(values, axis, 0))
    for turn in range(length):
        for at in range(turn % 2, length - 1, 2):
            layers[at : at + 2] = np.fmin(*layers[at : at + 2]), np.maximum(*layers[at : at + 2])
    return np.moveaxis(np.array(layers), 0, -1)


def quantile(values: Floats, share: float, axis: int = 0) -> Floats:
    """Like `np.nanquantile`, but by one sort, many times faster, and NaN without a warning where empty."""
    if values.ndim == 1:  # the triage asks for thousands of these
        known = np.sort(values[np.isfinite(values)])
        if not len(known):
            return np.asarray(np.nan)
        place, part = divmod(share * (len(known) - 1), 1)
        low = known[int(place)]
        return np.asarray(low + (known[int(place) + 1] - low) * part if part else low)
    if not (ordered := _sorted(values, axis)).shape[-1]:
        return np.full(ordered.shape[:-1], np.nan)
    position = np.maximum(np.isfinite(ordered).sum(-1, keepdims=True) - 1, 0) * share
    below = np.take_along_axis(ordered, np.floor(position).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), -1)
    result: Floats = (below + (above - below) * (position % 1))[..., 0]
    return result


def median(values: Floats, axis: int = 0) -> Floats:
    return quantile(values, 0.5, axis)


def distinct(values: NDArray[Scalar]) -> NDArray[Scalar]:
    """Like `np.unique`, which hashes, and is ten times slower on a million values."""
    ordered = np.sort(values, axis=None)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def divide(top: Floats | Ints | float, bottom: Floats | Ints | float) -> Floats:
    """A quotient that is infinite or NaN, quietly, where the divisor is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.true_divide(top, bottom))


def mean(values: Floats, axis: int = 0) -> Floats:
    known = np.isfinite(values)
    return divide(np.where(known, values, 0).sum(axis), known.sum(axis))


def shift(values: NDArray[Scalar], steps: int) -> NDArray[Scalar]:
    """The array `steps` later: row t holds row t − steps. What comes in is NaN, or False."""
    moved = np.empty_like(values)
    size = max(len(values) - abs(steps), 0)
    blank = np.nan if values.dtype.kind == "f" else 0
    if steps >= 0:
        moved[len(values) - size :], moved[: len(values) - size] = values[:size], blank
    else:
        moved[:size], moved[size:] = values[len(values) - size :], blank
    return moved


def nearest(values: Floats, direction: int, reach: int) -> Floats:
    """The closest known value within `reach` rows before (+1) or after (−1) each row."""
    found = shift(values, direction)
    for step in range(2, reach + 1):
        np.copyto(found, shift(values, direction * step), where=np.isnan(found))
    return found


def spread(mask: Mask, before: int = 0, after: int = 0) -> Mask:
    """The mask, also set in the rows just before and after each set row."""
    grown = mask.copy()
    for step in range(1, before + 1):
        grown[:-step] |= mask[step:]
    for step in range(1, after + 1):
        grown[step:] |= mask[:-step]
    return grown


def windows(values: Floats, before: int, after: int) -> Floats:
    """A view with a last axis that holds the rows from t − before to t + after."""
    padding = [(before, after)] + [(0, 0)] * (values.ndim - 1)
    return sliding_window_view(np.pad(values, padding, constant_values=np.nan), before + after + 1, axis=0)


def runs(mask: Mask) -> tuple[Ints, Ints, Ints]:
    """Column, first row and stop row of each unbroken run, ordered by column and then by row."""
    rows, columns = mask.shape
    padded = np.zeros((columns, rows + 2), bool)
    padded[:, 1:-1] = mask.T
    flat = padded.ravel()
    edges = np.flatnonzero(flat[1:] != flat[:-1])
    column, first = np.divmod(edges[::2], rows + 2)
    return column, first, edges[1::2] % (rows + 2)


def spans(flags: Mask, bridge: int = 0) -> list[tuple[int, int]]:
    """First and stop row of each run in one series, joining runs at most `bridge` rows apart."""
    rows = np.flatnonzero(flags)
    breaks = np.flatnonzero(np.diff(rows) > bridge + 1)
    firsts, lasts = np.r_[rows[:1], rows[breaks + 1]], np.r_[rows[breaks], rows[-1:]]
    return list(zip(firsts.tolist(), (lasts + 1).tolist(), strict=True))


def cells(column: Ints, first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Row and column of every cell of the runs, run after run."""
    length = stop - first
    offset = np.repeat(first - (np.cumsum(length) - length), length)
    return np.arange(length.sum()) + offset, np.repeat(column, length)


def long_runs(mask: Mask, least: int) -> Mask:
    """The mask without its runs of fewer than `least` rows."""
    column, first, stop = runs(mask)
    long = stop - first >= least
    kept = np.zeros_like(mask)
    kept[cells(column[long], first[long], stop[long])] = True
    return kept


def weighted_median(values: Floats, weights: Floats) -> Floats:
    """Of each row, with a weight for each column."""
    order = np.argsort(values, axis=1)
    total = np.cumsum(np.take_along_axis(np.where(np.isnan(values), 0, weights), order, 1), axis=1)
    middle = np.argmax(total >= total[:, -1:] / 2, axis=1)[:, None]
    return np.take_along_axis(values, np.take_along_axis(order, middle, 1), 1)[:, 0]


def time_of_day(times: Times) -> Floats:
    """Two columns, its sine and cosine, so that midnight is no edge."""
    angle = (times - times.astype("datetime64[D]")) / HOUR * np.pi / 12
    return np.column_stack([np.sin(angle), np.cos(angle)])
