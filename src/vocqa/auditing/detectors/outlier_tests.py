"""Grubbs's and Dixon's tests, on each block of 24 hours. A score is the statistic over its critical value."""

from collections.abc import Callable
from functools import cache

import numpy as np

from vocqa.arrays import Floats, Ints, divide, mean
from vocqa.auditing.detectors.base import Series, detector
from vocqa.i18n import Text

_BLOCK = 24
_LEAST = 5


def _by_block(values: Floats, test: Callable[[Floats, Ints], Floats]) -> Floats:
    """`test` gets a row per block and column, and the number of values in each."""
    padded = np.pad(values, ((0, -len(values) % _BLOCK), (0, 0)), constant_values=np.nan)
    blocks = padded.T.reshape(-1, _BLOCK)
    counts = (~np.isnan(blocks)).sum(axis=1, keepdims=True)
    scores = np.where((counts >= _LEAST) & ~np.isnan(blocks), np.nan_to_num(test(blocks, counts.clip(_LEAST))), np.nan)
    return scores.reshape(values.shape[1], -1).T[: len(values)]


def grubbs_critical(count: Ints, alpha: float) -> Floats:
    """Two-sided."""
    from scipy.special import stdtrit

    t = stdtrit(count - 2, 1 - alpha / (2 * count))
    return np.asarray((count - 1) / np.sqrt(count) * np.sqrt(t**2 / (count - 2 + t**2)))


@detector("grubbs", Text("Grubbs's test"))
def grubbs(series: Series, *, alpha: float) -> Floats:
    def test(blocks: Floats, counts: Ints) -> Floats:
        distance = np.abs(blocks - mean(blocks, 1)[:, None])
        deviation = np.sqrt(mean(distance**2, 1)[:, None] * counts / (counts - 1))
        critical = grubbs_critical(np.arange(_BLOCK + 1).clip(_LEAST), alpha)[counts]
        return divide(distance, np.where(deviation > 1e-9, deviation, np.nan)) / critical

    return _by_block(series.values, test)


def _dixon_ratios(ordered: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """Of the lowest and the highest value: r10, r11, r21 or r22, as the sample's size asks (GB/T 4883)."""
    gap, trim = np.where(counts >= 11, 2, 1), np.select([counts >= 14, counts >= 8], [2, 1], 0)

    def at(place: Ints) -> Floats:
        return np.take_along_axis(ordered, place, 1)

    lowest, highest = ordered[:, :1], at(counts - 1)
    return divide(at(gap) - lowest, at(counts - 1 - trim) - lowest), divide(
        highest - at(counts - 1 - gap), highest - at(trim)
    )


@cache
def dixon_critical(count: int, alpha: float) -> float:
    """Two-sided, from 40,000 seeded normal samples, so that any level can be asked for."""
    ordered = np.sort(np.random.default_rng(count).standard_normal((40_000, count)))
    return float(np.quantile(_dixon_ratios(ordered, np.full((len(ordered), 1), count)), 1 - alpha / 2))


@detector("dixon", Text("Dixon's test"))
def dixon(series: Series, *, alpha: float) -> Floats:
    def test(blocks: Floats, counts: Ints) -> Floats:
        ordered = np.sort(blocks)
        low, high = _dixon_ratios(ordered, counts)
        sizes, which = np.unique(counts, return_inverse=True)
        critical = np.array([dixon_critical(int(size), alpha) for size in sizes])[which].reshape(counts.shape)
        is_highest = blocks == np.take_along_axis(ordered, counts - 1, 1)
        return np.asarray(np.where(is_highest, high, np.where(blocks == ordered[:, :1], low, 0)) / critical)

    return _by_block(series.values, test)
