"""What the weather, the routine pollutants and the neighbouring stations say of an hour (T/SHAEPI 028 8.4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vocqa.arrays import Floats, mean, median, quantile, time_of_day
from vocqa.auditing.context import Context
from vocqa.i18n import Listing, Text

_PRIMARY_POLLUTANTS = ("CO", "NO2", "NOx", "PM2.5")
_DAYS_AROUND = 7


@dataclass(frozen=True)
class Surroundings:
    context: Context

    def covariates(self) -> Floats:
        """Series that help to predict the VOCs: the hour of day, and whatever else is given."""
        hours = self.context.hours
        series = [time_of_day(hours.time)]
        given = [hours.parameters[name] for name in (*_PRIMARY_POLLUTANTS, "wind-speed") if name in hours.parameters]
        given += [
            median(neighbour.values / (median(neighbour.values) + 0.01), 1) for neighbour in self.context.neighbours
        ]
        for values in given:
            if np.mean(values > 0) > 0.5:
                # A fault of another analyser must not become a fault of this one.
                series.append(
                    np.log(np.clip(values, *(quantile(values[values > 0], share) for share in (0.01, 0.995))))
                )
        return np.column_stack(series)

    @cached_property
    def _strong_wind(self) -> float:
        """Against the station's own winds, so that the unit does not matter."""
        wind = self.context.hours.parameters.get("wind-speed", np.array([np.nan]))
        return float(np.maximum(quantile(wind, 0.85), 1.5 * median(wind)))

    def wind(self, rows: slice) -> Text | None:
        wind = self.context.hours.parameters.get("wind-speed")
        if wind is None or not (speed := float(mean(wind[rows]))) >= self._strong_wind > 0:
            return None
        return Text("The wind was strong ({speed} against a usual {usual}).", speed=speed, usual=float(median(wind)))

    def pollutants(self, rows: slice, sign: int) -> Text | None:
        parameters = self.context.hours.parameters
        moved = [
            name
            for name in _PRIMARY_POLLUTANTS
            if name in parameters and sign * _departure(parameters[name], rows) > 0.3
        ]
        if not moved:
            return None
        return (Text("{names} rose too.") if sign > 0 else Text("{names} fell too.")).fill(names=Listing(moved))

    def neighbours(self, rows: slice, column: int, change: float) -> Text | None:
        """`change` is the log of the factor by which the compound moved here. Half as much there will do."""
        agreeing = [
            neighbour.station or neighbour.sources[0]
            for neighbour in self.context.neighbours
            if np.sign(change) * _departure(neighbour.values[:, column], rows) > max(abs(change) / 2, 0.3)
        ]
        return Text("The same shows at {stations}.", stations=Listing(agreeing)) if agreeing else None


def _departure(series: Floats, rows: slice) -> float:
    """The log of the series' level in these hours over its level in the days around."""
    usual = float(median(series[max(rows.start - 24 * _DAYS_AROUND, 0) : rows.stop + 24 * _DAYS_AROUND]))
    level = float(median(series[rows]))
    return float(np.log((level + 0.05 * usual) / (1.05 * usual))) if usual > 0 and level >= 0 else np.nan
