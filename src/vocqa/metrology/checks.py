"""Judges routine checks run by run, by the protocols' own limits, for the hours that they speak for."""

import numpy as np
import polars as pl

from vocqa.arrays import Mask, Times
from vocqa.chemistry.compounds import NMHC
from vocqa.facts import Facts
from vocqa.metrology.figures.curves import Curve
from vocqa.metrology.figures.equipment import FLOW_ERROR, LEAK
from vocqa.metrology.protocols import Limit, criterion
from vocqa.metrology.statistics import error_of
from vocqa.metrology.study import ENDS_A_SERIES, Runs, attempt, detectors_of, nmhc_type_of
from vocqa.standards import data

NMHC_VOID_HOURS = 24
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
    blank_limit = pl.min_horizontal(_limit(blank.most, variants), pl.coalesce("mdl", _by_compound(detection_limits)))
    tables = {
        "failed-blank": (blanks, blank_limit, observed > limit),
        "failed-check": (checks, _limit(check.within, variants), observed.abs() > limit),
        "failed-flow": (
            runs.filter(test="flow").with_columns(observed=FLOW_ERROR),
            _limit(flow.within, variants),
            observed.abs() > limit,
        ),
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
