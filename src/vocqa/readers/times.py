"""Dates and times as people write them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl

from vocqa.arrays import Floats, Ints
from vocqa.errors import InputError
from vocqa.i18n import Text

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*\\.?"
_DATE = (
    r"\d{2,4} ?年 ?\d{1,2} ?月 ?\d{1,2} ?[日号]?"
    r"|\d{1,4} ?[-/.] ?\d{1,2} ?[-/.] ?\d{1,4}"
    r"|[12]\d{3}[01]\d[0-3]\d"
    rf"|\d{{1,4}}[- /]?{_MONTH}[- /,]*\d{{1,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
    r"|[2-6]\d{4}(?:[.,]\d+)?$"  # an Excel serial, 1954 to 2091
)
# A CAS number, and the day on which Excel keeps a bare time of day.
_NO_DATE = r"^(?:\d{2,3}|1[0-8]\d\d|[3-9]\d{3})-\d\d-\d(?:\+.*)?$|^1899-12-3.*|^1900-01-01.*"
_WEEKDAY = r"\(?(?:星期.|周.|\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\)?,?"
_CLOCK = re.compile(
    r"(?P<before>上午|下午)? ?(?:(?P<hour>\d{1,2})(?: ?[:时点h.] ?(?:(?P<minute>\d{1,2})(?: ?[:分.] ?"
    r"(?:(?P<second>\d{1,2}(?:[.,]\d+)?)秒?)?)?)?)?|(?P<packed>\d{3,4}|\d{6})) ?(?P<after>[ap]\.?m\.?|上午|下午)?"
    r" ?(?:(?P<utc>z|utc|gmt)|[a-z]{1,2}[sd]t|bjt)? ?"
    r"(?:(?P<sign>[-+~至到–]) ?(?P<hours>\d{1,2})[:时]?(?P<minutes>\d\d)?(?::00)?)?"
)
_EXCEL_EPOCH = -25569  # days from 1970 to 1899-12-30
_DAY = 86400
_ORDERS = ("ymd", "dmy", "mdy")


@dataclass(frozen=True, eq=False)
class Stamps:
    """Wall-clock seconds since 1970, as the file labels its samples."""

    seconds: Ints
    offsets: Floats  # minutes east of UTC, NaN where not given
    cells: Ints  # where each stands in its grid
    label: str | None = None  # "start" or "end", where the file itself says which

    def __getitem__(self, rows: Ints) -> "Stamps":
        return replace(self, seconds=self.seconds[rows], offsets=self.offsets[rows], cells=self.cells[rows])


def split_times(texts: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The date of each text, null where it has none, and what follows the date."""
    if len(texts) > 1000 and texts.str.contains(r"^[12][0-9]{3}[-/][0-9]{2}[-/][0-9]{2}[ T][0-9:]+$").all():
        return texts.str.head(10), texts.str.slice(11)  # the usual export, five times faster
    clean = texts.str.normalize("NFKC").str.to_lowercase().str.replace_all(_WEEKDAY, "")
    clean = clean.str.replace_all(r"\s+", " ").str.strip_chars(" '=\"").str.replace(r"^(\d{8,14})\.0+$", "$1")
    parts = clean.str.extract_groups(rf"^({_DATE})[ t_,-]*(.*)$").struct.unnest()
    return parts.to_series(0), parts.to_series(1)


def looks_like_time(texts: pl.Series, serials: bool = False) -> pl.Series:
    """Which texts begin with a date. A bare five-digit number counts only if `serials` are expected."""
    dates, _ = split_times(texts.str.replace(_NO_DATE, ""))
    return dates.is_not_null() if serials else ~dates.str.contains(r"^\d{5}([.,]\d+)?$").fill_null(True)


