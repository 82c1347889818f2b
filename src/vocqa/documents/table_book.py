"""A workbook of large tables, each on a sheet under one row of headings."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from vocqa.arrays import Codes
from vocqa.documents.renderers.xlsx import close
from vocqa.documents.sheet_rows import Rows, add_rows
from vocqa.i18n import _

_MOST_ROWS = 1_048_000
_HEADING: dict[str, Any] = {"bold": True, "bg_color": "#E8ECF1", "bottom": 1, "text_wrap": True, "valign": "vcenter"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15},
    "bold": {"bold": True, "valign": "top"},
    "wrap": {"text_wrap": True, "valign": "top", "indent": 1},
    "heading": _HEADING | {"indent": 1},
    "number-heading": _HEADING | {"align": "right"},
    "text": {"indent": 1},
    "time": {"num_format": "yyyy-mm-dd hh:mm", "align": "left", "valign": "top", "indent": 1},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    # Italics and a line through, so that colour is never the only sign.
    "suspect": {"bg_color": "#FFE699", "italic": True},
    "invalid": {"bg_color": "#F4B6B6", "font_strikeout": True},
    "missing": {"bg_color": "#E3E3E3"},
    "rejected": {"bg_color": "#FF0000"},
}


class TableBook:
    def __init__(self, path: Path) -> None:
        self.path, self.headings = path, path.with_suffix(".headings")
        self.book = xlsxwriter.Workbook(self.headings, {"in_memory": True})
        self.styles = {name: self.book.add_format(style) for name, style in _STYLES.items()}
        self.tables: dict[int, Rows] = {}

    def save(self, progress: Callable[[float], None] = lambda share: None) -> None:
        close(self.book)
        add_rows(self.headings, self.path, self.tables, progress)
        self.headings.unlink()

    def number_style(self, decimals: int, name: str) -> int:
        """A style that shows so many decimal places."""
        digits = f"0.{'0' * decimals}".rstrip(".")
        self.styles.setdefault(name + digits, self.book.add_format(_STYLES.get(name, {}) | {"num_format": digits}))
        return self.style(name + digits)

    def style(self, name: str) -> int:
        # XlsxWriter has no public way to number a format that none of its own cells uses.
        return int(self.styles[name]._get_xf_index()) if name in self.styles else 0

    def add_table(
        self,
        name: str,
        columns: Sequence[tuple[str, int, pl.Series]],
        styles: Sequence[int | Codes] = (),
        note: str = "",
    ) -> None:
        """Each column is a heading, a width and the cells. `styles` are those of the last columns."""
        sheet = self.book.add_worksheet(name)
        for at, (heading, width, cells) in enumerate(columns):
            sheet.set_column(at, at, width + 2)
            sheet.write_string(0, at, heading, self.styles["number-heading" if cells.dtype.is_numeric() else "heading"])
        frame = pl.DataFrame({str(at): column[-1] for at, column in enumerate(columns)})
        if frame.height > _MOST_ROWS:
            frame, note = frame.head(_MOST_ROWS), _("The sheet is full. The CSV and Parquet outputs hold every row.")
        if note:
            sheet.write_string(frame.height + 2, 0, note)
        sheet.set_row(0, 32)
        sheet.freeze_panes(1, 1)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.repeat_rows(0)
        if len(columns) < 14:
            sheet.fit_to_pages(1, 0)
            sheet.autofilter(0, 0, frame.height, frame.width - 1)
        names = {pl.Datetime: "time", pl.Date: "date", pl.String: "text"}
        by_type = [self.style(next((names[base] for base in names if kind == base), "")) for kind in frame.dtypes]
        self.tables[sheet.index] = Rows(frame, [*by_type[: len(by_type) - len(styles)], *styles])
