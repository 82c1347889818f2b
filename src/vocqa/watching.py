"""The settings under [health], [operations] and [chromatography]. The docs' page of each topic describes them."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from vocqa.chemistry.names import match, plain, suggest
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.standards import data, optional_rules
from vocqa.standards.parameters import COMPONENTS, PARTS, heading, parameters, unit_named


def choice(value: str, choices: Iterable[str]) -> str:
    if value not in choices:
        raise InputError(Text("“{value}” is not one of {choices}", value=value, choices=Listing(choices, 50)))
    return value


def compound_id(name: str) -> str:
    if found := match(name):
        return found
    if near := suggest(name):
        raise InputError(Text("“{name}” is not a known compound; the nearest name is {near}", name=name, near=near))
    raise InputError(Text("“{name}” is not a known compound", name=name))


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


CompoundId = Annotated[str, AfterValidator(compound_id)]
Number = Annotated[float, Field(gt=-1e12, lt=1e12)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Power = Annotated[float, Field(ge=0.1, le=10)]
Minutes = Annotated[float, Field(ge=0, le=525_600)]
Days = Annotated[float, Field(gt=0, le=36_500)]
DetectorId = Annotated[str, AfterValidator(lambda rule: choice(rule, optional_rules("detector")))]


class Limits(Section):
    """Of one parameter, in the unit that vocqa shows it in. `unit` is that of a column whose heading names none."""

    parameter: Annotated[str, AfterValidator(lambda id: choice(id, parameters()))] | None = None
    component: Annotated[str, AfterValidator(lambda id: choice(id, COMPONENTS))] | None = None
    unit: Annotated[str, AfterValidator(lambda unit: unit_named(unit) or unit)] | None = None
    low: Number | None = None
    high: Number | None = None
    expected: Number | None = None
    setpoint: Number | None = None
    within: Positive | None = None
    within_percent: Positive | None = None
    normal: Number | None = None
    k: Power | None = None
    importance: Annotated[int, Field(ge=1, le=5)] | None = None
    runs_out: bool | None = None
    detectors: tuple[DetectorId, ...] = ()
    ignore: bool = False

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        given = [each for each in (self.low, self.expected, self.high) if each is not None]
        if given != sorted(set(given)):
            raise InputError(Text("low, expected and high must rise in this order"))
        return self


_NO_LIMITS = Limits()


class Part(Section):
    installed: date | None = None
    life_days: Days | None = None


class HealthSettings(Section):
    k: Power = 1.0
    entropy_share: Annotated[float, Field(ge=0, le=1)] = 0.5
    judgements: tuple[tuple[str, str, Annotated[float, Field(ge=0.1, le=0.9)]], ...] = ()
    detectors: tuple[DetectorId, ...] = ()
    parameters: dict[str, Limits] = {}
    parts: dict[Annotated[str, AfterValidator(lambda id: choice(id, PARTS))], Part] = {}

    @model_validator(mode="after")
    def _known(self) -> Self:
        for name, own in self.parameters.items():
            if not (heading(name).id or own.parameter or own.component or own.ignore):
                raise InputError(Text("“{name}” is not a known parameter. Give its component.", name=name))
        homes = dict.fromkeys(COMPONENTS, "") | dict.fromkeys(PARTS, "parts")
        homes |= {id: each.component for id, each in parameters().items()}
        for first, second, _share in self.judgements:
            if first == second or homes[choice(first, homes)] != homes[choice(second, homes)]:
                raise InputError(Text("a judgement compares two components, or two parameters of one component"))
        return self

    @cached_property
    def _by_name(self) -> dict[str, Limits]:
        """A name such as a table prints it stands for all columns of its parameter, unless it numbers one."""
        named = {plain(name): own for name, own in self.parameters.items()}
        general = (name for name in named if not any(map(str.isdigit, name.replace("n2", "").replace("o2", ""))))
        return {heading(name).id or heading(name).stem: named[name] for name in general} | named

    def limits_of(self, column: str) -> Limits:
        if not self.parameters:
            return _NO_LIMITS
        found = heading(column)
        return next(filter(None, map(self._by_name.get, (plain(column), found.stem, found.id or ""))), _NO_LIMITS)


class OperationsSettings(Section):
    clear_minutes: Minutes = 10
    hold_minutes: Minutes = 15
    offline_minutes: Minutes = 30
    warning_days: Days = 7
    escalate_minutes: dict[
        Annotated[str, AfterValidator(lambda id: choice(id, data("operations")["levels"]))],
        Annotated[Minutes, Field(gt=0)],
    ] = {}
    checks_daily: bool = False
    # Days between two of a duty; 0 for one that this station does not have.
    duties: dict[
        Annotated[str, AfterValidator(lambda id: choice(id, data("operations")["duties"]))],
        Annotated[int, Field(ge=0, le=3660)],
    ] = {}


class Window(Section):
    """Minutes. `ions` are by m/z, with their relative abundances; the most abundant is the one that is integrated."""

    rt: Annotated[float, Field(ge=0, lt=1e6)]
    window: Positive | None = None  # on either side
    channel: str | None = None
    reference: bool = False
    ions: Annotated[
        dict[Annotated[int, Field(ge=1, le=10_000)], Positive],
        AfterValidator(lambda ions: dict(sorted(ions.items(), key=lambda item: (-item[1], item[0])))),
    ] = {}
    internal: CompoundId | None = None


class ChromatographySettings(Section):
    folder: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")] | None = None
    lag_minutes: Annotated[float, Field(ge=-1440, le=1440)] = 0
    standard_names: tuple[str, ...] = ("标气", "标准", "标样", "校准", "std", "standard", "cal", "span")
    window: Positive = 0.1
    ion_tolerance: Positive = 0.3
    heart_cuts: tuple[Positive, ...] = ()
    co2_window: tuple[Minutes, Minutes] | None = None
    windows: dict[CompoundId, Window] = {}

    def names_a_standard(self, sample: str) -> bool:
        return any(
            re.search(rf"(?<![a-z]){re.escape(plain(each))}(?![a-z])", plain(sample)) for each in self.standard_names
        )
