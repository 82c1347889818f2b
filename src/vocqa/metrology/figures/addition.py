"""Calibration of a VOC instrument by standard addition (the VOC calibration specification)."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from vocqa.arrays import Floats
from vocqa.facts import Facts
from vocqa.i18n import Text
from vocqa.metrology.figures.uncertainty import COVERAGE
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.records import substance
from vocqa.metrology.statistics import ZERO_CELSIUS, Line, UndefinedError, percent, relative_deviation, relative_error
from vocqa.metrology.study import Figure, NotApplicableError, Runs, Study, attempt, each, figure
from vocqa.standards import data

GAS_CONSTANT = 8.3145  # L·kPa/(mol·K)


def with_additions(runs: pl.DataFrame, facts: Facts) -> pl.DataFrame:
    """Where they are not given, `added` (µg) and `nominal` from the flows: formulas (C1) and (C2).

    The formulas mix mL/min and L/min. Here every flow is in L/min, and the loop's volume in L.
    """
    if runs["diluent_flow"].null_count() == len(runs):
        return runs
    given = data("protocols/jjf-voc")["defaults"] | facts
    masses = {id: substance(id).molar_mass or None for id in runs["compound"].drop_nulls()}
    molar_mass = pl.col("compound").replace_strict(masses, default=None, return_dtype=pl.Float64)
    pressure, celsius = (pl.coalesce(name, pl.lit(facts.get(name), pl.Float64)) for name in ("pressure", "temperature"))
    moles_a_litre = pressure / (GAS_CONSTANT * (celsius + ZERO_CELSIUS))
    from_cylinder = pl.col("gas_flow") * moles_a_litre * molar_mass * pl.col("cylinder") / 1000  # µg/min
    is_tube = pl.col("rate").is_not_null()
    rate = pl.coalesce("rate", from_cylinder)
    flow = pl.col("diluent_flow") + pl.when(is_tube).then(given["carrier_flow"] / 1000).otherwise("gas_flow")
    by_tube = 1000 * rate / molar_mass / (flow * moles_a_litre)
    nominal = pl.when(is_tube).then(by_tube).otherwise(pl.col("cylinder") * pl.col("gas_flow") / flow)
    derived = {"added": given["loop_volume"] / 1000 / flow * rate, "nominal": nominal}
    return runs.with_columns(
        pl.coalesce(name, pl.when(value.is_finite()).then(value)) for name, value in derived.items()
    )


@dataclass(frozen=True, eq=False)
class Addition:
    """One compound's levels, each with the mean of its injections."""

    nominal: Floats
    added: Floats
    area: Floats
    background: float
    line: Line  # of the areas less the background

    @classmethod
    def of(cls, runs: Runs) -> "Addition":
        runs = runs.having("nominal", "response")
        nominal, area = runs.means_by("level", "response")
        added = runs.means_by("level", "added")[1]
        # The amount is proportional to what is added, so either gives the same intercept.
        background = Line.fit(nominal if np.isnan(added).any() else added, area).intercept
        return cls(nominal, added, area, background, Line.fit(nominal, area - background))

    @property
    def calculated(self) -> Floats:
        return self.line.slope * self.nominal + self.line.intercept


def _of_addition(value: Callable[[Addition], float], runs: Runs, study: Study, criterion: Criterion) -> float:
    return value(Addition.of(runs))


_FITTED: dict[str, tuple[Text, int | None, Callable[[Addition], float]]] = {
    "background_area": (Text("Background area"), None, lambda addition: addition.background),
    "voc.slope": (Text("Slope"), None, lambda addition: addition.line.slope),
    "voc.intercept": (Text("Intercept"), None, lambda addition: addition.line.intercept),
    "voc.r": (Text("Correlation coefficient"), 4, lambda addition: addition.line.r),
}
for id, (title, decimals, value) in _FITTED.items():
    figure(id, title, "", decimals)(each("nominal", "response")(partial(_of_addition, value)))


@figure("voc.indication_error", Text("Error"), "%", 2)
def indication_error(study: Study, criterion: Criterion) -> Iterator[Figure]:
    """Formula (1) at each level, with the area net of the background, as the curve is."""
    for (_instrument, compound), runs in study.groups(criterion).items():
        try:
            addition = Addition.of(runs)
        except UndefinedError as error:
            yield Figure(None, compound, problem=error.reason)
            continue
        for level, net, calculated in zip(addition.nominal.tolist(), addition.line.y, addition.calculated, strict=True):
            if level > 0:
                yield replace(attempt(partial(relative_error, net, calculated)), compound=compound, level=level)


def _repeatability(runs: Runs, study: Study) -> float:
    """Of single runs, from the areas as they were read."""
    return relative_deviation(runs["response"])


def _gas(runs: Runs, study: Study) -> float:
    return float(runs.first("uncertainty") or study.fact_or_default("gas_uncertainty")) / COVERAGE


def _combined(runs: Runs, study: Study) -> float:
    return math.hypot(_gas(runs, study), _repeatability(runs, study))


def _of_repeats(value: Callable[[Runs, Study], float], runs: Runs, study: Study, criterion: Criterion) -> float:
    return value(runs, study)


_REPEATED: dict[str, tuple[Text, Callable[[Runs, Study], float]]] = {
    "repeatability": (Text("Repeatability"), _repeatability),
    "u_gas": (Text("Standard gas"), _gas),
    "u_repeatability": (Text("Repeatability"), _repeatability),
    "standard_uncertainty": (Text("Combined relative uncertainty"), _combined),
    "expanded_uncertainty": (
        Text("Expanded uncertainty (k = 2)"),
        lambda runs, study: COVERAGE * _combined(runs, study),
    ),
}
for id, (title, of_repeats) in _REPEATED.items():
    compute = each("response", by=("level",))(partial(_of_repeats, of_repeats))
    figure(f"voc.{id}", title, "%", 2, is_uncertainty=id != "repeatability")(compute)


@figure("ion_abundance", Text("BFB ion abundance"), "%", 1, scope="found", advice=Text("Tune the mass spectrometer."))
def ion_abundance(study: Study, criterion: Criterion) -> list[Figure]:
    """Of the last tune. The condition names the ion."""
    if "bfb" not in study.tests and "MS" not in study.detectors.values():
        raise NotApplicableError(Text("no compound is measured by MS"))
    rows = study.runs.filter(test="bfb").drop_nulls(["condition", "response"]).select("condition", "response").rows()
    ions = {round(float(found[0])): size for name, size in rows if (found := re.search(r"\d+(?:\.\d+)?", name))}
    ion, base = map(int, criterion.options["label"].split("/"))

    def abundance() -> float:
        if absent := [mass for mass in (ion, base) if mass not in ions]:
            raise UndefinedError(Text("m/z {mass} is not given", mass=absent[0]))
        return percent(ions[ion], ions[base])

    return [replace(attempt(abundance), condition=f"m/z {ion}")] if ions else []
