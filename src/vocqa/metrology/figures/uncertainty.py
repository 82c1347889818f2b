"""The uncertainty budget of T/SHAEPI 028 Appendix H. Components are relative standard uncertainties, in percent."""

import math
from collections.abc import Callable

import numpy as np

from vocqa.chemistry.compounds import atoms
from vocqa.i18n import Text
from vocqa.metrology.figures.curves import Curve
from vocqa.metrology.figures.replicates import one_level
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.records import TESTS, is_known, substance
from vocqa.metrology.statistics import UndefinedError, percent, relative_deviation
from vocqa.metrology.study import Runs, Study, each, figure
from vocqa.standards import data

ROOT_3 = math.sqrt(3)  # a rectangular distribution's half-width over its standard deviation
COVERAGE = 2
COMPONENTS: dict[str, Callable[["Budget"], float]] = {}


def other_runs(runs: Runs, study: Study, test: str) -> Runs:
    """The same instrument's and compound's runs of another test."""
    if (found := study.of_test(test).get((runs.first("instrument"), runs.first("compound")))) is None:
        raise UndefinedError(Text("the test “{test}” is missing", test=TESTS[test]))
    return found


class Budget:
    """Of one compound, at the level of its repeated runs."""

    def __init__(self, runs: Runs, study: Study) -> None:
        self.runs, self.study, self.compound = one_level(runs), study, str(runs.first("compound"))
        self.mean = abs(float(runs["measured"].mean()))
        self.by_ms = study.detectors[self.compound] == "MS"

    def fact(self, id: str) -> float:
        return self.study.fact_or_default(id)

    @property
    def curve(self) -> Curve:
        return Curve.of(other_runs(self.runs, self.study, "curve"))

    @property
    def combined(self) -> float:
        return math.hypot(*(component(self) for component in COMPONENTS.values()))


def _of_budget(id: str, title: Text, unit: str, compute: Callable[[Budget], float]) -> None:
    def of_runs(runs: Runs, study: Study, criterion: Criterion) -> float:
        return compute(Budget(runs, study))

    figure(id, title, unit, None, is_uncertainty=True)(each("measured")(of_runs))


def _component(id: str, title: Text) -> Callable[[Callable[[Budget], float]], Callable[[Budget], float]]:
    def register(compute: Callable[[Budget], float]) -> Callable[[Budget], float]:
        COMPONENTS[id] = compute
        _of_budget(id, title, "%", compute)
        return compute

    return register


@_component("u_gas", Text("Standard gas"))
def gas(budget: Budget) -> float:
    """H.4 to H.6. A compound's own certificate value, in the column `uncertainty`, comes first."""
    own = budget.runs.first("uncertainty") or budget.fact("gas_uncertainty")
    return math.hypot(own, budget.by_ms and budget.fact("is_gas_uncertainty")) / COVERAGE


@_component("u_dilution", Text("Dilution"))
def dilution(budget: Budget) -> float:
    """H.7 comes to K / (L + K) × √(u_K² + u_L²) / √3, and K / (L + K) is 1 − level / cylinder. H.8 adds the levels."""
    curve = budget.curve
    shares = [level / (budget.fact("gas_amount") or np.nan) for level in set(curve.nominal[curve.nominal > 0])]
    if budget.by_ms:
        internal = other_runs(budget.runs, budget.study, "curve").first("is_nominal") or 0
        shares.append(internal / (budget.fact("is_gas_amount") or np.nan))
    if not all(share <= 1 for share in shares):
        raise UndefinedError(Text("a level is above the amount in the cylinder"))
    flows = math.hypot(budget.fact("gas_flow_error"), budget.fact("diluent_flow_error")) / ROOT_3
    return flows * math.hypot(*(1 - share for share in shares))


@_component("u_flow", Text("Sampling flow"))
def flow(budget: Budget) -> float:
    return math.hypot(budget.fact("sampling_flow_error"), budget.by_ms and budget.fact("is_flow_error")) / ROOT_3


@_component("u_repeatability", Text("Repeatability"))
def repeatability(budget: Budget) -> float:
    return relative_deviation(budget.runs["measured"]) / math.sqrt(len(budget.runs))


@_component("u_curve", Text("Curve fit"))
def curve_fit(budget: Budget) -> float:
    """H.13, with the mean on the curve's own axis: a ratio, for MS."""
    curve = budget.curve
    x = budget.mean / float(curve.scale.mean())
    return percent(curve.line.uncertainty(x, len(budget.runs)), x)


@_component("u_recovery", Text("Recovery"))
def recovery(budget: Budget) -> float:
    """H.14. With `added`, `nominal` is what the sample held before. Without a test of its own, the repeats serve."""
    runs = other_runs(budget.runs, budget.study, "recovery") if "recovery" in budget.study.tests else budget.runs
    if runs is budget.runs:
        budget.study.note("assumed", "recovery", Text("There is no recovery test, so the repeated runs serve as one."))
    if runs.first("added") is None:
        runs = runs.having("measured", "nominal")
        recoveries = runs["measured"] / runs["nominal"]
    else:
        runs = runs.having("measured", "added")
        recoveries = (runs["measured"] - np.nan_to_num(runs["nominal"])) / runs["added"]
    return math.hypot(relative_deviation(recoveries) / math.sqrt(len(runs)), gas(budget))


@_component("u_molar_mass", Text("Molar mass"))
def molar_mass(budget: Budget) -> float:
    if not is_known(budget.compound):
        raise UndefinedError(Text("the compound's formula is not known"))
    entry, bounds = substance(budget.compound.split("+")[0]), data("protocols/shaepi-028")["atomic_weight_bounds"]
    parts = (count * bounds[element] / ROOT_3 for element, count in atoms(entry.formula).items())
    return percent(math.hypot(*parts), entry.molar_mass)


@_component("u_rounding", Text("Rounding"))
def rounding(budget: Budget) -> float:
    return percent(0.5 * budget.fact("rounding") / ROOT_3, budget.mean)


_of_budget("relative_uncertainty", Text("Combined relative uncertainty"), "%", lambda budget: budget.combined)
_of_budget(
    "standard_uncertainty",
    Text("Combined standard uncertainty"),
    "nmol/mol",
    lambda budget: budget.combined * budget.mean / 100,
)
_of_budget(
    "expanded_uncertainty",
    Text("Expanded uncertainty (k = 2)"),
    "nmol/mol",
    lambda budget: COVERAGE * budget.combined * budget.mean / 100,
)
