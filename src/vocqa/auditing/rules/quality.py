"""Quality-control results, internal standards and the FID's response per carbon."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints, Mask, divide, median
from vocqa.auditing.context import RUN_CAUSES, Context
from vocqa.auditing.rules.base import Hits, Outcomes, Stage, rule
from vocqa.chemistry.compounds import METHANE, NMHC, THC, catalogue, compound
from vocqa.i18n import Text
from vocqa.metrology.checks import NMHC_VOID_HOURS, flows_left_wrong, judge_checks, nmhc_checks, voided
from vocqa.metrology.figures.routine import internal_responses
from vocqa.metrology.occasions import curve_results, target_results
from vocqa.metrology.records import substance
from vocqa.standards.causes import CAUSES, CODE, Status

NO_RUNS = Text("no quality-control results are given with --qc")
_FAILED = {
    "failed-blank": (
        "nmol/mol",
        Text("The blank of {compound} read {observed} nmol/mol, above {limit}. Check the zero air and the lines."),
    ),
    "failed-check": (
        "%",
        Text("The single-point check of {compound} was off by {observed} %, past ±{limit} %. Check the curve."),
    ),
    "failed-flow": (
        "%",
        Text("The sampling flow was off by {observed} %, past ±{limit} %. Calibrate the flow controller."),
    ),
    "failed-leak": ("%", Text("In a leak test the pressure changed by {observed} %, past {limit} %. Find the leak.")),
    "failed-curve": ("r", Text("The curve of {compound} has r = {observed}, below {limit}. Calibrate it again.")),
}
_FAILED_CURVE = Text("The curve of {compound} failed: {title} is {observed}, past {limit}. Calibrate it again.")
_OFF_THE_LIST = Text(
    "{compound} is off the target list (CNEMC 2019 6.4.2): {title} was {observed}, past {limit}. Service the system, "
    "and test again."
)


def run_hours(context: Context) -> Iterator[tuple[str, Mask]]:
    """The hours in which the instrument analysed a gas and not air, by cause. A date alone names no hour."""
    timed = context.runs.filter("has_clock").group_by("test", maintain_order=True) if context.runs is not None else ()
    for (test,), runs in timed:
        if cause := (RUN_CAUSES | {"curve": "curve"}).get(str(test), "standard"):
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


def _until_the_next(context: Context, tests: pl.DataFrame) -> tuple[Mask, Floats, Floats]:
    """From the end of a test that failed to the end of the next that passed."""
    observed, limit = np.full((2, *context.values.shape), np.nan)
    for row, id, value, bound, failed in tests.select("row", "compound", "observed", "limit", "failed").iter_rows():
        later = slice(max(row, 0), None), context.columns(id)
        observed[later], limit[later] = value if failed else np.nan, bound
    return ~np.isnan(observed), observed, limit


@rule("failed-check", "failed-check", Text("A quality-control check failed"))
def failed_check(context: Context) -> Outcomes:
    """By the limits of the protocols, which a station cannot change."""
    if context.runs is None:
        yield NO_RUNS
        return
    checks = judge_checks(context.runs, context.settings.facts, context.settings.detection_limits)
    rows = context.runs.select("time", "row").unique()
    checks = checks.join(rows, on="time", maintain_order="left")
    # A sound line says nothing of the one beside it that failed.
    is_wrong = pl.col("row").is_in(flows_left_wrong(context.runs, "row").to_list())
    checks = checks.filter((pl.col("cause") != "failed-flow") | pl.col("failed") | ~is_wrong)
    for cause, (measure, text) in _FAILED.items():
        hit, value, bound = _between_passes(context, checks.filter(cause=cause).drop_nulls("limit"))
        yield Hits(hit, text, value, bound, measure=measure, status=Status.SUSPECT, cause=cause)
    for find, span, text in (
        (curve_results, _between_passes, _FAILED_CURVE),
        (target_results, _until_the_next, _OFF_THE_LIST),
    ):
        for own in find(context.runs, context.settings):
            hit, value, bound = span(context, own.rows.join(rows, on="time", maintain_order="left"))
            said, cause = text.fill(title=own.title), own.criterion.cause
            yield Hits(hit, said, value, bound, measure=own.unit, status=Status.SUSPECT, cause=cause)


@rule("nmhc-check", "failed-check", Text("A daily NMHC check failed"), Stage.CERTAIN)
def nmhc_check(context: Context) -> Outcomes:
    """The clause voids the 24 hours before the check, so here the machine does."""
    columns = context.columns(NMHC, METHANE, THC)
    checks = () if context.runs is None else nmhc_checks(context.runs, context.settings.facts)
    if not len(columns) or not isinstance(checks, pl.DataFrame) or checks.is_empty():
        yield Text("it needs NMHC, and its daily checks with --qc")
        return
    observed, limit = np.full((2, len(context.values), 1), np.nan)
    for time, error, bound in checks.filter("failed").select("time", "observed", "limit").iter_rows():
        hours = voided(context.hours.time, np.array([time], "datetime64[s]"), NMHC_VOID_HOURS, 0)
        observed[hours], limit[hours] = error, bound
    text = Text("The next daily check was off by {observed} %, past ±{limit} %, which voids the 24 hours before it.")
    yield Hits(~np.isnan(observed), text, observed, limit, columns, "%", Status.INVALID, "failed-check")


def _curve_areas(context: Context, id: str, is_the_only: bool) -> Floats | None:
    """For each hour, an internal standard's mean area in the last curve before it, or else in the first."""
    if context.runs is None:
        return None
    points = context.runs.filter(test="curve")
    own = points.filter(compound=id).drop_nulls("area")
    if own.is_empty():
        is_its = (pl.col("internal") == id) | (pl.col("internal").is_null() & is_the_only)
        own = points.filter(is_its).with_columns(area="is_area").drop_nulls("area")
    curves = own.group_by("compound", "curve").agg(pl.col("row").min(), pl.col("area").mean()).sort("row", "compound")
    # Unlike areas in one curve are of several standards, and nothing says which is this one's.
    if curves.is_empty() or len(curves.filter((pl.col("area").max() > 1.1 * pl.col("area").min()).over("row"))):
        return None
    in_force = np.searchsorted(curves["row"].to_numpy(), np.arange(len(context.values)), "right") - 1
    return np.asarray(curves["area"].to_numpy()[in_force.clip(0)])


