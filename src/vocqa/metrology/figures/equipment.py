"""Flows, leaks, and whether gases and flowmeters are in date."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import polars as pl

from vocqa.facts import FACTS
from vocqa.i18n import Text
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.statistics import STANDARD_FLOW, UndefinedError, error_of, percent
from vocqa.metrology.study import Figure, Runs, Study, each, figure

FLOW_ERROR = error_of(pl.col("measured"), STANDARD_FLOW)
ADJUSTED_FLOW_ERROR = error_of(pl.col("adjusted"), STANDARD_FLOW)
LEAK = error_of(pl.col("measured"), pl.col("nominal")).abs()  # the pressure at the end, against that at the start


def _each_run(value: pl.Expr, study: Study, criterion: Criterion) -> Iterator[Figure]:
    runs = study.runs.filter(test=study.test_of(criterion) or "")
    for row in runs.with_columns(value=value).iter_rows(named=True):
        problem = Text("a reading is missing, or the reference is not above zero") if row["value"] is None else None
        level = row["setpoint"] or row["nominal"]
        yield Figure(row["value"], None, level, row["instrument"], row["condition"], row["time"], problem)


for id, title, advice in (
    (
        "flow_error",
        Text("Error of the sampling flow"),
        Text("Calibrate the flow, and review the data since the last check."),
    ),
    (
        "dilution_error",
        Text("Error of the diluter's flow"),
        Text("Calibrate the diluter, or apply the correction factor."),
    ),
    ("flowmeter_error", Text("Error of the flowmeter"), Text("Correct the flowmeter's readings.")),
):
    figure(id, title, "%", 2, scope="found", advice=advice)(partial(_each_run, FLOW_ERROR))

figure("leak", Text("Change of pressure"), "%", 2, scope="found", advice=Text("Find the leak, and test again."))(
    partial(_each_run, LEAK)
)


@figure("flow_correction", Text("Correction factor"), "", 4, scope="found")
@each("measured", "nominal", by=("condition",))
def flow_correction(runs: Runs, study: Study, criterion: Criterion) -> float:
    """What to multiply a controller's reading by: the least-squares factor over its points."""
    true = runs.frame.select(STANDARD_FLOW).to_series().to_numpy()
    return percent(float(runs["measured"] @ true), float(runs["measured"] @ runs["measured"])) / 100


def given(study: Study, id: str) -> object:
    if id not in study.facts:
        raise UndefinedError(Text("“{field}” is not given", field=FACTS[id].label))
    return study.facts[id]


def _stated(id: str, study: Study, criterion: Criterion) -> list[Figure]:
    return [Figure(float(str(given(study, id))))]


# A number that the facts give is a figure as it stands.
for id, fact in FACTS.items():
    if fact.kind == "number":
        figure(f"fact.{id}", fact.label, fact.unit, None, scope="found")(partial(_stated, id))


def _days_from_test(fact: str, sign: int, study: Study, criterion: Criterion) -> list[Figure]:
    day = given(study, fact)
    if study.last_day is None or not isinstance(day, date):
        return [Figure(None, problem=Text("the test has no date"))]
    return [Figure(float(sign * (day - study.last_day).days))]


_IN_DATE = Text("Repeat the test with a standard that is in date.")
for id, title, source, sign in (
    ("gas_days_left", Text("Validity left of the standard gas"), "gas_expiry", 1),
    ("flowmeter_days_left", Text("Validity left of the flowmeter"), "flowmeter_expiry", 1),
    ("canister_age", Text("Age of the gas in the canister"), "canister_filled", -1),
):
    figure(id, title, "d", 0, scope="found", advice=_IN_DATE)(partial(_days_from_test, source, sign))
