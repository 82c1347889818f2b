"""The daily check: every run is compared with a reference, and a compound's figure is its worst run."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl

from vocqa.i18n import Text
from vocqa.metrology.figures.replicates import furthest
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.records import substance
from vocqa.metrology.statistics import UndefinedError, error_of
from vocqa.metrology.study import Figure, NotApplicableError, Runs, Study, figure
from vocqa.standards import data

_FREONS = ("75-69-4", "75-71-8", "76-13-1")
_ROUTINE = pl.col("test").is_in(["air", "check", "blank"])


def _in_last_curve(runs: pl.DataFrame, column: str) -> pl.DataFrame:
    """With `reference`: the compound's mean in the last curve before the run, or else in the first after it."""
    mean = pl.when(pl.col("test") == "curve").then(pl.col(column).mean().over("compound", "curve"))
    runs = runs.drop_nulls(column).sort("time", maintain_order=True).with_columns(reference=mean)
    return runs.with_columns(pl.col("reference").forward_fill().backward_fill().over("compound"))


def internal_responses(runs: pl.DataFrame) -> pl.DataFrame:
    """From the standards' own rows, or else from the areas beside each compound."""
    ids = [id for id in runs["compound"].drop_nulls().unique() if substance(id).group == "internal"]
    runs = runs.filter(pl.col("compound").is_in(ids)) if ids else runs.with_columns(response="is_area")
    runs = _in_last_curve(runs, "response").filter(_ROUTINE)
    by_amount = pl.when(pl.col("area").is_null() & pl.lit(bool(ids))).then("nominal")
    runs = runs.with_columns(reference=pl.coalesce("reference", by_amount))
    return runs.with_columns(value=100 + error_of(pl.col("response"), pl.col("reference")))


def natural_standards(study: Study) -> pl.DataFrame:
    levels = data("shaepi-028")["ods_backgrounds"] | study.settings.backgrounds
    runs = study.runs.filter(pl.col("compound").is_in(_FREONS), test="air").drop_nulls("measured")
    background = pl.col("compound").replace_strict(levels, default=None, return_dtype=pl.Float64)
    return runs.with_columns(value=error_of(pl.col("measured"), background))


def _against_first_standard(column: str) -> pl.Expr:
    first = pl.coalesce(pl.col(column).filter(pl.col("test") == "check").first(), pl.col(column).first())
    return first.over("compound")


def retention_shifts(study: Study) -> pl.DataFrame:
    """A blank's peaks are too small to time."""
    runs = _in_last_curve(study.runs.filter(pl.col("rt") > 0, pl.col("test") != "blank"), "rt").filter(_ROUTINE)
    if runs["reference"].has_nulls():
        text = Text("Without a curve, retention times are compared with the first standard, or else the first run.")
        study.note("assumed", "rt-reference", text)
    reference = pl.coalesce("reference", _against_first_standard("rt"))
    return runs.with_columns(value=pl.col("rt") - reference).filter(
        pl.col("reference").is_not_null() | (pl.len().over("compound") > 1)
    )


def standard_responses(study: Study) -> pl.DataFrame:
    runs = study.runs.filter(pl.col("nominal").is_null(), pl.col("compound").is_in(study.compounds), test="check")
    runs = runs.drop_nulls("response").filter(pl.len().over("compound") > 1)
    if len(runs):
        text = Text("Standards without a nominal amount are compared with the median of the first five.")
        study.note("assumed", "response-reference", text)
    response = pl.coalesce(pl.col("response") / pl.col("is_area"), "response")
    return runs.with_columns(value=error_of(response, response.head(5).median().over("compound")))


# By figure, every run's `value`: for the control charts too.
SERIES: dict[str, Callable[[Study], pl.DataFrame]] = {
    "is_response": lambda study: internal_responses(study.runs),
    "natural_standard": natural_standards,
    "rt_shift": retention_shifts,
    "standard_response": standard_responses,
}


def _worst(series: pl.DataFrame, centre: float = 0.0) -> Iterator[Figure]:
    for (compound,), runs in Runs(series).by("compound").items():
        if known := Runs(runs.frame.drop_nulls("value")):
            yield replace(furthest(known["value"], known, centre), compound=compound)
        else:
            yield Figure(None, compound, problem=Text("there is no curve to compare with"))


@figure(
    "is_response",
    Text("Internal standard's response"),
    "%",
    1,
    scope="found",
    advice=Text("Check the internal standard's gas, the sample volume and the ion source."),
)
def is_response(study: Study, criterion: Criterion) -> Iterator[Figure]:
    if len(series := internal_responses(study.runs)):
        return _worst(series, 100)
    if "MS" in study.detectors.values():
        raise UndefinedError(Text("no internal standard is given. For a system without MS, give --detector FID"))
    raise NotApplicableError(Text("no compound is measured by MS"))


@figure(
    "natural_standard",
    Text("Freons against their background"),
    "%",
    1,
    scope="found",
    advice=Text("Check the internal standard and the calibration."),
)
def natural_standard(study: Study, criterion: Criterion) -> Iterator[Figure]:
    return _worst(natural_standards(study))


@figure(
    "rt_shift",
    Text("Retention-time drift"),
    "min",
    3,
    scope="found",
    advice=Text("Reset the integration windows, and re-integrate the runs since the drift began."),
)
def rt_shift(study: Study, criterion: Criterion) -> Iterator[Figure]:
    if not len(series := retention_shifts(study)):
        raise UndefinedError(Text("no retention times are given, or none to compare them with"))
    return _worst(series)


@figure(
    "standard_response",
    Text("Response to the standard"),
    "%",
    1,
    scope="found",
    advice=Text("Check the system, and draw the curve again."),
)
def standard_response(study: Study, criterion: Criterion) -> Iterator[Figure]:
    return _worst(standard_responses(study))
