"""Tables with a row per compound or per run: the long runs table, and sheets with a column per replicate."""

from dataclasses import replace

import numpy as np
import polars as pl

from vocqa.arrays import Ints
from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import NUMBER_FIELDS, OF_NO_COMPOUND, READINGS, TEXT_FIELDS, is_known
from vocqa.observations import Note
from vocqa.readers.grid import check_cells
from vocqa.readers.labels import units_in
from vocqa.readers.quality import cells as reader
from vocqa.readers.quality.cells import NO_CELL, REINTEGRATED, Column
from vocqa.readers.quality.headings import Heading, read_heading, test_named
from vocqa.readers.quality.layout import Layout
from vocqa.readers.quality.numbers import with_numbers
from vocqa.readers.times import looks_like_time
from vocqa.readers.tracks import NoSeriesError
from vocqa.readers.vocabulary import SUMMARY

_FOOTER = rf"{SUMMARY}|执行人|运维人员|检查人|要求|附注"
_FIELDS = sorted({*TEXT_FIELDS, *NUMBER_FIELDS, "time", "date", "start", "unit"})
_MERGED = ("test", "instrument", "time", "date", "start", "compound", "condition", "nominal", "setpoint")


def _rows(layout: Layout) -> Ints:
    """Those with a reading, without statistics, footers and repeated headings."""
    grid, body = layout.grid, layout.grid.numbers[layout.body :]
    if not len(body):
        return np.array([], np.int64)
    columns = sorted({at for run in layout.runs for field, at in run.items() if field in READINGS})

    def anywhere(found: pl.Series) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        return np.asarray(found.to_numpy().reshape(len(body), -1).any(axis=1))

    cells = grid.take(body[:, columns])
    has_name = np.zeros(len(body), bool)
    if layout.names:
        ids = reader.compound_ids(grid, body[:, layout.names], layout.reading)
        has_name = ids.is_in([id for id in ids.drop_nulls().unique() if is_known(id)]).fill_null(False).to_numpy()
    is_footer = anywhere(grid.take(body[:, :3]).str.to_lowercase().str.contains(f"^(?:{_FOOTER})"))
    has_digits = anywhere(cells.str.contains(r"(?i)\d|nd|未检出"))
    is_run = anywhere(cells != "") & (has_name | (~is_footer & (has_digits | (not layout.names))))
    return layout.body + np.flatnonzero(is_run)


