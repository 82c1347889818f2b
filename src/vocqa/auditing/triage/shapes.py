"""Fits a shape to one compound's departure from what is expected: a spike, a step, a drift or a decimal slip."""

from dataclasses import dataclass

import numpy as np

from vocqa.arrays import Floats, median
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.scan import Seed, best_span

_LEAST_DRIFT_HOURS = 48


@dataclass(frozen=True, eq=False)
class Stretch:
    """One series from the hour `start`: what was observed and expected, and the noise of their log ratio."""

    start: int
    observed: Floats
    expected: Floats
    floor: float
    noise: Floats

    def loss(self, gain: Floats | float) -> Floats:
        """How badly `gain` times the expected values fits. Absolute, so that one wild hour cannot decide."""
        return np.abs(np.log((self.observed + self.floor) / (gain * self.expected + self.floor))) / self.noise

    def gain(self, first: int, stop: int) -> float:
        """The weighted median of observed over expected."""
        known = first + np.flatnonzero(~np.isnan(self.observed[first:stop]))
        observed, expected = self.observed[known], self.expected[known]
        ratios = (observed + 0.02 * self.floor) / (expected + 0.02 * self.floor)
        level = np.maximum(observed, expected) + 1e-9
        order = np.argsort(ratios)
        total = np.cumsum((level / (level + self.floor) / self.noise[known])[order])
        return float(ratios[order[np.searchsorted(total, total[-1] / 2)]]) if len(total) else 1.0

    def step(self, first: int, stop: int) -> tuple[int, int, float]:
        """The span and gain of the step that fits best around a seed."""
        as_expected = self.loss(1.0)
        for _ in range(2):
            first, stop = best_span(as_expected - self.loss(self.gain(first, stop)), first, stop)
        return first, stop, self.gain(first, stop)

    def ramp(self, first: int, stop: int, gain: float) -> tuple[int, int, float] | None:
        """The start, end and final gain of a steady drift, if that fits better than the step."""
        length, hour, as_expected = stop - first, np.arange(len(self.observed)), self.loss(1.0)
        best, to_beat = None, 1.03 * np.nansum((as_expected - self.loss(gain))[first:stop])
        late = self.gain(stop - max(length // 4, 1), stop)
        for start in sorted({max(first - int(length * more), 0) for more in (0, 0.2, 0.4, 0.7, 1, 1.5, 2, 3)}):
            along = np.clip((hour - start + 1) / (stop - start), 0, 1)
            for final in (late, late**1.2):
                for gains in (1 + (final - 1) * along, final**along):
                    saved = np.nancumsum(as_expected - self.loss(gains))
                    end = int(np.argmax(saved)) + 1
                    if saved[end - 1] > to_beat and end >= max(first + length // 2, start + _LEAST_DRIFT_HOURS):
                        best, to_beat = (start, end, final), saved[end - 1]
        return best

    def levels(self, first: int, stop: int) -> tuple[float, float]:
        observed = self.observed[first:stop]
        return float(median(observed)), float(median(self.expected[first:stop][~np.isnan(observed)]))


def _decimal_slip(gain: float) -> float | None:
    power = round(np.log10(gain))
    return 10.0**power if power and abs(np.log(gain / 10.0**power)) < 0.2 * abs(power) else None


def name_shape(stretch: Stretch, seed: Seed, column: int) -> Fault | None:
    """None if the departure is too small to be worth a reviewer's time."""
    first, stop = seed.first - stretch.start, seed.stop - stretch.start
    first, stop, gain = (first, stop, stretch.gain(first, stop)) if seed.is_exact else stretch.step(first, stop)
    hours, floor = stop - first, stretch.floor
    kind = "gain-step" if hours > 3 else "spike" if gain > 1 else "dip"
    observed, expected = stretch.levels(first, stop)
    # The weaker the evidence and the briefer the departure, the larger it must be.
    least = (1.3 + 0.7 / seed.score**2) * (1 + 0.5 / hours**0.7)
    if hours >= 16 and observed > 0 and not seed.is_exact and (ramp := stretch.ramp(first, stop, gain)):
        start, stop, gain = ramp
        # Its first part is still within what a single-point check allows.
        kind, first, least = "drift", start + (stop - start) // 6, least * 1.15
        observed, expected = stretch.levels(stop - (stop - start) // 4, stop)
    is_large = max(gain, 1 / gain) >= least and abs(observed - expected) >= 0.4 * floor * (1 + 2 / hours**0.7)
    if not is_large or max(observed, expected) < floor * (1.1 + 0.5 / seed.score):
        return None
    if observed == 0:
        kind = "missed-peak"
    elif kind != "drift" and hours > 2 and (slip := _decimal_slip(gain)):
        kind, gain = "unit-slip", slip
    first, stop = stretch.start + first, stretch.start + stop
    return Fault(kind, first, stop, [column], seed.score, observed, expected, {"factor": gain})
