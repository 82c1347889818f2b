"""The files that an audit leaves."""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from vocqa.auditing.result import AuditResult
from vocqa.documents.plain_files import write_csv, write_json
from vocqa.i18n import language

# What each format adds to summary.json and events.csv, which are always written.
FORMATS = {
    "parquet": ("values.parquet", "findings.parquet"),
    "csv": ("values.csv", "findings.csv", "daily.csv", "totals.csv"),
    "xlsx": ("audited.xlsx",),
    "html": ("report.html",),
}
Progress = Callable[[str, float], None]  # a file's name, and the share of it that is done


def write_outputs(
    result: AuditResult, folder: Path, formats: Collection[str], documents_in: str, progress: Progress
) -> list[str]:
    """Write the files and return their names. The workbook and the report are in the language `documents_in`."""
    write_json(result.summary, folder / "summary.json")
    names = ["events.csv", *(name for format in FORMATS if format in formats for name in FORMATS[format])]
    for name in names:
        progress(name, 0)
        write_output(result, Path(name).stem, folder / name, documents_in, partial(progress, name))
    return ["summary.json", *names]


def write_output(
    result: AuditResult,
    table: str,
    path: Path,
    documents_in: str,
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    """By the path's suffix: the result's table of this name, the workbook, or the report."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(getattr(result, table), path)
    elif suffix == ".parquet":
        with path.open("wb") as file:
            getattr(result, table).write_parquet(file)
    elif suffix == ".xlsx":
        from vocqa.documents.workbook import write_workbook

        with language(documents_in):
            write_workbook(result, path, progress)
    else:
        from vocqa.documents.report import render_report

        with language(documents_in):
            path.write_text(render_report(result), encoding="utf-8")
