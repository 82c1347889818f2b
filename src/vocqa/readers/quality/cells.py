"""The cells of a quality-control table to the columns of a runs table. Both layouts end here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints, Mask
from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.names import suggest
from vocqa.chemistry.units import NMOL_PER_MOL, Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import (
    AMOUNTS,
    NUMBER_FIELDS,
    OF_NO_COMPOUND,
    READINGS,
    TESTS,
    is_known,
    runs_frame,
    substance,
)
from vocqa.observations import Note, time_column
from vocqa.readers import clock
from vocqa.readers.cells import CellReader
from vocqa.readers.grid import Grid
from vocqa.readers.labels import Label, read_labels
from vocqa.readers.quality.headings import Heading
from vocqa.readers.times import Stamps, read_times, split_times
from vocqa.readers.tracks import Track
from vocqa.settings import Settings
from vocqa.standards.causes import CODE, FIRST_INVALID

NO_CELL = -1
_QC_MARKS = [CODE[cause] for cause in ("impossible", "blank", "calibration", "standard", "curve")]
_PRESSURES = {"hpa": 0.1, "mbar": 0.1, "pa": 0.001, "mpa": 1000.0, "bar": 100.0, "atm": 101.325, "mmhg": 0.133322}
_LONGEST_MINUTES = 150  # no chromatogram is longer, so a larger retention time is in seconds


@dataclass(frozen=True)
class Reading:
    """What every table of one file is read with."""

    settings: Settings
    notes: list[Note]
    test: str = ""  # of a table that names none
    chosen_test: str = ""  # the user's, which comes before a sheet's or a file's name
    instrument: str = ""  # the one to keep
    as_carbon: bool = False  # the amounts are NMHC's, whichever gas gave them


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


def with_numbers(
    grid: Grid, frame: pl.DataFrame, columns: dict[str, Column], stated: Sequence[Unit | None], reading: Reading
) -> pl.DataFrame:
    """The runs table, from its text columns and the cells of its numbers. `stated` is each run's unit, if any."""
    columns = {field: column for field, column in columns.items() if field in NUMBER_FIELDS}
    cells = np.concatenate([column.cells for column in columns.values()])
    read = CellReader(grid, reading.settings, []).strictly(cells[cells >= 0])
    values, marks = np.full(len(cells), np.nan), np.zeros(len(cells), np.uint8)
    values[cells >= 0], marks[cells >= 0] = read.values, read.marks
    in_cells = np.full(len(cells), None, object)
    for unit, among in read.own_units.items():
        in_cells[np.flatnonzero(cells >= 0)[among]] = unit
    is_air = np.tile((frame["test"] == "air").to_numpy(), len(columns))
    is_void = (marks >= FIRST_INVALID) & (is_air | ~np.isin(marks, _QC_MARKS))
    if (dropped := is_void & ~is_air & ~np.isnan(values)).any():
        text = Text("Values marked invalid were left out: {count}, the first at {place}.")
        place = grid.place(cells[dropped][0])
        reading.notes.append(Note("ignored", "marked", text.fill(count=int(dropped.sum()), place=place)))
    values[is_void] = np.nan
    parts = zip(columns.items(), np.split(values, len(columns)), np.split(in_cells, len(columns)), strict=True)
    for (field, column), numbers, own_units in parts:
        measures = np.array([heading.measure or "" for heading in column.headings])[column.which]
        numbers = numbers if column.written is None else np.where(np.isnan(column.written), numbers, column.written)
        if field in AMOUNTS:
            headed = np.array([heading.unit for heading in column.headings], object)[column.which]
            units = [own or under or other for own, under, other in zip(own_units, headed, stated, strict=True)]
            numbers = numbers * _to_nmol(grid, frame, column.cells, np.isnan(numbers), units, reading)
        elif field in ("rt", "width"):
            numbers = np.where(measures == "s", numbers / 60, numbers)
        elif field == "pressure":
            numbers = numbers * [_PRESSURES.get(measure, 1.0) for measure in measures]
        elif field in ("gas_flow", "diluent_flow"):
            numbers = np.where(np.isin(measures, ("ml/min", "sccm")), numbers / 1000, numbers)
        elif field == "temperature":
            numbers = np.where(measures == "k", numbers - 273.15, numbers)
        frame = frame.with_columns(pl.Series(field, numbers.astype(float), nan_to_null=True).round_sig_figs(14))
    is_left_out = (pl.col("compound") == "").fill_null(False)
    frame = runs_frame(frame).filter(pl.any_horizontal(pl.col(READINGS).is_not_null()), ~is_left_out)
    frame = frame.with_columns(pl.col("nominal") * pl.col("factor").fill_null(1))
    if (frame["rt"].median() or 0) > _LONGEST_MINUTES:  # type: ignore[operator]
        reading.notes.append(Note("assumed", "seconds", Text("Retention times and widths are taken as seconds.")))
        frame = frame.with_columns(pl.col("rt", "width") / 60)
    return frame


def _to_nmol(
    grid: Grid, frame: pl.DataFrame, cells: Ints, is_empty: Mask, units: Sequence[Unit | None], reading: Reading
) -> list[float]:
    settings, factors, used = reading.settings, {}, []
    for id, test, stated, cell, skip in zip(frame["compound"], frame["test"], units, cells, is_empty, strict=True):
        if skip or id is None or test in OF_NO_COMPOUND:
            used.append(1.0)
            continue
        if (id, stated) not in factors:
            unit = parse_unit(settings.units.get(id, "")) or stated or parse_unit(settings.unit or "")
            if unit is None:
                text = Text("The file names no unit, so {unit} is assumed for {who}. If that is wrong, give --unit.")
                reading.notes.append(Note("assumed", "unit", text.fill(unit=NMOL_PER_MOL, who=Text("the runs"))))
            elif not is_known(id) and not reading.as_carbon and (unit.is_mass or unit.basis):
                cause = Text("“{name}” is not a known compound, so {unit} cannot be converted", name=id, unit=unit)
                raise InputError(cause, grid.place(cell))
            of = substance(NMHC if reading.as_carbon else id)
            factors[id, stated] = (unit or NMOL_PER_MOL).factor(of, settings.state)
        used.append(factors[id, stated])
    return used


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
