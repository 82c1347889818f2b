"""Levels against a background, or against last year."""

import numpy as np

from vocqa.arrays import Floats, quantile
from vocqa.auditing.context import Context, Levels
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.chemistry.names import ids_of
from vocqa.i18n import Listing, Text
from vocqa.observations import Observations
from vocqa.standards import data

_DAY = np.timedelta64(1, "D")


@rule("ods-background", "background", Text("An ozone-depleting substance is far from its background"))
def ods_background(context: Context, *, deviation: float) -> Outcomes:
    known = data("shaepi-028")["ods_backgrounds"]
    columns = context.columns(*known)
    if not len(columns):
        yield Text("no ozone-depleting substance is measured")
        return
    background = np.array([(known | context.settings.backgrounds)[context.hours.compounds[at]] for at in columns])
    values = context.values[:, columns]
    limit = background * np.where(values > background, 1 + deviation, 1 - deviation)
    hit = (values > background * (1 + deviation)) | (values < background * (1 - deviation))
    text = Text("{compound} reads {observed} nmol/mol, past the limit of {limit} around its background.")
    yield Hits(hit, text, values, limit, columns)


@rule("light-background", "background", Text("Ethane, ethylene, acetylene or propane is below its background"))
def light_background(context: Context, *, deviation: float, percentile: float, least_hours: int) -> Outcomes:
    """The background is the station's setting, or else a low percentile of the same season's detected values."""
    columns = context.columns(*ids_of("ethane", "ethylene", "acetylene", "propane"))
    if not len(columns):
        yield Text("none of ethane, ethylene, acetylene and propane is measured")
        return
    values = context.values[:, columns]
    season = (context.hours.time.astype("datetime64[M]").astype(np.int64) + 1) // 3  # December starts winter
    background = np.full(values.shape, np.nan)
    for number in np.unique(season):
        # A few days at the edge of a season borrow from the month beside them.
        rows = np.flatnonzero(season == number)
        own = values[max(rows[0] - 720, 0) : rows[-1] + 720] if len(rows) < 720 else values[rows]
        is_enough = (~np.isnan(own)).sum(axis=0) >= least_hours
        background[rows] = np.where(is_enough, quantile(own, percentile / 100), np.nan)
    for place, at in enumerate(columns):
        background[:, place] = context.settings.backgrounds.get(context.hours.compounds[at], background[:, place])
    limit = background * (1 - deviation)
    text = Text("{compound} reads {observed} nmol/mol, below the limit of {limit} under its background.")
    yield Hits(values < limit, text, values, limit, columns)
    if without := [context.compounds[at] for at in columns[np.isnan(background).all(axis=0)]]:
        text = Text("{compounds}: fewer than {hours} hours, and no value under [backgrounds]")
        yield text.fill(compounds=Listing(without), hours=least_hours)


def _year_before(context: Context, year: np.datetime64) -> Floats:
    """The calendar year before, or for a history that is given, its last twelve months."""
    own: Floats = context.values[(context.hours.time - context.hours.duration).astype("datetime64[Y]") == year - 1]
    history: Observations | None = context.history
    if history is None or len(own) > 8000:
        return own
    return np.concatenate([history.values[history.time > history.time[-1] - 366 * _DAY], own])


@rule("floating-threshold", "level", Text("The value is outside last year's thresholds"))
def floating_threshold(
    context: Context,
    *,
    margin: float,
    low_percentile: float,
    high_percentile: float,
    least_hours: int,
    floor: float,
) -> Outcomes:
    years = (context.hours.time - context.hours.duration).astype("datetime64[Y]")
    limit = np.full(context.values.shape, np.nan)
    hit = np.zeros(context.values.shape, bool)
    unjudged = []
    for year in np.unique(years):
        before = context.year_before or Levels.of(_year_before(context, year), low_percentile, high_percentile)
        rows, is_enough = years == year, before.hours >= least_hours
        if not is_enough.any():
            unjudged.append(str(year))
            continue
        values = context.values[rows]
        low, high = before.low * (1 - margin), np.maximum(before.high * (1 + margin), floor)
        hit[rows] = ((values > high) | ((values < low) & (low >= floor))) & is_enough
        limit[rows] = np.where(values > high, high, low)
        if not is_enough.all():
            names = Listing((context.compounds[at] for at in np.flatnonzero(~is_enough)), 3)
            yield Text("{compounds}: fewer than {hours} hours in the year before", compounds=names, hours=least_hours)
    text = Text("{compound} reads {observed} nmol/mol, past last year's threshold of {limit}.")
    yield Hits(hit, text, context.values, limit)
    if unjudged:
        text = Text("{years}: fewer than {hours} hours of the year before; give them with --history")
        yield text.fill(years=Listing(unjudged), hours=least_hours)
