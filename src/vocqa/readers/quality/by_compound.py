"""Tables with a row per compound or per run: the long runs table, and sheets with a column per replicate.

A column belongs to one run (`REP3`, `Day 2`, `0.5 ppb`, a date), or else to every run of its row.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.arrays import Ints
from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.names import plain
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import NUMBER_FIELDS, OF_NO_COMPOUND, READINGS, TEXT_FIELDS, is_known
from vocqa.observations import Note
from vocqa.readers.grid import Grid, check_cells
from vocqa.readers.headers import is_number
from vocqa.readers.labels import read_labels, units_in
from vocqa.readers.quality import cells as reader
from vocqa.readers.quality.cells import NO_CELL, Column, Reading
from vocqa.readers.quality.headings import Heading, read_heading, test_mentioned, test_named
from vocqa.readers.times import looks_like_time
from vocqa.readers.tracks import NoSeriesError
from vocqa.readers.vocabulary import SUMMARY

HEAD_ROWS = 40
_MOST_COLUMNS = 600
_OF_A_RUN = ("time", "date", "start", "nominal", "is_nominal", "condition", "file", "day", "added")
_FOOTER = rf"{SUMMARY}|执行人|运维人员|检查人|要求|附注"


@dataclass
class _Place:
    """A column, and the cells above it that hold its run's own time, level and so on."""

    heading: Heading
    text: str
    above: dict[str, tuple[int, Heading]]

    @property
    def run(self) -> object:
        """What the columns of one run share. None for a column of the whole row."""
        heading = self.heading
        if heading.run is None and heading.level is None and heading.test is None:
            return tuple(cell for cell, _ in self.above.values()) or None
        return heading.test, heading.level, heading.run


def heading_row(grid: Grid) -> int | None:
    def score(row: list[str]) -> float:
        headings = [read_heading(text) for text in row[:_MOST_COLUMNS]]
        has_runs = any(each.run or each.level for each in headings)
        fields = {each.field for each in headings} - {None}
        has_readings = has_runs or bool(fields & {*READINGS, "compound"})
        return len(fields - {""}) + 0.5 * ("" in fields) + has_runs + 0.75 * has_readings

    scores = [score(grid.row(row)) for row in range(min(grid.height, HEAD_ROWS))]
    return int(np.argmax(scores)) if max(scores, default=0) > 1.5 else None


