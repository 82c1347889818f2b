"""Tables with a row per run, and columns for each compound: an instrument's own export."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vocqa.i18n import Listing, Text
from vocqa.metrology.records import READINGS, substance
from vocqa.observations import Note, time_column
from vocqa.readers.grid import Grid
from vocqa.readers.headers import Header, find_header, is_number
from vocqa.readers.labels import read_labels, units_in
from vocqa.readers.quality import cells as reader
from vocqa.readers.quality.cells import NO_CELL, Column, Reading
from vocqa.readers.quality.headings import Heading, read_heading, test_named
from vocqa.readers.quality.layout import HEAD_ROWS
from vocqa.readers.quality.numbers import with_numbers
from vocqa.readers.timeline import read_timeline
from vocqa.readers.times import looks_like_time
from vocqa.settings import Settings

_REFERENCE = r"(?i)校准.*均值|曲线.*均值|mean.*calibration"  # the last row of CNEMC's form 8
_PARTS = {"rt": r"保留时间|(?<![a-z])rt\b|retention", "width": r"峰宽|width"}


def row_of_compounds(grid: Grid, heading_row: int | None, settings: Settings) -> int | None:
    """The row that names compounds across the top, if there is one."""
    for number in range(min(grid.height, HEAD_ROWS if heading_row is None else heading_row + 2)):
        row = grid.row(number)[:400]
        if any(is_number(text) and re.search(r"\d", text) for text in row):
            continue
        ids = {label.compound for label in read_labels(row, settings)} - {None}
        is_timed = any(read_heading(text).field in ("time", "date", "start") for text in row)
        if sum(substance(str(id)).group != "internal" for id in ids) > 1 or (ids and is_timed):
            return number
    return None


def is_dated(grid: Grid) -> bool:
    return bool(looks_like_time(grid.take(grid.numbers[: HEAD_ROWS + 20, :8])).any())


def type_column(header: Header) -> int | None:
    named = (at for at, label in enumerate(header.labels) if read_heading(label.text).field == "test")
    return next(named, next(iter(header.columns("sample-type")), None))


def _columns(grid: Grid, header: Header) -> dict[str, dict[str, int]]:
    """By compound, the column of each field."""
    rows = [grid.row(number) for number in range(max(header.row - 2, 0), header.body)]
    found: dict[str, dict[str, int]] = {}
    for at, label in enumerate(header.labels):
        if label.compound and label.role in (None, "value", "ignore", "area"):
            words = " ".join(row[at] for row in rows).lower()
            part = next((field for field, pattern in _PARTS.items() if re.search(pattern, words)), None)
            if field := {"ignore": part, "area": "area"}.get(label.role or "", "measured"):
                found.setdefault(label.compound, {}).setdefault(field, at)
    return found


def read_by_time(grid: Grid, reading: Reading, needs_type: bool = False) -> pl.DataFrame:
    """Without a column of types, the rows are of the reading's test; with `needs_type`, they are then no runs."""
    header = find_header(grid, reading.settings)
    at = type_column(header)
    if at is None and needs_type:
        return pl.DataFrame()
    lead = grid.take(grid.numbers[:, 0]).str.contains(_REFERENCE).to_numpy() & (np.arange(grid.height) >= header.body)
    references, grid = grid.numbers[lead], replace(grid, numbers=grid.numbers[~lead])
    rows, stamps, _used = read_timeline(grid, header, reading.settings, reading.notes)
    tests = pl.Series([reading.chosen_test or test_named(grid.sheet) or reading.test or "air"] * len(rows))
    if at is not None:
        names = grid.take(grid.numbers[rows, at])
        known = {name: test_named(name) if name else "air" for name in names.unique(maintain_order=True)}
        tests = names.replace_strict(known, return_dtype=pl.String)
        if others := [f"“{name}” ×{(names == name).sum()}" for name, test in known.items() if test is None]:
            text = Text(
                "{name}: runs of these types were left out: {types}.", name=grid.name, types=Listing(others, 20)
            )
            reading.notes.append(Note("ignored", "types", text))
    kept = np.flatnonzero(tests.is_not_null().to_numpy())
    by_compound = _columns(grid, header)
    shared = {read_heading(label.text).field: at for at, label in enumerate(header.labels) if not label.compound}
    cells = np.vstack([references, grid.numbers[rows[kept]]])
    each_run, each_compound = np.divmod(np.arange(len(cells) * len(by_compound)), len(by_compound) or 1)

    def column(field: str) -> Column:
        places = [
            own.get(field, shared.get(field, NO_CELL) if field not in READINGS else NO_CELL)
            for own in by_compound.values()
        ]
        headings = [Heading(unit=header.labels[at].unit) | read_heading(header.labels[at].text) for at in places]
        columns = np.array(places)[each_compound]
        return Column(np.where(columns < 0, NO_CELL, cells[each_run, columns]), headings, each_compound)

    if not len(each_run):
        return pl.DataFrame()
    ends = reader.run_ends(grid, stamps, None, reading).astype("datetime64[s]")[kept]
    frame = pl.DataFrame(
        {
            "time": time_column("time", np.append(np.full(len(references), np.datetime64("NaT", "s")), ends)[each_run]),
            "has_clock": np.full(len(each_run), bool((stamps.seconds % 86400).any())),
            "test": pl.Series(["curve"] * len(references) + tests.gather(kept).to_list()).gather(each_run),
            "compound": pl.Series(list(by_compound)).gather(each_compound),
            **{field: reader.texts(grid, column(field).cells) for field in ("instrument", "file")},
        }
    )
    titled = {unit for title in header.titles for unit in units_in(title)}
    stated = [next(iter(titled)) if len(titled) == 1 else None] * len(frame)
    numbers = {field: column(field) for field in ("measured", "area", "rt", "width", "nominal")}
    return with_numbers(grid, frame, numbers, stated, reading)
