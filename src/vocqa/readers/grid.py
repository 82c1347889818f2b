"""A table of text cells: what every file format becomes before anything is interpreted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from vocqa.arrays import Ints, Mask
from vocqa.errors import InputError
from vocqa.i18n import Text

MOST_CELLS = 40_000_000
_BATCH_CELLS = 200_000


def column_letters(column: int) -> str:
    letters = ""
    while column >= 0:
        column, digit = divmod(column, 26)
        letters, column = chr(65 + digit) + letters, column - 1
    return letters


def check_cells(count: int, place: object) -> None:
    if count > MOST_CELLS:
        raise InputError(Text("the table has more than {most} cells. Split it.", most=format(MOST_CELLS, ",")), place)


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are numbered row by row as in the file, so a layout is arithmetic on `numbers`."""

    file: str
    sheet: str
    cells: pl.Series  # trimmed text, "" where empty
    numbers: Ints  # rows × columns
    width: int  # in the file, which transposing does not change
    red: Mask | None = None  # by cell number
    lines: Sequence[int] | None = None  # each row's line in a text file
    short_rows: Sequence[tuple[int, int]] = ()  # row and field count, where a line has fewer than the widest
    open_ended: bool = False  # the last line has no line break
    is_transposed: bool = False

    @classmethod
    def from_rows(cls, file: str, sheet: str, rows: Iterable[Sequence[str]]) -> "Grid":
        """Rows may differ in length. They are packed in batches, since Python strings are large."""
        batches, lengths, total = [], [], 0
        pending: list[str] = []
        for row in rows:
            pending.extend(row)
            lengths.append(len(row))
            if len(pending) > _BATCH_CELLS:
                total += len(pending)
                check_cells(total, file)
                batches.append(pl.Series(pending, dtype=pl.String))
                pending = []
        return cls.from_fields(
            file, sheet, [*batches, pl.Series(pending, dtype=pl.String)], np.array(lengths, np.int64)
        )

    @classmethod
    def from_fields(cls, file: str, sheet: str, fields: list[pl.Series], length: Ints) -> "Grid":
        """From every row's fields, one after another, and how many each row has."""
        cells = pl.concat([*fields, pl.Series([""])], rechunk=True).str.strip_chars()
        width = int(length.max(initial=0))
        check_cells(len(length) * width, file)
        short = np.flatnonzero(length < width)
        if len(short):
            packed = (np.cumsum(length) - length)[:, None] + np.arange(width)
            cells = cells.gather(np.where(np.arange(width) < length[:, None], packed, len(cells) - 1).ravel())
        numbers = np.arange(len(length) * width).reshape(len(length), width)
        short_rows = list(zip(short.tolist(), length[short].tolist(), strict=True))
        return cls(file, sheet, cells, numbers, width, short_rows=short_rows)

    @property
    def height(self) -> int:
        return len(self.numbers)

    @property
    def name(self) -> object:
        return Text("{file}, sheet {sheet}", file=self.file, sheet=self.sheet) if self.sheet else self.file

    def transposed(self) -> "Grid":
        return replace(self, numbers=self.numbers.T, is_transposed=True)

    def take(self, numbers: Ints) -> pl.Series:
        return self.cells.gather(np.ascontiguousarray(numbers).ravel())

    def row(self, row: int) -> list[str]:
        return self.take(self.numbers[row]).to_list()

    def place(self, number: int | np.integer) -> Text:
        row, column = divmod(int(number), self.width)
        line = row + 1 if self.lines is None else self.lines[row]
        return Text("{name}, row {row}, column {column}", name=self.name, row=line, column=column_letters(column))

    def with_red(self, positions: Iterable[tuple[int, int]]) -> "Grid":
        red = np.zeros(self.numbers.size, bool)
        red[[row * self.width + at for row, at in positions if row < self.height and at < self.width]] = True
        return replace(self, red=red) if red.any() else self
