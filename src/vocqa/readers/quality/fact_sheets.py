"""The sheets of a workbook that hold facts, not runs."""

from vocqa.errors import InputError
from vocqa.facts import FACTS, LISTS, Fact, Facts, by_label, label_key, parse_fact
from vocqa.i18n import Listing, Text
from vocqa.observations import Note
from vocqa.readers.grid import Grid

_MOST_ROWS = 5000


def _value(grid: Grid, row: int, column: int, fact: Fact) -> object:
    try:
        return parse_fact(fact, grid.row(row)[column])
    except InputError as error:
        raise InputError(error.cause, grid.place(grid.numbers[row, column])) from None


def read_facts(grid: Grid, notes: list[Note]) -> Facts | None:
    """A sheet of labels and answers, or one of the lists. None if it is neither."""
    if not 0 < grid.height <= _MOST_ROWS or grid.width < 2:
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
    if 2 * len(ids_by_row) < max(len(labels), 1):
        return None
    if unknown := [f"“{text}”" for row, text in labels.items() if row and row not in ids_by_row and grid.row(row)[1]]:
        text = Text("{name}: these rows are not recognised, and were left out: {names}.", name=grid.name)
        notes.append(Note("ignored", "facts", text.fill(names=Listing(unknown, 20))))
    return {id: _value(grid, row, 1, FACTS[id]) for row, id in ids_by_row.items() if grid.row(row)[1]}
