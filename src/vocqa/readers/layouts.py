"""Wide, long, transposed and day-by-24-hours tables, to tracks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.arrays import Ints
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import plain
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note
from vocqa.readers.aqs import aqs_tracks, is_aqs
from vocqa.readers.grid import Grid
from vocqa.readers.headers import Header, attach_marks, find_header, holds_numbers, is_measured
from vocqa.readers.labels import Label, compounds_in, read_labels, sounds_chemical, units_in
from vocqa.readers.timeline import read_timeline
from vocqa.readers.times import Stamps, looks_like_time
from vocqa.readers.tracks import NoSeriesError, Track, filled_down, groups
from vocqa.settings import Settings

_STATION_IN_TITLE = re.compile(
    r"(?:[站點点]名称|[站點点]名稱|站名|站[点點]|[测測]站|[点點]位|station|site)(?: name)? ?[:：] *([^\s,;，；]+)",
    re.IGNORECASE,
)


def find_tracks(grid: Grid, settings: Settings, notes: list[Note]) -> list[Track]:
    if is_aqs(grid):
        return aqs_tracks(grid, settings, notes)
    if _has_times_across(grid):
        grid = grid.transposed()
    header = find_header(grid, settings)
    rows, stamps, used = read_timeline(grid, header, settings, notes)
    return _Table(grid, header, grid.numbers[rows], stamps, used, settings, notes).tracks()


def _has_times_across(grid: Grid) -> bool:
    corner = grid.numbers[:40, :40]
    dated = looks_like_time(grid.take(corner)).to_numpy().reshape(corner.shape)
    numeric = grid.take(corner).cast(pl.Float64, strict=False).is_not_null().to_numpy().reshape(corner.shape)
    across = np.where((numeric & ~dated).any(axis=1), 0, dated.sum(axis=1))
    return bool(across.max(initial=0) > max(dated.sum(axis=0).max(initial=0), 1))


@dataclass
class _Table:
    grid: Grid
    header: Header
    body: Ints  # the cells of the rows that are samples
    stamps: Stamps
    time_columns: set[int]
    settings: Settings
    notes: list[Note]

    def text(self, column: int) -> pl.Series:
        return self.grid.take(self.body[:, column])

    def tracks(self) -> list[Track]:
        labels = self.header.labels
        is_wide = any(is_measured(label) for label in labels)
        items = [] if is_wide else self._item_columns()
        tracks = list(self._long(items) if items or self.header.hours else self._wide(is_wide))
        if not any(track.label.compound and not track.label.unit for track in tracks):
            return tracks
        unit = self._stated_unit()
        return [replace(track, label=replace(track.label, unit=track.label.unit or unit)) for track in tracks]

    def _free_columns(self) -> list[int]:
        taken = self.time_columns | set(self.header.hours)
        return [at for at, label in enumerate(self.header.labels) if at not in taken and label.role in (None, "value")]

    def _item_columns(self) -> list[int]:
        def names_compounds(at: int) -> bool:
            names = self.text(at).unique(maintain_order=True).head(300).to_list()
            return any(label.compound for label in read_labels(names, self.settings))

        unnamed = [at for at in self._free_columns() if not holds_numbers(self.text(at))]
        others = [at for at in self.header.columns("sample-type") + unnamed if names_compounds(at)]
        return [at for at in self.header.columns("item") + others if at not in self.time_columns]

    def _captions(self) -> list[list[str]]:
        """Text about the whole table, the most telling first."""
        beside = [
            label.text
            for at, label in enumerate(self.header.labels)
            if not label.compound and not label.parameter and (at in self.time_columns or not any(self.text(at)))
        ]
        below = self.grid.take(self.grid.numbers[-5:, :3]).to_list()
        footers = [text for text in below if re.search(r"(?:单位|units?) ?[:为]", plain(text))]
        return [self.header.titles + beside + footers, [self.grid.sheet], [Path(self.grid.file).stem]]

    def _stated_unit(self) -> Unit | None:
        for captions in self._captions():
            units = {unit for caption in captions for unit in units_in(caption)}
            if len(units) > 1 and not self.settings.unit and not self.settings.units:
                cause = Text("the title names several units ({units}). Give --unit, or [units] in the settings.")
                raise InputError(cause.fill(units=Listing(sorted(map(str, units)))), self.grid.name)
            if units:
                return units.pop() if len(units) == 1 else None
        return None

    def _stated_compound(self, label: Label) -> Label:
        for captions in self._captions():
            if len(ids := {id for caption in captions for id in compounds_in(caption)}) == 1:
                text = Text("{name}: the values are taken as {compound}, which the title or the file's name gives.")
                id = ids.pop()
                self.notes.append(
                    Note("assumed", "compound", text.fill(name=self.grid.name, compound=compound(id)), id)
                )
                return replace(label, compound=id, role=None)
        return label

    def _stations(self) -> Iterator[tuple[tuple[str, ...], Ints]]:
        columns = [filled_down(self.text(at)) for at in self.header.columns("station")]
        titled = [name for caption in self._captions()[0] for name in _STATION_IN_TITLE.findall(caption)]
        if not titled and plain(self.grid.sheet).endswith("站"):
            titled = [self.grid.sheet]
        for names, rows in groups(columns, len(self.body)):
            yield tuple(filter(None, names)) or tuple(titled[:1]), rows

    def _track(self, label: Label, at: int, rows: Ints, marks: list[int], station: tuple[str, ...]) -> Track:
        heading = int(self.grid.numbers[self.header.row, at])
        mark_cells = [self.body[rows, mark] for mark in marks]
        if label.prefix.endswith("站"):
            station = (label.prefix,)
        return Track(self.grid, label, heading, self.stamps[rows], self.body[rows, at], mark_cells, station)

    def _with_units(self, track: Track, unit_cells: Ints | None) -> Iterator[Track]:
        """The track, split by the units that a column gives row by row."""
        if unit_cells is None or not track.label.compound:
            yield track
            return
        for (text,), rows in groups([self.grid.take(unit_cells)], len(unit_cells)):
            unit = parse_unit(text)
            if not unit and re.search(r"\w", text) and is_measured(track.label):
                raise InputError(Text("“{text}” is not a known unit", text=text), self.grid.place(unit_cells[rows[0]]))
            yield replace(
                track,
                label=replace(track.label, unit=unit or track.label.unit),
                stamps=track.stamps[rows],
                cells=track.cells[rows],
                mark_cells=[cells[rows] for cells in track.mark_cells],
            )

    def _wide(self, has_compounds: bool) -> Iterator[Track]:
        labels, marks = self.header.labels, attach_marks(self.header)
        free = [
            at for at in self._free_columns() if labels[at].known or holds_numbers(self.text(at)) or labels[at].rest
        ]
        free += [at for at, label in enumerate(labels) if label.role == "area" and label.compound]
        # An unnamed first column is a row number.
        named = {at: labels[at] for at in free if labels[at].text or at > 0}
        if not has_compounds:
            unknown = [at for at, label in named.items() if not label.parameter and holds_numbers(self.text(at))]
            if len(unknown) == 1 and not sounds_chemical(named[unknown[0]].rest):
                named[unknown[0]] = self._stated_compound(named[unknown[0]])
        attached = {mark for at in named for mark in marks[at]}
        for name in (label.text for at, label in enumerate(labels) if label.role == "mark" and at not in attached):
            text = Text(
                "“{name}” marks no column, and was left out. A log of the instrument's status goes to --status."
            )
            self.notes.append(Note("ignored", "status-column", text.fill(name=name), name))
        shared_units = self.header.columns("unit")
        for station, rows in self._stations():
            for at, label in named.items():
                own = [other for other, part in enumerate(labels) if part.role == "unit" and part.rest == label.rest]
                units = (own if label.rest else []) or [other for other in shared_units if other > at] or shared_units
                track = self._track(label, at, rows, marks[at], station)
                yield from self._with_units(track, self.body[rows, units[0]] if units else None)

    def _value_column(self, items: list[int]) -> int:
        labels = self.header.labels
        columns = self.header.columns("value") or [
            at for at in self._free_columns() if at not in items and labels[at].text and holds_numbers(self.text(at))
        ]
        if not columns:
            raise NoSeriesError(Text("no column of values was found"), self.grid.name)
        names = Listing(labels[at].text for at in columns)
        if len(columns) > 1 and len({labels[at].unit for at in columns} - {None}) < len(columns):
            cause = Text("several columns could hold the values ({names}). Keep one with --map NAME=value.")
            mapped = [at for at in columns if self.settings.columns.get(plain(labels[at].text)) == "value"]
            if len(mapped) != 1:
                raise InputError(cause.fill(names=names), self.grid.name)
            columns = mapped
        for at in columns[1:]:
            text = Text("“{name}” repeats the values in another unit, and was left out.", name=labels[at].text)
            self.notes.append(Note("ignored", "column", text, labels[at].text))
        return columns[0]

    def _item_label(self, parts: list[Label], cell: int) -> Label:
        """A row may name its item several times over: by name, code and CAS number."""
        named = [part for part in parts if part.compound]
        if len({part.compound for part in named}) > 1:
            cause = Text("the headings “{first}” and “{second}” disagree", first=named[0].text, second=named[-1].text)
            raise InputError(cause, self.grid.place(cell))
        return (named or parts)[0]

    def _long(self, items: list[int]) -> Iterator[Track]:
        hours = self.header.hours
        value_at = next(iter(hours)) if hours else self._value_column(items)
        value_label = self.header.labels[value_at]
        marks = [at for at in attach_marks(self.header)[value_at] if at not in items]
        names = [self.text(at) for at in items]
        if len(names) == 1:
            names = [filled_down(names[0])]
        labels = []
        for column in names:
            distinct = column.unique().to_list()
            if len(distinct) > 2000:
                raise InputError(Text("the column of compounds holds more than 2,000 names"), self.grid.name)
            labels.append(dict(zip(distinct, read_labels(distinct, self.settings), strict=True)))
        units = self.header.columns("unit")
        for station, of_station in self._stations():
            for texts, part in groups([column.gather(of_station) for column in names], len(of_station)):
                rows = of_station[part]
                if items:
                    heading = int(self.body[rows[0], items[0]])
                    label = self._item_label([known[text] for known, text in zip(labels, texts, strict=True)], heading)
                else:
                    heading, label = (
                        int(self.body[0, value_at]),
                        self._stated_compound(Label(self.grid.sheet)),
                    )
                label = replace(label, unit=label.unit or value_label.unit)
                track = replace(self._track(label, value_at, rows, marks, station), heading=heading)
                if hours:
                    track, rows = self._by_hour(track, rows), np.repeat(rows, 24)
                if label.role in (None, "value"):
                    yield from self._with_units(track, self.body[rows, units[0]] if units else None)

    def _by_hour(self, track: Track, rows: Ints) -> Track:
        hours, each = self.header.hours, np.repeat(np.arange(len(rows)), 24)
        days = track.stamps[each]
        stamps = replace(days, seconds=days.seconds + np.tile(list(hours.values()), len(rows)) * 3600)
        if 0 in hours.values() and not self.settings.time_label:
            text = Text(
                "The hours are numbered 0 to 23, which often means their start. If so, give --time-label start."
            )
            self.notes.append(Note("warnings", "time-label", text))
        cells = self.body[rows][:, list(hours)].ravel()
        return replace(track, stamps=stamps, cells=cells, mark_cells=[marks[each] for marks in track.mark_cells])
