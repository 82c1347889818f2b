"""A track is one quantity's cells in a grid, with their times. Every layout is reduced to tracks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Ints
from vocqa.errors import InputError
from vocqa.readers.grid import Grid
from vocqa.readers.labels import Label
from vocqa.readers.times import Stamps


class NoSeriesError(InputError):
    """The grid holds no hourly series. Among a workbook's other sheets, that is no fault."""


@dataclass(frozen=True, eq=False)
class Track:
    grid: Grid
    label: Label
    heading: int  # the cell that names it
    stamps: Stamps
    cells: Ints
    mark_cells: Sequence[Ints] = ()
    station: tuple[str, ...] = ()  # every name and code that the file gives it
    causes: Codes | None = None  # where the format has codes of its own


def groups(columns: Sequence[pl.Series], height: int) -> Iterator[tuple[tuple[str, ...], Ints]]:
    """Each distinct combination of the columns' texts, with its rows."""
    if not columns:
        yield (), np.arange(height)
        return
    frame = pl.DataFrame({str(number): column for number, column in enumerate(columns)})
    for key, part in frame.with_row_index("row").group_by(frame.columns, maintain_order=True):
        yield tuple(map(str, key)), part["row"].to_numpy().astype(np.int64)


def filled_down(texts: pl.Series) -> pl.Series:
    """A merged cell's text stands in its first row only."""
    return texts.replace("", None).forward_fill().fill_null("")
