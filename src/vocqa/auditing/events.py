"""Groups findings into events: the things that a reviewer decides on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from vocqa.arrays import Ints, cells
from vocqa.auditing.findings import Screening
from vocqa.i18n import Sentences, Text
from vocqa.standards.causes import Status

# Scores order the review: what needs a decision, then what is already decided, then what is explained.
DECIDED_SCORE = 50.0

Owners = NDArray[np.int32]


@dataclass(eq=False)
class Event:
    kind: str
    first: int
    stop: int
    columns: list[int]  # the leading compound first
    status: Status  # what it makes of its values
    score: float
    text: object
    rules: list[str] = field(default_factory=list)
    observed: float = np.nan  # of the leading compound, in nmol/mol
    expected: float = np.nan
    triage_score: float = np.nan  # before any model of the reviewers changed it
    is_decided: bool = False  # by a rule, with no triage
    is_reviewed: bool = False  # by a person
    relatives: list[int] = field(default_factory=list)  # compounds to compare it with
    # The hours and compounds that the triage named. Without them, the event covers its findings.
    parts: list[tuple[slice, list[int]]] = field(default_factory=list)

    @property
    def verdict(self) -> str:
        return "explained" if self.status == Status.VALID else "fault"

    @property
    def group(self) -> str:
        """What a reviewer does with it: `review` it, or only take note of what is `marked` or `explained`."""
        is_settled = self.kind == "marked" or self.is_reviewed
        return "explained" if self.status == Status.VALID else "marked" if is_settled else "review"


def urgency(status: Status, strength: float, values: int) -> float:
    """A score out of 100, from the strength of the evidence (0 to 1) and the number of values at stake."""
    weight = 0.7 * strength + 0.3 * min(np.log10(max(values, 1)) / 3, 1)
    return float(49 * weight if status == Status.VALID else DECIDED_SCORE + 1 + 49 * weight)


# Gives a group of findings its status, score and reason. The hour is that of the leading finding's worst value.
Judge = Callable[[Event, int], None]


def findings_frame(screening: Screening) -> pl.DataFrame:
    """A row per finding. `source` is its place in `screening.findings`."""
    frames = [
        found.frame().with_columns(
            source=pl.lit(source, pl.Int64),
            rule=pl.lit(found.rule.id),
            kind=pl.lit(found.rule.kind),
            status=pl.lit(int(found.status), pl.Int64),
            measure=pl.lit(found.measure),
        )
        for source, found in enumerate(screening.findings)
    ]
    schema = dict.fromkeys(("column", "first", "stop", "worst"), pl.Int64) | {
        "observed": pl.Float64,
        "limit": pl.Float64,
    }
    empty = pl.DataFrame(schema=schema).with_columns(
        source=0, rule=pl.lit(""), kind=pl.lit(""), status=0, measure=pl.lit("")
    )
    return pl.concat([*frames, empty.clear()], how="vertical_relaxed").with_row_index("finding")


def _overlapping(findings: pl.DataFrame, *keys: str) -> Iterator[dict[str, Any]]:
    """Groups of the findings that share the keys and touch in time, each led by the one furthest from its limit."""
    excess = (pl.col("observed") - pl.col("limit")).abs() / (pl.col("observed").abs() + pl.col("limit").abs())
    reach = pl.col("stop").cum_max().shift(1).over(keys)
    yield from (
        findings.sort(*keys, "first")
        .with_columns(group=(pl.col("first") > reach).fill_null(True).cum_sum(), excess=excess.fill_nan(0))
        .sort("group", "excess", "finding", descending=[False, True, False])
        .group_by("group", maintain_order=True)
        .agg(
            pl.col("kind", "status", "source", "observed", "limit", "worst").first(),
            pl.col("column", "rule").unique(maintain_order=True),
            pl.col("first").min(),
            pl.col("stop").max(),
            "finding",
            values=(pl.col("stop") - pl.col("first")).sum(),
        )
        .iter_rows(named=True)
    )


def _event(group: dict[str, Any], screening: Screening) -> Event:
    found, context, lead = screening.findings[group["source"]], screening.context, group["column"][0]
    text = found.text.fill(compound=context.compounds[lead], observed=group["observed"], limit=group["limit"])
    status = Status(group["status"])
    score = DECIDED_SCORE if group["kind"] == "marked" else urgency(status, 0.8, group["values"])
    observed = float(context.hours.values[group["worst"], lead])
    return Event(
        group["kind"],
        group["first"],
        group["stop"],
        group["column"],
        status,
        score,
        text,
        group["rule"],
        observed,
    )


def group_events(screening: Screening, faults: list[Event], judge: Judge) -> tuple[list[Event], pl.DataFrame]:
    """The events, and the findings with the number of their `event`.

    A finding that lies mostly within a fault belongs to it. The others are grouped by kind and day, and judged.
    """
    findings = findings_frame(screening)
    events, member_of = list(faults), np.full(len(findings), -1)
    owner = np.full(screening.status.shape, -1, np.int32)
    for number, fault in enumerate(faults):
        for rows, columns in fault.parts:
            owner[rows, columns] = number

    def spans(frame: pl.DataFrame) -> tuple[Ints, Ints, Ints]:
        return frame["column"].to_numpy(), frame["first"].to_numpy(), frame["stop"].to_numpy()

    decided = findings.filter(pl.col("status") != Status.VALID.value)
    for group in _overlapping(decided, "source"):
        member_of[group["finding"]] = len(events)
        events.append(replace(_event(group, screening), is_decided=True))
    column, first, stop = spans(decided)
    owner[cells(column, first, stop)] = np.repeat(member_of[decided["finding"].to_numpy()], stop - first)

    undecided = findings.filter(pl.col("status") == Status.VALID.value)
    if len(undecided):
        column, first, stop = spans(undecided)
        owners, starts = owner[cells(column, first, stop)], np.cumsum(stop - first) - (stop - first)
        is_within = 2 * np.add.reduceat(owners >= 0, starts, dtype=np.int64) >= stop - first
        member_of[undecided["finding"].to_numpy()] = np.where(is_within, np.maximum.reduceat(owners, starts), -1)
    findings = findings.with_columns(event=member_of.copy())
    for number, rule in findings.filter(pl.col("event") >= 0).select("event", "rule").unique().sort("rule").iter_rows():
        if rule not in events[number].rules:
            events[number].rules.append(rule)

    is_left = member_of < 0
    day = (pl.col("first") + screening.context.days.lead) // 24
    for group in _overlapping(findings.filter(pl.col("event") < 0).with_columns(day=day), "kind", "day"):
        member_of[group["finding"]] = len(events)
        events.append(event := _event(group, screening))
        judge(event, group["worst"])

    is_own = pl.Series(is_left) | (pl.col("status") != Status.VALID.value)
    return events, findings.with_columns(event=member_of, is_own=is_own)


def ranked(events: list[Event], findings: pl.DataFrame) -> tuple[list[Event], pl.DataFrame]:
    """The most urgent first."""
    order = sorted(range(len(events)), key=lambda number: (-events[number].score, events[number].first))
    return [events[number] for number in order], findings.with_columns(
        event=np.argsort(order)[findings["event"].to_numpy()]
    )


def by_the_letter(reason: Text) -> Judge:
    """Every finding stands."""

    def judge(event: Event, hour: int) -> None:
        event.status = Status.SUSPECT
        event.score = urgency(Status.SUSPECT, 0.0, len(event.columns) * (event.stop - event.first))
        event.text = Sentences(event.text, reason)

    return judge
