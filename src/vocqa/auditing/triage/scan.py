"""Finds the stretches of time in which a residual stands out, at every length from an hour to weeks.

Each length is judged against what the same series does elsewhere, so a compound that often strays must stray
further, and no threshold depends on the station.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vocqa.arrays import Floats, quantile, shift

LENGTHS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512)
SHORT_HOURS = 1000  # in a shorter record, one fault may be a quarter of the hours, and must not set the scale
_ONE_HOUR_SIGMAS, _LONG_SIGMAS = 7.0, 4.8  # single hours are many, and have heavy tails
_FLANK_SHARE = 0.7
_LEAST_EDGE, _EDGE_SIGMAS = 0.4, 4.2
_PATIENCE = 20.0


@dataclass(frozen=True)
class Seed:
    score: float  # in units of the threshold
    column: int
    first: int
    stop: int
    sign: int
    is_exact: bool = False  # its edges are known to the hour

    @property
    def rows(self) -> slice:
        return slice(self.first, self.stop)


def _step(length: int) -> int:
    """Hours between the starts of windows."""
    return max(length // 4, 1)


class Scanner:
    """Learns each length's usual size from the first scores that it is given, and keeps to it.

    `weights` say how much each hour can tell.
    """

    def __init__(self, scores: Floats, weights: Floats, lengths: tuple[int, ...] = LENGTHS) -> None:
        self.lengths = [length for length in lengths if length <= max(len(scores) // 3, 1)]
        self.weights = weights
        self.limits: dict[int, Floats] = {}
        usual, hours = np.ones(scores.shape[1]), (~np.isnan(scores)).sum(axis=0)
        for length, _, contrast in self._contrasts(scores):
            contrast = contrast[:: len(contrast) // 3000 + 1]
            sizes = quantile(np.abs(contrast), 0.85) / 1.44
            if len(scores) < SHORT_HOURS:
                sizes = np.minimum(sizes, 1.15 * quantile(np.abs(contrast), 0.5) / 0.67)
            measured = np.log(sizes + 1e-3)
            # With few windows, one fault would set the measure of itself: lean on the next shorter length.
            trust = np.clip((hours / length - 8) / 30, 0, 1) * ~np.isnan(measured)
            usual = np.exp(trust * np.nan_to_num(measured) + (1 - trust) * np.log(0.87 * usual))
            usual = np.maximum(usual, 0.5 / length**0.25)
            # Upwards and downwards apart: a compound with a local source has a long upper tail.
            tails = np.array([quantile(sign * contrast, 0.99) / 3.5 for sign in (1, -1)])
            sigmas = _LONG_SIGMAS + (_ONE_HOUR_SIGMAS - _LONG_SIGMAS) / length**0.5
            self.limits[length] = sigmas * np.fmax(usual, np.where(hours / length > 500, tails, 0))

    def _contrasts(self, scores: Floats) -> Iterator[tuple[int, int, Floats]]:
        """The mean of each window, less a share of its flanks' mean, which carries the slow wander."""
        known, hours, margin = ~np.isnan(scores), len(scores), max(self.lengths[-1], 4)
        # By length, the weighted sum, the weight and the count of each window. Two windows make one twice as long.
        totals = {1: np.zeros((3, hours + 4 * margin, scores.shape[1]), np.float32)}
        sums, masses, counts = totals[1][:, margin : margin + hours]
        counts[:] = known
        np.multiply(self.weights, counts, out=masses)
        np.multiply(scores, masses, out=sums, where=known)
        for half in LENGTHS[: LENGTHS.index(margin)]:
            ahead, stride = half // _step(half), _step(2 * half) // _step(half)
            totals[2 * half] = totals[half][:, :-ahead:stride] + totals[half][:, ahead::stride]

        def windows(length: int, start: int) -> Floats:
            step = _step(length)
            return np.asarray(totals[length][:, (margin + start) // step :][:, : -(-hours // step)])

        for length in self.lengths:
            flank = max(length, 4)
            inside, mass, count = windows(length, 0)
            around, flank_mass = windows(flank, -flank)[:2] + windows(flank, length)[:2]
            around *= _FLANK_SHARE / (np.maximum(flank_mass, mass * (flank / length)) + 1e-9)
            yield length, _step(length), inside / np.where(count > 0.6 * length, mass + 1e-9, np.nan) - around

    def seeds(self, scores: Floats, ease: float = 1.0) -> list[Seed]:
        """The best window of each run of windows past `ease` times the limit, the strongest first."""
        seeds = []
        for length, step, contrast in self._contrasts(scores):
            high, low = self.limits[length] * ease
            column, place = np.divmod(np.flatnonzero(((contrast > high) | (contrast < -low)).T), len(contrast))
            value = contrast[place, column]
            strength = np.abs(value) / np.where(value > 0, high[column], low[column])
            run = np.cumsum((np.diff(place, prepend=-2) != 1) | (np.diff(column, prepend=-1) != 0))
            order = np.lexsort((-strength, run))
            for at in order[np.unique(run[order], return_index=True)[1]].tolist():
                first = int(place[at]) * step
                stop = min(first + length, len(scores))
                seeds.append(Seed(float(strength[at]), int(column[at]), first, stop, int(np.sign(value[at]))))
        return sorted(seeds, key=lambda seed: -seed.score)


def edge_seeds(residuals: Floats) -> list[Seed]:
    """Pairs of sharp, opposite edges. They show a step where the residual wanders slowly but far."""
    known = ~np.isnan(residuals)
    # The hours with values are closed up, so that an edge is seen across a gap.
    seeds = []
    for column in np.flatnonzero(known.sum(axis=0) >= 72).tolist():
        rows = np.flatnonzero(known[:, column])
        series = residuals[rows, column]
        if np.ptp(series) < _LEAST_EDGE:
            continue
        later, earlier = ([shift(series, step) for step in steps] for steps in ((0, -1, -2), (1, 2, 3)))
        jump = (_middle(*later) - _middle(*earlier) + later[0] - earlier[0]) / 2
        sigmas = jump / max(float(quantile(np.abs(jump), 0.9)) / 1.64, 0.03)
        size = np.nan_to_num(np.abs(sigmas)) * (np.abs(jump) > _LEAST_EDGE)
        edges = np.flatnonzero((size > _EDGE_SIGMAS / 2) & (size >= shift(size, 1)) & (size > shift(size, -1)))
        first, stop = edges[:, None], edges[None, :]
        score = np.sqrt(size[first] * size[stop]) / _EDGE_SIGMAS
        ratio = -jump[first] / jump[stop]
        pairs = (stop - first >= 8) & (rows[stop] - rows[first] <= 400) & (score > 1) & (ratio > 0.5) & (ratio < 2)
        for a, b in np.argwhere(pairs).tolist():
            start, end, step = edges[a], edges[b], (jump[edges[a]] - jump[edges[b]]) / 2
            if np.mean(series[start:end] / step > 0.3) >= 0.8:
                seeds.append(
                    Seed(
                        float(score[a, b]),
                        column,
                        int(rows[start]),
                        int(rows[end - 1]) + 1,
                        int(np.sign(step)),
                        True,
                    )
                )
    return sorted(seeds, key=lambda seed: -seed.score)


def _middle(first: Floats, second: Floats, third: Floats) -> Floats:
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))


def best_span(gains: Floats, first: int, stop: int) -> tuple[int, int]:
    """The stretch with the highest sum of `gains` around the best part of `first` to `stop`.

    It does not reach across a clear return to normal, even if another fault lies beyond.
    """
    gains = np.where(np.isnan(gains), -0.01, gains)
    width = max((stop - first) // 4, 1)
    sums = np.convolve(gains[first:stop], np.ones(width), "valid")
    best = first + int(np.argmax(sums))
    anchor = best + int(np.argmax(gains[best : best + width]))
    patience = max(_PATIENCE, 3 * sums.max() / width)

    def reach(outward: Floats) -> int:
        total = np.concatenate([[0], np.cumsum(outward)])
        lost = np.maximum.accumulate(total) - total > patience
        return int(np.argmax(total[: np.argmax(lost) if lost.any() else None]))

    return anchor - reach(gains[:anchor][::-1]), anchor + 1 + reach(gains[anchor + 1 :])
