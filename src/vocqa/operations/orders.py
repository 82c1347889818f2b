"""Who gets a work order, and how a finished one is scored (T/SHAEPI 028 6.2.4.2). The figures are vocqa's own."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from vocqa.i18n import Text
from vocqa.operations.plans import KINDS, RANK
from vocqa.standards import data

# By result code: its words, and its points.
RESULTS = {
    "fixed": (Text("Fixed"), 40),
    "recovered": (Text("Recovered by itself"), 40),
    "false-alarm": (Text("No fault found"), 40),
    "workaround": (Text("Worked around"), 20),
    "not-fixed": (Text("Not fixed"), 0),
}
_START_POINTS, _FINISH_POINTS, _CLEARED_POINTS = 20, 30, 10


@dataclass(frozen=True)
class Candidate:
    name: str
    role: str
    skills: Collection[str]
    is_of_station: bool  # by name, not as one who has all stations
    open_levels: Sequence[str]
    is_at_station: bool  # has an open order there


def assignee(candidates: Sequence[Candidate], kind: str, level: str) -> Candidate | None:
    """The cheapest of the role that does such work. The more urgent an order, the more load counts against skill."""
    skill = KINDS[kind].skill
    roles = ("reviewer", "admin") if skill == "data" else ("operator", "reviewer", "admin")

    def cost(each: Candidate) -> tuple[int, float, str]:
        load = sum(1 + RANK[own] for own in each.open_levels) * (0.5, 1, 2)[RANK[level]]
        return (
            roles.index(each.role),
            load + 3 * (skill not in each.skills) - each.is_of_station - each.is_at_station,
            each.name,
        )

    return min((each for each in candidates if each.role in roles), key=cost, default=None)


def hours_allowed(level: str) -> tuple[float, float]:
    """To start, and to finish."""
    limits = data("operations")["levels"][level]
    return limits["start_hours"], limits["finish_hours"]


def score(level: str, hours_to_start: float, hours_to_finish: float, result: str, has_cleared: bool) -> int:
    """Out of 100. Points for time fall evenly to nil between the time allowed and twice that."""
    timely = (
        points * min(1, max(0, 2 - taken / allowed))
        for points, taken, allowed in zip(
            (_START_POINTS, _FINISH_POINTS), (hours_to_start, hours_to_finish), hours_allowed(level), strict=True
        )
    )
    return round(sum(timely) + RESULTS[result][1] + _CLEARED_POINTS * has_cleared)
