"""Reads an instrument's status log: a time, or a start and an end, and a column per state or parameter."""

import re
from collections.abc import Container
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.evidence import AT_WORK, StatusReadings
from vocqa.i18n import Listing, Text
from vocqa.observations import Note
from vocqa.readers.cells import CellReader
from vocqa.readers.files import open_grids
from vocqa.readers.grid import Grid
from vocqa.readers.headers import Header, find_header, holds_numbers
from vocqa.readers.states import ALARM, POWER, STATE, meaning_of
from vocqa.readers.timeline import read_timeline
from vocqa.readers.times import read_times, split_times
from vocqa.readers.tracks import NoSeriesError, groups
from vocqa.settings import Settings
from vocqa.standards.parameters import QUALIFIER, SETPOINT, heading, unit_named
from vocqa.standards.parameters import parameters as known_parameters

_OF_THE_BUILDING = ("intruder", "camera", "lighting")  # they say nothing of the data
_WORK = ("maintenance", "calibration")
_RAISED = {"good": 0.0, "power": 0.0, "fault": 1.0, "blank": np.nan, "unknown": np.nan} | dict.fromkeys(_WORK, AT_WORK)


def read_status(path: Path, settings: Settings) -> StatusReadings:
    """Of every sheet that has a time column."""
    parts, errors = [], []
    for grid in sorted(open_grids(path, settings), key=lambda grid: -grid.numbers.size):
        try:
            parts.append(_read_sheet(grid, settings))
        except NoSeriesError as error:
            errors.append(error)
    if not parts:
        raise errors[0]

    def joined(kind: str, blank: float) -> dict[str, Floats]:
        names = dict.fromkeys(name for part in parts for name in getattr(part, kind))
        own = [(getattr(part, kind), np.full(len(part.end), blank)) for part in parts]
        return {name: np.concatenate([given.get(name, blanks) for given, blanks in own]) for name in names}

    start, end, power_off = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("start", "end", "power_off")
    )
    notes = tuple(note for part in parts for note in part.notes)
    return StatusReadings(
        start, end, power_off, joined("alarms", np.nan), joined("parameters", np.nan), notes, joined("work", 0)
    )


def _of_one_station(grid: Grid, header: Header, rows: Ints, settings: Settings) -> Ints:
    """Places among the rows."""
    for at in header.columns("station")[:1]:
        names = grid.take(grid.numbers[rows, at]).replace("", None).forward_fill().fill_null("")
        if len(found := names.unique(maintain_order=True)) > 1:
            if settings.station not in found.to_list():
                raise InputError(
                    Text("it holds several stations: {names}. Choose one with --station.", names=Listing(found)),
                    grid.name,
                )
            return np.flatnonzero((names == settings.station).to_numpy())
    return np.arange(len(rows))


def _titles(grid: Grid, header: Header, first_row: int) -> list[tuple[str, list[str]]]:
    """Each heading, and the other cells under it. One that is merged over "set" and "actual" names both."""
    titles, above = [], ""
    for at, (label, own) in enumerate(zip(header.labels, grid.row(header.row), strict=False)):
        under = [text for text in grid.take(grid.numbers[header.row + 1 : first_row, at]) if text]
        above, parts = own or above, [text for text in under if re.fullmatch(f"{SETPOINT}|{QUALIFIER}", plain(text))]
        titles.append((f"{above} {parts[0]}" if parts else label.text, [text for text in under if text not in parts]))
    return titles


