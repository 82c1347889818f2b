"""The sheets of a workbook that hold facts, not runs."""

from itertools import pairwise

from vocqa.errors import InputError
from vocqa.facts import FACTS, LISTS, Fact, Facts, by_label, label_key, parse_fact
from vocqa.i18n import Listing, Text
from vocqa.metrology.records import READINGS
from vocqa.observations import Note
from vocqa.readers.grid import Grid
from vocqa.readers.quality.headings import read_heading

_MOST_ROWS = 5000
# How the standards' forms call some facts.
_ON_FORMS = {
    "系统型号": "model",
    "系统编号": "serial",
    "多点校准仪型号": "calibrator_model",
    "标准气名称": "gas_name",
    "标准气编号": "gas_serial",
    "标准气名称编码": "gas_name",
    "有效期": "gas_expiry",
    "计量有效期": "flowmeter_expiry",
    "校准开始时间": "date",
    "调试检测日期": "date",
    "验收测试日期": "date",
}


def _value(grid: Grid, row: int, column: int, fact: Fact) -> object:
    try:
        return parse_fact(fact, grid.row(row)[column])
    except InputError as error:
        raise InputError(error.cause, grid.place(grid.numbers[row, column])) from None


def read_facts(grid: Grid, notes: list[Note]) -> Facts | None:
    """A sheet of labels and answers, or one of the lists. None if it is neither."""
    if not 0 < grid.height <= _MOST_ROWS:
        return None
    for name, (_title, columns) in LISTS.items():
        ids = [by_label(columns).get(label_key(text)) for text in grid.row(0)]
        if set(list(columns)[:3]) <= set(ids):
            rows = (
                {id: _value(grid, row, at, columns[id]) for at, id in enumerate(ids) if id and grid.row(row)[at]}
                for row in range(1, grid.height)
            )
            return {name: filled} if (filled := [row for row in rows if row]) else {}
    known = by_label(FACTS)
    labels = {row: text for row, text in enumerate(grid.take(grid.numbers[:, 0])) if text}
    ids_by_row = {row: id for row, text in labels.items() if (id := known.get(label_key(text)))}
    is_table = any(read_heading(text).field in READINGS for text in grid.row(0)[2:])
    if is_table or 2 * len(set(ids_by_row.values())) < max(len(labels), 1):
        return None
    if grid.width < 2:
        return {}
    if unknown := [f"“{text}”" for row, text in labels.items() if row and row not in ids_by_row and grid.row(row)[1]]:
        text = Text("{name}: these rows are not recognised, and were left out: {names}.", name=grid.name)
        notes.append(Note("ignored", "facts", text.fill(names=Listing(unknown, 20))))
    return {id: _value(grid, row, 1, FACTS[id]) for row, id in ids_by_row.items() if grid.row(row)[1]}


def facts_above(grid: Grid, rows: int, notes: list[Note]) -> Facts:
    """The labelled values in a form's head. One that cannot be read is reported, and stops nothing."""
    known, facts = by_label(FACTS) | _ON_FORMS, {}
    for row in range(rows):
        filled = [(at, text) for at, text in enumerate(grid.row(row)) if text]
        for (_at, label), (at, text) in pairwise(filled):
            if (id := known.get(label_key(label))) and label_key(text) not in known and not text.endswith((":", "：")):
                try:
                    facts[id] = _value(grid, row, at, FACTS[id])
                except InputError as error:
                    notes.append(Note("warnings", "facts", Text("Left out: {reason}", reason=error)))
    return facts