def _read_date(text: str, order: str) -> int | None:
    """Seconds at the start of the date, or None if there is no such day when read in this order."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return round((float(text.replace(",", ".")) + _EXCEL_EPOCH) * 1440) * 60
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if month := re.search("|".join(_MONTHS), text):
        parts.insert(1, str(_MONTHS.index(month[0]) + 1))
        order = "dmy"
    if len(parts[0]) > 2 or "年" in text:
        order = "ymd"
    elif len(parts[2]) > 2 and order == "ymd":
        return None
    fields = dict(zip(order, parts, strict=True))
    # Three digits are a year of the Republic of China calendar.
    year = int(fields["y"]) + {1: 2000, 2: 2000, 3: 1911, 4: 0}[len(fields["y"])]
    try:
        return (date(year, int(fields["m"]), int(fields["d"])) - date(1970, 1, 1)).days * _DAY
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def read_clock(text: str) -> tuple[int, float, str] | None:
    """Seconds into the day, the minutes of an offset or of a range's end, and the sign before those."""
    if not text:
        return 0, np.nan, ""
    if re.fullmatch(r"0\.\d{3,}|0\.(?:25|5|75)", text):  # Excel's fraction of a day
        return round(float(text) * 1440) * 60, np.nan, ""
    if not (found := _CLOCK.fullmatch(re.sub(r"^(\d+)\.0$", r"\1", text))):
        return None
    if packed := found["packed"]:
        packed = packed.zfill(4)
        hour, minute, second = int(packed[:2]), int(packed[2:4]), float(packed[4:] or 0)
    else:
        hour, minute = int(found["hour"]), int(found["minute"] or 0)
        second = float((found["second"] or "0").replace(",", "."))
    if (half := found["before"] or found["after"]) and hour <= 12:
        hour = hour % 12 + (12 if half[0] in "p下" else 0)
    seconds = hour * 3600 + minute * 60 + round(second)
    if minute > 59 or second > 60 or seconds > _DAY:
        return None
    if not found["sign"]:
        return seconds, 0.0 if found["utc"] else np.nan, ""
    return seconds, int(found["hours"]) * 60.0 + int(found["minutes"] or 0), found["sign"]


def _distinct(texts: pl.Series) -> tuple[list[str], Ints]:
    distinct = texts.unique(maintain_order=True).to_list()
    return distinct, texts.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def read_times(
    dates: pl.Series, clocks: pl.Series, cells: Ints, place: Callable[[int], Text], order: str | None
) -> Stamps:
    """Each distinct date and clock is parsed once. The order of day and month is decided for the whole column."""

    def refuse(row: np.integer | int, cause: Text) -> InputError:
        return InputError(cause.fill(text=f"{dates[int(row)]} {clocks[int(row)]}".strip()), place(cells[row]))

    if dates.has_nulls():
        raise InputError(Text("this is not a time that can be read"), place(cells[dates.is_null().arg_true()[0]]))
    distinct, date_index = _distinct(dates)
    readings = {tuple(_read_date(text, way) for text in distinct) for way in ([order] if order else _ORDERS)}
    possible = [reading for reading in readings if None not in reading]
    if not possible:
        best = min(readings, key=lambda reading: reading.count(None))
        raise refuse(np.argmax(date_index == best.index(None)), Text("there is no such date as “{text}”"))
    if len(possible) > 1:
        cause = Text(
            "the date “{text}” is ambiguous: is the day or the month first? Give --date-order dmy, mdy or ymd."
        )
        raise refuse(np.argmax((np.array(possible[0]) != np.array(possible[1]))[date_index]), cause)

    distinct, clock_index = _distinct(clocks)
    parsed = []
    for number, text in enumerate(distinct):
        if (clock := read_clock(text)) is None:
            raise refuse(np.argmax(clock_index == number), Text("“{text}” is not a time that can be read"))
        parsed.append(clock)
    seconds, tails, signs = (np.array(field) for field in zip(*parsed, strict=True))
    # "08:00-09:00" is a range, and "08:00-06:00" has an offset: only a range's end moves with its start.
    lengths = (tails * 60 - seconds) % _DAY
    is_range = np.isin(signs, list("~至到–")) | (signs == "-") & (len(set(tails)) > 1) & (lengths <= 3600).all()
    seconds = np.where(is_range, seconds + np.ceil(np.nan_to_num(lengths) / 300) * 300, seconds).astype(np.int64)
    offsets = np.where(is_range, np.nan, np.where(signs == "-", -tails, tails))
    total = np.array(possible[0], dtype=np.int64)[date_index] + seconds[clock_index]
    return Stamps(total, offsets[clock_index], cells, "end" if is_range.all() else None)
