"""Blanks, detection limits, trueness, precision and drift."""

from collections.abc import Iterator

import numpy as np

from vocqa.arrays import Floats
from vocqa.i18n import Text
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.statistics import UndefinedError, detection_limit, percent, relative_deviation, relative_error
from vocqa.metrology.study import ENDS_A_SERIES, Figure, Runs, Study, attempt, each, figure

_CLEAN = Text("Check the zero air and the carrier gas, and clean or replace the lines. Then run the blank again.")
_SERVICE = Text("Service the sampling and trapping units, and repeat the test.")
_RECALIBRATE = Text("Check the system, and draw the curve again.")


def furthest(values: Floats, runs: Runs | None = None, centre: float = 0.0) -> Figure:
    """The value furthest from the centre, with its run's time."""
    at = int(np.argmax(np.abs(values - centre)))
    return Figure(float(values[at]), time=runs.frame["time"][at] if runs else None)


def errors(runs: Runs) -> Floats:
    if not (runs["nominal"] > 0).all():
        raise UndefinedError(Text("a nominal amount is not above zero"))
    return 100 * (runs["measured"] - runs["nominal"]) / runs["nominal"]


def one_level(runs: Runs) -> Runs:
    if runs.frame["level"].drop_nulls().n_unique() > 1:
        raise UndefinedError(Text("the runs are of different nominal amounts"))
    return runs


@figure("nmhc.blank", Text("Blank"), "nmol/mol", 3, advice=_CLEAN)
@figure("residue", Text("Residue"), "nmol/mol", 3, advice=_SERVICE)
@figure("system_blank", Text("System blank"), "nmol/mol", 3, advice=_CLEAN)
@figure("blank", Text("Zero-air blank"), "nmol/mol", 3, advice=_CLEAN)
@each("measured")
def blank(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    """The last of runs in a row, and the highest of those; or their mean or the first, where a standard says so."""
    if criterion.options.get("mean"):
        return Figure(float(runs["measured"].mean()))
    counted = runs.frame.head(1) if criterion.options.get("first") else runs.frame.filter(ENDS_A_SERIES)
    highest = counted.sort("measured").row(-1, named=True)
    return Figure(highest["measured"], time=highest["time"])


def measured_mdl(runs: Runs) -> Figure:
    limit = detection_limit(one_level(runs)["measured"])
    return Figure(limit, problem=None if limit else Text("all runs read the same, which gives no detection limit"))


@figure("mdl", Text("Method detection limit"), "nmol/mol", 3, advice=_SERVICE)
@each("measured")
def mdl(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    return measured_mdl(runs)


@figure("loq", Text("Limit of quantification"), "nmol/mol", 3, advice=_SERVICE)
@each("measured")
def loq(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    limit = measured_mdl(runs)
    return Figure(4 * (limit.value or 0), problem=limit.problem)


@figure(
    "nmhc.mdl_level",
    Text("Test gas over the detection limit"),
    "×",
    1,
    advice=Text("Repeat the detection-limit test with a gas of 3 to 5 times the limit."),
)
@figure(
    "mdl_level",
    Text("Test gas over the detection limit"),
    "×",
    1,
    advice=Text("Repeat the detection-limit test with a gas of 1 to 10 times the limit."),
)
@each("measured")
def mdl_level(runs: Runs, study: Study, criterion: Criterion) -> float:
    if (limit := measured_mdl(runs)).problem:
        raise UndefinedError(limit.problem)
    if (level := runs.first("nominal")) is None:
        level = runs["measured"].mean()
        study.note("assumed", "mdl-level", Text("The test gas's amount is not given, so the mean stands for it."))
    return percent(level, limit.value or 0) / 100


@figure("known_mdl", Text("the detection limit"), "nmol/mol", 3)
def known_mdl(study: Study, criterion: Criterion) -> Iterator[Figure]:
    """From this file's test, its column of limits, or the settings."""
    limits = study.settings.detection_limits | dict(study.runs.select("compound", "mdl").drop_nulls().iter_rows())
    for (_instrument, compound), runs in study.of_test("mdl").items():
        found = attempt(lambda runs=runs: measured_mdl(runs.having("measured")))  # type: ignore[misc]
        limits |= {compound: found.value} if found.value and len(runs) >= 7 else {}
    if study.test_of(criterion) and set(study.compounds) - set(limits):
        text = Text("Where no detection limit is given, a blank is compared with 0.1 nmol/mol only.")
        study.note("warnings", "detection-limits", text)
    return (Figure(limits.get(id, np.inf), id) for id in study.compounds)


@figure("indication_error", Text("Indication error"), "%", 2, advice=_RECALIBRATE)
@figure("trueness", Text("Trueness"), "%", 1, advice=_RECALIBRATE)
@each("measured", "nominal", by=("level",))
def trueness(runs: Runs, study: Study, criterion: Criterion) -> float:
    return relative_error(runs["measured"].mean(), runs["nominal"].mean())


@figure("period_precision", Text("Precision over the period"), "%", 1, advice=_SERVICE)
@figure("repeatability", Text("Repeatability"), "%", 2)
@figure("precision", Text("Precision"), "%", 1, advice=_SERVICE)
@each("measured", by=("level",))
def precision(runs: Runs, study: Study, criterion: Criterion) -> float:
    return relative_deviation(runs["measured"])


@figure("period_trueness", Text("Trueness over the period"), "%", 1, advice=_RECALIBRATE)
@each("measured", "nominal", by=("level",))
def period_trueness(runs: Runs, study: Study, criterion: Criterion) -> float:
    """CNEMC 2019 4.3.5: the mean of each run's error by formula (5), which has no sign."""
    return float(np.abs(errors(runs)).mean())


@figure("check_error", Text("Single-point check"), "%", 1, advice=_RECALIBRATE)
@each("measured", "nominal")
def check_error(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    """Of several checks, the worst."""
    return furthest(errors(runs), runs)


def by_day(runs: Runs, values: Floats) -> Floats:
    """Each day's mean. Without dates, each run stands for a day."""
    if np.isnan(runs["day"]).any():
        return values
    which = np.unique(runs["day"], return_inverse=True)[1]
    return np.bincount(which, values) / np.bincount(which)


@figure("span_drift", Text("Span drift"), "%", 1, advice=_SERVICE)
@each("measured", "nominal")
def span_drift(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    """CNEMC 2019 formula (8), on the worst day."""
    return furthest(by_day(runs, errors(runs)))


@figure("rt_drift", Text("Retention-time drift"), "min", 3, advice=Text("Check the carrier gas and the column."))
@each("rt")
def rt_drift(runs: Runs, study: Study, criterion: Criterion) -> Figure:
    times = by_day(runs, runs["rt"])
    return furthest(times - times[0])


@figure("zero_drift", Text("Zero drift"), "nmol/mol", 3, advice=_CLEAN)
@each("measured")
def zero_drift(runs: Runs, study: Study, criterion: Criterion) -> float:
    """T/SHAEPI 028 formula (4), on the worst day."""
    if len(means := by_day(runs, runs["measured"])) < 2:
        raise UndefinedError(Text("there is only one day"))
    return float(np.abs(np.diff(means)).max())
