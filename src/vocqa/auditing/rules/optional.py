"""Rules that run only when the settings ask: the Appendix F detectors, and the PAMS programme's screens."""

from functools import partial

import numpy as np

from vocqa.arrays import long_runs, mean
from vocqa.auditing.context import Context
from vocqa.auditing.detectors import DETECTORS, Series
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.auditing.rules.relations import pair
from vocqa.chemistry.compounds import ISOPRENE, compound
from vocqa.chemistry.names import ids_of
from vocqa.i18n import Listing, Text
from vocqa.standards.causes import Status

_FLOOR = 0.05

# In carbon units, the first is not expected above the second.
_PAMS_SCREENS = (
    ("o-xylene", "m/p-xylene"),
    ("n-pentane", "isopentane"),
    ("cyclopentane", "n-pentane"),
    ("3-methylpentane", "2-methylpentane"),
    ("2,3-dimethylpentane", "2-methylhexane"),
    ("2,4-dimethylpentane", "methylcyclopentane"),
    ("n-undecane", "n-decane"),
    ("benzene", "toluene"),
    ("benzene", "ethane"),
    ("ethylene", "ethane"),
    ("propylene", "propane"),
)


def _series(context: Context) -> Series:
    """Amounts are roughly log-normal, so the detectors see their logs."""
    bounds = np.array([context.settings.thresholds_of(id) for id in context.hours.compounds])
    with np.errstate(divide="ignore"):
        bounds = np.log((bounds + _FLOOR).clip(0))
    given = [
        context.hours.parameters[name]
        for name in ("temperature", "radiation", "wind-speed", "rain")
        if name in context.hours.parameters
    ]
    return Series.of(np.log(context.values + _FLOOR), context.hours.time, bounds.tolist(), given)


def _detect(id: str, context: Context, *, threshold: float, **options: float) -> Outcomes:
    scores = DETECTORS[id].score(_series(context), **options)
    text = Text("{method}: {compound} scores {observed}, above the threshold of {limit}.", method=DETECTORS[id].title)
    yield Hits(scores > threshold, text, scores, threshold, measure="")
    if unscored := [context.compounds[at] for at in np.flatnonzero(np.isnan(scores).all(axis=0))]:
        reason = (
            Text("nothing is set under [thresholds] for {compounds}")
            if id == "fixed"
            else Text("{compounds}: too few values, or no variation")
        )
        yield reason.fill(compounds=Listing(unscored, 3))


for _id, _detector in DETECTORS.items():
    rule(_id, "outlier", _detector.title)(partial(_detect, _id))


@rule(
    "forest-trend",
    "outlier",
    Text("Isoprene's cycle, or a level over days, departs from a random forest's model"),
)
def forest_trend(context: Context, *, factor: float, days: int, floor: float) -> Outcomes:
    """Table 6: the tracer is judged each day around noon, and every compound by its days in a row."""
    from vocqa.auditing.detectors.learned import forest_expectation

    series = _series(context)
    expected = forest_expectation(series)
    if np.isnan(expected).all():
        yield Text("{compounds}: too few values, or no variation", compounds=Listing(context.compounds, 3))
        return
    by_day = [
        context.days.split(side)
        for side in (np.where(np.isnan(expected), np.nan, series.values), expected + 0 * series.values)
    ]
    day, limit = context.days.of_hour, np.log(factor)
    observed, modelled = (mean(side, 1) for side in by_day)
    is_high = np.exp(np.fmax(observed, modelled)) - _FLOOR >= floor
    hit = long_runs(is_high & (observed - modelled > limit), days) | long_runs(
        is_high & (modelled - observed > limit), days
    )
    text = Text("For days the level of {compound} is {observed} nmol/mol, where the forest models {limit}.")
    yield Hits(hit[day], text, (np.exp(observed) - _FLOOR)[day], (np.exp(modelled) - _FLOOR)[day])
    if len(columns := context.columns(ISOPRENE)):
        observed, modelled = (np.exp(mean(side[:, 9:17, columns], 1)) - _FLOOR for side in by_day)
        hit = (modelled >= floor) & (observed * factor < modelled) & ~context.rainy_days[:, None]
        text = Text("Around noon isoprene reads {observed} nmol/mol, where the forest models {limit}.")
        yield Hits(hit[day], text, observed[day], modelled[day], columns)


@rule("pams-ratio", "screen", Text("Two compounds are in an order that the US PAMS screens do not expect"))
def pams_ratio(context: Context, *, detection_limit: float, times_limit: float) -> Outcomes:
    """Only where the compound that is too high is well above its detection limit."""
    unjudged = []
    for high, low in _PAMS_SCREENS:
        first, second = map(compound, ids_of(high, low))
        if not (found := pair(context, (high, low))):
            unjudged.append(Text("{first} to {second}", first=first, second=second))
            continue
        columns, above, below = found
        gate = times_limit * context.settings.detection_limits.get(first.id, detection_limit)
        limit = below * second.carbons / first.carbons
        text = Text(
            "{first} reads {observed} nmol/mol, above the {limit} that {second} allows. Check both peaks' identity."
        )
        hit = ((above > limit) & (above > gate))[:, None]
        yield Hits(
            hit,
            text.fill(first=first, second=second),
            above[:, None],
            limit[:, None],
            columns,
            status=Status.SUSPECT,
        )
    if unjudged:
        yield Text("{pairs}: not measured", pairs=Listing(unjudged))
