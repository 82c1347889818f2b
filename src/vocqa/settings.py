"""A station's settings: how its files are read, and its own limits. docs/settings.md describes each."""

import codecs
import math
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    NaiveDatetime,
    ValidationError,
    field_validator,
    model_validator,
)

from vocqa.chemistry.names import match, plain
from vocqa.chemistry.units import State, parse_unit
from vocqa.errors import InputError, os_reason
from vocqa.facts import parse_facts
from vocqa.i18n import Text
from vocqa.standards import StandardId, optional_rules, rule_limits
from vocqa.standards.causes import CODE, known_marks
from vocqa.watching import (
    ChromatographySettings,
    CompoundId,
    DetectorId,
    HealthSettings,
    OperationsSettings,
    Positive,
    Section,
    choice,
    compound_id,
)

Model = TypeVar("Model", bound=BaseModel)
COLUMN_ROLES = ("ignore", "time", "date", "hour", "station", "item", "value", "unit", "mark")


def _unit(text: str) -> str:
    if parse_unit(text) is None:
        units = "nmol/mol, µmol/mol, pmol/mol, ppb, ppm, ppt, ppbC, ppmC, µg/m³, mg/m³"
        raise InputError(Text("“{text}” is not a known unit; use one of {units}", text=text, units=units))
    return text


def _encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError:
        raise InputError(Text("“{name}” is not a known text encoding", name=name)) from None


def _column_target(target: str) -> str:
    return target if target in COLUMN_ROLES else compound_id(target)


def cause_id(meaning: str) -> str:
    if meaning in CODE:
        return meaning
    examples = ("valid", "suspect", "invalid", "standard", "blank", "calibration", "maintenance", "power")
    return "none" if meaning == "valid" else known_marks().get(plain(meaning)) or choice(meaning, examples)


UnitName = Annotated[str, AfterValidator(_unit)]
Plain = Annotated[str, AfterValidator(plain)]
RuleId = Annotated[str, AfterValidator(lambda rule: choice(rule, rule_limits()))]


class Bounds(Section):
    low: Annotated[float, Field(allow_inf_nan=False)] | None = None
    high: Annotated[float, Field(allow_inf_nan=False)] | None = None


class Curve(Section):
    """area = slope × amount + intercept"""

    slope: Positive
    intercept: Annotated[float, Field(allow_inf_nan=False)] = 0.0


class Period(Section):
    start: NaiveDatetime
    end: NaiveDatetime

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise InputError(Text("the end must be after the start"))
        return self


class Service(Section):
    """When a compound is measured. Its other hours are not owed."""

    start: NaiveDatetime | None = None
    end: NaiveDatetime | None = None


