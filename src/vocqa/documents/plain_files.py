"""CSV and JSON files."""

import json
from pathlib import Path

import polars as pl


def write_csv(table: pl.DataFrame, path: Path) -> None:
    """With a byte-order mark, without which Excel garbles Chinese; and with no text that Excel would run."""
    table = table.with_columns(pl.col(pl.List(pl.String)).list.join(";"))
    table = table.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1"))
    table.write_csv(path, include_bom=True, datetime_format="%Y-%m-%d %H:%M:%S")


def write_json(value: object, path: Path) -> None:
    path.write_text(json.dumps(value, ensure_ascii=False, indent=2, allow_nan=False) + "\n", encoding="utf-8")
