"""Judges routine checks run by run, by the protocols' own limits, for the hours that they speak for."""

from collections.abc import Iterator
from datetime import timedelta
from functools import partial

import numpy as np
import polars as pl

from vocqa.arrays import Mask, Times
from vocqa.chemistry.compounds import NMHC
from vocqa.facts import Facts
from vocqa.metrology.figures.curves import Curve
from vocqa.metrology.figures.equipment import ADJUSTED_FLOW_ERROR, FLOW_ERROR, LEAK
from vocqa.metrology.figures.replicates import measured_mdl
from vocqa.metrology.protocols import Limit, criterion
from vocqa.metrology.statistics import error_of
from vocqa.metrology.study import ENDS_A_SERIES, PAUSE, Runs, attempt, detectors_of, nmhc_type_of
from vocqa.standards import data

NMHC_VOID_HOURS = 24
WEEK = timedelta(days=7)
_ADJUSTED = r"(?i)adjust|调整|校准后"
_STANDARD = "cnemc-2019"  # T/SHAEPI 028 refers to another text for these, or has the same limits


def _by_compound(limits: dict[str, float]) -> pl.Expr:
    return pl.col("compound").replace_strict(limits, default=None, return_dtype=pl.Float64)


def _limit(limit: Limit, variants: dict[str, str]) -> pl.Expr:
    if isinstance(limit, dict):
        return _by_compound({id: limit[variant] for id, variant in variants.items()})
    return pl.lit(limit, pl.Float64)


def _curves(runs: pl.DataFrame) -> pl.DataFrame:
    """A row per curve and compound."""
    points = runs.filter(test="curve")
    rows = [
        (own.frame["time"].max(), compound, attempt(lambda own=own: Curve.of(own).line.r).value)  # type: ignore[misc]
        for (_curve, compound), own in Runs(points).by("curve", "compound").items()
        if own.frame["nominal"].n_unique() > 2
    ]
    return pl.DataFrame(rows, {"time": pl.Datetime("us"), "compound": pl.String, "observed": pl.Float64}, orient="row")


def detection_limit_tests(runs: pl.DataFrame) -> Iterator[Runs]:
    """Each compound's dated tests, in order. Once one has its seven runs, a pause ends it."""
    least = criterion(_STANDARD, "mdl").needs.runs
    for own in runs.filter(test="mdl").drop_nulls(["time", "compound", "measured"]).partition_by("compound"):
        first = 0
        for at, gap in enumerate([*own["time"].diff()[1:], timedelta.max], 1):
            if gap > WEEK or (gap > PAUSE and at - first >= least):
                if at - first >= least:
                    yield Runs(own[first:at])
                first = at


