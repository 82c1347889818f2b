"""Quality-control results, internal standards and the FID's response per carbon."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Mask, divide, median
from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, Stage, rule
from vocqa.chemistry.compounds import catalogue, compound
from vocqa.i18n import Text
from vocqa.standards.causes import CAUSES, CODE, Status

NO_RUNS = Text("no quality-control results are given with --qc")
_RUN_CAUSES = {"blank": "blank", "curve": "curve", "flow": None}  # any other test runs a standard gas


def run_hours(context: Context) -> Iterator[tuple[str, Mask]]:
    """The hours in which the instrument analysed a gas and not air, by cause."""
    for (test,), runs in context.runs.group_by("test", maintain_order=True) if context.runs is not None else ():
        if cause := _RUN_CAUSES.get(str(test), "standard"):
            yield cause, np.isin(np.arange(len(context.values)), runs["row"].to_numpy())


@rule("qc-run", "marked", Text("The hour is a quality-control run"), Stage.MARKS)
def qc_run(context: Context) -> Outcomes:
    if context.runs is None:
        yield NO_RUNS
    for cause, hours in run_hours(context):
        text = Text("A quality-control run by its record: {cause}.", cause=CAUSES[CODE[cause]].name)
        yield Hits(hours[:, None] & context.present, text, context.values, np.nan, status=Status.INVALID, cause=cause)


def _between_passes(context: Context, checks: pl.DataFrame) -> tuple[Mask, Floats, Floats]:
    """From the last check that passed to the next, around each that failed; with its `observed` and `limit`.

    A check without a compound speaks for all.
    """
    observed, limit = np.full((2, *context.values.shape), np.nan)
    for (id,), own in checks.drop_nulls("observed").sort("row").group_by("compound"):
        if id is not None and id not in context.hours.compounds:
            continue
        columns = slice(None) if id is None else context.columns(str(id))
        passes = own.filter(~pl.col("failed"))["row"].to_numpy()
        for row, value, bound in own.filter("failed").select("row", "observed", "limit").iter_rows():
            first, stop = (
                passes[passes < row].max(initial=-1) + 1,
                passes[passes >= row].min(initial=len(observed)),
            )
            observed[first : max(stop, 0), columns], limit[first : max(stop, 0), columns] = value, bound
    return ~np.isnan(observed), observed, limit


@rule("failed-check", "failed-check", Text("A quality-control check failed"))
def failed_check(
    context: Context, *, blank: float, fid_error: float, ms_error: float, flow_error: float, least_r: float
) -> Outcomes:
    if context.runs is None:
        yield NO_RUNS
        return
    runs, observed, limit = context.runs, pl.col("observed"), pl.col("limit")
    error = (100 * (pl.col("measured") / pl.col("nominal") - 1)).round(9)
    by_ms = [id for id in runs["compound"].drop_nulls().unique() if compound(id).detector == "MS"]
    allowed = pl.when(pl.col("compound").is_in(by_ms)).then(100 * ms_error).otherwise(100 * fid_error)
    response = pl.coalesce(pl.col("area") / pl.col("is_area"), "area", "measured")
    # The points of one curve follow one another within a day.
    curves = runs.filter(test="curve").with_columns(curve=(pl.col("row").diff().fill_null(0) > 24).cum_sum())
    curves = curves.group_by("curve", "compound").agg(
        pl.col("row").max(), observed=pl.corr("nominal", response).fill_nan(None)
    )
    checks = {
        "failed-blank": (
            runs.filter(test="blank").with_columns(observed="measured", limit=blank),
            observed > limit,
            Text("The blank of {compound} read {observed} nmol/mol, above {limit}. Check the zero air and the lines."),
        ),
        "failed-check": (
            runs.filter(pl.col("nominal") > 0, test="check").with_columns(observed=error, limit=allowed),
            observed.abs() > limit,
            Text("The single-point check of {compound} was off by {observed} %, past ±{limit} %. Check the curve."),
        ),
        "failed-flow": (
            runs.filter(pl.col("nominal") > 0, test="flow").with_columns(observed=error, limit=100 * flow_error),
            observed.abs() > limit,
            Text("The sampling flow was off by {observed} %, past ±{limit} %. Calibrate the flow controller."),
        ),
        "failed-curve": (
            curves.with_columns(limit=least_r),
            observed < limit,
            Text("The curve of {compound} has r = {observed}, below {limit}. Calibrate it again."),
        ),
    }
    for cause, (table, fails, text) in checks.items():
        hit, value, bound = _between_passes(context, table.with_columns(failed=fails))
        measure = {"failed-blank": "nmol/mol", "failed-curve": "r"}.get(cause, "%")
        yield Hits(hit, text, value, bound, measure=measure, status=Status.SUSPECT, cause=cause)


@rule("internal-standard", "internal-standard", Text("An internal standard's response is out of range"))
def internal_standard(context: Context, *, low: float, high: float) -> Outcomes:
    """Against its mean in the last curve if the runs give that, or else against its own median."""
    standards = [
        entry for entry in catalogue().values() if entry.group == "internal" and entry.id in context.hours.parameters
    ]
    columns = np.flatnonzero([entry.detector == "MS" for entry in context.compounds])
    if not standards or not len(columns):
        yield Text("the data has no internal standards")
        return
    for entry in standards:
        response = context.hours.parameters[entry.id]
        reference = median(response)
        if context.runs is not None:
            curve = context.runs.filter(test="curve", compound=entry.id).drop_nulls("area")
            if len(curve):
                reference = curve.filter(pl.col("row") >= pl.col("row").max() - 24)["area"].to_numpy().mean()
        percent = 100 * divide(response, reference)[:, None]
        text = Text(
            "The internal standard {standard} is at {observed} % of its reference, past {limit} %. "
            "Check its gas, the sample volume and the ion source.",
            standard=entry,
        )
        hit = (percent < 100 * low) | (percent > 100 * high)
        yield Hits(hit, text, percent, np.where(percent > 100, 100 * high, 100 * low), columns, "%", Status.SUSPECT)


@rule("carbon-response", "evidence", Text("The FID's response per carbon is uneven"))
def carbon_response(context: Context, *, deviation: float, least_compounds: int) -> Outcomes:
    """In a standard, every hydrocarbon gives about the same area per carbon. Acetylene gives more."""
    runs = pl.DataFrame()
    if context.runs is not None:
        entries = map(compound, context.runs["compound"].drop_nulls().unique())
        carbons = {entry.id: entry.carbons for entry in entries if entry.group in ("alkane", "alkene", "aromatic")}
        by_fid = pl.col("compound").is_in([id for id in carbons if compound(id).detector == "FID"])
        per_carbon = (
            pl.col("area")
            / pl.col("nominal")
            / pl.col("compound").replace_strict(carbons, default=None, return_dtype=pl.Float64)
        )
        runs = context.runs.filter(by_fid, pl.col("nominal") > 0, pl.col("area") > 0).with_columns(response=per_carbon)
        runs = runs.filter(pl.len().over("time") >= least_compounds)
    if not len(runs):
        yield Text("no standard run gives the peak areas of {count} FID compounds", count=least_compounds)
        return
    runs = runs.with_columns(
        observed=100 * (pl.col("response") / pl.col("response").median().over("time") - 1),
        limit=100 * deviation,
    )
    hit, observed, limit = _between_passes(
        context, runs.with_columns(failed=pl.col("observed").abs() > pl.col("limit"))
    )
    text = Text(
        "In a standard, the response per carbon of {compound} was {observed} % off that of the others (limit "
        "±{limit} %)."
    )
    yield Hits(hit, text, observed, limit, measure="%")
