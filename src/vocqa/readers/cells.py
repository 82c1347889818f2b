"""The text of cells to numbers and marks, in the file's own unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats, Ints, Mask
from vocqa.chemistry.names import plain
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note
from vocqa.readers.grid import Grid
from vocqa.readers.headers import is_measured
from vocqa.readers.tracks import Track, groups
from vocqa.readers.vocabulary import BLANKS
from vocqa.settings import Settings
from vocqa.standards.causes import CODE, FIRST_INVALID, known_marks

_CELL = (
    r"^(?P<before>[#*]|\([a-z.<>]+\))? ?(?P<bound>[<>≤≥]=?)? ?"
    r"(?P<number>[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?) ?(?P<after>.*)$"
)
MISSING_CODES = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -999.999,
    -9999,
    -9999.9,
    -9999.99,
    -99999,
    -999999,
)
OVERFLOW_CODES = (9999, 9999.9, 9999.99, 9999.999, 99999, 99999.9, 99999.99, 999999, 999.999)
_NO_NUMBER = rf"{BLANKS}|[—–―]+|-9[9.]*"
# A separator is surely the decimal one after a lone zero, or before anything but three digits.
_SURELY_DECIMAL = r"(?:^[-+]?0?{0}\d|{0}(?:\d{{1,2}}|\d{{4,}})(?:e.*)?$|\d{{4}}{0}\d|{1}\d{{3}}{0}\d)"
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?$"


@dataclass(eq=False)
class Reading:
    """A track's values. Cells that carry a unit of their own are listed by it."""

    values: Floats
    marks: Codes
    own_units: dict[Unit, Mask] = field(default_factory=dict)


