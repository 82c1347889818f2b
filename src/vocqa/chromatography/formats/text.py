"""Text exports: Shimadzu LabSolutions, Chromeleon, EZChrom, and two columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from vocqa.arrays import Floats
from vocqa.chromatography.formats.dates import moment_of
from vocqa.chromatography.formats.scales import with_table
from vocqa.chromatography.traces import Peak, Trace, check_count, truncated
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.observations import Note
from vocqa.readers.encodings import decode

_FOREIGN = Text(
    "this is not a chromatogram that vocqa reads: ANDI, Agilent, Shimadzu, Chromeleon, EZChrom, or two columns"
)
_NUMBER = r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?"
_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "秒": 1.0, "h": 3600.0}


def _separator(line: str) -> str:
    return next((each for each in "\t;," if each in line.strip()), " ")


def _fields(line: str, separator: str) -> list[str]:
    return (
        line.split()
        if separator == " "
        else [each.strip() for each in next(csv.reader([line], delimiter=separator), [])]
    )


def _numbers(cells: pl.Series, has_decimal_comma: bool) -> Floats:
    """The other sign groups thousands."""
    group, point = (".", ",") if has_decimal_comma else (",", ".")
    cells = cells.str.strip_chars(" \"'").str.replace_all("−", "-")
    is_grouped = cells.str.contains(rf"^[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{point}\d*)?$".replace(r"\,", ","))
    plain = (
        cells.str.replace_all(group, "", literal=True).zip_with(is_grouped, cells).str.replace(point, ".", literal=True)
    )
    values = plain.cast(pl.Float64, strict=False).to_numpy()
    if len(wrong := np.flatnonzero(~np.isfinite(values))):
        raise InputError(Text("“{text}” is not a number", text=(cells[int(wrong[0])] or "")[:40]))
    return values


def _number(text: str) -> float:
    if re.fullmatch(r"-?\d{1,30}(\.\d+)?", text):  # nearly all are, and a peak table has thousands
        return float(text)
    return float(_numbers(pl.Series([text]), "," in text and "." not in text)[0])


def _count(text: str) -> int:
    check_count(count := int(re.sub(r"\D", "", text)[:18] or 0))
    return count


def _columns(lines: Sequence[str], separator: str, places: Sequence[int]) -> list[Floats]:
    """The first is the time, which shows what the decimal sign is."""
    check_count(len(lines))
    rows = pl.Series(lines, dtype=pl.String).str.strip_chars()
    cells = rows.str.replace_all(r"\s+", " ").str.split(" ") if separator == " " else rows.str.split(separator)
    if (cells.list.len() <= max(places)).any():
        raise InputError(Text("the file is truncated: its last line is incomplete"))
    columns = [cells.list.get(place) for place in places]
    has_comma = bool(columns[0].head(2000).str.contains(r",\d*$").any()) or (
        not columns[0].str.contains(r"\.").any() and bool(columns[-1].str.contains(r",(\d\d?|\d{4,})$").any())
    )
    return [_numbers(each, has_comma) for each in columns]


def _even(time: Floats) -> Floats:
    """Times that were rounded for printing, and may even repeat, are those of a steady rate."""
    if len(time) < 3:
        return time
    steady, steps = np.linspace(time[0], time[-1], len(time)), np.diff(time)
    last_digit = float(steps[steps > 0].min(initial=np.inf))
    slack = 0.51 * last_digit if (steps == 0).any() else 0.4 * (steady[1] - steady[0])
    return steady if np.abs(steady - time).max() <= 2 * slack and (steps >= 0).all() else time


def _shimadzu_peaks(lines: list[str], separator: str) -> list[Peak]:
    claimed, rows = _count(lines[0]) if lines else 0, [_fields(line, separator) for line in lines[1:]]
    if claimed and len(rows) - 1 != claimed:
        raise truncated(max(len(rows) - 1, 0), claimed)
    peaks = []
    for cells in (dict(zip(rows[0], row, strict=False)) for row in rows[1:]):
        rt, area, height, start, end, amount, resolution = (
            _number(cells[name]) if re.fullmatch(_NUMBER, cells.get(name, "")) else None
            for name in ("R.Time", "Area", "Height", "I.Time", "F.Time", "Conc.", "Resolution")
        )
        if rt is None or area is None:
            raise InputError(Text("its peak table has a row without a time or an area"))
        peaks.append(
            Peak(
                rt,
                area,
                height,
                start,
                end,
                None,
                cells.get("Name", ""),
                amount=amount or None,
                stated_resolution=resolution or None,
            )
        )
    return peaks


def _shimadzu(text: str) -> Iterator[Trace]:
    parts = re.split(r"^\[(.*)\][\t,; ]*$", text, flags=re.MULTILINE)
    sections = {
        name: [line for line in body.split("\n") if line.strip()]
        for name, body in zip(parts[1::2], parts[2::2], strict=True)
    }
    separator = _separator(next(iter(sections.get("Header", ())), "\t"))

    def pairs(lines: list[str]) -> dict[str, str]:
        return {row[0]: row[1] for row in (_fields(line, separator) for line in lines) if len(row) > 1}

    about = pairs(sections.get("Sample Information", []))
    for name, lines in sections.items():
        if not (found := re.fullmatch(r"(?:\w+ )?Chromatogram ?\((.*)\)", name)):
            continue
        first = next((at for at, line in enumerate(lines[:30]) if line.startswith("R.Time")), len(lines)) + 1
        own = pairs(lines[: first - 1])
        if len(lines[first:]) != (claimed := _count(own.get("# of Points", "0"))) or not text.endswith("\n"):
            raise truncated(len(lines[first:]) - (not text.endswith("\n")), claimed)
        time, signal = _columns(lines[first:], separator, (0, 1))
        signal = signal * _number(own.get("Intensity Multiplier", "1"))
        acquired = moment_of(about.get("Acquired", ""))
        trace = Trace(
            _even(time), signal, own.get("Intensity Units", ""), found[1], acquired, about.get("Sample Name", "")
        )
        tables = (sections.get(f"Peak Table({each})") for each in (found[1], found[1].removesuffix("-Ch1")))
        yield with_table(trace, _shimadzu_peaks(next(filter(None, tables), []), separator))


def _chromeleon(text: str) -> Iterator[Trace]:
    head, body = re.split(r"^(?:Chromatogram|Raw) Data:.*\n", text, maxsplit=1, flags=re.MULTILINE)
    lines = [line for line in body.split("\n") if line.strip()] or [""]
    separator = _separator(lines[0])
    about = {row[0]: row[1] for line in head.split("\n") if len(row := _fields(line, separator)) > 1}
    if len(lines) - 1 != (claimed := _count(about.get("Data Points", str(len(lines) - 1)))) or not body.endswith("\n"):
        raise truncated(len(lines) - 1 - (not body.endswith("\n")), claimed)
    headings = _fields(lines[0], separator)
    time, signal = _columns(lines[1:], separator, (0, max(len(headings) - 1, 1)))
    acquired = moment_of(
        f"{about.get('Injection Date', '')} {about.get('Injection Time') or about.get('Inject Time', '')}"
    )
    yield Trace(
        _even(time),
        signal,
        about.get("Signal Unit", ""),
        about.get("Channel", ""),
        acquired,
        about.get("Injection", ""),
    )


def _ezchrom(text: str) -> Iterator[Trace]:
    lines = [line for line in text.split("\n") if line.strip()]
    first = next((at for at, line in enumerate(lines) if ":" not in line), len(lines))
    separator = "\t" if "\t" in lines[0] else ","
    about = {
        line.partition(":")[0]: _fields(line.partition(":")[2].lstrip(separator), separator) for line in lines[:first]
    }
    try:
        counts = [_count(each) for each in about["Total Data Points"] if re.search(r"\d", each)]
        if sum(counts) != len(lines) - first or not text.endswith("\n"):
            raise truncated(len(lines) - first - (not text.endswith("\n")), sum(counts))
        values, acquired = (
            _numbers(pl.Series(lines[first:], dtype=pl.String), False),
            moment_of(" ".join(about.get("Acquisition Date and Time", ()))),
        )
        for at, (count, stop) in enumerate(zip(counts, np.cumsum(counts).tolist(), strict=True)):
            # The X multiplier is 1/60 to five digits, and only names the unit.
            time = np.arange(count) / (_number(about["Sampling Rate"][at]) or np.nan) / 60
            signal, unit = (
                values[stop - count : stop] * _number(about["Y Axis Multiplier"][at]),
                about["Y Axis Title"][at],
            )
            yield Trace(time, signal, unit, str(at + 1), acquired, " ".join(about.get("Sample ID", ())))
    except LookupError:
        raise InputError(Text("its header lacks the rate, the count or the multiplier of a channel")) from None


def _two_columns(text: str) -> Iterator[Trace]:
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    pair = rf"""\s*["']?{_NUMBER}["']?[\t;, ]+["']?{_NUMBER}["']?[\t;, ]*"""
    first = next((at for at, line in enumerate(lines[:100]) if re.fullmatch(pair, line)), None)
    if first is None:
        raise InputError(_FOREIGN)
    separator = _separator(lines[first].rstrip("\t;, "))
    if separator == "," and re.search(r"\d +[-+\d]", lines[first]):  # the commas are decimal signs
        separator = " "
    body = [line.rstrip("\t;, ") for line in lines[first:]]
    if separator == "," and '"' in body[0]:
        body, separator = [";".join(row) for row in csv.reader(body)], ";"
    if any(len(_fields(line, separator)) != 2 for line in body[:-1][:200]):
        raise InputError(_FOREIGN)
    time, signal = _columns(body, separator, (0, 1))
    headings = [*(_fields(lines[first - 1], _separator(lines[first - 1]).replace(" ", "\t")) if first else ()), "", ""]
    words, notes = re.findall(r"[a-z]+|秒|分", headings[0].lower()), []
    seconds = next((_SECONDS[word] for word in words if word in _SECONDS), 60.0)
    if seconds == 60 and not {"min", "mins", "minute", "minutes", "分"} & set(words):
        # No run is five hours long, and none has a point only every three seconds.
        seconds = 1.0 if time[-1] > 300 or (time[-1] - time[0]) / len(time) > 0.05 else 60.0
        unit = Text("seconds") if seconds == 1 else Text("minutes")
        notes.append(
            Note(
                "assumed",
                "time-unit",
                Text("The file names no unit of time, and by their size they are {unit}.", unit=unit),
            )
        )
    named = re.search(r"[(\[（](.*)[)\]）]", headings[1])
    yield Trace(_even(time) * seconds / 60, signal, named[1] if named else "", notes=tuple(notes))


def read(raw: bytes) -> Iterator[Trace]:
    if not raw.strip():
        raise InputError(Text("the file is empty"))
    try:
        text = re.sub(r"\r\n?", "\n", decode(raw, ""))
    except InputError as error:
        raise (InputError(_FOREIGN) if "binary file" in error.cause.template else error) from None
    head, reader = text[:20_000], _two_columns
    if re.match(r"\s*\[Header\]", head):
        reader = _shimadzu
    elif re.search(r"^(?:Chromatogram|Raw) Data:.*\n", head, re.MULTILINE):
        reader = _chromeleon
    elif re.match(r"Version:.*\nMaxchannels:", head):
        reader = _ezchrom
    try:
        traces = list(reader(text))
    except csv.Error:
        raise InputError(_FOREIGN) from None
    if not traces:
        raise InputError(Text("it holds no trace: it is truncated, or was exported without its chromatogram"))
    unknown = Note(
        "warnings",
        "acquired",
        Text("The time of the injection cannot be read, or its day and month could be either way round."),
    )
    yield from (
        each if each.acquired or reader == _two_columns else replace(each, notes=(*each.notes, unknown))
        for each in traces
    )
