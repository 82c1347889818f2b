"""What a rule is. A rule is a function of the context and its limits, which yields hits, or why it cannot run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

from vocqa.arrays import Floats, Ints, Mask
from vocqa.i18n import Text
from vocqa.standards import Clause, rule_clause
from vocqa.standards.causes import Status


class Stage(IntEnum):
    """A stage sees only the values that the stages before it left. Within a stage, order does not matter."""

    MARKS = 0
    CERTAIN = 1
    SCREENING = 2


@dataclass(frozen=True, eq=False)
class Hits:
    """The values that break a rule. Each unbroken run of one compound is a finding."""

    mask: Mask
    text: Text  # may use {compound}, {observed} and {limit}
    observed: Floats | float
    limit: Floats | float
    columns: Ints | None = None  # where the arrays cover only some compounds
    measure: str = "nmol/mol"  # of `observed` and `limit`
    status: Status = Status.VALID  # anything else is decided here, and not by triage
    cause: str = "none"


Outcomes = Iterator[Hits | Text]  # a Text says what was not evaluated, and why
Check = TypeVar("Check", bound=Callable[..., Outcomes])


@dataclass(frozen=True)
class Rule:
    id: str
    kind: str  # of the events that its findings form
    stage: Stage
    title: Text
    check: Callable[..., Outcomes]

    @property
    def clause(self) -> Clause:
        return rule_clause(self.id)


REGISTRY: dict[str, Rule] = {}


def rule(id: str, kind: str, title: Text, stage: Stage = Stage.SCREENING) -> Callable[[Check], Check]:
    """Register a rule. Its clause and its keyword limits are in the standard's TOML file, under the same id."""

    def register(check: Check) -> Check:
        REGISTRY[id] = Rule(id, kind, stage, title, check)
        return check

    return register
