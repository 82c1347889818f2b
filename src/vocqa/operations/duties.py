"""The calendar: what each standard has done how often, and when it is next due."""

import calendar
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from vocqa.i18n import Text
from vocqa.operations.conditions import Condition
from vocqa.settings import Settings
from vocqa.standards import Clause, data

TITLES = {
    "daily": Text("Daily status, baseline and standards"),
    "nmhc-daily": Text("Daily NMHC check"),
    "inspection": Text("Inspection of the station"),
    "system-inspection": Text("Inspection of the system"),
    "blank": Text("Zero-air blank"),
    "check": Text("Single-point check"),
    "flow": Text("Sampling flow check"),
    "leak": Text("Leak test"),
    "curve": Text("Calibration curve"),
    "dilution": Text("Check of the diluter"),
    "sensors": Text("Check of temperature and pressure sensors"),
    "annual": Text("Yearly performance tests"),
    "uncertainty": Text("Uncertainty evaluation"),
    "overhaul": Text("Yearly preventive maintenance"),
    "target-list": Text("Target compound tests"),
    "nmhc-calibration": Text("Calibration of the NMHC system"),
    "voc-calibration": Text("Calibration of an online VOC instrument"),
    "audit": Text("Internal audit"),
}
STATES = {"overdue": Text("Overdue"), "due": Text("Falling due"), "later": Text("In order")}
_PERIODS = {1: Text("Daily"), 7: Text("Weekly"), 30: Text("Monthly"), 90: Text("Quarterly"), 360: Text("Yearly")}
_NOTICE_DAYS = ((360, 30), (90, 7), (28, 3), (2, 1), (0, 0))  # for a period of at least so many days


class Moment(NamedTuple):
    """Of two things on one day, `order` says which was recorded later."""

    day: date
    order: int = 0


@dataclass(frozen=True)
class Due:
    id: str
    clause: Clause
    period: Text
    last: date | None
    day: date
    state: str
    reason: Text | None = None  # why it is due earlier, or later, than its period says
    is_daily: bool = False


def months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def met_by(summary: Mapping[str, Any]) -> Iterator[str]:
    """The duties that an evaluation meets. One that fails meets none of those that it failed."""
    is_sound = summary["verdict"] in ("passed", "none")
    outcomes = [(each["criterion"], each["passed"]) for each in summary["criteria"]]
    for id, duty in data("operations")["duties"].items():
        is_done = summary["protocol"] in duty.get("protocols", ()) and (is_sound or id == "daily")
        tests = [passed for criterion, passed in outcomes if criterion in duty.get("tests", ()) and passed is not None]
        if is_done or (tests and all(tests) and summary["protocol"] != "nmhc-daily"):
            yield id


def due(
    systems: Collection[str],
    done: Mapping[str, Moment],
    work: Mapping[str, tuple[Moment, Text]],
    since: date,
    today: date,
    settings: Settings,
    may_skip_check: bool = False,
) -> list[Due]:
    """`systems` are standards' ids. `work` gives by duty the last work that calls for it; it begins `since`."""
    found = []
    for id, duty in data("operations")["duties"].items():
        standard = next((each for each in systems if each in duty["clauses"]), None)
        own_days, last = settings.operations.duties.get(id), done.get(id)
        if own_days == 0 or not (standard or own_days or id in work):
            continue
        standard = standard or next(iter(duty["clauses"]))
        days, start = own_days or duty.get("days"), last.day if last else since
        day = start + timedelta(days) if days else months_after(start, duty["months"])
        length, reason = days or 30 * duty["months"], None
        if id == "check" and settings.operations.checks_daily:
            length = 1
            if may_skip_check and last and today < day:
                reason = Text("Today's may be skipped: the internal standards and the data are in order (7.1.2.2).")
                day = today + timedelta(1)
            else:
                # The days before may have been excused, so it is owed from today.
                day = min(day, max(start + timedelta(1), today))
                reason = None if start >= today else Text("It cannot be skipped today (7.1.2.2).")
        if id in work and (not last or last < work[id][0]) and work[id][0].day < day:
            day, reason = work[id][0].day + timedelta(1), work[id][1]
        notice = 1 if id in work and reason is work[id][1] else next(n for least, n in _NOTICE_DAYS if length >= least)
        state = "overdue" if day < today else "due" if (day - today).days <= notice else "later"
        period = _PERIODS.get(length) or Text("Every {days} days", days=length)
        found.append(
            Due(
                id,
                Clause(standard, duty["clauses"][standard]),
                period,
                last and last.day,
                day,
                state,
                reason,
                length == 1,
            )
        )
    return sorted(found, key=lambda each: each.day)


def conditions(calendar: list[Due]) -> Iterator[Condition]:
    """What is due every day is an alarm only once it was missed."""
    for each in calendar:
        fields = {"name": TITLES[each.id], "day": each.day, "clause": each.clause}
        if each.state == "overdue":
            text = Text("{name} was due on {day} ({clause}).", **fields)
            yield Condition(f"duty:{each.id}", "duty", "warning" if each.is_daily else "fault", text, each.id)
        elif each.state == "due" and (each.reason or not each.is_daily):
            yield Condition(
                f"duty:{each.id}", "duty", "warning", Text("{name} is due on {day} ({clause}).", **fields), each.id
            )
