"""Status readings as health takes them: a series a column, and what is usual for each."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vocqa.arrays import Floats, Ints, divide
from vocqa.evidence import AT_WORK, StatusReadings
from vocqa.standards.parameters import heading, parameters

POWER_OFF, RAISED = "power-off", "!"  # RAISED goes before a state that is no parameter of the tables
BASELINE_SECONDS, LEAST_READINGS = 7 * 86400, 10


@dataclass(frozen=True, eq=False)
class Readings:
    """Times are rising seconds. Values are as they were given, NaN where there is none."""

    time: Ints
    columns: dict[str, Floats]

    @classmethod
    def of(cls, status: StatusReadings) -> "Readings":
        """Of two readings of one time, the later counts, or the one that is an alarm."""
        columns = columns_of(status)
        time, rows = np.unique(status.end.astype(np.int64), return_inverse=True)
        joined = {name: np.full(len(time), np.nan) for name in columns}
        for name, values in columns.items():
            if name == POWER_OFF or name.startswith(RAISED):
                np.fmax.at(joined[name], rows, values)
            else:
                joined[name][rows[~np.isnan(values)]] = values[~np.isnan(values)]
        return cls(time, joined)


def columns_of(status: StatusReadings) -> dict[str, Floats]:
    columns, numbers, power_off = dict(status.parameters), status.parameters, status.power_off
    for name, given in status.alarms.items():
        id, raised = heading(name).id, np.where(given == AT_WORK, 0, given)
        if id and id != "instrument-alarm" and (normal := parameters()[id].normal) is not None:
            columns[name] = np.fmax(np.abs(raised - normal), numbers.get(name, np.nan))
        else:
            columns[RAISED + name] = raised
    if np.nanmax(power_off, initial=0) > 0:
        columns[POWER_OFF] = power_off
    return columns


class Usual(NamedTuple):
    """Of one column before its last reading, in the column's unit."""

    count: int = 0  # type: ignore[assignment]
    median: float = math.nan
    mean: float = math.nan
    sigma: float = math.nan
    interval: float = 0.0  # seconds between readings; 0 if not known


def _last_digit(values: Floats) -> float:
    steps = (10.0**-places for places in range(7))
    return next((step for step in steps if np.allclose(np.round(values / step), values / step, 0, 1e-6)), 0.0)


def _before_excursion(values: Floats, step: float) -> Floats:
    """Without the last reading, and without a last run that lies beyond 3σ of all before it.

    A fault that lasts would otherwise soon pass for usual. One that fills half of the history does.
    """
    centred, counts = values - values[0], np.arange(1, len(values))
    means = np.cumsum(centred)[:-1] / counts
    sigmas = np.sqrt(divide(np.cumsum(centred**2)[:-1] - counts * means**2, np.maximum(counts - 1, 1)).clip(0))
    lowest, highest = (each.accumulate(centred[::-1])[::-1][1:] for each in (np.minimum, np.maximum))
    is_apart = np.maximum(lowest - means, means - highest) >= np.maximum(3 * sigmas, 1.5 * step)
    starts = counts[is_apart & (counts >= max(LEAST_READINGS, len(values) / 2))]
    return values[: starts[0] if len(starts) else -1]


def usual(time: Ints, values: Floats) -> Usual:
    """From the last seven days, or the last readings if those are too few."""
    time, values = time[known := ~np.isnan(values)], values[known]
    if len(values) < 2:
        return Usual()
    interval = float(np.median(np.diff(time[-60:])))
    values = values[min(int(np.searchsorted(time, time[-1] - BASELINE_SECONDS)), max(len(values) - 31, 0)) :]
    step = _last_digit(values[-500:])
    past = _before_excursion(values, step)
    mean, sigma = float(past.mean()), float(past.std(ddof=1)) if len(past) > 1 else 0.0
    # A regulated value is so steady that its last digit would be a fault.
    least = min(step, 0.01 * abs(mean)) or step or 1e-9
    return Usual(len(past), float(np.median(past)), mean, sigma if sigma >= least / 2 else least, interval)
