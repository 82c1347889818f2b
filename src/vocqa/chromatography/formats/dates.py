"""The time of an injection, as data systems write it in their computer's locale."""

import re
from datetime import datetime

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d))?"


def _date(text: str, is_american: bool) -> tuple[int, int, int] | None:
    numbers = re.findall(r"\d+", text)
    named = [place for place, name in enumerate(_MONTHS, 1) if name in text]
    if not named and len(numbers) == 3 and (found := re.fullmatch(r"\W*(\d{1,2})-(\d{1,2})月-(\d\d)\W*", text)):
        return int(found[3]), int(found[2]), int(found[1])
    if named and len(numbers) == 2:
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        return year, named[0], day
    if len(numbers) != 3:
        return None
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return first, second, third
    if first > 12 or first == second or "." in text:
        return third, second, first
    return (third, first, second) if second > 12 or is_american else None


def moment_of(text: str) -> datetime | None:
    """None where it cannot be read, or where day and month could be either way round.

    Month first is taken from AM or PM: the locales that write those beside slashes are mostly American.
    """
    text = text.lower()
    if not (clock := re.search(_CLOCK, text)):
        return None
    half = re.search(r"(?<![a-z])[ap]m\b|[上下]午", text)
    day = _date(re.sub(r"\b[ap]m\b|[上下]午|(?<=\d)t$", " ", text[: clock.start()]), bool(half and half[0].isascii()))
    hour = int(clock[1]) % 12 + 12 * (half[0] in ("pm", "下午")) if half else int(clock[1])
    try:
        year = day and day[0] + (0 if day[0] > 99 else 2000 if day[0] < 70 else 1900)
        return datetime(year, *day[1:], hour, int(clock[2]), int(clock[3] or 0)) if day and year else None
    except (ValueError, OverflowError):
        return None
