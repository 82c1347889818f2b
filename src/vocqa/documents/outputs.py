"""The files that an audit leaves."""

import json
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

import polars as pl

from vocqa.auditing.result import AuditResult
from vocqa.i18n import language

# What each format adds to summary.json and events.csv, which are always written.
FORMATS = {
    "parquet": ("values.parquet", "findings.parquet"),
    "csv": ("values.csv", "findings.csv", "daily.csv", "totals.csv"),
    "xlsx": ("audited.xlsx",),
    "html": ("report.html",),
}
Progress = Callable[[str, float], None]  # a file's name, and the share of it that is done


def write_csv(table: pl.DataFrame, path: Path) -> None:
    """With a byte-order mark, without which Excel garbles Chinese; and with no text that Excel would run."""
    table = table.with_columns(pl.col(pl.List(pl.String)).list.join(";"))
    table = table.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1"))
    table.write_csv(path, include_bom=True, datetime_format="%Y-%m-%d %H:%M:%S")


def summary_json(result: AuditResult, ascii_only: bool = False) -> str:
    return json.dumps(result.summary, ensure_ascii=ascii_only, indent=2, allow_nan=False)


def write_outputs(
    result: AuditResult, folder: Path, formats: Collection[str], documents_in: str, progress: Progress
) -> list[str]:
    """Write the files and return their names. The workbook and the report are in the language `documents_in`."""
    (folder / "summary.json").write_text(summary_json(result) + "\n", encoding="utf-8")
    names = ["events.csv", *(name for format in FORMATS if format in formats for name in FORMATS[format])]
    for name in names:
        progress(name, 0)
        path = folder / name
        if path.suffix == ".csv":
            write_csv(getattr(result, path.stem), path)
        elif path.suffix == ".parquet":
            with path.open("wb") as file:
                getattr(result, path.stem).write_parquet(file)
        elif path.suffix == ".xlsx":
            from vocqa.documents.workbook import write_workbook

            with language(documents_in):
                write_workbook(result, path, partial(progress, name))
        else:
            from vocqa.documents.report import render_report

            with language(documents_in):
                path.write_text(render_report(result), encoding="utf-8")
    return ["summary.json", *names]
