"""CSV and JSON files."""

import json
from pathlib import Path

import polars as pl

_FORMULA = r"^[=+\-@\t\r]"


def write_csv(table: pl.DataFrame, path: Path) -> None:
    """With a byte-order mark, without which Excel garbles Chinese; and with no text that Excel would run."""
    table = table.with_columns(pl.col(pl.List(pl.String)).list.join(";"))
    risky = [name for name in table.select(pl.col(pl.String)).columns if table[name].str.contains(_FORMULA).any()]
    table = table.with_columns(pl.col(risky).str.replace(_FORMULA, "'$0"))
    table.write_csv(path, include_bom=True, datetime_format="%F %T")


def write_json(value: object, path: Path) -> None:
    path.write_text(json.dumps(value, ensure_ascii=False, indent=2, allow_nan=False) + "\n", encoding="utf-8")
