"""Puts the observations and every other kind of evidence on the same hours."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints, Mask, Times, divide
from vocqa.auditing.averaging import hour_numbers, to_periods
from vocqa.auditing.context import Context, HourlyStatus
from vocqa.auditing.rules.single_values import possible_range
from vocqa.errors import InputError
from vocqa.evidence import Evidence, StatusReadings
from vocqa.i18n import Text
from vocqa.metrology.study import prepared
from vocqa.observations import Note, Observations
from vocqa.settings import Settings
from vocqa.standards.causes import FIRST_SUSPECT


def build_context(observations: Observations, settings: Settings, evidence: Evidence | None = None) -> Context:
    evidence = evidence or Evidence()
    hours, cycle_share = _hourly(observations, settings)
    notes = list(hours.notes)
    if evidence.weather:
        weather = _hourly(evidence.weather, settings)[0]
        given = {name: _at(hours, weather, series) for name, series in weather.parameters.items()}
        given = {name: series for name, series in given.items() if not np.isnan(series).all()}
        notes += _overlap_note(bool(given), "--weather")
        hours = replace(hours, parameters=hours.parameters | given)
    neighbours = []
    for neighbour in evidence.neighbours:
        other = _usable(neighbour, hours, settings)
        neighbours.append(replace(other, time=hours.time, values=_at(hours, other, other.values)))
        notes += _overlap_note(not np.isnan(neighbours[-1].values).all(), "--neighbour")
    status = runs = None
    if evidence.status:
        status = _hourly_status(evidence.status, hours)
        notes += [*evidence.status.notes, *_overlap_note(bool(status.is_covered.any()), "--status")]
    if evidence.records:
        runs = prepared(evidence.records.runs)
        runs = runs.with_columns(row=pl.Series(_rows(hours, runs["time"].to_numpy())))
        settings = settings.model_copy(update={"facts": evidence.records.facts})
        notes += evidence.records.notes
    history = evidence.history and _history(evidence.history, hours, settings)
    hours = replace(hours, notes=tuple(notes))
    return Context(
        hours, hours.values, settings, cycle_share, history, tuple(neighbours), status, runs, evidence.chromatograms
    )


def joined_hours(
    blank: Observations, parts: Iterable[Observations], settings: Settings
) -> tuple[Observations, Floats | None]:
    """`blank`'s hours, filled from samples of its compounds at several paces. Of two, the later part counts.

    With the share of its cycles that each mean holds, if any is a mean.
    """
    values, marks, parameters = blank.values.copy(), blank.marks.copy(), dict(blank.parameters)
    shares, notes = np.full(values.shape, np.nan), blank.notes
    for part in parts:
        hours, share = _hourly(part, settings)
        rows = slice(first := int(_rows(blank, hours.time[:1])[0]), first + len(hours.time))
        counts = ~np.isnan(hours.values) | (np.isnan(values[rows]) & (hours.marks > 0))
        for whole, own in ((values, hours.values), (marks, hours.marks), (shares, np.nan if share is None else share)):
            np.copyto(whole[rows], own, where=counts)
        for name, series in hours.parameters.items():
            own = _at(blank, hours, series)
            parameters[name] = np.where(np.isnan(own), parameters.get(name, np.nan), own)
        notes += hours.notes
    joined = replace(blank, values=values, marks=marks, parameters=parameters, notes=notes)
    return joined, None if np.isnan(shares).all() else shares


def _overlap_note(overlaps: bool, option: str) -> list[Note]:
    text = Text("The file given with {option} has nothing for these hours, and was not used.", option=option)
    return [] if overlaps else [Note("warnings", "evidence", text, option)]


def _hourly(observations: Observations, settings: Settings) -> tuple[Observations, Floats | None]:
    low, high = possible_range(observations.compounds, **settings.limits_of("absurd"))
    return to_periods(observations, (observations.values < low) | (observations.values > high))


def _rows(hours: Observations, times: Times) -> Ints:
    rows: Ints = hour_numbers(times) - hour_numbers(hours.time[:1])
    return rows


def _at(hours: Observations, other: Observations, values: Floats) -> Floats:
    """The other's hourly values at the station's hours."""
    rows = _rows(other, hours.time)
    is_shared = (rows >= 0) & (rows < len(values))
    aligned = np.full((len(rows), *values.shape[1:]), np.nan)
    aligned[is_shared] = values[rows[is_shared]]
    return aligned


def _usable(other: Observations, hours: Observations, settings: Settings) -> Observations:
    """Other observations by the hour, in the station's compounds, without marked and impossible values."""
    other = _hourly(other, settings)[0]
    low, high = possible_range(other.compounds, **settings.limits_of("absurd"))
    is_good = (other.marks < FIRST_SUSPECT) & (other.values >= low) & (other.values <= high)
    values = np.full((len(other.time), len(hours.compounds)), np.nan)
    for at, id in enumerate(hours.compounds):
        if id in other.compounds:
            place = other.compounds.index(id)
            values[:, at] = np.where(is_good[:, place], other.values[:, place], np.nan)
    return replace(other, compounds=hours.compounds, values=values, marks=np.zeros(values.shape, np.uint8))


def _history(history: Observations, hours: Observations, settings: Settings) -> Observations:
    place = next(iter(history.sources), None)
    if history.station and hours.station and history.station != hours.station:
        cause = Text("the history is of the station “{found}”, not of “{wanted}”")
        raise InputError(cause.fill(found=history.station, wanted=hours.station), place)
    past = _usable(history, hours, settings)
    known = np.flatnonzero((past.time < hours.time[0]) & ~np.isnan(past.values).all(axis=1))
    if not len(known):
        raise InputError(Text("the history has no valid values of these compounds before the period"), place)
    rows = slice(known[0], known[-1] + 1)
    return replace(past, time=past.time[rows], values=past.values[rows], marks=past.marks[rows], parameters={})


def _hourly_status(status: StatusReadings, hours: Observations) -> HourlyStatus:
    count, last = len(hours.time), _rows(hours, status.end)
    first = np.minimum(_rows(hours, status.start + np.timedelta64(1, "s")), last)

    def ever(flags: Floats | Mask) -> Mask:
        edges = [np.bincount(rows[flags > 0].clip(0, count), minlength=count + 1) for rows in (first, last + 1)]
        return np.cumsum(edges[0] - edges[1])[:count] > 0

    def average(values: Floats) -> Floats:
        known = ~np.isnan(values) & (last >= 0) & (last < count)
        return divide(np.bincount(last[known], values[known], count), np.bincount(last[known], minlength=count))

    alarms = {name: ever(raised) for name, raised in status.alarms.items()}
    parameters = {name: average(values) for name, values in status.parameters.items()}
    return HourlyStatus(ever(np.ones(len(last))), ever(status.power_off), alarms, parameters)
