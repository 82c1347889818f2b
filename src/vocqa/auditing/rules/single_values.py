"""Values that are wrong by themselves: impossible, over the range, zero or frozen."""

from collections.abc import Sequence

import numpy as np

from vocqa.arrays import Floats, cells, divide, median, runs, shift
from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, Stage, rule
from vocqa.chemistry.compounds import METHANE, NMHC, THC, compound
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import runs_frame
from vocqa.metrology.study import nmhc_type_of
from vocqa.standards import data
from vocqa.standards.causes import Status

_CHANCE_REPEATS = 0.2


def possible_range(
    compounds: Sequence[str], *, most: float, most_total: float, least_methane: float
) -> tuple[Floats, Floats]:
    """What air can hold of each compound. It always holds methane, and so THC."""
    low = np.array([least_methane if id in (METHANE, THC) else 0.0 for id in compounds])
    return low, np.array([most if compound(id).is_voc else most_total for id in compounds])


@rule("negative", "impossible", Text("The value is negative"), Stage.CERTAIN)
def negative(context: Context) -> Outcomes:
    text = Text("{compound} is negative ({observed} nmol/mol). Check the baseline and the curve's intercept.")
    yield Hits(context.values < 0, text, context.values, 0.0, status=Status.INVALID, cause="negative")


@rule("absurd", "impossible", Text("Ambient air cannot have this value"), Stage.CERTAIN)
def absurd(context: Context, **limits: float) -> Outcomes:
    values = context.values
    low, high = possible_range(context.hours.compounds, **limits)
    text = Text(
        "{compound} reads {observed} nmol/mol, past the {limit} that air can have. Check the unit and the logger."
    )
    for hit, limit in ((values > high, high), ((values >= 0) & (values < low), low)):
        yield Hits(hit, text, values, limit, status=Status.INVALID, cause="impossible")


def _nmhc_range(context: Context) -> float:
    """The system's own, or that of its type, which its checks show if it is not stated. Else the wider one."""
    facts, limits = context.settings.facts, data("hj-1419")
    given = runs_frame() if context.runs is None else context.runs
    is_known = "nmhc_type" in facts or len(given.filter(test="check", compound=NMHC).drop_nulls("nominal"))
    of_type = limits["type_ranges"][nmhc_type_of(given, facts)] if is_known else limits["ranges"][NMHC]
    return float(facts.get("range_upper", of_type))


@rule("over-range", "over-range", Text("The value is above the instrument's range"))
def over_range(context: Context) -> Outcomes:
    ranges = {NMHC: _nmhc_range(context)} | context.settings.ranges
    limit = np.array([ranges.get(id, np.nan) for id in context.hours.compounds])
    text = Text(
        "{compound} reads {observed} nmol/mol, above the instrument's range of {limit}. Check the peak's shape."
    )
    yield Hits(context.values > limit, text, context.values, limit, status=Status.SUSPECT)
    if unknown := [entry for entry in context.compounds if entry.id not in ranges]:
        yield Text("no range is set under [ranges] for {compounds}", compounds=Listing(unknown, 3))


@rule("all-zero", "zero-air", Text("All compounds are zero"))
def all_zero(context: Context, *, least_compounds: int, usual_level: float) -> Outcomes:
    columns = np.flatnonzero(context.is_voc)
    if len(columns) < least_compounds:
        yield Text("it needs at least {count} VOCs", count=least_compounds)
        return
    values, present = context.values[:, columns], context.present[:, columns]
    detected = (values > 0).any(axis=1)
    # A few compounds that are all near their detection limit may well be zero together.
    is_common = ~(median(values[detected]) < usual_level) | (len(columns) > 10)
    empty = ~detected & (present.sum(axis=1) >= least_compounds) & (present & is_common).any(axis=1)
    text = Text("Every compound is zero. Check the sampling pump, the flame and the logger.")
    yield Hits(empty[:, None] & present, text, 0.0, np.nan, columns, status=Status.SUSPECT)


@rule("zero", "zero", Text("A commonly detected compound is zero"))
def zero(context: Context, *, detected_share: float, usual_level: float) -> Outcomes:
    """The zero of a compound that is rarely detected, or usually near its detection limit, is a non-detect."""
    is_common = (context.detected_share >= detected_share) | context.is_never_absent
    hit = (context.values == 0) & is_common & ((context.usual >= usual_level) | context.is_never_absent)
    yield Hits(hit, Text("{compound} is zero, where it is usually {limit} nmol/mol."), 0.0, context.usual)


@rule("frozen", "frozen", Text("The value does not change for hours"), Stage.CERTAIN)
def frozen(context: Context, *, hours: int, floor: float, resolution: float) -> Outcomes:
    """A gap ends a run. It is invalid only where the data is fine enough to rule out chance."""
    values = context.values
    repeats = (values == shift(values, 1)) & (values >= floor)
    column, first, stop = runs(repeats)
    length = stop - first + 1
    long = length >= hours
    # Coarse data that was converted from another unit has many decimals, but repeats itself all the time.
    by_chance = np.bincount(column[~long], length[~long] - 1, values.shape[1])
    is_fine = context.hours.resolution <= resolution * (1 + 1e-9)
    is_fine &= ~(divide(by_chance, (values >= floor).sum(axis=0)) > _CHANCE_REPEATS) | (by_chance < 24)
    lengths = np.zeros(values.shape)
    lengths[cells(column[long], first[long] - 1, stop[long])] = np.repeat(length[long], length[long])
    text = Text("{compound} has the same value for {observed} hours; the limit is {limit}.")
    advice = Text("{compound} has the same value for {observed} hours. Check the logger and the analysis sequence.")
    yield Hits((lengths > 0) & is_fine, advice, lengths, hours, measure="h", status=Status.INVALID, cause="frozen")
    yield Hits((lengths > 0) & ~is_fine, text, lengths, hours, measure="h")
