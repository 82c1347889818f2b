"""Table 6: isoprene's daily cycle, cliffs, trends and violent fluctuation."""

from collections.abc import Callable

import numpy as np

from vocqa.arrays import Floats, cells, divide, long_runs, median, quantile, runs, shift, spread, windows
from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.chemistry.compounds import ISOPRENE
from vocqa.i18n import Text


def _whole_days(context: Context) -> Floats:
    """The daily medians of days that have at least half their hours."""
    counts = np.add.reduceat(context.present, np.unique(context.days.of_hour, return_index=True)[1], dtype=np.int16)
    return np.where(counts >= 12, context.daily, np.nan)


@rule("isoprene-cycle", "tracer", Text("Isoprene does not peak around noon"))
def isoprene_cycle(context: Context, *, first_hour: int, last_hour: int, least_hours: int, floor: float) -> Outcomes:
    columns = context.columns(ISOPRENE)
    if not len(columns):
        yield Text("isoprene is not measured")
        return
    by_day = context.days.split(context.values[:, columns[0]])
    is_noon = (np.arange(1, 25) >= first_hour) & (np.arange(1, 25) <= last_hour)
    at_noon, otherwise = quantile(by_day[:, is_noon], 1, 1), quantile(by_day[:, ~is_noon], 1, 1)
    judged = ((~np.isnan(by_day)).sum(axis=1) >= least_hours) & (np.maximum(at_noon, otherwise) >= floor)
    if not judged.any():
        yield Text("no day has {hours} hours of isoprene that reach {floor} nmol/mol", hours=least_hours, floor=floor)
        return
    day = context.days.of_hour[:, None]
    text = Text("Isoprene peaks at {observed} nmol/mol outside midday, when it reaches only {limit}.")
    yield Hits(
        (judged & (otherwise >= at_noon) & ~context.rainy_days)[day],
        text,
        otherwise[day],
        at_noon[day],
        columns,
    )


@rule("cliff", "level", Text("The level changes abruptly, and stays changed"))
def cliff(
    context: Context, *, boundary: float, low_factor: float, high_change: float, hours: int, floor: float
) -> Outcomes:
    """The jump, and every value of the next hours, is past the limit from the level of the hours before."""
    values = context.values

    def ceiling(level: Floats) -> Floats:
        return np.where(level < boundary, np.maximum(level * low_factor, floor), level * (1 + high_change))

    def base(level: Floats) -> Floats:
        limit = np.where(level < boundary, level / low_factor, level * (1 - high_change))
        return np.where(level >= floor, limit, -np.inf)

    rising = Text("{compound} jumped to {observed} nmol/mol and stayed above the limit of {limit}.")
    falling = Text("{compound} dropped to {observed} nmol/mol and stayed below the limit of {limit}.")
    sides: list[tuple[int, Callable[[Floats], Floats], Text]] = [(1, ceiling, rising), (-1, base, falling)]
    for sign, limit_from, text in sides:
        row, column = np.nonzero(sign * values > sign * limit_from(context.previous))
        limit = limit_from(median(windows(values, hours, 0)[row, column, :-1], -1))
        after = windows(values, 0, hours - 1)[row, column]
        lasts = ~(sign * after <= sign * limit[:, None]).any(axis=1) & (np.isnan(after).sum(axis=1) <= hours // 3)
        lasts &= ~np.isnan(limit)
        row, column, stop = row[lasts], column[lasts], np.minimum(row[lasts] + hours, len(values))
        limits = np.full(values.shape, np.nan)
        limits[cells(column, row, stop)] = np.repeat(limit[lasts], stop - row)
        yield Hits(~np.isnan(limits), text, values, limits)


@rule("stepwise-trend", "trend", Text("The level stays twice as high, or half as high, for days"))
def stepwise_trend(context: Context, *, factor: float, days: int, reference_days: int, floor: float) -> Outcomes:
    daily, day = _whole_days(context), context.days.of_hour
    if len(daily) < 2 * days:
        yield Text("it needs at least {days} days", days=2 * days)
        return
    before = windows(daily, reference_days, 0)[..., :-1]
    level = np.where((~np.isnan(before)).sum(axis=-1) >= days, median(before, -1), np.nan)
    high, low = np.maximum(level * factor, floor), np.where(level >= floor, level / factor, np.nan)
    hit = long_runs(daily > high, days) | long_runs(daily < low, days)
    text = Text(
        "For days the level of {compound} is {observed} nmol/mol, past the limit of {limit} from the days before."
    )
    yield Hits(hit[day], text, daily[day], np.where(daily > high, high, low)[day])


@rule("daily-trend", "trend", Text("The level rises or falls day after day"))
def daily_trend(context: Context, *, days: int, change: float, floor: float) -> Outcomes:
    daily, day = _whole_days(context), context.days.of_hour
    if len(daily) < days:
        yield Text("it needs at least {days} days", days=days)
        return
    rising = Text("{compound} rose on each of {observed} days in a row; the limit is {limit}.")
    falling = Text("{compound} fell on each of {observed} days in a row; the limit is {limit}.")
    for moves, text in ((daily > shift(daily, 1), rising), (daily < shift(daily, 1), falling)):
        column, first, stop = runs(moves)
        low, high = np.sort([daily[first - 1, column], daily[stop - 1, column]], axis=0)
        length = stop - first + 1
        kept = (length >= days) & (high > low * (1 + change)) & (high >= floor)
        lengths = np.zeros(daily.shape)
        lengths[cells(column[kept], first[kept] - 1, stop[kept])] = np.repeat(length[kept], length[kept])
        yield Hits((lengths > 0)[day], text, lengths[day], days, measure="d")


@rule("fluctuation", "fluctuation", Text("The value swings violently from hour to hour"))
def fluctuation(context: Context, *, change: float, count: int, hours: int, floor: float) -> Outcomes:
    values, before = context.values, shift(context.values, 1)
    high = np.maximum(values, before)
    swings = (high > np.minimum(values, before) * (1 + change)) & (high >= floor)
    recent = swings.astype(np.int16)
    for step in range(1, hours):
        recent[step:] += swings[:-step]
    hit = spread(spread(recent >= count, before=hours - 1) & swings, before=1)
    text = Text("{compound} swings by up to {observed} % from hour to hour, again and again; the limit is {limit} %.")
    swing = 100 * divide(high, np.maximum(np.minimum(values, before), floor / (1 + change))) - 100
    yield Hits(hit, text, np.where(swings, swing, np.nan), 100 * change, measure="%")
