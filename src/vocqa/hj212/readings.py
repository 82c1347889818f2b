"""Between records and the library's samples, status readings and runs, by a station's dialect."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import plain
from vocqa.chemistry.units import Unit
from vocqa.evidence import AT_WORK, StatusReadings
from vocqa.hj212.dialect import STATUS, WEATHER, Dialect, is_compound
from vocqa.hj212.packets import parse_time
from vocqa.hj212.records import Record, number
from vocqa.i18n import Listing, Text
from vocqa.observations import Observations
from vocqa.readers.cells import OVERFLOW_CODES
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.standards.causes import CAUSES, CODE, FIRST_INVALID, FIRST_SUSPECT, known_marks

_RAISED = {"": 0.0, "power": 0.0, "fault": 1.0}
_BELOW_LIMIT = re.compile(r"[<＜≤] ?[0-9.]+")


def _columns(rows: Sequence[dict[str, float]], blank: float = math.nan) -> dict[str, Floats]:
    names = sorted({name for row in rows for name in row})
    return {name: np.array([row.get(name, blank) for row in rows], float) for name in names}


@dataclass
class Reader:
    """`problems` gathers what could not be read, by kind."""

    dialect: Dialect
    settings: Settings
    problems: dict[str, Text] = field(default_factory=dict)
    _unknown_flags: set[str] = field(default_factory=set)

    def end_of(self, record: Record) -> datetime:
        """A cycle belongs where it was sampled, however long its analysis took."""
        if record.kind == "cycle":
            sampled = (parse_time(entry.get("sampletime")) for entry in record.entries.values())
            if start := next(filter(None, sampled), None):
                return start + self.dialect.length("cycle")
        return self.dialect.end_of(record.kind, record.label)

    def _read(self, record: Record, code: str) -> tuple[float, int]:
        text, flag = record.text_of(code) or "", record.entries[code].get("flag", "")
        value, cause = number(text), self.dialect.cause_of(flag, record.edition)
        is_not_detected = math.isnan(value) and bool(
            _BELOW_LIMIT.fullmatch(text) or known_marks().get(plain(text)) == "not-detected"
        )
        if is_not_detected:
            value = 0.0
        elif math.isnan(value) and text and not text.startswith("-9"):
            problem = Text("The value of {code} is no number, and counts as missing.", code=code)
            self.problems["number"] = problem
        if cause == "unknown-mark":
            self._unknown_flags.add(flag[:20])
            problem = Text("These flags are not known, so their values are suspect: {flags}.")
            self.problems["flag"] = problem.fill(flags=Listing(sorted(self._unknown_flags)))
        marks = (
            CODE[cause],
            CODE["not-detected"] * is_not_detected,
            CODE["conflict"] * (code in record.conflicts),
            CODE["impossible"] * (value in OVERFLOW_CODES),
        )
        return (math.nan if value in self.settings.missing else value), max(marks)

    def _sound(self, record: Record, code: str) -> float:
        value, mark = self._read(record, code)
        return value if mark < FIRST_SUSPECT else math.nan

    def _targets(self, record: Record) -> list[tuple[str, str]]:
        """The station's own codes come last."""
        codes = sorted(record.entries, key=lambda code: code in self.dialect.codes)
        return [(code, target) for code in codes if (target := self.dialect.target(code))]

    def samples(self, records: Iterable[Record]) -> Observations | None:
        """Of records of one kind. Weather is kept where its record has a compound."""
        rows: dict[datetime, tuple[dict[str, float], dict[str, float], dict[str, float]]] = {}
        units: dict[str, Unit] = {}
        decimals: dict[tuple[Unit, bool], int] = {}
        kind, state = "", self.settings.state
        for record in records:
            values: dict[str, float] = {}
            marks: dict[str, float] = {}
            weather, given_by, kind = {}, dict[str, str](), record.kind
            if record.has_other_times:
                self.problems["times"] = Text("A frame has several DataTimes. Only the values of the first are used.")
            for code, target in self._targets(record):
                if target in WEATHER:
                    weather[target] = self._sound(record, code)
                elif is_compound(target):
                    value, mark = self._read(record, code)
                    entry, unit = compound(target), self.dialect.unit_of(code, self.settings)
                    value, rival = value * unit.factor(entry, state), given_by.get(target)
                    if (
                        rival
                        and (rival in self.dialect.codes) == (code in self.dialect.codes)
                        and values[target] != value
                    ):
                        mark = max(mark, CODE["conflict"])
                        text = Text("The codes {one} and {other} both stand for {name}. Ignore one of them.")
                        self.problems["codes"] = text.fill(one=rival, other=code, name=entry)
                    values[target], marks[target], units[target], given_by[target] = value, mark, unit, code
                    # Loggers drop trailing zeros, so the digits are taken from all compounds that are alike.
                    places, alike = len((record.text_of(code) or "").partition(".")[2][:12]), (unit, entry.is_voc)
                    decimals[alike] = max(decimals.get(alike, 0), places)
            if values:
                earlier = rows.get(end := self.end_of(record), ({}, {}, {}))
                rows[end] = earlier[0] | values, earlier[1] | marks, earlier[2] | weather
        if not rows:
            return None
        amounts, causes, parameters = zip(*(rows[end] for end in sorted(rows)), strict=True)
        entries = [compound(id) for id in sorted(units)]
        steps = [
            10.0 ** -decimals[units[each.id], each.is_voc] * units[each.id].factor(each, state) for each in entries
        ]
        return Observations(
            time=np.array(sorted(rows), "datetime64[s]"),
            compounds=tuple(sorted(units)),
            values=np.column_stack(list(_columns(amounts).values())),
            marks=np.column_stack(list(_columns(causes, 0).values())).astype(np.uint8),
            resolution=np.array(steps),
            duration=np.timedelta64(self.dialect.length(kind), "s"),
            units=tuple(units[each.id] for each in entries),
            state=state,
            parameters=_columns(parameters),
        )

    def status(self, records: Iterable[Record]) -> StatusReadings | None:
        """The states and status parameters in records of any kind."""
        times, parameters, alarms, states = [], [], [], []
        for record in records:
            found = {
                target.removeprefix(STATUS): self._sound(record, code)
                for code, target in self._targets(record)
                if target.startswith(STATUS)
            }
            meanings = {
                known["name"]: known.get(record.text_of(code), "")
                for code, known in data("hj-212")["states"].items()
                if code in record.entries and code not in self.dialect.codes and (record.text_of(code) or "").isdigit()
            }
            if found or meanings:
                times.append(self.end_of(record))
                parameters.append(found)
                alarms.append({name: _RAISED.get(meaning, AT_WORK) for name, meaning in meanings.items()})
                states.append(
                    {each: float(each in meanings.values()) for each in ("power", "maintenance", "calibration")}
                )
        if not times:
            return None
        time, work = np.array(times, "datetime64[s]"), _columns(states)
        return StatusReadings(time, time, work.pop("power"), _columns(alarms), _columns(parameters), work=work)

    def check(self, record: Record) -> pl.DataFrame:
        """A standard check as a runs table, in nmol/mol. A standard of nil is a blank."""
        rows = []
        for code, target in self._targets(record):
            given = [number(record.entries[code].get(suffix)) for suffix in ("standardvalue", "samplerd")]
            if is_compound(target) and given[0] >= 0 and not math.isnan(given[1]):
                factor = self.dialect.unit_of(code, self.settings).factor(compound(target), self.settings.state)
                rows.append(
                    (record.label, "check" if given[0] else "blank", target, *(value * factor for value in given))
                )
        return pl.DataFrame(rows, ["time", "test", "compound", "nominal", "measured"], orient="row")


def sent_flag(mark: int) -> str:
    """HJ 212 has no flag for doubt, so only what is valid is N."""
    return str(data("hj-212")["sent"].get(CAUSES[mark].id, "D" if mark >= FIRST_SUSPECT else "N"))


def decimal(value: float) -> str:
    """Six digits at most, and never an exponent."""
    return np.format_float_positional(value + 0.0, 6, fractional=False, trim="-")


def groups_of(codes: Sequence[str], values: Floats, marks: Codes, suffix: str = "Avg") -> Iterator[str]:
    """One sample's items. A missing value is sent only if its flag says why."""
    for code, value, mark in zip(codes, values.tolist(), marks.tolist(), strict=True):
        if not math.isnan(value):
            yield f"{code}-{suffix}={decimal(value)},{code}-Flag={sent_flag(mark)}"
        elif mark >= FIRST_INVALID:
            yield f"{code}-Flag={sent_flag(mark)}"
