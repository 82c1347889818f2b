"""The calibration curve: by external standard, or by internal standard where its area is given."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vocqa.arrays import Floats, Mask
from vocqa.i18n import Text
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.statistics import Line, UndefinedError, relative_error, student
from vocqa.metrology.study import SAME_LEVEL, Figure, Runs, Study, each, figure

_AGAIN = Text("Check the gas, the diluter and the integration of these compounds, and draw the curve again.")


@dataclass(frozen=True, eq=False)
class Curve:
    """Fitted to every injection. For MS, the line is of ratios to the internal standard."""

    line: Line
    nominal: Floats
    scale: Floats  # from the line's x to nmol/mol

    @classmethod
    def of(cls, runs: Runs, through_zero: bool = False) -> "Curve":
        runs = runs.having("nominal", "response")
        y, scale = runs["response"], np.ones(len(runs))
        if runs.first("area") is not None and runs.first("is_area") is not None:
            if not (runs["is_area"] > 0).all() or (runs["is_nominal"] <= 0).any():
                raise UndefinedError(Text("an injection lacks its internal standard"))
            y, scale = y / runs["is_area"], np.nan_to_num(runs["is_nominal"], nan=runs.first("is_nominal") or 1.0)
        return cls(Line.fit(runs["nominal"] / scale, y, through_zero), runs["nominal"], scale)

    @property
    def back(self) -> Floats:
        """Each injection's amount, read from the curve."""
        return self.line.back * self.scale

    @property
    def _is_lowest(self) -> Mask:
        if not (is_gas := self.nominal > 0).any():
            raise UndefinedError(Text("there is only one level"))
        return np.asarray(is_gas & (self.nominal <= (1 + SAME_LEVEL) * self.nominal[is_gas].min()))

    @property
    def lowest(self) -> float:
        return float(self.nominal[self._is_lowest].mean())

    @property
    def lowest_back(self) -> float:
        return float(self.back[self._is_lowest].mean())


@lru_cache(maxsize=512)  # several figures ask for one fit
def _fitted(runs: Runs, through_zero: bool) -> Curve:
    return Curve.of(runs, through_zero)


def curve(runs: Runs, criterion: Criterion) -> Curve:
    return _fitted(runs, bool(criterion.options.get("through_zero")))


@figure("slope", Text("Slope"), "", None)
@each("nominal", "response")
def slope(runs: Runs, study: Study, criterion: Criterion) -> float:
    if (
        study.variant(runs.first("compound")) == "MS"
        and runs.first("area") is not None
        and runs.first("is_area") is None
    ):
        text = Text("Some MS compounds have no internal standard, so their curves are of the areas alone.")
        study.note("warnings", "external-standard", text)
    return curve(runs, criterion).line.slope


@figure("intercept", Text("Intercept"), "", None)
@each("nominal", "response")
def intercept(runs: Runs, study: Study, criterion: Criterion) -> float:
    return curve(runs, criterion).line.intercept


@figure("r", Text("Correlation coefficient"), "", 4, advice=_AGAIN)
@each("nominal", "response")
def r(runs: Runs, study: Study, criterion: Criterion) -> float:
    return curve(runs, criterion).line.r


@figure("lowest_point_bias", Text("Bias of the lowest point"), "%", 1, advice=_AGAIN)
@each("nominal", "response")
def lowest_point_bias(runs: Runs, study: Study, criterion: Criterion) -> float:
    fitted = curve(runs, criterion)
    return relative_error(fitted.lowest_back, fitted.lowest)


@figure("max_residual", Text("Largest residual"), "nmol/mol", 3, advice=_AGAIN)
@each("nominal", "response")
def max_residual(runs: Runs, study: Study, criterion: Criterion) -> float:
    fitted = curve(runs, criterion)
    return float(np.abs(fitted.back - fitted.nominal).max())


@figure("intercept_t", Text("Intercept test"), "", 2, advice=Text("Look for a blank, or for losses at low amounts."))
@each("nominal", "response")
def intercept_t(runs: Runs, study: Study, criterion: Criterion) -> float:
    return curve(runs, criterion).line.intercept_t


@figure("residual_deviation", Text("Residual standard deviation"), "", None)
@each("nominal", "response")
def residual_deviation(runs: Runs, study: Study, criterion: Criterion) -> float:
    return curve(runs, criterion).line.scatter


@figure("intercept_t_limit", Text("t(0.05, n − 2)"), "", 2)
@each("nominal", "response")
def intercept_t_limit(runs: Runs, study: Study, criterion: Criterion) -> float:
    return student(0.975, max(len(curve(runs, criterion).nominal) - 2, 1))


@figure("lowest_level", Text("Lowest point of the curve"), "nmol/mol", 2)
def lowest_level(study: Study, criterion: Criterion) -> Iterator[Figure]:
    for (instrument, compound), runs in study.of_test("curve").items():
        if compound in study.compounds and len(levels := runs["nominal"][runs["nominal"] > 0]):
            yield Figure(float(levels.min()), compound, instrument=instrument)


@figure("gas_level", Text("Amount of the test gas"), "nmol/mol", 2)
@figure("highest_level", Text("Highest point of the curve"), "nmol/mol", 2)
@each("nominal")
def highest_level(runs: Runs, study: Study, criterion: Criterion) -> float:
    """Of each of the compounds that elute together: m/p-xylene at 20 is 10 of either."""
    return float(runs["nominal"].max()) / len(str(runs.first("compound")).split("+"))
