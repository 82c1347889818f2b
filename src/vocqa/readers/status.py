"""Reads an instrument's status log: a time, or a start and an end, and a column per state or parameter."""

import re
from collections.abc import Container
from dataclasses import replace
from itertools import count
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
from vocqa.readers.grid import Grid
from vocqa.readers.headers import find_header, holds_numbers
from vocqa.readers.timeline import read_timeline
from vocqa.readers.times import read_times, split_times
from vocqa.readers.tracks import groups
from vocqa.settings import Settings
from vocqa.standards.parameters import heading, unit_named
from vocqa.standards.parameters import parameters as known_parameters

_POWER_CUT = r"停电|断电|掉电|power\W?(?:cut|fail|off|loss|out|down)|outage|^p<$"
_POWER = r"电源|供电|市电|电压|power|mains|voltage"
_ALARM = r"告警|报警|故障|熄火|灭火|烟感|水浸|alarm|fault|error|flame\W?out|smoke"
_WORK = {
    "maintenance": r"维护|维修|检修|maint|servic",
    "calibration": r"校准|标定|质控|通标|通零|calib|span|zero|\bqc\b",
}
_RUNNING = r"火焰|flame"
_ALARM_LOG = r"信息|内容|记录|代码|描述|message|code|text|log"  # where an empty cell means that nothing happened
_SENSED = r"检测到|探测到|有[人烟水]|无[人烟水]|违规|入侵|漏水|触发|detect|present|trigger|wet"
_OVER = (
    r"(?<!未)(?:恢复|解除|结束|完成)|无(?!法)|没有|未(?:检测|探测|发现|触发|报警|告警)"
    r"|finish|\bend|restor|clear|\bno\b|not (?:detect|present|trigger)|undetect"
)
_OUT = r"熄|未点|灭|无火|\bout\b|unlit|not lit|extinguish"
_OF_THE_BUILDING = ("intruder", "camera", "lighting")  # they say nothing of the data
_WORDS = {
    1.0: r"1|on|true|yes|y|是|有|开|开启|打开|已?点燃|已?点火|点火成功|燃烧中?|有火|lit|ignited|burning",
    0.0: r"0|off|false|no|n|none|clear|dry|否|无|关|关闭|熄灭|熄火",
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
    power_off, alarms, parameters = np.zeros(len(rows)), dict[str, Floats](), dict[str, Floats]()
    unread: list[str] = []
    work = dict.fromkeys(_WORK, power_off)
    labels = {
        at: label.text
        for at, label in enumerate(header.labels)
        if at not in used and label.text and (label.role not in ("station", "ignore") or heading(label.text).id)
    }
    cells = grid.numbers[np.ix_(rows, np.array(list(labels), int))].T
    reading = CellReader(grid, settings, notes).leniently(cells.ravel())
    columns = zip(labels.items(), reading.values.reshape(cells.shape), reading.marks.reshape(cells.shape), strict=True)
    for (at, title), numbers, marks in columns:
        name, texts = plain(title).replace("_", " "), grid.take(grid.numbers[rows, at])
        numbers[numbers <= -999] = np.nan
        # "1号泵故障" is a state's name, though it begins with a number.
        levels = np.where(marks == 0, numbers, np.nan)
        title = _unique(
            _with_unit(title, grid.take(grid.numbers[header.row + 1 : rows[0], at]), texts, grid), alarms, parameters
        )
        known, highest = known_parameters().get(heading(title).id or ""), np.nanmax(numbers, initial=0)
        is_supply = bool(re.search(_POWER, name)) and highest > 10 and not re.search(_ALARM, name)
        is_state = re.search("|".join((_POWER_CUT, _POWER, _ALARM, _RUNNING, *_WORK.values())), name) and not is_supply
        is_measured = known and known.unit and not (is_state and 0 < highest <= 10 and re.search(_POWER, name))
        has_numbers = holds_numbers(texts) or bool(is_measured and (texts == "").all())
        if has_numbers and (is_measured or not is_state or len(np.unique(levels[~np.isnan(levels)])) > 4):
            parameters[title] = numbers
            is_mains = is_supply and highest > 100 and not re.search(r"em|倍增|功率", name)
            if is_mains or (known and known.id == "room-voltage" and not highest):
                power_off = np.maximum(power_off, (numbers >= 0) & (numbers < 50))
            continue
        cut, raised = _states(name, texts, levels, unread, bool(known and known.normal == 0))
        if known and known.id in _OF_THE_BUILDING:
            parameters[title] = raised
            continue
        power_off, alarms[title] = np.maximum(power_off, cut), raised
        for cause, words in _WORK.items():
            is_named = texts.str.to_lowercase().str.contains(words).to_numpy() | bool(re.search(words, name))
            work[cause] = np.fmax(work[cause], raised * is_named)
    if not alarms and not parameters:
        raise InputError(Text("no column of values was found"), grid.name)
    if unread:
        text = Text("{name}: these states are not known, and were not used: {words}.", name=grid.name)
        notes.append(Note("warnings", "unknown-states", text.fill(words=Listing(dict.fromkeys(unread)))))
    readings = StatusReadings(start.astype("datetime64[s]"), end.astype("datetime64[s]"), power_off, alarms, parameters)
    return replace(readings, notes=tuple(notes), work=work)


def _unique(title: str, *taken: Container[str]) -> str:
    """Two cylinders may share a heading."""
    titles = (title if number == 1 else f"{title} (#{number})" for number in count(1))
    return next(each for each in titles if not any(each in names for names in taken))


def _with_unit(title: str, under: pl.Series, texts: pl.Series, grid: Grid) -> str:
    """A unit may stand in a row under the headings, or behind each number."""
    if not (id := heading(title).id):
        return title
    behind = texts.str.extract(r"^[-+−]?[\d.,]+\s*(\D.*)$").drop_nulls().unique()
    given = [*(text.strip("()（）[] ") for text in under), *behind, heading(title).unit]
    if len(units := {unit for text in given if (unit := unit_named(text))}) > 1:
        raise InputError(
            Text("“{column}” is given in several units: {units}", column=title, units=Listing(sorted(units))), grid.name
        )
    return f"{title} ({units.pop()})" if units - {known_parameters()[id].unit} and not heading(title).unit else title


def _states(name: str, texts: pl.Series, numbers: Floats, unread: list[str], is_sensor: bool) -> tuple[Floats, Floats]:
    """Where a column of states says that the power was off, and where that something else was wrong.

    The second is NaN where the column says nothing.
    """
    is_about_power = bool(re.search(f"{_POWER_CUT}|{_POWER}", name))
    # Whether "on" is the bad state ("alarm"), the good one ("flame"), or not known.
    on_is_bad = (
        True
        if is_sensor or re.search("|".join((_POWER_CUT, _ALARM, "照明|light", *_WORK.values())), name)
        else False
        if re.search(f"{_POWER}|{_RUNNING}", name)
        else None
    )
    cut, raised = np.zeros((2, len(texts)))
    for (text,), rows in groups([texts], len(texts)):
        word = plain(text)
        level = next((level for level, words in _WORDS.items() if re.fullmatch(words, word)), numbers[rows[0]])
        is_over = re.search(_OVER, word)
        is_bad: float
        if (on_is_bad is False and re.search(_OUT, word) and not re.search(_POWER, name)) or (
            on_is_bad and re.fullmatch("熄灭|熄火", word) and re.search(_ALARM, name)
        ):
            is_bad = True
        elif on_is_bad is not None and not np.isnan(level):
            is_bad = (level != 0) == on_is_bad
        elif is_sensor and re.search(_SENSED, word):
            is_bad = not is_over
        elif re.search(_BAD, word) and not is_over:
            is_bad = True
        elif not word and not re.search(_ALARM_LOG, name):
            is_bad = np.nan
        elif re.search(_GOOD, word) or (is_over and re.search(_BAD, word)):
            is_bad = False
        else:
            is_bad = np.nan
            unread.append(text)
        (cut if is_bad == is_bad and (is_about_power or re.search(_POWER_CUT, word)) else raised)[rows] = is_bad
    return cut, raised
