"""Reads an instrument's status log: a time, or a start and an end, and a column per state or parameter."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from vocqa.arrays import Floats
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.evidence import StatusReadings
from vocqa.i18n import Listing, Text
from vocqa.observations import Note
from vocqa.readers.cells import CellReader
from vocqa.readers.files import open_grids
from vocqa.readers.headers import find_header, holds_numbers
from vocqa.readers.timeline import read_timeline
from vocqa.readers.times import read_times, split_times
from vocqa.readers.tracks import groups
from vocqa.settings import Settings

_POWER_CUT = r"停电|断电|掉电|power\W?(?:cut|fail|off|loss|out|down)|outage|^p<$"
_POWER = r"电源|供电|市电|电压|power|mains|voltage"
_ALARM = r"告警|报警|故障|熄火|灭火|烟感|水浸|alarm|fault|error|flame\W?out|smoke"
_WORK = {
    "maintenance": r"维护|维修|检修|maint|servic",
    "calibration": r"校准|标定|质控|通标|通零|calib|span|zero|\bqc\b",
}
_RUNNING = r"火焰|flame"
_WORDS = {
    1.0: r"1|on|true|yes|y|是|有|开|点燃|点火|lit",
    0.0: r"0|off|false|no|n|否|无|关|熄灭|熄火",
}
_GOOD = (
    r"正常|运行|测量|采样|结束|完成|measur|sampl|finish|\bend|恢复|来电|重启"
    r"|ok|normal|run|good|restor|restart|power\W?on|^[n-]?$"
)
_BAD = rf"异常|熄灭|bad|abnormal|fail|{_ALARM}|{_POWER_CUT}|{'|'.join(_WORK.values())}"


def read_status(path: Path, settings: Settings) -> StatusReadings:
    grid = max(open_grids(path, settings), key=lambda grid: grid.numbers.size)
    notes: list[Note] = []
    header = find_header(grid, settings)
    rows, stamps, used = read_timeline(grid, header, settings, notes)
    end = start = stamps.seconds
    if stamps.label == "end" and (starts := header.columns("start")):
        cells = grid.numbers[rows, starts[0]]
        start = read_times(*split_times(grid.take(cells)), cells, grid.place, settings.date_order).seconds
    if settings.time_label == "start" and stamps.label is None:
        start = end = stamps.seconds + 1  # a reading at 08:00 then belongs to the hour that ends at 09:00
    power_off, alarms, parameters = np.zeros(len(rows)), {}, {}
    unread: list[str] = []
    work = dict.fromkeys(_WORK, power_off)
    labels = {
        at: label
        for at, label in enumerate(header.labels)
        if at not in used and label.text and label.role not in ("station", "ignore")
    }
    cells = grid.numbers[np.ix_(rows, np.array(list(labels), int))].T
    reading = CellReader(grid, settings, notes).leniently(cells.ravel())
    columns = zip(labels.items(), reading.values.reshape(cells.shape), reading.marks.reshape(cells.shape), strict=True)
    for (at, label), numbers, marks in columns:
        name, texts = plain(label.text).replace("_", " "), grid.take(grid.numbers[rows, at])
        numbers[numbers <= -999] = np.nan
        # "1号泵故障" is a state's name, though it begins with a number.
        levels = np.where(marks == 0, numbers, np.nan)
        is_state = re.search("|".join((_POWER_CUT, _POWER, _ALARM, _RUNNING, *_WORK.values())), name)
        if holds_numbers(texts) and (not is_state or len(np.unique(levels[~np.isnan(levels)])) > 4):
            parameters[label.text] = numbers
            if (
                re.search(r"电压|voltage", name)
                and np.nanmax(numbers, initial=0) > 100
                and not re.search(r"em|倍增", name)
            ):
                power_off = np.maximum(power_off, numbers < 50)
            continue
        cut, raised = _states(name, texts, levels, unread)
        power_off = np.maximum(power_off, cut)
        alarms[label.text] = raised
        for cause, words in _WORK.items():
            is_named = texts.str.to_lowercase().str.contains(words).to_numpy() | bool(re.search(words, name))
            work[cause] = np.maximum(work[cause], raised * is_named)
    if not alarms and not parameters:
        raise InputError(Text("no column of values was found"), grid.name)
    if unread:
        text = Text("{name}: these states are not known, and were not used: {words}.", name=grid.name)
        notes.append(Note("warnings", "unknown-states", text.fill(words=Listing(dict.fromkeys(unread)))))
    readings = StatusReadings(start.astype("datetime64[s]"), end.astype("datetime64[s]"), power_off, alarms, parameters)
    return replace(readings, notes=tuple(notes), work=work)


def _states(name: str, texts: pl.Series, numbers: Floats, unread: list[str]) -> tuple[Floats, Floats]:
    """Where a column of states says that the power was off, and where that something else was wrong."""
    is_about_power = bool(re.search(f"{_POWER_CUT}|{_POWER}", name))
    # Whether "on" is the bad state ("alarm"), the good one ("flame"), or not known.
    on_is_bad = (
        True
        if re.search("|".join((_POWER_CUT, _ALARM, *_WORK.values())), name)
        else False
        if re.search(f"{_POWER}|{_RUNNING}", name)
        else None
    )
    cut, raised = np.zeros((2, len(texts)))
    for (text,), rows in groups([texts], len(texts)):
        word = plain(text)
        level = next((level for level, words in _WORDS.items() if re.fullmatch(words, word)), numbers[rows[0]])
        if on_is_bad is not None and not np.isnan(level):
            is_bad = (level != 0) == on_is_bad
        elif re.search(_BAD, word) and not re.search(r"恢复|解除|无|结束|完成|finish|\bend|restor|clear|\bno\b", word):
            is_bad = True
        else:
            is_bad = False
            if not re.search(_GOOD, word):
                unread.append(text)
        (cut if is_about_power or re.search(_POWER_CUT, word) else raised)[rows] = is_bad
    return cut, raised
