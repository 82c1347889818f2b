"""Agilent ChemStation: a `.D` folder's signals, with the peaks of its Result.xml or REPORTnn.CSV.

FID signals (versions 179 and 181) are decoded here, since rainbow-api gives version 181 a wrong time axis.
The others need that package.
"""

import csv
import re
import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from lxml import etree

from vocqa.arrays import Floats
from vocqa.chromatography.formats.dates import moment_of
from vocqa.chromatography.formats.scales import with_table
from vocqa.chromatography.traces import Peak, Spectra, Trace, check_count, truncated
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.encodings import decode

_DATA, _TIMES, _FACTOR = 0x1800, 0x11A, 0x127C
_SAMPLE, _DATE, _UNIT = 0x35A, 0x957, 0x104C
_DAMAGED = Text("{name} is truncated or damaged")


def is_wanted(name: str) -> bool:
    return bool(re.fullmatch(r"[^.].*\.(ch|ms)|result\.xml|report0[1-9]\.csv", name, re.IGNORECASE))


def is_signal(raw: bytes) -> bool:
    return bool(re.match(rb"(\x03(179|181|130)|\x02(30|81)|\x01[28])\x00", raw))


def _string(raw: bytes, at: int) -> str:
    return raw[at + 1 : at + 1 + 2 * raw[at]].decode("utf-16-le", "replace").strip()


