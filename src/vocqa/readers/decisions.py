"""Reads an `events.csv` in which a reviewer has filled in decisions, however a spreadsheet has saved it since."""

import re
from pathlib import Path

import polars as pl

from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import time_column
from vocqa.readers.cells import CellReader
from vocqa.readers.files import open_grids
from vocqa.readers.times import read_times, split_times
from vocqa.settings import Settings

_IS_FAULT = {
    True: r"faults?|confirm(?:ed)?|invalid|yes|y|true|1|故障|确认|无效|是",
    False: r"real|dismiss(?:ed)?|valid|no|n|false|0|真实|驳回|有效|正常|否|误报",
}
_TEXTS = ("compounds", "kind", "rules", "station", "status")
_NUMBERS = ("triage_score", "observed", "expected")


def read_decisions(path: Path, settings: Settings) -> pl.DataFrame:
    """The events that have a decision, with `is_fault`."""
    grid = max(open_grids(path, settings), key=lambda grid: grid.numbers.size)
    headings = [plain(text) for text in grid.row(0)] if grid.height else []
    if absent := [name for name in ("start", "end", "decision", *_TEXTS, *_NUMBERS) if name not in headings]:
        cause = Text("this is not an events.csv of vocqa: it has no column {names}", names=Listing(absent))
        raise InputError(cause, grid.name)
    body = grid.numbers[1:]
    body = body[(grid.take(body[:, headings.index("decision")]) != "").to_numpy()]
    if not len(body):
        raise InputError(Text("no event has a decision. Write “fault” or “real” in the column decision."), grid.name)
    cells = {name: body[:, at] for at, name in enumerate(headings)}
    decisions = []
    for cell, text in zip(cells["decision"], grid.take(cells["decision"]), strict=True):
        decisions.append(next((fault for fault, words in _IS_FAULT.items() if re.fullmatch(words, plain(text))), None))
        if decisions[-1] is None:
            raise InputError(Text("“{text}” is no decision. Write “fault” or “real”.", text=text), grid.place(cell))
    frame = pl.DataFrame({"is_fault": decisions} | {name: grid.take(cells[name]) for name in _TEXTS})
    for name in ("start", "end"):
        dates, clocks = split_times(grid.take(cells[name]))
        seconds = read_times(dates, clocks, cells[name], grid.place, settings.date_order).seconds
        frame = frame.with_columns(time_column(name, seconds.astype("datetime64[s]")))
    for name in _NUMBERS:
        frame = frame.with_columns(
            pl.Series(name, CellReader(grid, settings, []).numbers(cells[name]), nan_to_null=True)
        )
    # Excel takes the CAS number 75-01-4 for 4 January 1975.
    parts = pl.col("compounds").str.extract_groups(r"^19(\d\d)[-/](\d\d?)[-/]0?(\d)(?: 00:00:00)?$").struct
    mended = pl.format("{}-{}-{}", parts[0], parts[1].str.zfill(2), parts[2])
    return frame.with_columns(compounds=pl.coalesce(mended, "compounds"))