class _Table:
    def __init__(self, grid: Grid, row: int, reading: Reading) -> None:
        self.grid, self.row, self.reading = grid, row, reading
        self.places = [_Place(self._mapped(text), text, {}) for text in grid.row(row)]
        self.names = self._name_columns()
        self.titles: list[str] = []
        self.body = self._read_other_headings()

    def _mapped(self, text: str) -> Heading:
        roles = {"ignore": "", "item": "compound", "value": "measured", "time": "time", "date": "date", "unit": "unit"}
        role = roles.get(self.reading.settings.columns.get(plain(text), "-"))
        is_date = bool(text) and looks_like_time(pl.Series([text]))[0]
        return read_heading(text) if role is None and not is_date else Heading(role)

    def _name_columns(self) -> list[int]:
        """Headed as such, or plainly holding names. A row may have both an English and a Chinese one."""

        def holds_names(at: int) -> bool:
            names = self.grid.take(self.grid.numbers[self.row + 1 : self.row + 200, at])
            words = [name for name in names.unique().to_list() if name and not is_number(name)]
            return 3 * sum(bool(label.compound) for label in read_labels(words, self.reading.settings)) > len(words)

        fields = [place.heading.field for place in self.places]
        return [
            at
            for at, field in enumerate(fields)
            if field == "compound" or (field is None and at < 6 and holds_names(at))
        ]

    def _read_other_headings(self) -> int:
        """Takes in the heading rows around the main one, and returns the first row of the body."""
        for at, place in enumerate(self.places):
            if place.text and looks_like_time(pl.Series([place.text]))[0]:
                place.above["time"] = int(self.grid.numbers[self.row, at]), Heading()
        top = self.row
        while top > max(self.row - 6, 0) and self._take_in(top - 1, is_below=False):
            top -= 1
        self.titles = [" ".join(filter(None, self.grid.row(row))) for row in range(top)]
        body = self.row + 1
        while body < min(self.row + 7, self.grid.height) and self._take_in(body, is_below=True):
            body += 1
        return body

    def _take_in(self, number: int, is_below: bool) -> bool:
        row = self.grid.row(number)
        filled = [at for at, text in enumerate(row) if text]
        if len(filled) < 2 - is_below:
            return False
        label = read_heading(row[filled[0]])
        if (
            label.field in _OF_A_RUN
            and label.run is None
            and filled[0] <= max(self.names, default=0)
            and self._is_of_runs(row, filled[1:])
        ):
            self._spread(number, filled[1:], label)
            return True
        headings = [read_heading(row[at]) for at in filled]
        numbers = [each.number for each in headings if each.number is not None]
        is_counted = len(numbers) > 1 and numbers == [at % max(numbers) + 1 for at in range(len(numbers))]
        has_name = any(row[at] and read_heading(row[at]).field != "compound" for at in self.names)
        if has_name or (numbers and not is_counted and not self.names):
            return False
        if 2 * sum(each.is_known or bool(each.unit) for each in headings) <= len(filled):
            return False
        if numbers and not is_counted and is_below and any(self.places[at].heading.field for at in filled):
            return False  # a flow's row in a runs table has no compound either
        if not is_below and any(
            each.field and self.places[at].heading.field for at, each in zip(filled, headings, strict=True)
        ):
            return False
        for at, heading in zip(filled, headings, strict=True):
            self.places[at].heading |= heading
            self.places[at].text = self.places[at].text or row[at]
        return True

    def _is_of_runs(self, row: list[str], filled: list[int]) -> bool:
        """A row such as "Time | | t1 | t2" stands over columns of readings, and a caption does not."""
        return all(
            at not in self.names and self.places[at].heading.field in (None, *READINGS, "width") for at in filled
        )

    def _spread(self, number: int, filled: list[int], label: Heading) -> None:
        """A level that is merged across its injections stands over the first of them only."""
        field, last = "time" if label.field == "date" else str(label.field), None
        for at, place in enumerate(self.places):
            last = at if at in filled else last if field == "nominal" and place.heading.field != "" else None
            if last is not None and (at == last or place.heading.run or place.heading.number):
                place.above[field] = int(self.grid.numbers[number, last]), label

    def test(self) -> str | None:
        captions = [*self.titles, Path(self.grid.file).stem]
        named = [test_named(self.grid.sheet), *map(test_mentioned, [self.grid.sheet, *captions])]
        return self.reading.chosen_test or next(filter(None, named), None) or self.reading.test or None

    def settle(self, test: str | None) -> None:
        """Decides what bare numbers mean, and hands merged headings to the columns that they span."""
        has_levels = any(
            place.heading.field == "nominal" or place.heading.level or "nominal" in place.above for place in self.places
        )
        last = Heading()
        for at, place in enumerate(self.places):
            heading = place.heading
            if heading.number is not None and test == "curve" and not has_levels:
                heading = replace(heading, level=heading.number)
            elif heading.number is not None and heading.run is None:
                heading = replace(heading, run=int(heading.number))
            if (heading.run is not None or heading.level is not None or place.above) and at not in self.names:
                if heading.field is None or (heading.level is None and last.level is not None):
                    heading |= replace(last, run=None, day=None)
                default = "area" if test == "curve" and (heading.level is not None or not heading.unit) else "measured"
                last = heading = heading | Heading(default)
            else:
                last = Heading()
            place.heading = heading
        numbers = [place.heading.number for place in self.places if place.heading.number is not None]
        if test == "curve" and not has_levels and numbers == list(range(1, len(numbers) + 1)) and numbers:
            cause = Text("the curve's levels are not given. Head each column with its amount, such as “0.5 nmol/mol”.")
            raise InputError(cause, self.grid.place(self.grid.numbers[self.row, 0]))

    def runs(self) -> list[dict[str, int]]:
        """The columns of each run of a row, by field."""
        shared: dict[str, int] = {}
        own: dict[object, list[dict[str, int]]] = {}
        for at, place in enumerate(self.places):
            if not (field := place.heading.field) or field == "compound":
                continue
            if place.run is None:
                if shared.setdefault(field, at) != at and field in READINGS:
                    own.setdefault(field, [{field: shared[field]}]).append({field: at})
                continue
            repeats = own.setdefault(place.run, [{}])
            if field in repeats[-1]:
                repeats.append({})
            repeats[-1][field] = at
        keyed = [run for repeats in own.values() for run in repeats]
        shared = {field: at for field, at in shared.items() if field not in own}
        aside = [run for run in keyed if self.places[min(run.values())].heading.test]
        context = {field: at for field, at in shared.items() if field not in ("nominal", "width", *READINGS)}
        main = [shared | run for run in keyed if run not in aside] or [shared]
        return [context | run for run in aside] + main

    def rows(self, runs: list[dict[str, int]]) -> Ints:
        """Those with a reading, without statistics, footers and repeated headings."""
        grid, columns = self.grid, sorted({at for run in runs for field, at in run.items() if field in READINGS})
        body = grid.numbers[self.body :]
        cells = grid.take(body[:, columns])
        is_filled = (cells != "").to_numpy().reshape(len(body), -1).any(axis=1)
        has_digits = cells.str.contains(r"(?i)\d|nd|未检出").to_numpy().reshape(len(body), -1).any(axis=1)
        has_name = np.zeros(len(body), bool)
        if self.names:
            ids = reader.compound_ids(grid, body[:, self.names], self.reading)
            has_name = ids.is_in([id for id in ids.drop_nulls().unique() if is_known(id)]).fill_null(False).to_numpy()
        lead = grid.take(body[:, :3]).str.to_lowercase().str.contains(f"^(?:{_FOOTER})").to_numpy()
        is_footer = lead.reshape(len(body), -1).any(axis=1)
        is_repeat = (grid.take(body[:, columns[0]]) == grid.row(self.row)[columns[0]]).to_numpy() & ~has_name
        is_run = is_filled & (has_name | (~is_footer & ~is_repeat & (has_digits | (not self.names))))
        return self.body + np.flatnonzero(is_run)

    def column(self, field: str, runs: list[dict[str, int]], rows: Ints) -> Column:
        """Row after row, each with its runs. A cell above a run's column comes before the row's own."""
        cells, headings = np.full((len(rows), len(runs)), NO_CELL), []
        for number, run in enumerate(runs):
            above = next((place.above[field] for at in run.values() if field in (place := self.places[at]).above), None)
            if field in run:
                cells[:, number] = self.filled(rows, run[field], field)
            if above:
                cells[:, number] = above[0]
            headings.append(above[1] if above else self.places[run[field]].heading if field in run else Heading())
        return Column(cells.ravel(), headings, np.tile(np.arange(len(runs)), len(rows)))

    def filled(self, rows: Ints, column: int, field: str) -> Ints:
        """A merged cell's text stands in its first row only. It does not reach into another test."""
        cells = self.grid.numbers[rows, column]
        if field not in ("test", "instrument", "time", "date", "start", "compound"):
            return np.asarray(cells)
        starts = (self.grid.take(cells) != "").to_numpy()
        tests = [at for at, place in enumerate(self.places) if place.heading.field == "test"]
        if tests and field not in ("test", "instrument"):
            named = self.grid.take(self.grid.numbers[rows, tests[0]]).replace("", None).forward_fill()
            starts = starts | (named != named.shift()).fill_null(True).to_numpy()
        return np.asarray(cells[np.maximum.accumulate(np.where(starts, np.arange(len(cells)), 0))])

    def stated_units(self, column: Column) -> list[Unit | None]:
        titled = {unit for caption in (*self.titles, self.grid.sheet) for unit in units_in(caption)}
        titled = titled or {place.heading.unit for place in self.places if place.heading.unit}
        general = titled.pop() if len(titled) == 1 else None
        names = reader.texts(self.grid, column.cells)
        units = {name: parse_unit(name) for name in names.drop_nulls().unique()}
        return [units[name] if name else general for name in names]


