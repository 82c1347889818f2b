"""Reads one station's files and joins them into observations."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vocqa.arrays import Floats, Ints, distinct
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import plain, suggest
from vocqa.chemistry.units import MOLAR_VOLUMES, NMOL_PER_MOL, STATE_NAMES, Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note, Observations
from vocqa.readers import clock
from vocqa.readers.cells import CellReader, resolution
from vocqa.readers.files import open_grids, shown_name
from vocqa.readers.grid import Grid, check_cells
from vocqa.readers.headers import is_measured
from vocqa.readers.layouts import find_tracks
from vocqa.readers.merging import Merger, Series
from vocqa.readers.plausibility import unit_warnings
from vocqa.readers.tracks import NoSeriesError, Track
from vocqa.settings import Settings
from vocqa.standards.causes import FIRST_INVALID

PathLike = str | os.PathLike[str]
_LONGEST_CYCLE = 12 * 3600


def read(paths: PathLike | Iterable[PathLike], settings: Settings | None = None, **options: Any) -> Observations:
    """Read a station's file, or several. `options` are fields of Settings, such as `unit="ppm"`.

    Raises InputError, which names the file, the place and the cause.
    """
    settings = (settings or Settings()).override(**options)
    return _with_warnings(assemble(_opened(paths, settings), settings, _select_compounds))


def read_grids(grids: list[Grid], settings: Settings) -> Observations:
    """Sheets that are open already."""
    return _with_warnings(assemble(((Path(grid.file), [grid]) for grid in grids), settings, _select_compounds))


def _with_warnings(observations: Observations) -> Observations:
    return replace(observations, notes=(*unit_warnings(observations), *observations.notes))


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    if not (files := [path if isinstance(path, Path) else Path(path) for path in given]):
        raise InputError(Text("no file was given"))
    return files


def _opened(paths: PathLike | Iterable[PathLike], settings: Settings) -> Iterable[tuple[Path, list[Grid]]]:
    return ((file, open_grids(file, settings)) for file in as_paths(paths))


def read_areas(paths: Iterable[PathLike], settings: Settings) -> Observations:
    """The columns of peak areas, in place of amounts."""

    def select(tracks: list[Track], notes: list[Note]) -> list[Track]:
        kept = [
            replace(track, label=replace(track.label, role=None, unit=NMOL_PER_MOL))
            for track in tracks
            if _is_area(track)
        ]
        if not kept:
            raise NoSeriesError(Text("no column of peak areas, such as “THC area”, was found"), tracks[0].grid.name)
        text = Text("“{name}” was left out, since the amounts are calculated from peak areas.")
        notes += _left_out((track for track in tracks if not _is_area(track)), "other-column", text)
        return kept

    return assemble(_opened(paths, settings), settings.model_copy(update={"unit": None, "units": {}}), select)


def _left_out(tracks: Iterable[Track], topic: str, text: Text) -> list[Note]:
    return [Note("ignored", topic, text.fill(name=track.label.text), track.label.text) for track in tracks]


def _is_area(track: Track) -> bool:
    return bool(track.label.compound) and track.label.role == "area"


def read_parameters(paths: PathLike | Iterable[PathLike], settings: Settings) -> Observations:
    """A table of weather and routine pollutants, as observations of no compound."""

    def select(tracks: list[Track], notes: list[Note]) -> list[Track]:
        if kept := [track for track in tracks if track.label.parameter]:
            return kept
        names = Listing(dict.fromkeys(track.label.text for track in tracks))
        raise NoSeriesError(
            Text("no wind, rain or routine pollutant was recognised among: {names}", names=names),
            tracks[0].grid.name,
        )

    return assemble(_opened(paths, settings), settings, select)


Selector = Callable[[list[Track], list[Note]], list[Track]]


def assemble(opened: Iterable[tuple[Path, list[Grid]]], settings: Settings, select: Selector) -> Observations:
    """The tracks that `select` keeps of each file's tables, on one time axis."""
    notes: list[Note] = []
    files, tables = [], []
    for file, grids in opened:
        files.append(file)
        tables += _tables(file, grids, settings, select, notes)
    station, tables = _one_station(tables, settings, notes)
    offset = clock.station_offset([track for table in tables for track in table], settings, notes)

    series: dict[str, list[Series]] = defaultdict(list)
    units: dict[str, Unit] = {}
    steps: dict[str, float] = defaultdict(float)
    unit_notes: dict[tuple[Unit, bool], list[str]] = defaultdict(list)
    cycles = []
    for table in tables:
        _check_one_column_each(table)
        cycles.append(cycle := clock.cycle_seconds(table))
        for track, reading in zip(table, CellReader(table[0].grid, settings, notes).read(table), strict=True):
            key = track.label.compound or track.label.parameter or track.label.text
            if is_measured(track.label):
                entry, own = compound(key), [unit for unit, cells in reading.own_units.items() if cells.any()]
                unit, is_known = _unit_of(track, own, settings, notes)
                factors = np.full(len(track.cells), unit.factor(entry, settings.state))
                for other in own:
                    factors[reading.own_units[other]] = other.factor(entry, settings.state)
                steps[key] = max(steps[key], resolution(reading.values) * factors.max())
                reading.values = _scaled(reading.values, factors)
                units.setdefault(key, unit)
                unit_notes[unit, is_known].append(key)
            ends = clock.sample_ends(track, cycle, offset, settings, notes)
            series[key].append(Series(track, ends, reading.values, reading.marks))

    parts = [part for group in series.values() for part in group]
    audited = [part for part in parts if is_measured(part.track.label)] or parts
    times = distinct(np.concatenate([part.ends for part in audited]))
    clock.check_span(times, [part.track for part in audited], [part.ends for part in audited])
    check_cells(max(len(times), int(times[-1] - times[0]) // 3600) * len(series), files[0])
    compounds = sorted(units, key=lambda id: compound(id).order)
    merger = Merger(times)
    values, marks = np.empty((len(times), len(compounds))), np.empty((len(times), len(compounds)), np.uint8)
    for at, id in enumerate(compounds):
        values[:, at], marks[:, at] = merger.merge(series[id])
    if compounds and np.isnan(values).all():
        raise InputError(Text("every value is missing"), Listing(files))
    notes += [*merger.notes(), *_unit_notes(unit_notes, settings)]
    return Observations(
        time=times.astype("datetime64[s]"),
        compounds=tuple(compounds),
        values=values,
        marks=marks,
        resolution=np.array([steps[id] for id in compounds]),
        duration=np.timedelta64(min(*cycles, 3600), "s"),
        station=station,
        sources=tuple(shown_name(file.name) for file in files),
        units=tuple(units[id] for id in compounds),
        state=settings.state,
        parameters={key: _parameter(group, times) for key, group in series.items() if key not in units},
        notes=tuple({(note.topic, str(note.text)): note for note in notes}.values()),
    )


def _scaled(values: Floats, factors: Floats) -> Floats:
    with np.errstate(over="ignore"):
        scaled = (values * factors).clip(-1e300, 1e300)
    # 1.1 ppm is 1100 nmol/mol, not 1100.0000000000002.
    return (
        np.where(np.abs(scaled) < 1e6, np.round(scaled.clip(-1e6, 1e6), 9), scaled) if (factors != 1).any() else scaled
    )


def _parameter(parts: Sequence[Series], times: Ints) -> Floats:
    merged = np.full(len(times), np.nan)
    for part in reversed(parts):
        known = np.isin(part.ends, times) & ~np.isnan(part.values) & (part.marks < FIRST_INVALID)
        merged[np.searchsorted(times, part.ends[known])] = part.values[known]
    return merged


def _tables(
    file: Path, grids: list[Grid], settings: Settings, select: Selector, notes: list[Note]
) -> list[list[Track]]:
    """The tracks of each sheet that holds a series."""
    tables, refusals = [], []
    for grid in grids:
        own_notes: list[Note] = []
        try:
            if (grid.cells != "").any():
                tracks = find_tracks(grid, settings, own_notes)
                if not tracks:
                    raise NoSeriesError(Text("no column of values was found"), grid.name)
                if clock.cycle_seconds(tracks) > _LONGEST_CYCLE:
                    raise NoSeriesError(Text("these are daily values; the audit needs hourly or finer data"), grid.name)
                tables.append(select(tracks, own_notes))
                notes += own_notes
        except NoSeriesError as refusal:
            refusals.append((grid.numbers.size, refusal))
    if not tables:
        raise (max(refusals, key=lambda pair: pair[0])[1] if refusals else InputError(Text("the file is empty"), file))
    notes += [Note("ignored", "sheet", Text("Left out: {reason}", reason=refusal)) for _, refusal in refusals]
    return tables


def _select_compounds(tracks: list[Track], notes: list[Note]) -> list[Track]:
    if all(map(_is_area, tracks)):
        raise NoSeriesError(
            Text("these are peak areas. vocqa average --curve makes amounts of them."), tracks[0].grid.name
        )
    text = Text("“{name}” holds peak areas, and was left out. Only vocqa average --curve uses them.")
    notes += _left_out(filter(_is_area, tracks), "area-column", text)
    tracks = [track for track in tracks if not _is_area(track)]
    labels = {track.label.text: track.label for track in tracks if not is_measured(track.label)}
    unknown = {
        name: suggest(label.rest) for name, label in labels.items() if not label.compound and not label.parameter
    }
    if not any(is_measured(track.label) for track in tracks):
        names = [
            Text("“{name}” (nearest: {near})", name=name, near=near) if near else name for name, near in unknown.items()
        ]
        cause = Text("no VOC, methane, NMHC or THC was recognised among: {names}. Name one with --map NAME=COMPOUND.")
        raise NoSeriesError(cause.fill(names=Listing(names or labels)), tracks[0].grid.name)
    for name, label in labels.items():
        if name not in unknown:
            notes.append(
                Note(
                    "ignored",
                    "other-column",
                    Text("“{name}” is no VOC, and is not audited.", name=name),
                    name,
                )
            )
        elif label.role == "value" or not name:
            place = next(track.grid.place(track.heading) for track in tracks if track.label is label)
            notes.append(Note("ignored", "unknown-column", Text("{place} names no compound.", place=place), name))
        else:
            text = Text("“{name}” is not recognised. If it is a compound, name it with --map or under [columns].")
            if unknown[name]:
                text = Text("“{name}” is not recognised. If it is {near}, say so with --map or under [columns].")
            notes.append(Note("ignored", "unknown-column", text.fill(name=name, near=unknown[name]), name))
    return [track for track in tracks if track.label.compound or track.label.parameter not in (None, "sum")]


def _one_station(tables: list[list[Track]], settings: Settings, notes: list[Note]) -> tuple[str, list[list[Track]]]:
    named = {track.station: track.grid for table in tables for track in table if track.station}
    # One file may give the name alone, and another the name and the code.
    stations = [names for names in named if not any(set(names) < set(other) for other in named)]
    wanted = plain(settings.station or "")
    chosen = [names for names in stations if wanted in map(plain, (*names, " / ".join(names)))] or stations
    if len(chosen) > 1:
        cause = Text("there are several stations: {stations}. They are never merged: choose one with --station.")
        listing = Listing((" / ".join(names) for names in chosen), 30)
        raise InputError(cause.fill(stations=listing), Listing(dict.fromkeys(grid.file for grid in named.values())))
    if not chosen:
        return settings.station or "", tables
    if wanted and wanted not in map(plain, (*chosen[0], " / ".join(chosen[0]))):
        text = Text("The data is of the station “{found}”, but the settings name “{wanted}”.")
        notes.append(Note("warnings", "station", text.fill(found=chosen[0][0], wanted=settings.station)))
    if others := [names[0] for names in stations if names != chosen[0]]:
        notes.append(Note("ignored", "stations", Text("Other stations were left out: {names}.", names=Listing(others))))
    kept = [[track for track in table if set(track.station) <= set(chosen[0])] for table in tables]
    return chosen[0][0], [table for table in kept if table]


def _check_one_column_each(table: list[Track]) -> None:
    seen: dict[str | None, Track] = {}
    for track in filter(lambda track: is_measured(track.label), table):
        first = seen.setdefault(track.label.compound, track)
        if first.heading != track.heading and np.isin(track.stamps.seconds, first.stamps.seconds).any():
            cause = Text(
                "“{first}” and “{second}” ({place}) are both {compound}. Remove one, or drop it with --map "
                "NAME=ignore.",
                first=first.label.text,
                second=track.label.text,
                place=track.grid.place(track.heading),
                compound=compound(str(track.label.compound)),
            )
            if first.label.text != track.label.text or first.stamps.cells[0] == track.stamps.cells[0]:
                raise InputError(cause, first.grid.place(first.heading))


def _unit_of(track: Track, in_cells: list[Unit], settings: Settings, notes: list[Note]) -> tuple[Unit, bool]:
    """A compound's own setting overrules the file, and the file overrules the general setting."""
    stated = track.label.unit or next(iter(in_cells), None)
    own, general = (parse_unit(text or "") for text in (settings.units.get(str(track.label.compound)), settings.unit))
    if stated and general and not own and stated.symbol != general.symbol:
        text = Text("Where the file names its unit ({stated}), that was used and not {given}.")
        notes.append(Note("assumed", "unit-in-file", text.fill(stated=stated, given=general)))
    unit = own or stated or general
    return unit or NMOL_PER_MOL, unit is not None


def _unit_notes(used: dict[tuple[Unit, bool], list[str]], settings: Settings) -> Iterable[Note]:
    for (unit, is_known), ids in used.items():
        who = Listing(map(compound, dict.fromkeys(ids)), 4) if len(used) > 1 else Text("all compounds")
        text = Text("The file names no unit, so {unit} is assumed for {who}. If that is wrong, give --unit.")
        if is_known:
            text = Text("The unit of {who} is {unit}.")
        yield Note("assumed", "unit", text.fill(who=who, unit=unit), str(unit))
        if unit.is_mass:
            state = unit.state or settings.state
            text = Text("Mass concentrations are at the {state} ({volume} L/mol).")
            yield Note("assumed", "state", text.fill(state=STATE_NAMES[state], volume=MOLAR_VOLUMES[state]), state)
