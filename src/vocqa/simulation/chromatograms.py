"""Simulated FID chromatograms, whose true areas are known."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from scipy.stats import exponnorm

from vocqa.chemistry.compounds import compound
from vocqa.chromatography.traces import Peak, Trace
from vocqa.observations import Observations

RESPONSE = 12.0  # pA·s for each nmol/mol of carbon
_POINTS_A_MINUTE, _NOISE, _TAILING = 300, 0.01, 0.5


def retention_time(id: str) -> float:
    """In the catalogue's order, and unevenly spaced, as real peaks are."""
    order = compound(id).order
    return round(2 + 0.24 * order + 0.055 * float(np.sin(2.4 * order**1.1)), 3)


def true_area(id: str, amount: float) -> float:
    return RESPONSE * max(compound(id).carbons, 1) * amount


@dataclass(frozen=True)
class Troubles:
    drift: tuple[float, float] = (0.0, 0.0)  # minutes, at the start and at the end
    swapped: tuple[str, str] | None = None  # the vendor's table has each under the other's name
    missed: Collection[str] = ()  # absent from the table
    hump: float | None = None  # the time of a water hump
    bleed: float = 1.0
    noise: float = 1.0


def simulated_trace(
    amounts: Mapping[str, float],
    acquired: datetime,
    sample: str = "simulated air",
    troubles: Troubles | None = None,
    seed: int = 0,
) -> Trace:
    """With the table of a vendor that integrates each peak exactly."""
    troubles, random = troubles or Troubles(), np.random.default_rng(seed)
    length = max(map(retention_time, amounts), default=5) + 2
    time = np.arange(int(length * _POINTS_A_MINUTE)) / _POINTS_A_MINUTE
    baseline = 5 + 0.6 * troubles.bleed / (1 + np.exp(-(time - 0.8 * length) / (0.08 * length)))
    if troubles.hump is not None:
        baseline += 12 * np.exp(-0.5 * ((time - troubles.hump) / 0.35) ** 2)
    signal, peaks = baseline + random.normal(0, _NOISE * troubles.noise, len(time)), []
    names = dict(zip(troubles.swapped, troubles.swapped[::-1], strict=True)) if troubles.swapped else {}
    for id, amount in ((id, amount) for id, amount in amounts.items() if amount > 0):
        centre = retention_time(id) + float(np.interp(retention_time(id), (0, length), troubles.drift))
        sigma = 0.011 + 0.00005 * centre
        near = np.flatnonzero(np.abs(time - centre) < 12 * sigma)
        shape = true_area(id, amount) / 60 * exponnorm.pdf(time[near], _TAILING, centre, sigma)
        signal[near] += shape
        bounds = centre - 4.2 * sigma, centre + 5.8 * sigma
        first, last = np.interp(bounds, time, baseline).tolist()
        if id not in troubles.missed:
            name = compound(names.get(id, id)).english
            peaks.append(
                Peak(
                    float(time[near[shape.argmax()]]),
                    true_area(id, amount),
                    float(shape.max()),
                    *bounds,
                    (first, last),
                    name,
                )
            )
    return Trace(time, signal.round(4), "pA", "FID", acquired, sample, tuple(sorted(peaks, key=lambda each: each.rt)))


def behind(air: Observations, reported: Observations, row: int, sample: str = "simulated air") -> Trace:
    """The run that gave a reported hour. If two values changed places, or one became nil, its table is to blame."""
    true, given = (
        dict(zip(each.compounds, np.nan_to_num(each.values[row]).tolist(), strict=True)) for each in (air, reported)
    )
    own, troubles = [id for id in true if true[id] != given[id]], Troubles(drift=(0.01, 0.04))
    if len(own) == 2:  # the areas that give the reported amounts, each under the other's name
        given |= {id: true_area(other, given[other]) / true_area(id, 1) for id, other in (own, own[::-1])}
        troubles = replace(troubles, swapped=(own[0], own[1]))
    elif len(own) == 1 and not given[own[0]]:
        given, troubles = true, replace(troubles, missed=own)
    acquired = reported.time[row].astype("datetime64[s]").item() - timedelta(minutes=25)
    return simulated_trace(given, acquired, sample, troubles, row)