def _tests(table: _Table, column: Column, own: list[str | None], default: str | None) -> pl.Series:
    names = reader.texts(table.grid, column.cells)
    ids = names.replace_strict(
        {name: test_named(name) for name in names.drop_nulls().unique()}, return_dtype=pl.String, default=None
    )
    for at in (names.is_not_null() & ids.is_null()).arg_true()[:1]:
        raise reader.unknown_test(names[at], table.grid.place(column.cells[at]))
    ids = pl.Series(own, dtype=pl.String).gather(column.which).fill_null(ids)
    if default is None and ids.has_nulls():
        raise NoSeriesError(
            Text("it is not said which test this is. Name the sheet after it, or give --test."), table.grid.name
        )
    return ids.fill_null(default or "")


def read_by_compound(grid: Grid, row: int, reading: Reading) -> pl.DataFrame:
    table = _Table(grid, row, reading)
    table.settle(test := table.test())
    runs = table.runs()
    if not any(field in READINGS for run in runs for field in run):
        names = Listing(f"“{place.text}”" for place in table.places if place.text)
        raise NoSeriesError(Text("no column of measured values or areas is among: {names}", names=names), grid.name)
    if not len(rows := table.rows(runs)):
        return pl.DataFrame()
    check_cells(len(rows) * len(runs) * 10, grid.name)
    fields = {*TEXT_FIELDS, *NUMBER_FIELDS, "time", "date", "start", "unit"}
    columns = {field: table.column(field, runs, rows) for field in sorted(fields)}
    firsts = [table.places[max(run.values(), key=lambda at: table.places[at].run is not None)].heading for run in runs]
    tests = _tests(table, columns["test"], [heading.test for heading in firsts], test)
    frame = pl.DataFrame(
        {field: reader.texts(grid, columns[field].cells) for field in ("instrument", "condition", "file")}
    )
    frame = frame.with_columns(
        test=tests,
        compound=_compounds(table, rows, len(runs), tests),
        internal=reader.compound_ids(grid, columns["internal"].cells[:, None], reading),
        detector=reader.detector_names(grid, columns["detector"].cells),
    ).with_columns(_times(grid, columns, reading))
    _note_unused(table)
    levels = np.array([heading.level for heading in firsts], float)[columns["test"].which]
    numbers = {field: column for field, column in columns.items() if (column.cells >= 0).any()}
    if not np.isnan(levels).all():
        numbers["nominal"] = replace(columns["nominal"], headings=firsts, written=levels)
    days = pl.Series([heading.day for heading in firsts], dtype=pl.Float64).gather(columns["test"].which)
    frame = frame.with_columns(day=days, run=columns["test"].which)
    return reader.with_numbers(grid, frame, numbers, table.stated_units(columns["unit"]), reading)


