"""The cells of a quality-control table that name things: compounds, detectors and times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints
from vocqa.chemistry.names import suggest
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import (
    TESTS,
    is_known,
    runs_frame,
)
from vocqa.observations import Note, time_column
from vocqa.readers import clock
from vocqa.readers.grid import Grid
from vocqa.readers.labels import Label, read_labels
from vocqa.readers.quality.headings import Heading
from vocqa.readers.times import Stamps, read_times, split_times
from vocqa.readers.tracks import Track
from vocqa.settings import Settings

NO_CELL = -1
REINTEGRATED = r"(?i)重积分|re-?integrat"


@dataclass(frozen=True)
class Reading:
    """What every table of one file is read with."""

    settings: Settings
    notes: list[Note]
    test: str = ""  # of a table that names none
    chosen_test: str = ""  # the user's, which comes before a sheet's or a file's name
    instrument: str = ""  # the one to keep
    as_carbon: bool = False  # the amounts are NMHC's, whichever gas gave them
    side_by_side: bool = False  # several instruments are kept apart


@dataclass(frozen=True, eq=False)
class Column:
    """A field's cell for each run, and the heading that each cell stands under."""

    cells: Ints
    headings: Sequence[Heading]
    which: Ints
    written: Floats | None = None  # the numbers that headings give in place of cells


def texts(grid: Grid, cells: Ints) -> pl.Series:
    """Null where there is no cell, or it is empty."""
    return grid.take(cells.clip(0)).replace("", None).set(pl.Series(cells < 0), None)


def compound_ids(grid: Grid, cells: Ints, reading: Reading) -> pl.Series:
    """From rows × columns that each name the row's compound. An unknown one keeps its name, and "" is left out."""
    ids = pl.Series([None] * len(cells), dtype=pl.String)
    names = ids.clone()
    for column in cells.T:
        own = texts(grid, column)
        distinct = own.drop_nulls().unique(maintain_order=True).to_list()
        labels = dict(zip(distinct, read_labels(distinct[:2000], reading.settings), strict=False))
        known = {name: "" if label.role == "ignore" else label.compound for name, label in labels.items()}
        found = own.replace_strict(known, default=None, return_dtype=pl.String)
        for at in (found != ids).fill_null(False).arg_true()[:1]:
            cause = Text("the headings “{first}” and “{second}” disagree", first=names[at], second=own[at])
            raise InputError(cause, grid.place(column[at]))
        ids, names = ids.fill_null(found), names.fill_null(own)
    return ids.fill_null(names)


def note_unknown(ids: pl.Series, notes: list[Note]) -> None:
    if unknown := [id for id in ids.drop_nulls().unique(maintain_order=True) if not is_known(id)]:
        nearest = ((id, suggest(id, 0.8) if len(unknown) < 30 else None) for id in unknown)
        names = [Text("“{name}” (nearest: {near})", name=id, near=near) if near else f"“{id}”" for id, near in nearest]
        text = Text(
            "These are not among the standards' compounds, and keep their own names: {names}. "
            "If one is misspelt, name it with --map.",
            names=Listing(names, 30),
        )
        notes.append(Note("warnings", "unknown-compounds", text))


def times(grid: Grid, cells: Ints, clocks: Ints | None, reading: Reading, label: str | None = None) -> pl.DataFrame:
    """`time`, the run's end, and `has_clock`. Null where a run has no cell."""
    frame = runs_frame(pl.DataFrame({"has_clock": [False] * len(cells)})).select("time", "has_clock")
    rows = np.flatnonzero(texts(grid, cells).is_not_null().to_numpy())
    if not len(rows):
        return frame
    dates, after = split_times(grid.take(cells[rows]))
    if clocks is not None:
        own = texts(grid, clocks[rows]).str.normalize("NFKC").str.replace(r"^1899-12-3\d ", "")
        after = own.fill_null(after)
    stamps = read_times(dates, after, cells[rows], grid.place, reading.settings.date_order)
    has_clock = ((after != "") | dates.str.contains(r"^\d{5}[.,]")).to_numpy()
    ends = np.where(has_clock, run_ends(grid, stamps, label, reading), stamps.seconds).astype("datetime64[s]")
    return frame.with_columns(
        frame["time"].scatter(rows, time_column("time", ends)), frame["has_clock"].scatter(rows, has_clock)
    )


def run_ends(grid: Grid, stamps: Stamps, label: str | None, reading: Reading) -> Ints:
    track = Track(
        grid, Label(), 0, Stamps(stamps.seconds, stamps.offsets, stamps.cells, stamps.label or label), stamps.cells
    )
    offset = clock.station_offset([track], reading.settings, [])
    return clock.sample_ends(track, 3600, offset, reading.settings, [])


def detector_names(grid: Grid, cells: Ints) -> pl.Series:
    names = (
        texts(grid, cells).str.to_uppercase().str.replace(r"^(?:GC-?)?(FID|MS)D?\d?$", "$1").str.replace("质谱", "MS")
    )
    for at in (~names.is_in(["FID", "MS"])).fill_null(False).arg_true()[:1]:
        cause = Text("“{value}” is not one of {choices}", value=names[at], choices=Listing(["FID", "MS"]))
        raise InputError(cause, grid.place(cells[at]))
    return names


def unknown_test(name: str, place: object) -> InputError:
    return InputError(Text("“{value}” is not one of {choices}", value=name, choices=Listing(TESTS, 40)), place)
