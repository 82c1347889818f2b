"""Between the library's observations and status readings, and the series that are stored."""

from collections.abc import Iterator
from dataclasses import astuple, replace
from typing import Any

import numpy as np
from django.db.models import F

from vocqa.arrays import HOUR, Codes, Floats, Ints, distinct
from vocqa.auditing.alignment import joined_hours
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.units import Unit
from vocqa.evidence import StatusReadings
from vocqa.observations import Observations
from vocqa.server.clock import moment
from vocqa.server.stations.models import Maintenance, Measurand, Sample, Station, StatusReading
from vocqa.server.stations.packing import LONGEST, Series, aligned, current, layers
from vocqa.settings import Service, Settings
from vocqa.standards.causes import CODE

PARAMETER = "@"  # before the name of a column that is no compound


def of_observations(given: Observations) -> Series:
    end = given.time.astype("datetime64[s]").astype(np.int64)
    about = {
        id: {"unit": astuple(unit), "resolution": float(step) if np.isfinite(step) else 0.0}
        for id, unit, step in zip(given.compounds, given.units, given.resolution, strict=True)
    }
    return Series(
        end,
        np.full(len(end), given.duration // np.timedelta64(1, "s")),
        [*given.compounds, *(PARAMETER + name for name in given.parameters)],
        np.column_stack([given.values, *given.parameters.values()]),
        np.pad(given.marks, ((0, 0), (0, len(given.parameters)))),
        about,
    )


def _owed(station: Station, first: int, stop: int) -> tuple[Settings, dict[str, Any]]:
    """The settings, with the time at which each later compound began, and the compounds that are owed then."""
    known = list(Measurand.objects.filter(station=station).values_list("compound", "first", "about"))
    earliest, given = min((hour for _id, hour, _about in known), default=0), station.settings.measured
    services = {
        id: Service(start=moment(3600 * hour), end=given.get(id, Service()).end)
        for id, hour, _about in known
        if hour > max(earliest, first) and not given.get(id, Service()).start
    }
    ended = {id for id, service in given.items() if service.end and service.end <= moment(3600 * first)}
    owed = {id: about for id, hour, about in known if hour < stop and id not in ended}
    return station.settings.model_copy(update={"measured": given | services}), owed


def _serviced(marks: Codes, ends: Ints, seconds: Ints | int, periods: list[tuple[int, int]]) -> Codes:
    """With the mark of maintenance on the samples that a period touches."""
    rows = np.any([(ends > start) & (ends - seconds < end) for start, end in periods], axis=0)
    return np.asarray(np.maximum(marks, (rows * CODE["maintenance"]).astype(np.uint8)[:, None]))


class Samples:
    """A station's current samples in the hours `first` to `stop`."""

    def __init__(self, station: Station, first: int, stop: int) -> None:
        self.station, self.first, self.stop = station, first, stop
        self.series, self._entries = current(layers(Sample, station, first * 3600, stop * 3600))
        self.settings, owed = _owed(station, first, stop)
        about = owed | self.series.about
        self.compounds = tuple(sorted(about, key=lambda id: compound(id).order))
        self._blank = Observations(
            time=(np.arange(first, stop) + 1).astype("datetime64[h]").astype("datetime64[s]"),
            compounds=self.compounds,
            values=np.full((stop - first, len(about)), np.nan),
            marks=np.zeros((stop - first, len(about)), np.uint8),
            resolution=np.array([about[id]["resolution"] for id in self.compounds]),
            duration=HOUR,
            station=station.name,
            units=tuple(Unit(*about[id]["unit"]) for id in self.compounds),
            state=station.settings.state,
        )
        self._amounts = aligned(self.series, self.series.blank(list(self.compounds)))
        among = Maintenance.objects.filter(station=station, end__gt=first * 3600, start__lt=stop * 3600)
        if periods := list(among.filter(end__gt=F("start")).values_list("start", "end")):
            amounts, hour_ends = self._amounts, 3600 * np.arange(first + 1, stop + 1)
            self._amounts = replace(amounts, marks=_serviced(amounts.marks, amounts.end, amounts.seconds, periods))
            self._blank = replace(self._blank, marks=_serviced(self._blank.marks, hour_ends, 3600, periods))

    def parts(self) -> Iterator[Observations]:
        """One for each length of sample, the shortest first."""
        series = self.series
        for seconds in distinct(series.seconds).tolist():
            amounts, values = self._amounts.at(rows := series.seconds == seconds), series.values[rows]
            yield replace(
                self._blank,
                time=amounts.end.astype("datetime64[s]"),
                values=amounts.values,
                marks=amounts.marks,
                duration=np.timedelta64(seconds, "s"),
                parameters={name[1:]: values[:, at] for at, name in enumerate(series.columns) if name[0] == PARAMETER},
            )

    def hourly(self) -> tuple[Observations, Floats | None]:
        return joined_hours(self._blank, self.parts(), self.station.settings)

    def stored_at(self) -> Ints:
        """For each hour and compound, the entry that stored the latest of its samples."""
        entries = np.zeros(self._blank.values.shape, np.int64)
        if len(self.series.end):
            rows, firsts = np.unique((self.series.end - 1) // 3600 - self.first, return_index=True)
            columns = [self.compounds.index(id) for id in self.series.about]
            own = [self.series.columns.index(id) for id in self.series.about]
            entries[rows[:, None], columns] = np.maximum.reduceat(self._entries[:, own], firsts)
        return entries


def of_status(given: StatusReadings) -> Series:
    """Readings of one time become one, with the highest of each column."""
    columns = {"power_off:": given.power_off}
    for kind in ("alarms", "parameters", "work"):
        columns |= {f"{kind}:{name}": series for name, series in getattr(given, kind).items()}
    end = given.end.astype(np.int64)
    times, rows = np.unique(
        np.column_stack([end, (end - given.start.astype(np.int64)).clip(0, LONGEST)]), axis=0, return_inverse=True
    )
    values = np.full((len(times), len(columns)), np.nan)
    np.fmax.at(values, rows.ravel(), np.column_stack(list(columns.values())))
    return Series(times[:, 0], times[:, 1], list(columns), values, np.zeros(values.shape, np.uint8))


def stored_status(station: Station, first: int, stop: int) -> StatusReadings | None:
    # A reading that ends later may have begun in these hours.
    later = StatusReading.objects.filter(station=station, end__gt=stop * 3600, seconds__gt=0)
    until = max((end for end, seconds in later.values_list("end", "seconds") if end - seconds < stop * 3600), default=0)
    series, _entries = current(layers(StatusReading, station, first * 3600, max(stop * 3600, until)))
    if not len(series.end):
        return None
    found: dict[str, dict[str, Floats]] = {"power_off": {}, "alarms": {}, "parameters": {}, "work": {}}
    for column, values in zip(series.columns, series.values.T, strict=True):
        kind, _colon, name = column.partition(":")
        found[kind][name] = values
    start, end = ((series.end - back).astype("datetime64[s]") for back in (series.seconds, 0))
    return StatusReadings(start, end, found["power_off"][""], found["alarms"], found["parameters"], (), found["work"])
