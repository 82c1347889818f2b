"""Finds which rows of a table are samples, and their times."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vocqa.arrays import Ints, Mask
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note
from vocqa.readers.grid import Grid
from vocqa.readers.headers import Header, is_number
from vocqa.readers.times import Stamps, looks_like_time, read_times, split_times
from vocqa.readers.tracks import NoSeriesError, filled_down
from vocqa.readers.vocabulary import SUMMARY
from vocqa.settings import Settings

_TIME_ROLES = ("end", "time", "start", "date")
_MIDNIGHT = r"^(0?0:00(:00(\.0+)?)?)?$"


def _date_columns(grid: Grid, header: Header) -> list[int]:
    """The columns that hold dates, those with a time of day first."""
    named = header.columns(*_TIME_ROLES)
    unnamed = [
        at
        for at, label in enumerate(header.labels[:12])
        if at not in named and at not in header.hours and not label.compound and label.role != "station"
    ]
    found: list[tuple[bool, bool, int, int]] = []
    for at in named + unnamed:
        texts = grid.take(grid.numbers[header.body : header.body + 500, at])
        texts = texts.filter(texts != "")
        serials = at in named or (at == 0 and not named and not header.labels[0].known)
        if 2 * looks_like_time(texts, serials).sum() >= min(len(texts), 20) > 0:
            dates, clocks = split_times(texts)
            has_clock = not clocks.str.contains(_MIDNIGHT).all() or dates.str.contains(r"^\d{5}[.,]").any()
            # An unnamed column, such as the time of export, never displaces a named one.
            found.append((at not in named, not has_clock, len(found), at))
    return [at for *_, at in sorted(found)]


def _clock_column(grid: Grid, header: Header, dated: list[int]) -> int | None:
    for at in header.columns("end", "time", "hour", "start"):
        if at not in dated:
            return at
    beside = dated[0] + 1 if dated else len(header.labels)
    if beside < len(header.labels):
        texts = grid.take(grid.numbers[header.body : header.body + 50, beside])
        if 2 * texts.str.contains(r"^\d{1,2}[:：时]").sum() > len(texts):
            return beside
    return None


def read_timeline(grid: Grid, header: Header, settings: Settings, notes: list[Note]) -> tuple[Ints, Stamps, set[int]]:
    """The rows that are samples, their times, and the columns that the times came from."""
    body = grid.numbers[header.body :]
    dated = _date_columns(grid, header)
    parts = [*header.columns("year")[:1], *header.columns("month")[:1], *header.columns("day")[:1]]
    if dated:
        at, texts = dated[0], grid.take(body[:, dated[0]])
    elif len(parts) == 3:
        year, month, day = (filled_down(grid.take(body[:, part])) for part in parts)
        at, texts = parts[0], year + "-" + month + "-" + day
    else:
        named = header.columns(*_TIME_ROLES)
        for cell in body[:50, named[:1]].ravel().tolist():
            if text := grid.cells[cell]:
                raise NoSeriesError(Text("“{text}” is not a time that can be read", text=text), grid.place(cell))
        if not any(grid.take(body[:50])):
            raise NoSeriesError(Text("there are headings but no data"), grid.name)
        raise NoSeriesError(Text("no column of dates and times was found"), grid.name)

    dates, clocks = split_times(texts)
    used = {at, *dated, *parts, *header.columns(*_TIME_ROLES, "hour", "minute")}
    is_sample = dates.is_not_null()
    clock_at = None
    if header.hours:
        is_sample |= (texts == "") & _has_numbers(grid, body, list(header.hours)) & ~_has_summary(grid, body)
    elif clocks.str.contains(_MIDNIGHT).all() and not dates.str.contains(r"^\d{5}[.,]").any():
        clock_at = _clock_column(grid, header, dated)
    if clock_at is not None:
        used.add(clock_at)
        # Excel keeps a time of day on day zero, and 24:00 on day one.
        clocks = grid.take(body[:, clock_at]).str.normalize("NFKC").str.to_lowercase()
        clocks = clocks.str.replace(r"^1899-12-3\d ", "").str.replace(r"^1900-01-01.*", "24:00")
        for minute_at in header.columns("minute")[:1]:
            clocks = (clocks + ":" + grid.take(body[:, minute_at])).str.strip_chars(":")
        is_sample = (is_sample | (texts == "")) & clocks.str.contains(r"\d")
    dates = dates.forward_fill()
    samples = (is_sample & dates.is_not_null()).to_numpy()
    _check_other_rows(grid, header, samples, at if clock_at is None else clock_at, used, notes)

    rows = np.flatnonzero(samples)
    if not len(rows):
        raise NoSeriesError(Text("there are headings but no data"), grid.name)
    _check_complete(grid, header, header.body + rows, notes)
    stamps = read_times(dates.gather(rows), clocks.gather(rows), body[rows, at], grid.place, settings.date_order)
    role = header.labels[at if clock_at is None else clock_at].role
    if role in ("start", "end") and not stamps.label:
        stamps = replace(stamps, label=role)
    return header.body + rows, stamps, used


def _has_numbers(grid: Grid, body: Ints, columns: list[int]) -> pl.Series:
    digits = grid.take(body[:, columns]).str.contains(r"\d").to_numpy()
    return pl.Series(digits.reshape(len(body), len(columns)).sum(axis=1) > 0)


def _has_summary(grid: Grid, body: Ints) -> pl.Series:
    words = grid.take(body[:, :4]).str.to_lowercase().str.contains(f"^(?:{SUMMARY})").to_numpy()
    return pl.Series(words.reshape(body[:, :4].shape).sum(axis=1) > 0)


def _check_other_rows(grid: Grid, header: Header, is_sample: Mask, at: int, used: set[int], notes: list[Note]) -> None:
    """A row without a time is left out only if it is plainly no sample."""
    headings, skipped = grid.row(header.row), []
    others = header.body + np.flatnonzero(~is_sample)
    filled = (grid.take(grid.numbers[others]) != "").to_numpy().reshape(len(others), len(headings)).any(axis=1)
    data = [
        column for column, label in enumerate(header.labels) if column not in used and label.role in (None, "value")
    ]
    first_sample = header.body + int(np.argmax(is_sample))
    for number in others[filled].tolist():
        row = grid.row(number)
        words = [text for text in row if not is_number(text)]
        place = grid.place(grid.numbers[number, at])
        if row == headings:
            continue
        if number > first_sample and len(set(words) & set(headings)) > 1:
            if any(text and text != heading for text, heading in zip(row, headings, strict=True) if heading):
                raise InputError(Text("a second table with other headings begins here. Give it its own sheet."), place)
            continue
        has_values = any(is_number(row[column]) and re.search(r"\d", row[column]) for column in data)
        is_summary = any(re.match(SUMMARY, plain(word)) for word in words[:3])
        is_preamble = number < first_sample and not re.search(r"\d", row[at])
        if has_values and not is_summary and not is_preamble:
            if not row[at]:
                raise InputError(Text("this row has values but no time"), place)
            raise InputError(Text("“{text}” is not a time that can be read", text=row[at]), place)
        if number == grid.height - 1 and grid.open_ended and re.fullmatch(r"[\d\W]+", row[at]):
            raise InputError(Text("the file is truncated: its last line is incomplete"), place)
        skipped.append(next(filter(None, words + row))[:30])
    if skipped:
        text = Text("{name}: rows that are no samples were left out: {rows}.", name=grid.name, rows=Listing(skipped))
        notes.append(Note("ignored", "rows", text))


def _check_complete(grid: Grid, header: Header, rows: Ints, notes: list[Note]) -> None:
    """In delimited text, a line with too many or too few fields may have its values in the wrong columns."""
    if grid.lines is None and not grid.short_rows:
        return
    named = max(at for at, label in enumerate(header.labels) if label.text) + 1
    fields = dict(grid.short_rows)
    width = fields.get(header.row, grid.width)
    if grid.is_transposed:
        rows, named = (
            np.array([at for at, label in enumerate(header.labels) if label.compound]),
            int(rows[-1]) + 1,
        )
    elif width < grid.width:
        beyond = grid.numbers[rows, width:]
        extra = (grid.take(beyond) != "").arg_true()
        if len(extra):
            cause = Text("this line has more fields than there are headings, so its values may be out of place")
            raise InputError(cause, grid.place(beyond.ravel()[extra[0]]))
    short = [
        row
        for row in np.intersect1d(list(fields), rows, True).astype(int).tolist()
        if 0 < fields.get(row, named) < named
    ]
    if not short:
        return
    if grid.open_ended and short[-1] == grid.numbers.size // grid.width - 1 and len(short) < 3:
        place = grid.place(short[-1] * grid.width + fields[short[-1]] - 1)
        raise InputError(Text("the file is truncated: its last line is incomplete"), place)
    text = Text(
        "Lines with fewer fields than there are headings: {count}, the first at {place}. The rest of each is missing.",
        count=len(short),
        place=grid.place(short[0] * grid.width + fields[short[0]]),
    )
    notes.append(Note("warnings", "short-lines", text))
