"""The arithmetic that the standards share. Each formula stands here once."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from vocqa.arrays import Floats
from vocqa.i18n import Text

ZERO_CELSIUS, STANDARD_PRESSURE = 273.15, 101.325  # K, kPa


class UndefinedError(Exception):
    """A figure that these runs do not give. The reason becomes part of the result."""

    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason


def settled(value: float) -> float:
    """Without the binary noise of arithmetic, so that 2.6 / 2 is 30 % off and not a little more."""
    return float(f"{value:.12g}")


def deviation(values: Floats) -> float:
    """The sample standard deviation."""
    if len(values) < 2:
        raise UndefinedError(Text("there is only one run"))
    return float(np.std(values, ddof=1)) if np.ptp(values) else 0.0


def percent(part: float, whole: float) -> float:
    if not whole:
        raise UndefinedError(Text("the value that it is relative to is zero"))
    return 100 * float(part) / float(whole)


def relative_error(value: float, reference: float) -> float:
    return percent(value - reference, reference)


def relative_deviation(values: Floats) -> float:
    if abs(values.mean()) <= 1e-12 * np.abs(values).max():
        raise UndefinedError(Text("the mean is zero"))
    return percent(deviation(values), abs(values.mean()))


@cache
def student(probability: float, freedom: int) -> float:
    """The one-sided quantile of Student's t."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, probability))


def detection_limit(values: Floats) -> float:
    """t(n − 1, 0.99) × s, with t to three decimals as the standards tabulate it: 3.143 for seven runs."""
    return deviation(values) * round(student(0.99, len(values) - 1), 3)


def resolution(first_time: float, first_width: float, second_time: float, second_width: float) -> float:
    """CNEMC 2019 formula (7), from widths at the base."""
    if min(first_width, second_width) <= 0:
        raise UndefinedError(Text("a peak width is not above zero"))
    return 2 * abs(second_time - first_time) / (first_width + second_width)


@dataclass(frozen=True, eq=False)
class Line:
    """A least-squares line."""

    x: Floats
    y: Floats
    slope: float
    intercept: float

    @classmethod
    def fit(cls, x: Floats, y: Floats, through_zero: bool = False) -> "Line":
        if not np.ptp(x):
            raise UndefinedError(Text("there is only one level"))
        x0, y0 = (0.0, 0.0) if through_zero else (x.mean(), y.mean())
        slope = float((x - x0) @ (y - y0) / ((x - x0) @ (x - x0)))
        if not np.ptp(y) or not slope:
            raise UndefinedError(Text("the response does not change with the amount"))
        intercept = float(y0 - slope * x0)
        return cls(x, y, slope, intercept if abs(intercept) > 1e-12 * np.abs(y).max() else 0.0)

    @property
    def r(self) -> float:
        return float(np.corrcoef(self.x, self.y)[0, 1])

    @property
    def back(self) -> Floats:
        """Each point's x, calculated back from its y."""
        return (self.y - self.intercept) / self.slope

    @property
    def scatter(self) -> float:
        """The residual standard deviation, √(SSR / (n − 2))."""
        if len(self.x) < 3:
            raise UndefinedError(Text("there are only two points"))
        return math.sqrt(((self.y - self.intercept - self.slope * self.x) ** 2).sum() / (len(self.x) - 2))

    def _leverage(self, x: float) -> float:
        return float(1 / len(self.x) + (x - self.x.mean()) ** 2 / ((self.x - self.x.mean()) ** 2).sum())

    @property
    def intercept_t(self) -> float:
        """T/SHAEPI 028 formula (2). A perfect line is given the scatter of its ninth digit, which keeps t finite."""
        return abs(self.intercept) / (max(self.scatter, 1e-9 * np.abs(self.y).max()) * math.sqrt(self._leverage(0)))

    def uncertainty(self, x: float, repeats: int) -> float:
        """Of an x that is read from the line as the mean of so many responses (T/SHAEPI 028 H.13)."""
        return self.scatter / abs(self.slope) * math.sqrt(1 / repeats + self._leverage(x))


# For whole columns of a runs table. A reference flow with a temperature and a pressure is an actual flow.
STANDARD_FLOW = pl.coalesce(
    pl.col("nominal") * pl.col("pressure") / STANDARD_PRESSURE * ZERO_CELSIUS / (ZERO_CELSIUS + pl.col("temperature")),
    "nominal",
)


def error_of(value: pl.Expr, reference: pl.Expr) -> pl.Expr:
    """`relative_error` for whole columns, settled. Null where there is no reference."""
    return pl.when(reference > 0).then((100 * (value - reference) / reference).round_sig_figs(12))