def _second_differences(raw: bytes) -> Floats:
    """Of 16 bits each. 0x7FFF announces a whole value of 48 bits, from which they begin again."""
    words, values, at = np.frombuffer(raw, ">i2", len(raw) // 2).tolist(), [], 0
    value = step = 0
    while at < len(words):
        if words[at] == 0x7FFF:
            high, middle, low = words[at + 1 : at + 4]
            value, step, at = (high << 32) + ((middle & 0xFFFF) << 16) + (low & 0xFFFF), 0, at + 4
        else:
            step, at = step + words[at], at + 1
            value += step
        values.append(value)
    return np.array(values, float)


def _fid(name: str, raw: bytes) -> Trace:
    check_count(len(raw) // 8)
    try:
        (first, last), (factor,) = struct.unpack_from(">ff", raw, _TIMES), struct.unpack_from(">d", raw, _FACTOR)
        body = raw[_DATA:]
        values = np.frombuffer(body, "<f8") if raw[1:4] == b"179" else _second_differences(body)
    except (struct.error, ValueError):
        raise InputError(_DAMAGED.fill(name=name)) from None
    # The header has no count that can be trusted, but a detector's rate is a round number.
    rate = (len(values) - 1) * 1000 / (last - first) if last > first else 0
    rates = np.array([0.1, 0.2, 0.5, 1, 2, 2.5, 4, 5, 10, 12.5, 20, 25, 40, 50, 100, 200, 250, 500, 1000])
    count = (
        round((last - first) / 1000 * rates[min(np.searchsorted(rates, rate * 0.999), len(rates) - 1)]) + 1
        if rate
        else 0
    )
    if not rate or abs(count - len(values)) > 2:
        raise truncated(len(values), count) if rate else InputError(_DAMAGED.fill(name=name))
    time = (first + (last - first) * np.arange(len(values)) / (count - 1)) / 60_000
    with np.errstate(all="ignore"):
        signal = values * factor
    return Trace(
        time, signal, _string(raw, _UNIT), Path(name).stem, moment_of(_string(raw, _DATE)), _string(raw, _SAMPLE)
    )


def _by_rainbow(name: str, raw: bytes) -> Trace:
    try:
        from rainbow.agilent import chemstation
    except ImportError:
        raise InputError(Text('{name} needs the extra agilent: pip install "vocqa[agilent]"', name=name)) from None
    is_mass = raw[:2] == b"\x012"
    with TemporaryDirectory() as scratch:
        (path := Path(scratch) / ("data.ms" if is_mass else "signal.ch")).write_bytes(raw)
        try:
            found = (chemstation.parse_ms if is_mass else chemstation.parse_ch)(str(path))
        except Exception:  # it documents none
            found = None
    if found is None:
        raise InputError(Text("{name} is truncated, damaged, or of a version that cannot be read", name=name))
    data, about = np.asarray(found.data, float), found.metadata
    scans, columns = np.nonzero(data)
    first = np.searchsorted(scans, np.arange(len(data) + 1))
    spectra = Spectra(first, np.asarray(found.ylabels, float)[columns], data[scans, columns]) if is_mass else None
    unit, channel = about.get("unit", "counts"), "TIC" if is_mass else Path(name).stem
    acquired, time = moment_of(about.get("date", "")), np.asarray(found.xlabels, float)
    return Trace(time, data.sum(axis=1), unit, channel, acquired, about.get("notebook", ""), spectra=spectra)


def _result(raw: bytes, channel: str) -> list[Peak]:
    text = re.sub(r"^\s*<\?xml.*?\?>", "", decode(raw, "Result.xml"))
    root = etree.fromstring(text, etree.XMLParser(resolve_entities=False, no_network=True))
    named = {
        round(float(each.findtext("MeasRetTime") or 0), 4): (
            each.findtext("Name") or "",
            float(each.findtext("Amount") or 0),
        )
        for each in root.iter("Peak")
        if each.findtext("Name")
        and re.sub(r"\W", "", each.findtext("SignalDesc") or channel).upper().startswith(channel.upper())
    }
    peaks = []
    for signal in root.iter("Signal"):
        is_own = f"{signal.findtext('Detector')}{signal.findtext('SignalId')}".upper() == channel.upper()
        for each in signal.iter("IntegrationResults") if is_own else ():
            tags = ("RetTime", "Area", "Height", "TimeStart", "TimeEnd", "BaselineStart", "BaselineEnd")
            rt, area, height, start, end, low, high = (float(each.findtext(tag) or "") for tag in tags)
            name, amount = named.get(round(rt, 4), ("", None))
            peaks.append(Peak(rt, area, height, start, end, (low, high), name, amount=amount))
    return peaks


def _report(raw: bytes) -> list[Peak]:
    """The area-percent report: number, time, type, width, area, height, area %."""
    rows = [row for row in csv.reader(decode(raw, "REPORT01.CSV").splitlines()) if row]
    is_known = all(len(row) == 7 and re.fullmatch(r"[A-Z +*]*", row[2]) for row in rows)
    if rows and not is_known and (len(rows[-1]) < 7 <= len(rows[0]) or len(rows[0]) < 5):
        raise ValueError
    return [Peak(float(row[1]), float(row[4]), float(row[5])) for row in rows if is_known]


def read(files: Mapping[str, bytes], only: str | None = None) -> Iterator[Trace]:
    by_name = {name.lower(): raw for name, raw in files.items()}
    signals = sorted(name for name, raw in files.items() if name == only or name.lower().endswith((".ch", ".ms")))
    if not signals:
        raise InputError(Text("it holds no Agilent signal (.ch or .ms)"))
    for place, name in enumerate(signals, 1):
        if only not in (None, name):
            continue
        raw = files[name]
        trace = _fid(name, raw) if raw[1:4] in (b"179", b"181") else _by_rainbow(name, raw)
        table = next((each for each in ("result.xml", f"report{place:02}.csv") if each in by_name), None)
        try:
            peaks = (
                []
                if not table
                else _result(by_name[table], trace.channel)
                if table == "result.xml"
                else _report(by_name[table])
            )
            if not np.isfinite(
                [(each.rt, each.area, *each.bounds, *(each.baseline or (0, 0))) for each in peaks]
            ).all():
                raise ValueError
        except (ValueError, etree.XMLSyntaxError, csv.Error):
            raise InputError(_DAMAGED.fill(name=table)) from None
        yield with_table(trace, peaks)
