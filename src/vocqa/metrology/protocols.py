"""Protocols and their criteria, as `standards/protocols/` declares them."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.standards import STANDARDS, Clause, data

TITLES = {
    "daily": Text("Daily check"),
    "weekly": Text("Weekly blank and single-point check"),
    "flow": Text("Sampling flow check"),
    "leak": Text("Leak test"),
    "dilution": Text("Diluter and flowmeter check"),
    "curve": Text("Calibration curve"),
    "commissioning": Text("Commissioning tests"),
    "trial-run": Text("Trial run"),
    "acceptance": Text("Acceptance tests"),
    "annual": Text("Annual performance tests"),
    "target-list": Text("Target compound list"),
    "uncertainty": Text("Uncertainty of measurement"),
    "nmhc-type-test": Text("Type test of NMHC systems"),
    "nmhc-daily": Text("Daily NMHC span check"),
    "nmhc-calibration": Text("Calibration of an NMHC system"),
    "voc-calibration": Text("Calibration of an online VOC instrument"),
}
_DECLARED_IN = (*STANDARDS, "hj-1419", "jjf-nmhc", "jjf-voc")

Limit = float | dict[str, float] | None  # one limit, or one for each variant: FID and MS, Type I and II


class Needs(BaseModel):
    """The least that a test must hold for its figure to be judged."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    runs: int = 1
    levels: int = 0
    injections: int = 0  # at each level, or on each day
    days: int = 0


class Criterion(BaseModel):
    """A figure, and its limits if it has any."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    id: str
    figure: str  # a key of RECIPES. Where standards define a figure differently, a prefix tells them apart.
    standard: str
    clause: str
    tests: tuple[str, ...] = ()  # the first that has runs is used
    needs: Needs = Needs()
    least: Limit = None
    most: Limit = None
    within: Limit = None  # either way of zero
    above: Limit = None
    below: Limit = None
    cap: str = ""  # another figure, which the compound's may not exceed either
    share: float = 1.0  # of the compounds that must pass
    each_variant: bool = False  # the share is needed of the FID and of the MS compounds apart
    musts: tuple[str, ...] = ()  # compounds that must be among those that pass
    keys_must_pass: bool = False
    # required: decides the verdict. if-given: does so if its test was run. advisory: never does.
    # selects: decides which compounds stay, and must have been run. reference: shown, with no verdict of its own.
    role: Literal["required", "if-given", "advisory", "selects", "reference"] = "required"
    cause: str = ""  # of the flag for a compound that fails
    spares_few: bool = False  # no compound is flagged while enough of them pass
    compound: str = ""
    span: int = 0  # percent of an NMHC system's range: only runs near it count
    only_with: str = ""  # a fact, without which the criterion does not apply
    options: dict[str, Any] = {}  # the figure's own

    @property
    def has_limit(self) -> bool:
        return self.cap != "" or any(each is not None for each in self.bounds.values())

    @property
    def bounds(self) -> dict[str, Limit]:
        return {"≥": self.least, ">": self.above, "≤": self.most, "<": self.below, "±": self.within}

    @property
    def source(self) -> Clause:
        return Clause(self.standard, self.clause)


@dataclass(frozen=True)
class Protocol:
    id: str
    standard: str
    clause: Clause
    criteria: tuple[Criterion, ...]
    sheets: tuple[str, ...]  # of its template
    facts: tuple[str, ...]  # the groups that its template asks for
    forms: tuple[str, ...]
    conclusions: tuple[str, ...] = ()
    has_verdict: bool = True
    is_graded: bool = False  # by T/SHAEPI 028 Table 4
    takes_hours: bool = False  # a table with a column per compound is ambient data, not runs
    variants: Literal["detector", "type", "class"] = "detector"  # what a criterion's several limits go by
    as_carbon: bool = False  # it is of an NMHC system
    side_by_side: bool = False  # it takes several instruments
    default_test: str = ""  # of a table that names none

    @property
    def title(self) -> Text:
        return TITLES[self.id]


def _declared(standard: str) -> dict[str, Any]:
    return data(f"protocols/{standard}")


@cache
def criterion(standard: str, name: str, clause: str = "") -> Criterion:
    """A name may be another standard's: `cnemc-2019:check`. `like` takes another criterion's fields."""
    if ":" in name:
        return criterion(*name.split(":"))
    entry = dict(_declared(standard)["criteria"][name])
    if like := entry.pop("like", ""):
        entry = criterion(standard, like, clause).model_dump(exclude={"standard"}, exclude_unset=True) | entry
    figure = entry.get("figure", name.replace("-", "_"))
    return Criterion.model_validate(
        {"id": figure.rpartition(".")[2], "figure": figure, "standard": standard, "clause": clause} | entry
    )


def protocol(id: str, standard: str) -> Protocol:
    """Under this standard, or under the one that has it."""
    if id not in TITLES:
        raise InputError(Text("“{value}” is not one of {choices}", value=id, choices=Listing(TITLES, 20)))
    standard = next(each for each in (standard, *_DECLARED_IN) if id in _declared(each)["protocols"])
    entry = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in _declared(standard)["protocols"][id].items()
    }
    clause = entry.pop("clause")
    criteria = tuple(criterion(standard, name, clause) for name in entry.pop("criteria"))
    return Protocol(id, standard, Clause(standard, clause), criteria, **entry)  # type: ignore[arg-type]
