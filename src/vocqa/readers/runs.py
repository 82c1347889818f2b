"""Reads a runs table: quality-control results, a row per run and compound."""

import re
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import time_column
from vocqa.readers import clock
from vocqa.readers.cells import CellReader
from vocqa.readers.files import open_grids
from vocqa.readers.headers import find_header
from vocqa.readers.labels import Label, read_labels
from vocqa.readers.timeline import read_timeline
from vocqa.readers.tracks import Track, filled_down, groups
from vocqa.settings import Settings

_AMOUNTS = {
    "nominal": r"nominal|标称值?|标准值|标气浓度|理论值|设定值",
    "measured": r"measured|实测值?|测量值|测定值|响应浓度|实测浓度",
}
_NUMBERS = _AMOUNTS | {"area": r"area|峰面积", "is_area": r"is area|内标峰面积|内标响应"}
_TEST_COLUMN = r"test|测试|测试项目|质控项目|质控类型|类型"
_TESTS = {
    "blank": r"blank|zero|pz|空白|零气|零气空白|系统空白",
    "check": r"check|span|qc|单点|单点质控|单点检查|单点核查",
    "curve": r"curve|cc|曲线|标准曲线|多点|多点校准",
    "flow": r"flow|流量|流量检查",
    "mdl": r"mdl|检出限",
    "accuracy": r"accuracy|准确度",
    "repeatability": r"repeatability|重复性",
}


def read_runs(path: Path, settings: Settings) -> pl.DataFrame:
    """Columns: `time` (the run's end), `test`, `compound` (null for a flow check), and the numbers in nmol/mol."""
    grid = max(open_grids(path, settings), key=lambda grid: grid.numbers.size)
    header = find_header(grid, settings)
    rows, stamps, _ = read_timeline(grid, header, settings, [])
    body = grid.numbers[rows]

    def column(pattern: str) -> int | None:
        words = (re.sub(r"\(.*\)", "", plain(label.text)).replace("_", " ").strip() for label in header.labels)
        return next((at for at, word in enumerate(words) if re.fullmatch(pattern, word)), None)

    test_at, items = column(_TEST_COLUMN), header.columns("item")
    if test_at is None or not items or (column(_AMOUNTS["measured"]) is None and column(_NUMBERS["area"]) is None):
        raise InputError(Text("a runs table needs the columns time, test, compound, nominal and measured"), grid.name)
    tests, compounds = np.empty(len(rows), object), np.empty(len(rows), object)
    for (test, name), part in groups(
        [filled_down(grid.take(body[:, test_at])), grid.take(body[:, items[0]])], len(rows)
    ):
        tests[part] = next((id for id, words in _TESTS.items() if re.fullmatch(words, plain(test))), None)
        if tests[part[0]] is None:
            cause = Text("“{value}” is not one of {choices}", value=test, choices=Listing(_TESTS))
            raise InputError(cause, grid.place(body[part[0], test_at]))
        label = read_labels([name], settings)[0]
        if not label.compound and tests[part[0]] != "flow" and label.role != "ignore":
            raise InputError(Text("“{name}” is not a known compound", name=name), grid.place(body[part[0], items[0]]))
        compounds[part] = None if tests[part[0]] == "flow" else label.compound

    frame = pl.DataFrame({"test": tests.tolist(), "compound": pl.Series(compounds.tolist(), dtype=pl.String)})
    for name, pattern in _NUMBERS.items():
        values = np.full(len(rows), np.nan)
        if (at := column(pattern)) is not None:
            values = CellReader(grid, settings, []).numbers(body[:, at])
            if name in _AMOUNTS and (unit := header.labels[at].unit):
                values *= [unit.factor(compound(id), settings.state) if id else 1 for id in compounds]
        frame = frame.with_columns(pl.Series(name, values, nan_to_null=True))
    track = Track(grid, Label(), 0, stamps, body[:, test_at])
    ends = clock.sample_ends(track, 3600, clock.station_offset([track], settings, []), settings, [])
    frame = frame.with_columns(time_column("time", ends.astype("datetime64[s]")))
    return frame.filter(pl.col("compound").is_not_null() | (pl.col("test") == "flow")).sort("time", maintain_order=True)
