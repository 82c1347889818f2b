"""Chinese and English text, through gettext."""

import gettext
import io
import locale
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

LANGUAGES = ("zh", "en")
CATALOGUE = Path(__file__).parent / "locale" / "zh" / "LC_MESSAGES" / "vocqa.po"

Made = TypeVar("Made")

_chosen: ContextVar[str | None] = ContextVar("language", default=None)


def locale_language() -> str:
    """The language of the user's locale, by gettext's order of variables."""
    variables = (os.environ.get(name) for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))
    name = next(filter(None, variables), None) or locale.getlocale()[0] or ""
    # Windows spells it "Chinese (Simplified)_China".
    return "zh" if name.lower().startswith(("zh", "chinese")) else "en"


def current_language() -> str:
    return _chosen.get() or locale_language()


@contextmanager
def language(code: str) -> Iterator[None]:
    """Within this block, text is produced in `zh` or `en` whatever the locale."""
    if code not in LANGUAGES:
        raise ValueError(f"language must be one of {LANGUAGES}, not {code!r}")
    token = _chosen.set(code)
    try:
        yield
    finally:
        _chosen.reset(token)


@cache
def _chinese() -> gettext.GNUTranslations:
    # Compiled in memory, so there is no .mo file to build or to go stale.
    import polib

    return gettext.GNUTranslations(io.BytesIO(polib.pofile(str(CATALOGUE)).to_binary()))


def _(template: str, /, **fields: object) -> str:
    """Translate now. Fields are filled in afterwards, so users' braces stay text."""
    text = _chinese().gettext(template) if template and current_language() == "zh" else template
    return text.format(**{name: show(value) for name, value in fields.items()}) if fields else text


class Text:
    """A sentence that is translated when it is shown, since one result is shown in several languages."""

    __slots__ = ("fields", "template")

    def __init__(self, template: str, /, **fields: object) -> None:
        self.template = template
        self.fields = fields

    def __str__(self) -> str:
        return _(self.template, **self.fields)

    def __repr__(self) -> str:
        return f"Text({str(self)!r})"

    def fill(self, **fields: object) -> "Text":
        return Text(self.template, **self.fields | fields)


class Translated(Text):
    """A sentence that was stored as `in_both` gave it."""

    def __init__(self, versions: dict[str, str]) -> None:
        super().__init__(versions["en"])
        self.versions = versions

    def __str__(self) -> str:
        return self.versions[current_language()]


def in_both(make: Callable[[], Made]) -> dict[str, Made]:
    """By language."""
    made = {}
    for code in LANGUAGES:
        with language(code):
            made[code] = make()
    return made


class Listing:
    """Items joined with the language's comma, cut short after `most`."""

    def __init__(self, items: Iterable[object], most: int = 8) -> None:
        self.items = list(items)
        self.most = most

    def __str__(self) -> str:
        shown = _(", ").join(show(item) for item in self.items[: self.most])
        rest = len(self.items) - self.most
        return _("{items} and {count} more", items=shown, count=rest) if rest > 0 else shown


class Sentences:
    """Sentences that follow one another: English puts a space between them, Chinese none."""

    def __init__(self, *parts: object) -> None:
        self.parts = [part for part in parts if part is not None]

    def __str__(self) -> str:
        return ("" if current_language() == "zh" else " ").join(map(str, self.parts))


def show(value: object) -> str:
    """A field as it reads in a sentence: floats to three significant digits, or whole."""
    if not isinstance(value, float):
        return str(value)
    if value != value:
        return "–"
    if abs(value) >= 1e9:
        return f"{value:.3g}"
    from decimal import ROUND_HALF_EVEN, Decimal

    exact = Decimal(f"{value:.15g}")
    last_place = Decimal(1).scaleb(min(0, exact.adjusted() - 2))
    return f"{exact.quantize(last_place, ROUND_HALF_EVEN).normalize() + 0:f}"


def in_every_language(text: Text) -> list[str]:
    """For readers, which take back the headings that vocqa wrote in either language."""
    return [text.template, _chinese().gettext(text.template)]