def _read_sheet(grid: Grid, settings: Settings) -> StatusReadings:
    notes: list[Note] = []
    header = find_header(grid, settings)
    rows, stamps, used = read_timeline(grid, header, settings, notes)
    titles, own = _titles(grid, header, rows[0]), _of_one_station(grid, header, rows, settings)
    rows, end = rows[own], stamps.seconds[own]
    start = end
    if stamps.label == "end" and (starts := header.columns("start")):
        cells = grid.numbers[rows, starts[0]]
        start = read_times(*split_times(grid.take(cells)), cells, grid.place, settings.date_order).seconds
    if settings.time_label == "start" and stamps.label is None:
        start = end = end + 1  # a reading at 08:00 then belongs to the hour that ends at 09:00
    power_off, alarms, parameters = np.zeros(len(rows)), dict[str, Floats](), dict[str, Floats]()
    work, unread = {cause: np.zeros(len(rows)) for cause in _WORK}, list[str]()
    places = [
        at
        for at, (title, _under) in enumerate(titles)
        if at not in used and title and (header.labels[at].role not in ("station", "ignore") or heading(title).id)
    ]
    cells = grid.numbers[np.ix_(rows, np.array(places, int))].T
    reading = CellReader(grid, settings, notes).leniently(cells.ravel())
    for at, numbers, marks in zip(
        places, reading.values.reshape(cells.shape), reading.marks.reshape(cells.shape), strict=True
    ):
        texts = grid.take(grid.numbers[rows, at])
        name, title = (
            plain(titles[at][0]).replace("_", " "),
            _unique(_with_unit(*titles[at], texts, grid), alarms, parameters),
        )
        numbers[numbers <= -999] = np.nan
        # "1号泵故障" is a state's name, though it begins with a number.
        levels, known = np.where(marks == 0, numbers, np.nan), known_parameters().get(heading(title).id or "")
        highest, is_supply = np.nanmax(numbers, initial=0), bool(re.search(POWER, name)) and not re.search(ALARM, name)
        if known and known.unit and (np.isfinite(numbers).any() or (texts == "").all()):
            is_number = not (is_supply and set(levels[~np.isnan(levels)]) in ({1}, {0, 1}))
        else:
            is_state = re.search(STATE, name) and not (
                highest > 10 and (is_supply or (known and known.id != "instrument-alarm"))
            )
            is_number = holds_numbers(texts) and (not is_state or len(np.unique(levels[~np.isnan(levels)])) > 4)
        if is_number:
            if known and known.unit == "%" and known.id != "hydrogen-leak" and grid.sheet and 0 < highest <= 1:
                text = Text("“{column}” is never above 1, and was read as cells in percent format.", column=title)
                notes.append(Note("assumed", "percent", text, title))
                numbers = 100 * numbers
            parameters[title] = numbers
            is_mains = is_supply and highest > 100 and not re.search(r"em|倍增|功率", name)
            if is_mains or (known and known.id == "room-voltage" and not highest):
                power_off = np.maximum(power_off, (numbers >= 0) & (numbers < 50))
            continue
        raised = np.zeros(len(rows))
        is_sensor = bool(
            known and known.id not in ("instrument-alarm", "flame") and (known.normal == 0 or known.is_danger)
        )
        for (word,), among in groups([texts], len(texts)):
            meaning = meaning_of(name, word, levels[among[0]], is_sensor)
            raised[among], unread = _RAISED[meaning], unread + [word] * (meaning == "unknown")
            if meaning in (*_WORK, "power"):
                work.get(meaning, power_off)[among] = 1
        (parameters if known and known.id in _OF_THE_BUILDING else alarms)[title] = raised
    if not alarms and not parameters:
        raise NoSeriesError(Text("no column of values was found"), grid.name)
    if unread:
        text = Text("{name}: these states are not known, and were not used: {words}.", name=grid.name)
        notes.append(Note("warnings", "unknown-states", text.fill(words=Listing(dict.fromkeys(unread)))))
    times = start.astype("datetime64[s]"), end.astype("datetime64[s]")
    return StatusReadings(*times, power_off, alarms, parameters, tuple(notes), work)


def _unique(title: str, *taken: Container[str]) -> str:
    """Two cylinders may share a heading."""
    titles = (title if number == 1 else f"{title} (#{number})" for number in count(1))
    return next(each for each in titles if not any(each in names for names in taken))


def _with_unit(title: str, under: list[str], texts: pl.Series, grid: Grid) -> str:
    """A unit may stand in a row under the headings, or behind each number. An unknown one is kept, and reported."""
    if not (id := heading(title).id) or not (usual := known_parameters()[id].unit):
        return title
    behind = texts.str.extract(r"^[-+−]?[\d.,]+\s*([^\d\s.,#*(（-][^\d]*\d?)$").drop_nulls()
    # A word behind a few numbers is their mark.
    common = [each for each in behind.unique() if unit_named(each) or (behind == each).sum() * 2 > len(texts)]
    given = [
        *(text.strip("()（）[] ") for text in under if len(text) < 12 and not re.match(r"[-<>±\d/]", text)),
        *common,
    ]
    if len(units := {unit_named(text) or text for text in (*given, heading(title).unit) if text}) > 1:
        text = Text("“{column}” is given in several units: {units}", column=title, units=Listing(sorted(units)))
        raise InputError(text, grid.name)
    return f"{title} ({units.pop()})" if units - {usual} and not heading(title).unit else title
