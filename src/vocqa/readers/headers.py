"""Finds a table's heading rows, and what they say of each column."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.grid import Grid
from vocqa.readers.labels import Label, read_labels
from vocqa.readers.times import looks_like_time
from vocqa.readers.tracks import NoSeriesError
from vocqa.readers.vocabulary import BLANKS
from vocqa.settings import Settings

_HEAD_ROWS, _HEAD_COLUMNS = 200, 1000
_TIME_ROLES = ("start", "end", "time", "date", "year")
_NUMBER = re.compile(r"[<>]?[-+]?[\d.,]+(?:e[-+]?\d+)?\W*[a-z.<>]{0,3}\W*|nd|" + BLANKS, re.IGNORECASE)
_HOUR = re.compile(r"(?:h|hr|hour|v)?[ _]?(\d{1,2})(?::00(?::00)?|时|点|h)?")


@dataclass(frozen=True)
class Header:
    row: int  # of the names
    body: int  # the first row under the headings
    labels: list[Label]
    hours: dict[int, int]  # hour of day by column, in a table with a row a day
    titles: list[str]

    def columns(self, *roles: str) -> list[int]:
        """The columns with these roles that belong to no one compound, in the order of the roles."""
        general = [(at, label) for at, label in enumerate(self.labels) if not label.compound and not label.rest]
        return [at for role in roles for at, label in general if label.role == role]


def is_number(text: str) -> bool:
    """Whether a cell looks like data, marked or missing. AQS codes are the only names that are all digits."""
    return bool(_NUMBER.fullmatch(text)) and not re.fullmatch(r"[46]\d{4}", text)


def _hour_columns(row: list[str]) -> dict[int, int]:
    hours = {at: int(found[1]) for at, text in enumerate(row) if (found := _HOUR.fullmatch(plain(text)))}
    if len(hours) == 23 and (last := max(hours) + 1) < len(row) and row[last].startswith("1900-01-01"):
        hours[last] = 24  # how Excel stores 24:00
    if list(hours.values()) == [*range(1, 24), 0]:
        hours[max(hours)] = 24
    return hours if list(hours.values()) in (list(range(24)), list(range(1, 25))) else {}


def _names(row: list[str], settings: Settings) -> list[Label]:
    words = [text if not is_number(text) or plain(text) in settings.columns else "" for text in row]
    return [replace(label, text=text) for label, text in zip(read_labels(words, settings), row, strict=True)]


def _combine(parts: list[Label], place: Text) -> Label:
    """One column's label from its heading cells; the first is in the row of names."""
    compounds = list(dict.fromkeys(part.compound for part in parts if part.compound))
    if len(compounds) > 1 or len({part.unit for part in parts if part.unit}) > 1:
        said = [part.text for part in parts if part.compound or part.unit]
        raise InputError(Text("the headings “{first}” and “{second}” disagree", first=said[0], second=said[-1]), place)
    named = next((part for part in parts if part.compound or part.parameter), parts[0])
    # A corner cell such as "compound" or "unit" labels its row, not its column.
    roles = [part.role for part in parts if part.role and (part is parts[0] or part.role not in ("unit", "item"))]
    roles.sort(key=lambda role: role == "value")
    role = (
        roles[0]
        if roles and (roles[0] not in ("ignore", "area") or parts[0].role or compounds or not named.rest)
        else None
    )
    unit = next((part.unit for part in parts if part.unit), None)
    text = named.text or next((part.text for part in parts if part.text), "")
    return replace(named, text=text, role=role, unit=unit)