class _Table:
    def __init__(self, layout: Layout, rows: Ints) -> None:
        self.layout, self.grid, self.rows = layout, layout.grid, rows
        # Where a compound takes a row for each field: by field, its heading and its row in each compound's group.
        self.field_rows: dict[str, tuple[Heading, Ints]] = {}
        if layout.field_column is not None:
            headings = [read_heading(text) for text in self.grid.take(self.grid.numbers[rows, layout.field_column])]
            is_first = np.array([each.field == headings[0].field for each in headings])
            self.rows, group = rows[is_first], np.cumsum(is_first) - 1
            for row, number, heading in zip(rows, group, headings, strict=True):
                self.field_rows.setdefault(str(heading.field), (heading, np.full(len(self.rows), NO_CELL)))[1][
                    number
                ] = row

    def column(self, field: str) -> Column:
        """Row after row, each with its runs. A cell above a run's column comes before the row's own."""
        runs, places = self.layout.runs, self.layout.places
        cells, headings = np.full((len(self.rows), len(runs)), NO_CELL), [Heading()] * len(runs)
        for number, run in enumerate(runs):
            above = next((places[at].above[field] for at in run.values() if field in places[at].above), None)
            if field in self.field_rows:
                headings[number], rows = self.field_rows[field]
                cells[:, number] = np.where(rows < 0, NO_CELL, self.grid.numbers[rows, max(run.values())])
            elif above:
                cells[:, number], headings[number] = above
            elif field in run and not (self.field_rows and field in READINGS):
                cells[:, number], headings[number] = self.filled(run[field], field), places[run[field]].heading
        return Column(cells.ravel(), headings, np.tile(np.arange(len(runs)), len(self.rows)))

    def filled(self, column: int, field: str) -> Ints:
        """A merged cell's text stands in its first row only. It does not reach into another test."""
        grid, fields = self.grid, [place.heading.field for place in self.layout.places]
        cells = np.asarray(grid.numbers[self.rows, column])
        if field not in _MERGED or (field == "nominal" and "diluent_flow" in fields):
            return cells
        texts = grid.take(cells)
        starts = ((texts != "") | texts.shift(fill_value="").str.contains(REINTEGRATED)).to_numpy()
        if "test" in fields and field not in ("test", "instrument"):
            named = grid.take(grid.numbers[self.rows, fields.index("test")]).replace("", None).forward_fill()
            starts = starts | (named != named.shift()).fill_null(True).to_numpy()
        filled = np.asarray(cells[np.maximum.accumulate(np.where(starts, np.arange(len(cells)), 0))])
        if field == "nominal" and ((grid.take(filled) != "").to_numpy() & (filled != cells)).any():
            text = Text("{name}: an empty nominal amount is taken as that above it.", name=grid.name)
            self.layout.reading.notes.append(Note("assumed", "merged", text))
        return filled

    def stated_units(self, column: Column) -> list[Unit | None]:
        """A row's own, the title's, or else that of the measured or the nominal amounts."""
        layout = self.layout
        titled = {unit for caption in (*layout.titles, self.grid.sheet) for unit in units_in(caption)}
        for field in ("measured", "nominal"):
            titled = titled or {
                place.heading.unit for place in layout.places if place.heading.field == field and place.heading.unit
            }
        general = titled.pop() if len(titled) == 1 else None
        names = reader.texts(self.grid, column.cells)
        units = {name: parse_unit(name) for name in names.drop_nulls().unique()}
        return [units[name] if name else general for name in names]

    def tests(self, column: Column, own: list[str | None]) -> pl.Series:
        names = reader.texts(self.grid, column.cells)
        known = {name: test_named(name) for name in names.drop_nulls().unique()}
        ids = names.replace_strict(known, return_dtype=pl.String, default=None)
        for at in (names.is_not_null() & ids.is_null()).arg_true()[:1]:
            raise reader.unknown_test(names[at], self.grid.place(column.cells[at]))
        ids = pl.Series(own, dtype=pl.String).gather(column.which).fill_null(ids)
        if self.layout.test is None and ids.has_nulls():
            cause = Text("it is not said which test this is. Name the sheet after it, or give --test.")
            raise NoSeriesError(cause, self.grid.name)
        return ids.fill_null(self.layout.test or "")

    def compounds(self, tests: pl.Series) -> pl.Series:
        grid, names, reading, repeats = self.grid, self.layout.names, self.layout.reading, len(self.layout.runs)
        cells = self.filled(names[0], "compound")[:, None] if len(names) == 1 else grid.numbers[self.rows][:, names]
        ids = reader.compound_ids(grid, cells, reading).gather(np.repeat(np.arange(len(self.rows)), repeats))
        is_owed = ~tests.is_in(OF_NO_COMPOUND)
        if reading.as_carbon:
            ids = ids.fill_null(NMHC)
        for at in (ids.is_null() & is_owed).arg_true()[:1]:
            place = grid.place(grid.numbers[self.rows[at // repeats], next(iter(names), 0)])
            raise InputError(Text("this row has values but no compound"), place)
        return ids.set(~is_owed, None)

    def times(self, columns: dict[str, Column]) -> pl.DataFrame:
        time, date, start = (columns[field].cells for field in ("time", "date", "start"))
        label = "start" if (time < 0).all() and (start >= 0).any() else None
        time = start if label else time
        given = reader.texts(self.grid, time).drop_nulls()
        if (date >= 0).any() and not (len(given) and looks_like_time(given).all()):
            return reader.times(self.grid, date, time, self.layout.reading, label)
        return reader.times(self.grid, time, None, self.layout.reading, label)


def read_by_compound(layout: Layout) -> pl.DataFrame:
    grid, reading, runs, places = layout.grid, layout.reading, layout.runs, layout.places
    if not any(field in READINGS for run in runs for field in run):
        names = Listing(f"“{place.text}”" for place in places if place.text)
        raise NoSeriesError(Text("no column of measured values or areas is among: {names}", names=names), grid.name)
    if not len(rows := _rows(layout)):
        return pl.DataFrame()
    check_cells(len(rows) * len(runs) * 10, grid.name)
    table = _Table(layout, rows)
    columns = {field: table.column(field) for field in _FIELDS}
    # What the heading of each run's own column says.
    own = [places[max(run.values(), key=lambda at: places[at].run is not None)].heading for run in runs]
    tests, which = table.tests(columns["test"], [heading.test for heading in own]), columns["test"].which
    frame = pl.DataFrame(
        {field: reader.texts(grid, columns[field].cells) for field in ("instrument", "condition", "file")}
    )
    frame = frame.with_columns(
        *table.times(columns),
        test=tests,
        compound=table.compounds(tests),
        internal=reader.compound_ids(grid, columns["internal"].cells[:, None], reading),
        detector=reader.detector_names(grid, columns["detector"].cells),
        day=pl.Series([heading.day for heading in own], dtype=pl.Float64).gather(which),
        run=which,
    )
    layout.note_unused()
    numbers = {field: column for field, column in columns.items() if (column.cells >= 0).any()}
    if not np.isnan(levels := np.array([heading.level for heading in own], float)[which]).all():
        numbers["nominal"] = replace(columns["nominal"], headings=own, written=levels)
    return with_numbers(grid, frame, numbers, table.stated_units(columns["unit"]), reading)