def _internal_responses(context: Context, low: float, high: float) -> Iterator[tuple[object, Floats, Ints] | Text]:
    """Each standard's name, its response in percent, and the compounds that it speaks for."""
    by_ms = np.flatnonzero([entry.detector == "MS" for entry in context.compounds])
    ids = [id for id, entry in catalogue().items() if entry.group == "internal" and id in context.hours.parameters]
    for id in ids:
        response, reference = context.hours.parameters[id], _curve_areas(context, id, len(ids) == 1)
        if reference is None and context.runs is not None:
            yield Text("no curve gives the area of {standard}, so its own median stands in", standard=compound(id))
        yield compound(id), 100 * divide(response, median(response) if reference is None else reference)[:, None], by_ms
    if ids or context.runs is None:
        return
    # Without hourly areas, a run speaks for the hours around it, as a check does.
    checks = internal_responses(context.runs).drop_nulls(["value", "compound"])
    checks = checks.with_columns(observed="value", limit=0, failed=~pl.col("value").is_between(100 * low, 100 * high))
    is_own = pl.col("compound").is_in([id for id, entry in catalogue().items() if entry.group == "internal"])
    for (id,), own in checks.filter(is_own).group_by("compound", maintain_order=True):
        yield compound(str(id)), _between_passes(context, own.with_columns(compound=None))[1][:, :1], by_ms
    if len(beside := checks.filter(~is_own)):
        yield "(is_area)", _between_passes(context, beside)[1], np.arange(len(context.compounds))


@rule("internal-standard", "internal-standard", Text("An internal standard's response is out of range"))
def internal_standard(context: Context, *, low: float, high: float) -> Outcomes:
    """Against its mean in the curve in force if the runs give that, or else against its own median."""
    found = list(_internal_responses(context, low, high))
    responses = [each for each in found if not isinstance(each, Text) and len(each[2])]
    if not responses:
        yield Text("the data has no internal standards")
        return
    yield from (each for each in found if isinstance(each, Text))
    for standard, percent, columns in responses:
        text = Text(
            "The internal standard {standard} is at {observed} % of its reference, past {limit} %. "
            "Check its gas, the sample volume and the ion source.",
            standard=standard,
        )
        hit = (percent < 100 * low) | (percent > 100 * high)
        yield Hits(hit, text, percent, np.where(percent > 100, 100 * high, 100 * low), columns, "%", Status.SUSPECT)


@rule("carbon-response", "evidence", Text("The FID's response per carbon is uneven"))
def carbon_response(context: Context, *, deviation: float, least_compounds: int) -> Outcomes:
    """In a standard, every hydrocarbon gives about the same area per carbon. Acetylene gives more."""
    runs = pl.DataFrame()
    if context.runs is not None:
        entries = map(substance, context.runs["compound"].drop_nulls().unique())
        carbons = {
            entry.id: float(entry.carbons) for entry in entries if entry.group in ("alkane", "alkene", "aromatic")
        }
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