def find_header(grid: Grid, settings: Settings) -> Header:
    head = grid.numbers[:_HEAD_ROWS, :_HEAD_COLUMNS]
    texts = grid.take(head)
    dated = looks_like_time(texts).to_numpy().reshape(head.shape).sum(axis=1) > 0
    rows = texts.to_numpy().reshape(head.shape).tolist()
    scores, named, sampled = np.zeros(len(rows)), {}, 0
    for number, row in enumerate(rows):
        if _hour_columns(row):
            scores[number] = 1000
        elif dated[number]:
            sampled += 1
            if sampled > 20:
                break
        else:
            named[number] = _names(row, settings)
            known = {(label.role, label.compound, label.parameter) for label in named[number] if label.known}
            words = sum(not is_number(text) for text in row)
            scores[number] = len(known) + sum(bool(id) for _, id, _ in known) / 2 + (words > 1) / 4
    if not scores.any():
        raise NoSeriesError(Text("no row of headings was found in the first {rows} rows", rows=_HEAD_ROWS), grid.name)
    # A block of statistics under the table may repeat the headings: the first such row leads the table.
    name_row = int(np.argmax(scores >= 0.8 * scores.max()))

    def is_heading(number: int) -> bool:
        labels = named.get(number, [])
        telling = sum(label.known or bool(label.unit) for label in labels[1:])
        return telling > 0 and 2 * telling >= sum(
            bool(label.text) and not is_number(label.text) for label in labels[1:]
        )

    timed = [at for at, label in enumerate(named.get(name_row, [])) if label.role in _TIME_ROLES]

    def has_data(number: int) -> bool:
        row = rows[number]
        numbers = sum(is_number(text) and any(map(str.isdigit, text)) for text in row)
        return numbers > 1 or any(row[at][:1].isdigit() for at in timed)

    top, body = name_row, name_row + 1
    while top > max(name_row - 3, 0) and is_heading(top - 1) and not _is_caption(named[top - 1]):
        top -= 1
    while body < min(name_row + 6, len(rows)) and is_heading(body) and not has_data(body):
        body += 1
    block = [name_row, *range(top, name_row), *range(name_row + 1, body)]
    cells = [_names(grid.row(number), settings) for number in block]
    _spread_merged(cells)
    labels = [_combine(list(parts), grid.place(at)) for *parts, at in zip(*cells, grid.numbers[name_row], strict=True)]
    titles = [" ".join(filter(None, row)) for row in rows[:top]]
    return Header(name_row, body, labels, _hour_columns(rows[name_row]), titles)


def _is_caption(labels: list[Label]) -> bool:
    """A title row such as "unit: | ppb" speaks of the whole table, not of the column that it stands over."""
    filled = [label for label in labels if label.text]
    if [label.role for label in filled] == ["unit", None]:
        return True
    return (
        len(filled) < len(labels) - 1
        and sum(bool(label.compound) for label in filled) < 2
        and (any(label.role for label in filled) or len(filled) < 3)
    )


def _spread_merged(cells: list[list[Label]]) -> None:
    """A name merged across "value" and "flag" stands over the first of them only."""
    for row in cells:
        for at in range(1, len(row)):
            column = [other[at] for other in cells]
            is_part = any(label.role in ("value", "mark", "ignore", "area", "unit") for label in column)
            if not row[at].text and row[at - 1].rest and is_part and not any(label.rest for label in column):
                row[at] = replace(row[at - 1], role=None)


def attach_marks(header: Header) -> dict[int, list[int]]:
    """For each column, the columns that hold its marks."""
    labels = header.labels
    general = header.columns("mark", "sample-type")
    stems = {at: re.sub(r"\.\d+$", "", labels[at].text) for at in general}
    repeats = Counter(stems.values())
    shared = [at for at in general if repeats[stems[at]] == 1]
    marks = {at: list(shared) for at in range(len(labels))}
    for at, label in enumerate(labels):
        if label.role != "mark" or at in shared:
            continue
        owners = [other for other, owner in enumerate(labels) if owner.role in (None, "value")]
        if label.rest:
            key = label.compound or label.rest
            owners += [other for other, owner in enumerate(labels) if owner.role == "area"]
            owners = [other for other in owners if (labels[other].compound or labels[other].rest) == key]
        else:
            owners = [other for other in owners if other < at][-1:]
        for owner in owners:
            marks[owner].append(at)
    return marks


def is_measured(label: Label) -> bool:
    """Whether the column holds values of a compound that is audited."""
    return label.compound is not None and label.role in (None, "value") and compound(label.compound).group != "internal"


def holds_numbers(texts: pl.Series) -> bool:
    filled = texts.filter(texts != "").head(200).str.normalize("NFKC")
    return len(filled) > 0 and 2 * filled.str.contains(r"^[<>]?[-+−–]?[.,]?\d[^:/]*$").sum() > len(filled)
