"""Reads the heading rows of a table with a row per compound or per run, and tells what each column holds.

A column belongs to one run (`REP3`, `Day 2`, `0.5 ppb`, a date), or else to every run of its row.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import NUMBER_FIELDS, READINGS
from vocqa.observations import Note
from vocqa.readers.grid import Grid
from vocqa.readers.headers import holds_numbers, is_number
from vocqa.readers.labels import read_labels
from vocqa.readers.quality.cells import Reading
from vocqa.readers.quality.headings import Heading, read_heading, test_mentioned, test_named
from vocqa.readers.times import looks_like_time

HEAD_ROWS = 40
_MOST_COLUMNS = 600
_OF_A_RUN = ("time", "date", "start", "nominal", "is_nominal", "condition", "file", "day", "added")
_PER_RUN = (*READINGS, "width")
_WITHOUT_GAS = ("blank", "system-blank", "residue")

Run = dict[str, int]  # the column of each of its fields


@dataclass
class Place:
    """A column, and the cells above it that hold its run's own time, level and so on."""

    heading: Heading
    text: str
    above: dict[str, tuple[int, Heading]] = field(default_factory=dict)

    @property
    def run(self) -> object:
        """What the columns of one run share. None for a column of the whole row."""
        heading = self.heading
        if heading.run is None and heading.level is None and heading.test is None:
            return tuple(cell for cell, _ in self.above.values()) or None
        return heading.test, heading.level, heading.run


def _score(row: Sequence[str]) -> float:
    headings = [read_heading(text) for text in row[:_MOST_COLUMNS]]
    has_runs = any(each.run or each.level for each in headings)
    fields = {each.field for each in headings} - {None}
    return (
        len(fields - {""})
        + 0.5 * ("" in fields)
        + has_runs
        + 0.75 * (has_runs or bool(fields & {*READINGS, "compound"}))
    )


def heading_row(grid: Grid) -> int | None:
    scores = [_score(grid.row(row)) for row in range(min(grid.height, HEAD_ROWS))]
    return int(np.argmax(scores)) if max(scores, default=0) > 1.5 else None


def blocks(grid: Grid) -> Iterator[Grid]:
    """The tables that stand under one another. Each but the first begins after the last data of the one before."""
    if (row := heading_row(grid)) is None:
        yield grid
        return
    lead = grid.take(grid.numbers[:, :3])
    words = [
        text
        for text in lead.unique()
        if not is_number(text)
        and read_heading(text).field in ("compound", "test", "condition", "instrument", "time", "")
    ]
    candidates = np.flatnonzero(lead.is_in(words).to_numpy().reshape(grid.height, -1).any(axis=1)).tolist()
    likeness = min(_score(grid.row(row)) - 1, 2.5)
    heads = [number for number in candidates if _score(grid.row(number)) > max(likeness, 1.5)]

    def is_data(number: int) -> bool:
        texts = list(filter(None, grid.row(number)))
        return len(texts) > 1 and any(map(is_number, texts[1:])) and read_heading(texts[0]).field not in _OF_A_RUN

    starts = [0]
    for before, head in pairwise(heads):
        if (last := next((number for number in range(head - 1, before, -1) if is_data(number)), None)) is not None:
            starts.append(last + 1)
    yield from (replace(grid, numbers=grid.numbers[first:stop]) for first, stop in pairwise([*starts, grid.height]))


def _is_date(text: str) -> bool:
    return bool(text) and bool(looks_like_time(pl.Series([text]))[0])


