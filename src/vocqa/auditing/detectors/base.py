"""What a detector is given, and how it is registered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from vocqa.arrays import Floats, Times, divide, mean, median, time_of_day
from vocqa.i18n import Text

LEAST_VALUES = 48  # for the detectors that are fitted


@dataclass(frozen=True, eq=False)
class Series:
    """Hourly values of compounds or of status parameters."""

    values: Floats  # hours × columns
    covariates: Floats  # hours × anything that may explain them, the hour of day first; no gaps
    bounds: Floats  # columns × (low, high), NaN where none is set

    @classmethod
    def of(
        cls, values: Floats, time: Times, bounds: Sequence[Sequence[float]], covariates: Sequence[Floats] = ()
    ) -> "Series":
        filled = [np.where(np.isnan(series), np.nan_to_num(median(series)), series) for series in covariates]
        return cls(values, np.column_stack([time_of_day(time), *filled]), np.array(bounds, float))

    @property
    def standardised(self) -> Floats:
        """NaN in a column that never varies."""
        centred = self.values - mean(self.values)
        deviation = np.sqrt(mean(centred**2))
        return divide(centred, np.where(deviation > 1e-9, deviation, np.nan))


@dataclass(frozen=True)
class Detector:
    title: Text
    score: Callable[..., Floats]


Score = TypeVar("Score", bound=Callable[..., Floats])
DETECTORS: dict[str, Detector] = {}


def detector(id: str, title: Text) -> Callable[[Score], Score]:
    def register(score: Score) -> Score:
        DETECTORS[id] = Detector(title, score)
        return score

    return register


def in_sigmas(errors: Floats) -> Floats:
    """Forecast errors, by each column's own usual error. A mean, since most errors of a rare compound are nil."""
    return divide(np.abs(errors), 1.25 * mean(np.abs(errors)) + 1e-9)
