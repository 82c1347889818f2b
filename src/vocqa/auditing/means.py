"""Daily means, and class totals and OFP from valid data."""

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Mask, mean, quantile
from vocqa.auditing.averaging import Days
from vocqa.chemistry.compounds import CLASSES, compound
from vocqa.chemistry.reactivity import ozone_potential
from vocqa.observations import Observations, time_column


def daily_means(hours: Observations, valid: Floats, least_hours: float) -> pl.DataFrame:
    """A row per day and compound. A day of fewer than `least_hours` is marked incomplete (HJ 1419 A.3.2)."""
    days = Days.of(hours.time)
    by_day = days.split(valid)
    counts = (~np.isnan(by_day)).sum(axis=1).ravel()
    return pl.DataFrame(
        {
            "date": np.repeat(days.dates, len(hours.compounds)),
            "compound": list(hours.compounds) * len(days.dates),
            "mean": mean(by_day, 1).ravel(),
            "min": quantile(by_day, 0, 1).ravel(),
            "max": quantile(by_day, 1, 1).ravel(),
            "hours": counts,
            "complete": counts >= least_hours,
        }
    ).fill_nan(None)


def counted_once(compounds: tuple[str, ...]) -> Mask:
    """The VOCs to add up: a co-eluting pair is left out where the station also reports all its members."""
    return np.array(
        [compound(id).is_voc and not ("+" in id and set(id.split("+")) <= set(compounds)) for id in compounds]
    )


def totals(hours: Observations, valid: Floats) -> pl.DataFrame:
    """A row per hour: each class and `tvoc` in nmol/mol, `ofp` in µg/m³, and how many `compounds` they hold."""

    def total(values: Floats, among: Mask) -> Floats:
        part = values[:, among]
        return np.where(np.isnan(part).all(axis=1), np.nan, np.nansum(part, axis=1))

    counted = counted_once(hours.compounds)
    groups = np.array([compound(id).group for id in hours.compounds])
    sums = {group: total(valid, counted & (groups == group)) for group in CLASSES if group in groups}
    return pl.DataFrame(
        {
            "time": time_column("time", hours.time),
            **sums,
            "tvoc": total(valid, counted),
            "ofp": total(ozone_potential(valid, hours.compounds, hours.state), counted),
            "compounds": (~np.isnan(valid[:, counted])).sum(axis=1),
        }
    ).fill_nan(None)
