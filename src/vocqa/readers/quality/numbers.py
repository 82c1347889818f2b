"""The numbers of a quality-control table, in the units of a runs table. Both layouts end here."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints, Mask
from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.units import NMOL_PER_MOL, Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.metrology.records import (
    AMOUNTS,
    NUMBER_FIELDS,
    OF_NO_COMPOUND,
    READINGS,
    is_known,
    runs_frame,
    substance,
)
from vocqa.observations import Note
from vocqa.readers.cells import CellReader
from vocqa.readers.grid import Grid
from vocqa.readers.quality.cells import Column, Reading
from vocqa.standards.causes import CODE, FIRST_INVALID

_QC_MARKS = [CODE[cause] for cause in ("impossible", "blank", "calibration", "standard", "curve")]
_LONGEST_MINUTES = 150  # no chromatogram is longer, so a larger retention time is in seconds
_HIGHEST_KPA = 300  # of air, so a larger pressure is in hPa
# To mL/min, kPa and min.
_MEASURES = {
    "ml/min": 1.0,
    "sccm": 1.0,
    "l/min": 1000.0,
    "slpm": 1000.0,
    "slm": 1000.0,
    "lpm": 1000.0,
    "l/h": 1000 / 60,
    "kpa": 1.0,
    "hpa": 0.1,
    "mbar": 0.1,
    "pa": 0.001,
    "mpa": 1000.0,
    "bar": 100.0,
    "atm": 101.325,
    "mmhg": 0.133322,
    "torr": 0.133322,
    "psi": 6.894757,
    "psig": 6.894757,
    "psia": 6.894757,
    "min": 1.0,
    "s": 1 / 60,
}
_OF_A_DEVICE = ("nominal", "measured", "setpoint", "adjusted")  # flows, pressures or times, where there is no compound


def _scales(column: Column) -> Floats:
    """NaN where the heading names no unit."""
    return np.array([_MEASURES.get(heading.measure or "", np.nan) for heading in column.headings])[column.which]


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
    # A reading without a unit is in that of the readings beside it.
    beside = reduce(
        np.fmax, (_scales(columns[field]) for field in _OF_A_DEVICE if field in columns), np.full(len(frame), np.nan)
    )
    is_of_a_device = frame["test"].is_in(OF_NO_COMPOUND).to_numpy()
    parts = zip(columns.items(), np.split(values, len(columns)), np.split(in_cells, len(columns)), strict=True)
    for (field, column), numbers, own_units in parts:
        scales = _scales(column)
        numbers = numbers if column.written is None else np.where(np.isnan(column.written), numbers, column.written)
        if field in _OF_A_DEVICE:
            numbers = numbers * np.where(
                is_of_a_device, np.nan_to_num(np.where(np.isnan(scales), beside, scales), nan=1), 1
            )
        if field in AMOUNTS:
            headed = np.array([heading.unit for heading in column.headings], object)[column.which]
            units = [own or under or other for own, under, other in zip(own_units, headed, stated, strict=True)]
            numbers = numbers * _to_nmol(grid, frame, column.cells, np.isnan(numbers), units, reading)
        elif field in ("rt", "width"):
            numbers = numbers * np.nan_to_num(scales, nan=1)
        elif field == "pressure":
            numbers = numbers * np.where(np.isnan(scales), np.where(numbers > _HIGHEST_KPA, 0.1, 1), scales)
        elif field in ("gas_flow", "diluent_flow"):
            numbers = numbers * np.nan_to_num(scales / 1000, nan=1)
        elif field == "temperature":
            numbers = np.where(numbers > 200, numbers - 273.15, numbers)  # kelvins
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
