"""Compounds that belong together: isomers' correlations, and ratios. Both are judged day by day."""

import math
from functools import cache

import numpy as np

from vocqa.arrays import Floats, Ints, divide, mean
from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import ids_of
from vocqa.i18n import Listing, Text

ISOMERS = (
    ("isobutane", "n-butane"),
    ("isopentane", "n-pentane"),
    ("m/p-xylene", "o-xylene"),
    ("trans-2-butene", "cis-2-butene"),
    ("trans-2-pentene", "cis-2-pentene"),
)
_RATIOS = {
    "ethane_ethylene": ("ethane", "ethylene"),
    "propane_propylene": ("propane", "propylene"),
    "toluene_benzene": ("toluene", "benzene"),
    "xylenes": ("m/p-xylene", "o-xylene"),
}


def pair(context: Context, names: tuple[str, str]) -> tuple[Ints, Floats, Floats] | None:
    """The columns and values of two compounds. A station may report m- and p-xylene apart."""
    found = []
    for id in ids_of(*names):
        columns = context.columns(id) if id in context.hours.compounds else context.columns(*id.split("+"))
        if id not in context.hours.compounds and len(columns) < len(id.split("+")):
            return None
        found.append(columns)
    first, second = (context.values[:, columns].sum(axis=1) for columns in found)
    return np.concatenate(found), first, second


def pair_name(names: tuple[str, str]) -> Text:
    first, second = map(compound, ids_of(*names))
    return Text("{first} to {second}", first=first, second=second)


def correlation(first: Floats, second: Floats) -> Floats:
    """Pearson's r along the last axis, of arrays that are NaN in the same places."""
    first, second = (side - mean(side, -1)[..., None] for side in (first, second))
    return divide(mean(first * second, -1), np.sqrt(mean(first**2, -1) * mean(second**2, -1)))


@cache
def _fewest_significant(trials: int, share: float, alpha: float) -> int:
    """The exact one-sided binomial test: the fewest successes that show a proportion above `share`."""
    tail = 0.0
    for count in range(trials, -1, -1):
        tail += math.comb(trials, count) * share**count * (1 - share) ** (trials - count)
        if tail >= alpha:
            return count + 1
    return 0


@rule("isomer-correlation", "relation", Text("Isomers do not move together"))
def isomer_correlation(context: Context, *, least_r: float, floor: float, least_hours: int) -> Outcomes:
    unjudged = []
    for names in ISOMERS:
        if found := pair(context, names):
            columns, first, second = found
            usable = (first >= floor) & (second >= floor)
            first, second = (context.days.split(np.where(usable, side, np.nan)) for side in (first, second))
            r = np.where((~np.isnan(first)).sum(axis=1) >= least_hours, correlation(first, second), np.nan)
            if not np.isnan(r).all():
                r = r[context.days.of_hour, None]
                text = Text("The day's correlation of {pair} is {observed}, below {limit}.", pair=pair_name(names))
                yield Hits((r < least_r) & usable[:, None], text, r, least_r, columns, "r")
                continue
        unjudged.append(pair_name(names))
    if unjudged:
        text = Text("{pairs}: not measured, or on no day above {floor} nmol/mol for {hours} hours")
        yield text.fill(pairs=Listing(unjudged), floor=floor, hours=least_hours)


@rule("ratio", "relation", Text("A characteristic ratio is too often too low"))
def ratio(context: Context, *, share: float, alpha: float, floor: float, **least: float) -> Outcomes:
    unjudged = []
    fewest = np.array([_fewest_significant(trials, share, alpha) for trials in range(25)])
    for key, names in _RATIOS.items():
        if not (found := pair(context, names)):
            unjudged.append(pair_name(names))
            continue
        columns, top, bottom = found
        # A ratio of two non-detects says nothing.
        usable = np.maximum(top, bottom) >= floor
        is_low = usable & (top < least[key] * bottom)
        trials, lows = (np.bincount(context.days.of_hour, among).astype(int) for among in (usable, is_low))
        hit = is_low & (lows >= fewest[trials])[context.days.of_hour]
        text = Text("The ratio of {pair} is below {least} in {observed} % of the day's hours; the limit is {limit} %.")
        observed = 100 * divide(lows, trials)[context.days.of_hour, None]
        yield Hits(
            hit[:, None],
            text.fill(pair=pair_name(names), least=least[key]),
            observed,
            100 * share,
            columns,
            "%",
        )
    if unjudged:
        yield Text("{pairs}: not measured", pairs=Listing(unjudged))
