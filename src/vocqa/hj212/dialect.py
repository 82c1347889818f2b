"""What a packet does not say, and networks disagree on: codes, units, flags and time labels."""

from datetime import datetime, timedelta
from functools import cache, cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from vocqa.chemistry.compounds import catalogue, compound
from vocqa.chemistry.names import plain
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.errors import InputError
from vocqa.hj212.actions import ACTS, ActionCode
from vocqa.hj212.crc import Variant
from vocqa.hj212.packets import Edition
from vocqa.i18n import Text
from vocqa.readers.vocabulary import PARAMETERS
from vocqa.settings import Plain, Settings, UnitName, cause_id
from vocqa.standards import data
from vocqa.standards.causes import known_marks
from vocqa.standards.parameters import TITLES, parameters
from vocqa.watching import choice, compound_id

STATUS, IGNORE = "status:", "ignore"
WEATHER = [name for name in PARAMETERS if name != "sum"]
DEFAULT_UNIT = "mg/m³"  # HJ 212-2017 Table B.2. It has ng/m³ for methane, which loggers do not follow.
KINDS = {"2011": "real-time", "2051": "minute", "2013": "cycle", "2061": "hour", "2031": "day"}
_INSTANT = timedelta(seconds=30)  # the shortest real-time interval of HJ 212-2017
_TITLES = {
    "temperature": Text("Air temperature"),
    "humidity": Text("Relative humidity"),
    "pressure": Text("Air pressure"),
    "wind-speed": Text("Wind speed"),
    "wind-direction": Text("Wind direction"),
    IGNORE: Text("Left out"),
} | TITLES


def target_named(name: str) -> str:
    """A compound's id, a weather parameter, `status:NAME` or `ignore`."""
    if (name := name.strip()).startswith(STATUS):
        if not 0 < len(own := name.removeprefix(STATUS).strip()) <= 100:
            raise InputError(Text("a status parameter needs a name, as in status:oven-temperature"))
        return STATUS + own
    return name if name in (IGNORE, *WEATHER) else compound_id(name)


Code = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, pattern=r"^[0-9A-Za-z_.+-]{1,64}$")]


@cache
def default_codes() -> dict[str, str]:
    return dict(data("hj-212")["codes"] | data("hj-212")["unconfirmed"])


def is_compound(target: str) -> bool:
    parts = target.split("+")
    return all(part in catalogue() for part in parts) and parts == sorted(set(parts))


def target_title(target: str | None) -> str:
    if target and is_compound(target):
        return str(compound(target))
    return str(_TITLES.get(name := (target or "").removeprefix(STATUS), name))


class Dialect(BaseModel):
    """docs/hj212.md describes each option."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    edition: Edition | None = None
    crc: Variant = "standard"
    time_label: Literal["start", "end"] = "start"
    unit: UnitName | None = None
    units: dict[Code, UnitName] = {}
    codes: Annotated[dict[Code, Annotated[str, AfterValidator(target_named)]], Field(max_length=2000)] = {}
    marks: dict[Plain, Annotated[str, AfterValidator(cause_id)]] = {}
    minute_interval: Annotated[int, Field(ge=1, le=30)] = 1
    cycle_minutes: Annotated[int, Field(ge=1, le=59)] = 15
    timeout: Annotated[float, Field(gt=0, le=99)] = 10
    retries: Annotated[int, Field(ge=0, le=99)] = 3
    back_fill: bool = True
    actions: dict[Annotated[str, AfterValidator(lambda id: choice(id, ACTS))], ActionCode] = {}

    def target(self, code: str) -> str | None:
        """The id of a compound, or of a status parameter, is a code for itself."""
        known = self.codes.get(code) or default_codes().get(code)
        return known or (STATUS + code if code in parameters() else code if is_compound(code) else None)

    @cached_property
    def code_of(self) -> dict[str, str]:
        """For sending, by target: the dialect's own codes, and then those that the standard confirms."""
        codes = [code for code in (*self.codes, *data("hj-212")["codes"]) if self.target(code) != IGNORE]
        return {self.target(code) or "": code for code in reversed(codes)}

    def unit_of(self, code: str, settings: Settings) -> Unit:
        own = self.units.get(code) or self.unit or settings.units.get(self.target(code) or "")
        return _unit(own or settings.unit or DEFAULT_UNIT)

    def cause_of(self, flag: str, edition: Edition) -> str:
        flag = plain(flag)
        return self.marks.get(flag) or _flags(self.edition or edition).get(flag, "unknown-mark")

    def length(self, kind: str) -> timedelta:
        minutes = {"minute": self.minute_interval, "cycle": self.cycle_minutes, "hour": 60, "day": 1440}
        return timedelta(minutes=minutes[kind]) if kind in minutes else _INSTANT

    def end_of(self, kind: str, label: datetime) -> datetime:
        """Our time of a record with this DataTime."""
        if kind not in ("minute", "cycle", "hour", "day"):
            return label
        length = self.length(kind)
        step = length if kind in ("hour", "day") else timedelta(minutes=1)
        # A chromatograph's hour may start at 08:05, and a logger's clock may tick a second early.
        label += step / 2 if self.time_label == "end" else timedelta(seconds=5)
        label -= (label - datetime.min) % step
        return label if self.time_label == "end" else label + length

    def label_of(self, kind: str, end: datetime) -> datetime:
        return end if self.time_label == "end" or kind == "real-time" else end - self.length(kind)


@cache
def _unit(text: str) -> Unit:
    unit = parse_unit(text)
    assert unit, "settings hold known units"
    return unit


@cache
def _flags(edition: Edition) -> dict[str, str]:
    own = data("hj-212")["flags"] | data("hj-212")["editions"].get(edition, {})
    return known_marks() | {"": "none"} | {plain(flag): cause for flag, cause in own.items()}