def _compounds(table: _Table, rows: Ints, repeats: int, tests: pl.Series) -> pl.Series:
    grid, reading = table.grid, table.reading
    cells = grid.numbers[rows][:, table.names]
    if len(table.names) == 1 and not reading.as_carbon:
        cells = table.filled(rows, table.names[0], "compound")[:, None]
    ids = reader.compound_ids(grid, cells, reading).gather(np.repeat(np.arange(len(rows)), repeats))
    is_owed = ~tests.is_in(OF_NO_COMPOUND)
    if reading.as_carbon:
        ids = ids.fill_null(NMHC)
    for at in (ids.is_null() & is_owed).arg_true()[:1]:
        place = grid.place(grid.numbers[rows[at // repeats], next(iter(table.names), 0)])
        raise InputError(Text("this row has values but no compound"), place)
    return ids.set(~is_owed, None)


def _times(grid: Grid, columns: dict[str, Column], reading: Reading) -> pl.DataFrame:
    time, date, start = (columns[field].cells for field in ("time", "date", "start"))
    label = "start" if (time < 0).all() and (start >= 0).any() else None
    time = start if label else time
    given = reader.texts(grid, time).drop_nulls()
    if (date >= 0).any() and not (len(given) and looks_like_time(given).all()):
        return reader.times(grid, date, time, reading, label)
    return reader.times(grid, time, None, reading, label)


def _note_unused(table: _Table) -> None:
    unused = [
        f"“{place.text}”"
        for at, place in enumerate(table.places)
        if place.text and place.heading.field is None and at not in table.names and not re.fullmatch(r"\W+", place.text)
    ]
    if unused:
        text = Text("{name}: these columns are not recognised, and were left out: {names}.")
        table.reading.notes.append(
            Note("ignored", "columns", text.fill(name=table.grid.name, names=Listing(unused, 20)))
        )