class Settings(Section):
    """Every field is optional. Compounds may be given by any name that vocqa reads."""

    station: str | None = None
    standard: StandardId = "shaepi-028"
    strict: bool = False

    unit: UnitName | None = None
    units: dict[CompoundId, UnitName] = {}
    state: State = "reference"
    time_label: Literal["end", "start"] | None = None
    date_order: Literal["ymd", "dmy", "mdy"] | None = None
    utc_offset: Annotated[float, Field(ge=-12, le=14)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    sheets: list[str] = []
    missing: list[float] = []
    columns: dict[Plain, Annotated[str, AfterValidator(_column_target)]] = {}
    marks: dict[Plain, Annotated[str, AfterValidator(cause_id)]] = {}

    limits: dict[RuleId, dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]]] = {}
    disabled_rules: list[RuleId] = []
    screens: list[Annotated[str, AfterValidator(lambda rule: choice(rule, optional_rules("screen")))]] = []
    detectors: list[DetectorId] = []
    status_detectors: list[DetectorId] = ["iqr"]
    thresholds: dict[Annotated[str, AfterValidator(lambda name: match(name) or plain(name))], Bounds] = {}
    detection_limits: dict[CompoundId, Positive] = {}
    backgrounds: dict[CompoundId, Positive] = {}
    ranges: dict[CompoundId, Positive] = {}
    key_compounds: list[CompoundId] = []
    force_majeure: list[Period] = []
    measured: dict[CompoundId, Service] = {}

    curves: dict[CompoundId, Curve] = {}
    facts: Annotated[dict[str, Any], AfterValidator(parse_facts)] = {}

    health: HealthSettings = HealthSettings()
    operations: OperationsSettings = OperationsSettings()
    chromatography: ChromatographySettings = ChromatographySettings()

    @field_validator("limits")
    @classmethod
    def _usable_limits(cls, limits: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        for rule, own in limits.items():
            defaults = rule_limits()[rule]
            for name, value in own.items():
                is_count = isinstance(defaults[choice(name, defaults)], int)
                most = 8784 if is_count else 100 if "percentile" in name else 1 if "share" in name else None
                if is_count and (value < 1 or value % 1):
                    raise InputError(Text("{rule}.{name} must be a whole number from 1", rule=rule, name=name))
                if most and value > most:
                    raise InputError(Text("{rule}.{name} must be at most {most}", rule=rule, name=name, most=most))
        return limits

    def runs(self, rule: str) -> bool:
        """Thresholds for a compound ask for the fixed detector; the random forest serves Table 6 too."""
        asked = {*self.screens, *self.detectors}
        asked |= {"fixed"} if any(map(match, self.thresholds)) else set()
        asked |= {"forest-trend"} if "random-forest" in asked else set()
        return rule not in self.disabled_rules and (rule in asked or rule not in optional_rules())

    def thresholds_of(self, name: str) -> tuple[float, float]:
        """Of a compound or a status parameter, NaN where there is none."""
        spellings = (name, plain(name), re.sub(r" ?[(\[].*", "", plain(name)))
        bounds = next(filter(None, map(self.thresholds.get, spellings)), Bounds())
        return (
            math.nan if bounds.low is None else bounds.low,
            math.nan if bounds.high is None else bounds.high,
        )

    def limits_of(self, rule: str) -> dict[str, float]:
        defaults, own = rule_limits()[rule], self.limits.get(rule, {})
        return {name: type(default)(own.get(name, default)) for name, default in defaults.items()}

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None, /, **overrides: Any) -> "Settings":
        """Settings from a TOML file, with keywords taking precedence. Raises InputError."""
        return (cls() if path is None else validated(cls, read_toml(Path(path)), path)).override(**overrides)

    @classmethod
    def of(cls, fields: dict[str, Any]) -> "Settings":
        """Internal: from keys that a user gave."""
        return validated(cls, fields)

    def override(self, **fields: Any) -> "Settings":
        """A copy with these fields changed. None changes nothing, and tables are merged."""
        merged = self.model_dump(exclude_unset=True)
        for name, value in fields.items():
            if value is not None:
                merged[name] = {**merged.get(name, {}), **value} if isinstance(value, Mapping) else value
        return validated(Settings, merged)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        # Notepad saves with a byte-order mark, as UTF-16 or, on Chinese Windows, as GBK.
        if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return tomllib.loads(raw.decode("utf-16"))
        try:
            return tomllib.loads(raw.decode("utf-8-sig"))
        except UnicodeDecodeError:
            return tomllib.loads(raw.decode("gb18030"))
    except OSError as error:
        raise InputError(os_reason(error), path) from None
    except ValueError as error:
        cause = Text("this is not valid TOML ({reason}). Chinese keys need quotation marks.", reason=error)
        raise InputError(cause, path) from None


def validated(model: type[Model], fields: dict[str, Any], path: object = None) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        context = problem.get("ctx", {})
        if isinstance(context.get("error"), InputError):
            reason = context["error"].cause
        elif problem["type"] == "extra_forbidden":
            reason = Text("there is no such setting")
        elif "expected" in context:
            choices = context["expected"].replace(" or ", ", ")
            reason = Text("“{value}” is not one of {choices}", value=problem["input"], choices=choices)
        else:
            reason = Text("“{value}” cannot be used ({reason})", value=problem["input"], reason=problem["msg"])
        name = ".".join(str(part) for part in problem["loc"] if part != "[key]")
        raise InputError(Text("setting {name}: {reason}", name=name, reason=reason), path) from None
