"""Opens a file as grids, by what it holds and not by what it is named."""

import io
import re
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.errors import InputError, os_reason
from vocqa.i18n import Text
from vocqa.readers.delimited import read_delimited
from vocqa.readers.encodings import decode
from vocqa.readers.grid import Grid, check_cells
from vocqa.settings import Settings

MOST_BYTES = 256 * 2**20


def shown_name(path: Path | str) -> str:
    """A name that came from another system may not be text in this one's encoding."""
    return str(path).encode("utf-8", "surrogateescape").decode("utf-8", "replace")


class HeldFile(type(Path())):  # type: ignore[misc]
    """A file's name, with its content in memory."""

    content: bytes

    @classmethod
    def of(cls, name: str, content: bytes) -> "HeldFile":
        file = cls(name)
        file.content = content
        return file


def content_of(path: Path) -> bytes:
    if isinstance(path, HeldFile):
        return path.content
    try:
        if path.stat().st_size > MOST_BYTES:
            cause = Text("the file is larger than {size} MB. Split it.", size=MOST_BYTES // 2**20)
            raise InputError(cause, shown_name(path))
        with path.open("rb") as file:
            return file.read(MOST_BYTES)
    except OSError as error:
        raise InputError(os_reason(error), shown_name(path)) from None


def open_grids(path: Path, settings: Settings) -> list[Grid]:
    name, raw = shown_name(path), content_of(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from vocqa.readers.workbooks import read_workbook

        return read_workbook(raw, name, settings.sheets)
    if raw.startswith(b"PAR1"):
        return [_read_parquet(raw, name)]
    text = decode(raw, name, settings.encoding)
    if not text or text.isspace():
        raise InputError(Text("the file is empty"), name)
    if re.match(r"\s*<(?:!|\?xml|html|head|meta|body|table|style|div|workbook)", text, re.IGNORECASE):
        from vocqa.readers.markup import read_markup

        return read_markup(text, name)
    return [read_delimited(text, name)]


def _read_parquet(raw: bytes, name: str) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(raw))
        kinds = scan.collect_schema()
        height = scan.select(pl.len()).collect().item() + 1
        check_cells(height * len(kinds), name)
        frame = scan.select(
            pl.lit(None, pl.String).alias(column)
            if kind.is_nested() or kind in (pl.Binary, pl.Duration)
            else pl.nth(index).cast(pl.String)
            for index, (column, kind) in enumerate(kinds.items())
        ).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(Text("the Parquet file is truncated or damaged ({reason})", reason=error), name) from None
    by_column = pl.concat([part for column in frame for part in (pl.Series([column.name]), column.alias(""))])
    numbers = np.arange(height * frame.width).reshape(height, frame.width)
    cells = by_column.gather(numbers.reshape(frame.width, height).T.ravel()).fill_null("").str.strip_chars()
    return Grid(name, "", cells, numbers, frame.width)
