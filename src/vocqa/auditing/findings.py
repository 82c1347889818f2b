"""Runs the rules, stage by stage, and turns their hits into findings."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from vocqa.arrays import Codes, Floats, Ints, cells, runs
from vocqa.auditing.context import Context
from vocqa.auditing.rules import RULES
from vocqa.auditing.rules.base import Hits, Rule, Stage
from vocqa.i18n import Text
from vocqa.observations import Note
from vocqa.standards.causes import CODE, Status


@dataclass(frozen=True, eq=False)
class Findings:
    """One rule's findings of one sort. Each covers the hours `first` to `stop` of one compound."""

    rule: Rule
    text: Text
    measure: str
    status: Status
    cause: str
    column: Ints
    first: Ints
    stop: Ints
    worst: Ints  # the hour furthest from its limit, which gives `observed` and `limit`
    observed: Floats
    limit: Floats

    def frame(self) -> pl.DataFrame:
        names = ("column", "first", "stop", "worst", "observed", "limit")
        return pl.DataFrame({name: getattr(self, name) for name in names})


@dataclass(frozen=True, eq=False)
class Screening:
    """What the rules found, and what they decided by themselves."""

    context: Context  # without the invalid values
    findings: list[Findings]
    broken: NDArray[np.uint64]  # per value, a bit for each rule that it breaks
    status: Codes
    cause: Codes
    notes: list[Note]


RULE_BITS = {id: np.uint64(1 << place) for place, id in enumerate([*RULES, "triage"])}


def _findings(rule: Rule, hits: Hits, context: Context) -> Findings | None:
    present = context.present if hits.columns is None else context.present[:, hits.columns]
    mask = np.broadcast_to(hits.mask, present.shape)
    if not (mask & present).any():
        return None
    # A rule that judges whole days covers their gaps too, which keeps its finding in one piece.
    column, first, stop = runs(mask)
    where = cells(column, first, stop)
    observed, limit = (np.broadcast_to(field, mask.shape)[where].astype(float) for field in (hits.observed, hits.limit))
    excess = np.where(present[where], np.nan_to_num(np.abs(observed - limit), nan=-1), -2)
    starts = np.cumsum(stop - first) - (stop - first)
    furthest = np.flatnonzero(excess == np.repeat(np.maximum.reduceat(excess, starts), stop - first))
    worst = furthest[np.searchsorted(furthest, starts)]
    column, first, stop, worst = (field[excess[worst] > -2] for field in (column, first, stop, worst))
    column = column if hits.columns is None else hits.columns[column]
    sort = (rule, hits.text, hits.measure, hits.status, hits.cause)
    return Findings(*sort, column, first, stop, where[0][worst], observed[worst], limit[worst])


def screen(context: Context) -> Screening:
    """Apply every rule. One that raises fails the audit; one that cannot run leaves a note."""
    settings = context.settings
    broken = np.zeros(context.values.shape, np.uint64)
    status = np.where(context.present, np.uint8(Status.VALID), np.uint8(Status.MISSING))
    cause = context.hours.marks.copy()
    everything, notes = [], []
    for stage in Stage:
        for rule in (rule for rule in RULES.values() if rule.stage == stage):
            outcomes = rule.check(context, **settings.limits_of(rule.id)) if settings.runs(rule.id) else iter([])
            if rule.id in settings.disabled_rules:
                outcomes = iter([Text("it is switched off in the settings")])
            for outcome in outcomes:
                if isinstance(outcome, Text):
                    text = Text("{rule} ({clause}): {reason}.", rule=rule.title, clause=rule.clause, reason=outcome)
                    notes.append(Note("not_evaluated", "rule", text, rule.id))
                elif found := _findings(rule, outcome, context):
                    everything.append(found)
                    row, column = cells(found.column, found.first, found.stop)
                    where = row[context.present[row, column]], column[context.present[row, column]]
                    broken[where] |= RULE_BITS[rule.id]
                    if found.status != Status.VALID:
                        status[where] = np.maximum(status[where], found.status)
                        cause[where] = np.maximum(cause[where], CODE[found.cause])
        invalid = (status == Status.INVALID) & context.present
        if invalid.any():
            context = replace(context, values=np.where(invalid, np.nan, context.values))
    return Screening(context, everything, broken, status, cause, notes)
