"""The uncertainty of an NMHC system's indication error (the calibration specification's Appendix D), in nmol/mol."""

import math
from collections.abc import Callable
from functools import partial

from vocqa.i18n import Text
from vocqa.metrology.figures.curves import Curve
from vocqa.metrology.figures.uncertainty import COVERAGE, ROOT_3, other_runs
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.statistics import deviation
from vocqa.metrology.study import Runs, Study, each, figure

Component = Callable[[Runs, Study], float]


def gas(runs: Runs, study: Study) -> float:
    return float(runs["nominal"][0]) * study.fact_or_default("gas_uncertainty") / COVERAGE / 100


def curve(runs: Runs, study: Study) -> float:
    return Curve.of(other_runs(runs, study, "curve")).line.uncertainty(runs["measured"].mean(), len(runs))


def repeatability(runs: Runs, study: Study) -> float:
    return deviation(runs["measured"]) / math.sqrt(len(runs))


def rounding(runs: Runs, study: Study) -> float:
    return 0.5 * study.fact_or_default("rounding") / ROOT_3


def combined(runs: Runs, study: Study) -> float:
    return math.hypot(*(component(runs, study) for component in (gas, curve, repeatability, rounding)))


def _compute(component: Component, runs: Runs, study: Study, criterion: Criterion) -> float:
    return component(runs, study)


_FIGURES: dict[str, tuple[Text, Component]] = {
    "u_gas": (Text("Standard gas"), gas),
    "u_curve": (Text("Curve fit"), curve),
    "u_repeatability": (Text("Repeatability"), repeatability),
    "u_rounding": (Text("Rounding"), rounding),
    "standard_uncertainty": (Text("Combined standard uncertainty"), combined),
    "expanded_uncertainty": (
        Text("Expanded uncertainty (k = 2)"),
        lambda runs, study: COVERAGE * combined(runs, study),
    ),
}
for id, (title, component) in _FIGURES.items():
    by_level = each("measured", "nominal", by=("level",))(partial(_compute, component))
    figure(f"nmhc.{id}", title, "nmol/mol", None, is_uncertainty=True)(by_level)
