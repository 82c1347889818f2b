"""Adds the rows of large tables to a saved workbook that holds their headings.

XlsxWriter spends about ten microseconds on a cell, and a station-year has two million. Here Polars writes their XML.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl

from vocqa.arrays import Codes
from vocqa.readers.grid import column_letters

_BATCH_CELLS = 250_000
_UNIX_EPOCH = 25569  # in Excel's days


@dataclass(frozen=True, eq=False)
class Rows:
    """What stands under a sheet's one row of headings."""

    frame: pl.DataFrame
    styles: Sequence[int | Codes]  # by column, for all its cells or for each, as the workbook numbers its formats

    def batches(self) -> Iterator[tuple[int, bytes]]:
        """A count of cells, and their XML."""
        step = _BATCH_CELLS // self.frame.width + 1
        for first in range(0, self.frame.height, step):
            part = self.frame.slice(first, step)
            cells = (
                _cell(at, kind, pl.lit(style if isinstance(style, int) else pl.Series(style[first : first + step])))
                for at, (kind, style) in enumerate(zip(part.dtypes, self.styles, strict=True))
            )
            row = pl.concat_str(pl.lit('<row r="'), pl.col("row"), pl.lit('">'), *cells, pl.lit("</row>"))
            numbers = pl.int_range(first + 2, first + 2 + part.height).cast(pl.String).alias("row")
            yield part.height * part.width, part.with_columns(numbers).select(row.str.join()).item().encode()


def _cell(at: int, kind: pl.DataType, style: pl.Expr) -> pl.Expr:
    value = pl.nth(at)
    if kind == pl.String:
        # Always as a string, so that nothing from a user's file becomes a formula or a link.
        text = value.replace("", None).str.head(32767).str.replace_all(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]", "\ufffd")
        text = text.str.replace_many({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
        text = text.str.replace_all("_x[0-9A-Fa-f]{4}_", "_x005F$0")  # or Excel would read it as a character's code
        content = pl.format('" t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>', text)
    else:
        number = value.dt.epoch("s") / 86400 + _UNIX_EPOCH if kind.is_temporal() else value.cast(pl.Float64)
        content = pl.format('"><v>{}</v></c>', pl.when(number.is_finite()).then(number))
    start = pl.lit(f'<c r="{column_letters(at)}')
    return pl.concat_str(start, pl.col("row"), pl.lit('" s="'), style, content.fill_null('"/>'))


def add_rows(source: Path, target: Path, tables: Mapping[int, Rows], progress: Callable[[float], None]) -> None:
    """`tables` are by the sheet's place in the workbook, from 0. Cells that follow their last row are kept."""
    by_part = {f"xl/worksheets/sheet{place + 1}.xml": rows for place, rows in tables.items()}
    sizes = {name: rows.frame.height * rows.frame.width for name, rows in by_part.items()}
    done = 0
    with ZipFile(source) as old, ZipFile(target, "w", ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            if name not in by_part:
                new.writestr(name, old.read(name))
                continue
            headings, end, rest = old.read(name).partition(b"</row>")
            if b"</row>" not in rest:
                last = b"%d" % (by_part[name].frame.height + 1)
                headings = re.sub(rb'(<dimension ref="A1:[A-Z]+)1', rb"\g<1>" + last, headings)
            # Older programs refuse the large format, so it is used only where it may be needed.
            with new.open(name, "w", force_zip64=sizes[name] > 20_000_000) as part:
                part.write(headings + end)
                for count, xml in by_part[name].batches():
                    part.write(xml)
                    progress((done := done + count) / sum(sizes.values()))
                part.write(rest)