class Layout:
    """`titles` stood above the grid. If it `is_turned`, its first column was the row of compounds across the top."""

    def __init__(
        self, grid: Grid, row: int, reading: Reading, titles: Sequence[str] = (), is_turned: bool = False
    ) -> None:
        self.grid, self.row, self.reading = grid, row, reading
        self.places = [Place(self._mapped(text), text) for text in grid.row(row)]
        self.names = [0] if is_turned else self._name_columns()
        for at, place in enumerate(self.places):
            if _is_date(place.text):
                place.above["time"] = int(grid.numbers[row, at]), Heading()
        self.top, self.body = row, row + 1
        while self.top > max(row - 6, 0) and self._take_in(self.top - 1):
            self.top -= 1
        while self.body < min(row + 7, grid.height) and self._take_in(self.body):
            self.body += 1
        self.titles = [*titles, *(" ".join(filter(None, grid.row(number))) for number in range(self.top))]
        self.test = self._test()
        self.field_column = self._field_column()
        if is_turned:
            self._levels_from_corner()
        self._settle()
        self.runs = self._runs()

    def _mapped(self, text: str) -> Heading:
        roles = {"ignore": "", "item": "compound", "value": "measured", "time": "time", "date": "date", "unit": "unit"}
        role = roles.get(self.reading.settings.columns.get(plain(text), "-"))
        return read_heading(text) if role is None and not _is_date(text) else Heading(role)

    def _below(self, at: int, first: int) -> pl.Series:
        return self.grid.take(self.grid.numbers[first : first + 200, at])

    def _name_columns(self) -> list[int]:
        """Headed as such, or plainly holding names. A row may have both an English and a Chinese one."""

        def holds_names(at: int) -> bool:
            words = [name for name in self._below(at, self.row + 1).unique().to_list() if name and not is_number(name)]
            return 3 * sum(bool(label.compound) for label in read_labels(words, self.reading.settings)) > len(words)

        fields = (place.heading.field for place in self.places)
        return [
            at for at, own in enumerate(fields) if own == "compound" or (own is None and at < 6 and holds_names(at))
        ]

    def _take_in(self, number: int) -> bool:
        """Whether the row is part of the headings. If so, the columns take what it says."""
        row, is_below = self.grid.row(number), number > self.row
        filled = [at for at, text in enumerate(row) if text]
        if len(filled) < 2 - is_below:
            return False
        headings = {at: read_heading(row[at]) for at in filled}
        label = headings[filled[0]]
        is_over_readings = all(
            at not in self.names and self.places[at].heading.field in (None, *_PER_RUN) for at in filled[1:]
        )
        if (
            label.field in _OF_A_RUN
            and label.run is None
            and filled[0] <= max(self.names, default=0)
            and is_over_readings
        ):
            self._spread(number, filled[1:], label)
            return True
        tests = {
            at: test for at in filled if (test := test_named(row[at])) and headings[at].field in (None, "measured")
        }
        if (
            not is_below
            and len(tests) > 1
            and all(at in tests or headings[at].field in ("compound", "") for at in filled)
        ):
            for first, stop in pairwise([*tests, len(row)]):
                for place in self.places[first:stop]:
                    place.heading = replace(place.heading, test=tests[first])
            return True
        if not self._continues_headings(headings, is_below):
            return False
        for at, heading in headings.items():
            self.places[at].heading |= heading
            self.places[at].text = self.places[at].text or row[at]
        return True

    def _continues_headings(self, headings: dict[int, Heading], is_below: bool) -> bool:
        if any(at in self.names and each.field != "compound" for at, each in headings.items()):
            return False
        if 2 * sum(each.is_known or bool(each.unit or each.measure) for each in headings.values()) <= len(headings):
            return False
        headed = [bool(self.places[at].heading.field) for at in headings]
        numbers = [each.number for each in headings.values() if each.number is not None]
        if numbers and is_below:
            # Data stands under headings of its own; run numbers and levels mostly under one that spans them.
            is_counted = len(numbers) > 1 and numbers == [at % max(*numbers, 1) + 1 for at in range(len(numbers))]
            return (
                not all(headed)
                and (is_counted or bool(self.names))
                and not any(each.field == "test" for each in self._headings)
            )
        return is_below or not any(own and each.field for own, each in zip(headed, headings.values(), strict=True))

    @property
    def _headings(self) -> list[Heading]:
        return [place.heading for place in self.places]

    def _spread(self, number: int, filled: list[int], label: Heading) -> None:
        """A level that is merged across its injections stands over the first of them only."""
        name, last = "time" if label.field == "date" else str(label.field), None
        for at, place in enumerate(self.places):
            last = at if at in filled else last if name == "nominal" and place.heading.field != "" else None
            if last is not None and (at == last or place.heading.run or place.heading.number):
                place.above[name] = int(self.grid.numbers[number, last]), label

    def _test(self) -> str | None:
        """A table's own title comes before its sheet's name only if the title says nothing else."""
        sheet, stem = self.grid.sheet, Path(self.grid.file).stem
        named = [*map(test_named, self.titles), test_named(sheet), *map(test_mentioned, [*self.titles, sheet, stem])]
        test = self.reading.chosen_test or next(filter(None, named), None) or self.reading.test or None
        return "check" if test == "accuracy" and any(each.day for each in self._headings) else test

    def _field_column(self) -> int | None:
        """The column that says of each row which field it holds, where a compound takes several rows."""
        for at in range(min(len(self.places), 5)):
            fields = {read_heading(text).field for text in self._below(at, self.body).head(6) if text}
            if (
                self.names
                and len(fields) > 1
                and fields <= NUMBER_FIELDS.keys()
                and self.places[at].heading.field != "test"
            ):
                self.places[at].heading = Heading("")
                return at
        return None

    def _levels_from_corner(self) -> None:
        corner = self.places[0].heading
        for place in self.places[1:] if corner.field in ("nominal", "measured") else ():
            place.heading = (
                replace(place.heading, number=None, level=place.heading.number, unit=corner.unit)
                if place.heading.number is not None
                else place.heading
            )

    def _settle(self) -> None:
        """Decides what bare numbers mean, and hands merged headings to the columns that they span."""
        is_curve, fields = self.test == "curve", {each.field for each in self._headings}
        if is_curve and "nominal" not in fields and "area" in fields:  # beside areas, "concentration" is the level
            for place in (
                place for place in self.places if place.heading.field == "measured" and place.heading.is_vague
            ):
                place.heading = replace(place.heading, field="nominal")
        has_levels = self.field_column is not None or any(
            place.heading.field == "nominal" or place.heading.level or "nominal" in place.above for place in self.places
        )
        numbers = [each.number for each in self._headings if each.number is not None]
        if is_curve and not has_levels and numbers and numbers == list(range(1, len(numbers) + 1)):
            cause = Text("the curve's levels are not given. Head each column with its amount, such as “0.5 nmol/mol”.")
            raise InputError(cause, self.grid.place(self.grid.numbers[self.row, 0]))
        left = Place(Heading(), "")
        for at, place in enumerate(self.places):
            heading = place.heading
            if heading.number is not None and is_curve and not has_levels:
                heading = replace(heading, level=heading.number)
            elif heading.number is not None and heading.run is None:
                heading = replace(heading, run=int(heading.number))
            if at in self.names:
                heading = Heading("compound")
            elif heading.run is not None or heading.level is not None or place.above:
                is_spanned = left.run is not None or (
                    left.heading.field in READINGS and not self.grid.row(self.row)[at]
                )
                if is_spanned and (heading.field is None or (heading.level is None and left.heading.level is not None)):
                    heading |= replace(left.heading, run=None, day=None)
                heading |= Heading(
                    "area" if is_curve and (heading.level is not None or not heading.unit) else "measured"
                )
            elif not place.text and left.heading.field in READINGS and holds_numbers(self._below(at, self.body)):
                heading, place.text, place.above = left.heading, left.text, left.above
            place.heading, left = heading, place

    def _runs(self) -> list[Run]:
        own: dict[object, list[Run]] = {}
        for at, place in enumerate(self.places):
            if not (name := place.heading.field) or name == "compound":
                continue
            repeats = own.setdefault(place.run, [{}])
            if name not in repeats[-1]:
                repeats[-1][name] = at
            elif name in _PER_RUN and _stem(self.places[repeats[-1][name]].text) == _stem(place.text):
                repeats.append({name: at})
            else:
                repeats[-1][name] = self._better(repeats[-1][name], at)
        shared, *repeated = own.pop(None, [{}])
        keyed = [run for repeats in own.values() for run in repeats]
        aside = [run for run in keyed if self.places[min(run.values())].heading.test in _WITHOUT_GAS]
        context = {name: at for name, at in shared.items() if name not in _PER_RUN}
        main = [shared | run for run in keyed if run not in aside] or [shared]
        without_gas = {name: at for name, at in context.items() if name != "nominal"}
        return [without_gas | run for run in aside] + main + [context | run for run in repeated]

    def _better(self, first: int, second: int) -> int:
        """Of two columns for one field, the one whose heading is exact, or the first if only their units differ."""
        one, other = self.places[first], self.places[second]
        is_conversion = one.heading.unit != other.heading.unit
        if one.heading.is_vague == other.heading.is_vague and not is_conversion and one.heading.field in NUMBER_FIELDS:
            cause = Text("“{first}” and “{second}” could both be “{field}”. Drop one with --map NAME=ignore.")
            cause = cause.fill(first=one.text, second=other.text, field=NUMBER_FIELDS[one.heading.field])
            raise InputError(cause, self.grid.place(self.grid.numbers[self.row, second]))
        kept, dropped = (second, one) if one.heading.is_vague and not other.heading.is_vague else (first, other)
        dropped.heading = Heading()
        return kept

    def note_unused(self) -> None:
        unused = [
            f"“{place.text}”" if place.text else str(self.grid.place(self.grid.numbers[self.row, at]))
            for at, place in enumerate(self.places)
            if place.heading.field is None
            if re.search(r"\w", place.text)
            or (at > max(self.names, default=0) and holds_numbers(self._below(at, self.body)))
        ]
        if unused:
            text = Text("{name}: these columns were left out: {names}.", name=self.grid.name, names=Listing(unused, 20))
            self.reading.notes.append(Note("ignored", "columns", text))


def _stem(text: str) -> str:
    """Pandas numbers a repeated heading: "area.1"."""
    return re.sub(r"\.\d+$", "", plain(text))