class CellReader:
    """Reads one grid's tracks. Habits such as the decimal comma are decided for the whole grid."""

    def __init__(self, grid: Grid, settings: Settings, notes: list[Note]) -> None:
        self.grid, self.settings, self.notes = grid, settings, notes
        self.meanings = known_marks() | settings.marks
        self.unknown: Counter[str] = Counter()

    def read(self, tracks: Sequence[Track]) -> list[Reading]:
        cells = np.concatenate([track.cells for track in tracks])
        lengths = [len(track.cells) for track in tracks]
        audited = np.repeat([is_measured(track.label) for track in tracks], lengths)
        whole = self._read_values(cells, audited)
        self._apply_codes(whole, audited)
        if self.grid.red is not None:
            np.maximum(whole.marks, self.grid.red[cells] * np.uint8(CODE["rejected"]), out=whole.marks)
        ends = np.cumsum(lengths)
        readings = [
            Reading(
                whole.values[part],
                whole.marks[part],
                {unit: mask[part] for unit, mask in whole.own_units.items()},
            )
            for part in map(slice, ends - lengths, ends)
        ]
        self._read_mark_columns(tracks, readings)
        if self.unknown:
            text = Text(
                "{name}: these marks are not known, so their values are suspect: {marks}. "
                "Give their meaning under [marks] in the settings.",
                name=self.grid.name,
                marks=Listing((f"“{mark}” ×{count}" for mark, count in self.unknown.most_common()), 12),
            )
            self.notes.append(Note("warnings", "unknown-marks", text))
        return readings

    def numbers(self, cells: Ints) -> Floats:
        return self.strictly(cells).values

    def leniently(self, cells: Ints) -> Reading:
        """For cells that may hold words as well."""
        return self._read_values(cells, np.zeros(len(cells), bool))

    def strictly(self, cells: Ints) -> Reading:
        """For cells that must be numbers or empty."""
        reading = self._read_values(cells, np.ones(len(cells), bool))
        self._apply_codes(reading, np.ones(len(cells), bool))
        is_word = self.grid.take(cells).str.to_lowercase().str.contains(f"^(?:{_NO_NUMBER})$").not_().to_numpy()
        for cell in cells[(np.isnan(reading.values) & is_word) | (reading.marks == CODE["unknown-mark"])][:1]:
            raise InputError(Text("“{text}” is not a number", text=self.grid.cells[int(cell)]), self.grid.place(cell))
        return reading

    def _cause(self, mark: str) -> int | None:
        """The code of a mark, or the gravest of several. None if one is not known."""
        mark = plain(mark)
        if mark not in self.meanings:
            mark = mark.strip("()[]【】 ")
        if mark in self.meanings:
            return CODE[self.meanings[mark]]
        parts = [] if re.fullmatch(r"[-_/ ]*|nan|null|none", mark) else re.findall(r"[#*]|[^#*,;/|()\s]+", mark)
        numbered = (re.sub(r"(?<=\D{3})\W?\d$", "", part) for part in parts)  # "blank2"
        causes = [self.meanings.get(part) for part in numbered]
        return None if None in causes else max((CODE[cause] for cause in causes if cause), default=0)

    def _read_values(self, cells: Ints, audited: Mask) -> Reading:
        texts = self.grid.take(cells)
        values = texts.cast(pl.Float64, strict=False).to_numpy(writable=True)
        reading = Reading(values, np.zeros(len(cells), np.uint8))
        has_commas = self.settings.decimal == "," or texts.str.contains(r"\d[,，]\d").any()
        # Plain numbers are done. Only the rest is taken apart, unless a point might group thousands.
        rest = np.flatnonzero((texts != "").to_numpy() & (has_commas | ~np.isfinite(values)))
        clean = texts.gather(rest).str.normalize("NFKC").str.to_lowercase().str.replace_all("[−–—―]", "-")
        clean = clean.str.replace_all("[\u200b-\u200f\ufeff]", "").str.replace(r'^="(.*)"$', "$1").str.strip_chars(" '")
        parts = clean.str.extract_groups(_CELL).struct.unnest()
        values[rest] = self._numbers(parts["number"], cells[rest], audited[rest])
        values[np.isinf(values)] = np.nan
        has_number = ~np.isnan(values[rest])
        around = parts["before"].fill_null("") + " " + parts["after"]
        words = around.zip_with(pl.Series(has_number), clean).str.strip_chars()
        unreadable = np.zeros(len(cells), bool)
        for (bound, word, numbered), found in groups([parts["bound"].fill_null(""), words, pl.Series(has_number)], 0):
            at = rest[found]
            cause = self._cause(word)
            if numbered == "False":
                reading.marks[at] = cause or 0
                values[at] = 0.0 if cause == CODE["not-detected"] else np.nan
                is_blank = word in self.meanings or re.fullmatch(rf"({BLANKS})(\(.*\))?", word)
                if bracketed := re.fullmatch(rf"(?:{BLANKS})(\(.*\))", word):
                    reading.marks[at] = self._cause(bracketed[1]) or 0
                unreadable[at] = not is_blank and cause is None
                continue
            if unit := parse_unit(word):
                reading.own_units.setdefault(unit, np.zeros(len(cells), bool))[at] = True
                cause = 0
            elif word == "-":  # some databases write 5- for -5
                values[at], cause = -values[at], 0
            elif word == "l" and cause is None:  # laboratories write 0.01L for "below 0.01"
                bound, cause = "<", 0
            elif cause is None and re.match(r"[^(\[]*\d", word):
                values[at], unreadable[at] = np.nan, True
                continue
            elif cause is None:
                self.unknown.update({word.strip("()[]"): int(audited[at].sum())} if audited[at].any() else {})
                cause = CODE["unknown-mark"]
            if bound[:1] in ("<", "≤"):
                values[at], cause = 0.0, max(cause, CODE["not-detected"])
            elif bound:
                cause = max(cause, CODE["over-range"])
            reading.marks[at] = cause
        self._report_unreadable(cells[unreadable & audited], int((audited & ~np.isnan(values)).sum()))
        if ((reading.marks == CODE["not-detected"]) & (values == 0) & audited).any():
            text = Text("Values written as “ND” or “<limit” are non-detects, and count as 0.")
            self.notes.append(Note("assumed", "non-detects", text))
        return reading

    def _numbers(self, numbers: pl.Series, cells: Ints, audited: Mask) -> Floats:
        numbers = numbers.str.replace_all("[ ']", "")
        separators = {".": r"\.", ",": ","}
        sure = {
            mark: numbers.str.contains(_SURELY_DECIMAL.format(separators[mark], separators[other])).fill_null(False)
            & ~numbers.str.contains(f"{separators[mark]}.*{separators[mark]}").fill_null(False)
            for mark, other in (".,", ",.")
        }
        has_comma = numbers.str.contains(",", literal=True).fill_null(False)
        decimal = self.settings.decimal or ("," if sure[","].any() and not sure["."].any() else ".")
        if not self.settings.decimal and sure[","].any() == sure["."].any():
            doubtful = (sure[","] if sure[","].any() else has_comma) & pl.Series(audited)
            if doubtful.any():
                at = doubtful.arg_true()[0]
                cause = Text(
                    "it is not clear whether the comma in “{text}” marks decimals or thousands. "
                    'Correct it, or set decimal = "," or "." in the settings.'
                )
                raise InputError(cause.fill(text=numbers[at]), self.grid.place(cells[at]))
        thousands = "," if decimal == "." else "."
        is_grouped = numbers.str.contains(_GROUPED.format(separators[thousands], separators[decimal]))
        numbers = numbers.str.replace_all(thousands, "", literal=True).zip_with(is_grouped.fill_null(False), numbers)
        if decimal == ",":
            numbers = numbers.str.replace(",", ".", literal=True)
        return numbers.cast(pl.Float64, strict=False).to_numpy()

    def _report_unreadable(self, cells: Ints, readable: int) -> None:
        if not len(cells):
            return
        first = int(cells.min())
        text, place = self.grid.cells[first][:40], self.grid.place(first)
        if len(cells) > readable:
            raise InputError(Text("“{text}” is not a number, and nor are most values", text=text), place)
        note = Text("Cells that are not numbers count as missing: {count}. The first is “{text}” at {place}.")
        self.notes.append(Note("warnings", "unreadable", note.fill(count=len(cells), text=text, place=place)))

    def _apply_codes(self, reading: Reading, audited: Mask) -> None:
        """Codes are recognised here, before any unit is converted."""
        # Single precision stores -999.9 as -999.900024.
        single = reading.values.clip(-1e30, 1e30).astype(np.float32)
        missing = np.isin(single, np.array([*MISSING_CODES, *self.settings.missing], np.float32))
        if (missing & audited).any():
            codes = Listing(f"{code:g}" for code in np.unique(single[missing & audited]))
            self.notes.append(Note("assumed", "missing-codes", Text("{codes} means a missing value.", codes=codes)))
        reading.values[missing] = np.nan
        overflow = np.isin(single, np.array(OVERFLOW_CODES, np.float32)) & ~missing
        reading.marks[overflow] = np.maximum(reading.marks[overflow], CODE["impossible"])

    def _read_mark_columns(self, tracks: Sequence[Track], readings: Sequence[Reading]) -> None:
        strange: list[tuple[str, Reading, Ints]] = []
        total = 0
        for track, reading in zip(tracks, readings, strict=True):
            if track.causes is not None:
                np.maximum(reading.marks, track.causes, out=reading.marks)
            total += int((~np.isnan(reading.values)).sum()) * is_measured(track.label) * bool(track.mark_cells)
            for cells in track.mark_cells:
                for (mark,), rows in groups([self.grid.take(cells)], len(cells)):
                    if (cause := self._cause(mark)) is not None:
                        reading.marks[rows] = np.maximum(reading.marks[rows], cause)
                        if cause == CODE["not-detected"]:
                            reading.values[rows] = np.nan_to_num(reading.values[rows])
                    elif is_measured(track.label):
                        strange.append((mark, reading, rows[~np.isnan(reading.values[rows])]))
        counts: Counter[str] = Counter()
        for mark, _, rows in strange:
            counts[mark] += len(rows)
        for mark, count in counts.items():
            if 2 * count > total:
                text = Text("The mark “{mark}” is not known, but most values have it, so it is taken as normal.")
                self.notes.append(Note("assumed", "normal-mark", text.fill(mark=mark), mark))
        for mark, reading, rows in strange:
            undecided = rows[reading.marks[rows] < FIRST_INVALID]
            if 2 * counts[mark] <= total and len(undecided):
                self.unknown[mark] += len(undecided)
                reading.marks[undecided] = np.maximum(reading.marks[undecided], CODE["unknown-mark"])


def resolution(values: Floats) -> float:
    """One unit of the last decimal place that the values use."""
    distinct = np.unique(np.abs(values[(values != 0) & (np.abs(values) < 1e9)][:5000]))
    if not len(distinct):
        return 0.0
    scaled = distinct * 10.0 ** np.arange(7)[:, None]
    whole = (np.abs(scaled - np.round(scaled)) <= 2e-7 * scaled).mean(axis=1) >= 0.9
    return float(10.0 ** -np.argmax(whole)) if whole.any() else 1e-7