def _with_known_limits(blanks: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """With `tested`: the limit of the last test before the blank, or else of one in the week after it."""
    found = [(own, attempt(partial(measured_mdl, own)).value) for own in detection_limit_tests(runs)]
    rows = [(own.first("time"), own.first("compound"), limit) for own, limit in found if limit]
    tests = pl.DataFrame(rows, {"time": pl.Datetime("us"), "compound": pl.String, "tested": pl.Float64}, orient="row")
    join = partial(pl.DataFrame.join_asof, other=tests.sort("time"), on="time", by="compound", check_sortedness=False)
    blanks = join(join(blanks.sort("time", maintain_order=True)), strategy="forward", tolerance=WEEK)
    return blanks.with_columns(tested=pl.coalesce("tested", "tested_right"))


def _flows(runs: pl.DataFrame) -> pl.DataFrame:
    """A reading after an adjustment is a check of its own, which follows the first."""
    flows = runs.filter(test="flow").with_columns(observed=pl.concat_list(FLOW_ERROR, ADJUSTED_FLOW_ERROR))
    return flows.explode("observed").drop_nulls("observed")


def flows_left_wrong(runs: pl.DataFrame, by: str) -> pl.Series:
    """The values of `by` at which a line's last reading is outside the limit, whatever the other lines read."""
    line = pl.when(~pl.col("condition").str.contains(_ADJUSTED).fill_null(False)).then(
        pl.col("condition").fill_null("")
    )
    last = _flows(runs).with_columns(line=line.forward_fill()).unique([by, "line"], keep="last")
    return last.filter(pl.col("observed").abs() > _limit(criterion(_STANDARD, "flow-error").within, {}))[by]


def judge_checks(runs: pl.DataFrame, facts: Facts, detection_limits: dict[str, float]) -> pl.DataFrame:
    """A row per dated check and compound (null for all): `time`, `cause`, `observed`, `limit` and `failed`.

    `runs` are `prepared`. A check that passes after re-integration has passed.
    """
    runs = runs.drop_nulls("time").with_columns(measured=pl.coalesce("reintegrated", "measured"))
    variants = detectors_of(runs, facts, runs["compound"].drop_nulls().unique())
    observed, limit = pl.col("observed"), pl.col("limit")
    blank, check, flow, curve = (criterion(_STANDARD, name) for name in ("blank", "check", "flow-error", "r"))
    blanks = runs.filter(test="blank").filter(ENDS_A_SERIES.over("compound")).with_columns(observed="measured")
    checks = runs.filter(pl.col("compound") != NMHC, test="check").with_columns(
        observed=error_of(pl.col("measured"), pl.col("nominal"))
    )
    known_mdl = pl.coalesce("tested", "mdl", _by_compound(detection_limits))
    blank_limit = pl.min_horizontal(_limit(blank.most, variants), known_mdl)
    tables = {
        "failed-blank": (_with_known_limits(blanks, runs), blank_limit, observed > limit),
        "failed-check": (checks, _limit(check.within, variants), observed.abs() > limit),
        "failed-flow": (_flows(runs), _limit(flow.within, variants), observed.abs() > limit),
        "failed-leak": (
            runs.filter(test="leak").with_columns(observed=LEAK),
            _limit(facts.get("leak_limit"), variants),
            observed > limit,
        ),
        "failed-curve": (_curves(runs), _limit(curve.least, variants), observed < limit),
    }
    return pl.concat(
        table.with_columns(limit=bound)
        .select("time", "compound", "observed", "limit", cause=pl.lit(cause), failed=fails)
        .drop_nulls("observed")
        for cause, (table, bound, fails) in tables.items()
    )


def nmhc_checks(runs: pl.DataFrame, facts: Facts) -> pl.DataFrame:
    """HJ 1419 7.20. A row per check: `time`, `measured`, `observed`, `limit` and `failed`."""
    nmhc_type = nmhc_type_of(runs, facts)
    checks = runs.filter(test="check", compound=NMHC).drop_nulls(["measured", "nominal"])
    # Readings in one row, or minutes apart, are one check. A later one the same day is another.
    follows = pl.col("has_clock") & (pl.col("time").diff() <= pl.duration(minutes=45))
    is_new = ~(
        follows.fill_null(False)
        | ((pl.col("run") > 0) & pl.col("time").eq_missing(pl.col("time").shift())).fill_null(False)
    )
    checks = checks.with_columns(check=is_new.cum_sum().over("instrument", "level"))
    checks = checks.group_by("instrument", "level", "check", maintain_order=True).agg(
        pl.col("time", "day").max(), pl.col("measured", "nominal").mean()
    )
    low, high = (_limit(criterion("hj-1419", f"error-{span}").within, {NMHC: nmhc_type}) for span in (20, 80))
    is_high = pl.col("nominal") > data("hj-1419")["type_ranges"][nmhc_type] / 2
    return (
        checks.with_columns(compound=pl.lit(NMHC), observed=error_of(pl.col("measured"), pl.col("nominal")))
        .with_columns(limit=pl.when(is_high).then(high).otherwise(low))
        .with_columns(failed=pl.col("observed").abs() > pl.col("limit"))
        .drop_nulls("observed")
    )


def voided(ends: Times, failures: Times, before: int, after: int) -> Mask:
    """The hours, by their ends, of a failed check and so many before and after it."""
    hour = np.timedelta64(1, "h")
    own = ends[0] + np.ceil((failures - ends[0]) / hour).astype(np.int64) * hour
    apart = (ends[:, None] - own) / hour
    # Where only hours before are voided, the check's own hour is the last of them.
    return np.asarray(((apart >= -before + (not after)) & (apart <= after)).any(axis=1))
