"""What the rules and the triage look at, with the statistics that they share."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints, Mask, divide, median, nearest, quantile, windows
from vocqa.auditing.averaging import Days
from vocqa.chemistry.compounds import ETHANE, Compound, compound
from vocqa.evidence import Doubt
from vocqa.metrology.records import OF_NO_COMPOUND
from vocqa.observations import Observations
from vocqa.settings import Settings
from vocqa.standards.causes import CODE

_NEIGHBOUR_HOURS = 3  # a daily check takes two hours, and must not blind the rules beside it
_USUAL_DAYS = 7
# What a test makes of its hour. Any other test runs a standard gas.
RUN_CAUSES = dict.fromkeys(("blank", "system-blank", "residue", "zero-drift"), "blank") | dict.fromkeys(
    ("air", *OF_NO_COMPOUND), ""
)


@dataclass(frozen=True, eq=False)
class HourlyStatus:
    is_covered: Mask
    power_off: Mask
    alarms: dict[str, Mask]
    parameters: dict[str, Floats]


class Levels(NamedTuple):
    """By compound: how many valid hours a span has, and a low and a high percentile of them."""

    hours: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, low_percentile: float, high_percentile: float) -> "Levels":
        low, high = (quantile(values, each / 100) for each in (low_percentile, high_percentile))
        return cls((~np.isnan(values)).sum(axis=0), low, high)


@dataclass(frozen=True, eq=False)
class Context:
    hours: Observations  # every hour of the period
    values: Floats  # NaN where missing, or already known to be invalid
    settings: Settings
    cycle_share: Floats | None = None
    history: Observations | None = None  # earlier hours of the same compounds, without their invalid values
    neighbours: tuple[Observations, ...] = ()  # the same hours and compounds at other stations
    status: HourlyStatus | None = None
    runs: pl.DataFrame | None = None  # with each run's `row` among the hours
    chromatograms: tuple[Doubt, ...] | None = None
    year_before: Levels | None = None  # if they are known, the history need not hold that year

    @cached_property
    def compounds(self) -> list[Compound]:
        return [compound(id) for id in self.hours.compounds]

    def columns(self, *ids: str) -> Ints:
        """Where these compounds are, of those that the station has."""
        return np.array([self.hours.compounds.index(id) for id in ids if id in self.hours.compounds], np.int64)

    def marked(self, *causes: str) -> Mask:
        is_among = np.zeros(256, bool)
        is_among[[CODE[cause] for cause in causes]] = True
        return is_among[self.hours.marks]

    @cached_property
    def power_cut(self) -> Mask:
        marked: Mask = np.asarray(self.marked("power").any(axis=1))
        return marked | self.status.power_off if self.status else marked

    @cached_property
    def gas_runs(self) -> Mask:
        """The values that are known to be of a standard gas."""
        gas = self.marked("standard", "curve", "calibration")
        if self.runs is not None:
            rows = self.runs.filter("has_clock", ~pl.col("test").is_in(list(RUN_CAUSES)))["row"].to_numpy()
            gas[rows[(rows >= 0) & (rows < len(gas))]] = True
        return gas

    @cached_property
    def rainy_days(self) -> Mask:
        """Days with rain between 06:00 and 18:00. Without rainfall data, none."""
        rain = self.hours.parameters.get("rain", np.zeros(len(self.values)))
        return np.asarray(np.nansum(self.days.split(rain)[:, 6:18], axis=1) >= 0.2)

    @cached_property
    def is_voc(self) -> Mask:
        return np.array([entry.is_voc for entry in self.compounds])

    @cached_property
    def is_never_absent(self) -> Mask:
        """Ethane stays well above any detection limit, even in the cleanest air."""
        return np.array([id == ETHANE for id in self.hours.compounds])

    @cached_property
    def present(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def detected_share(self) -> Floats:
        return divide((self.values > 0).sum(axis=0), self.present.sum(axis=0))

    @cached_property
    def days(self) -> Days:
        return Days.of(self.hours.time)

    @cached_property
    def daily(self) -> Floats:
        """Each day's median."""
        return median(self.days.split(self.values), axis=1)

    @cached_property
    def usual_by_day(self) -> Floats:
        return median(windows(self.daily, _USUAL_DAYS, _USUAL_DAYS), axis=-1)

    @cached_property
    def usual(self) -> Floats:
        """The standard's everyday concentration (日常浓度): the median of the daily medians a week either way."""
        return self.usual_by_day[self.days.of_hour]

    @cached_property
    def previous(self) -> Floats:
        return nearest(self.values, 1, _NEIGHBOUR_HOURS)

    @cached_property
    def following(self) -> Floats:
        return nearest(self.values, -1, _NEIGHBOUR_HOURS)
