"""The audit: rules, then triage, then what was learnt from reviewers."""

import numpy as np
import polars as pl

from vocqa.arrays import Codes, cells
from vocqa.auditing.context import Context
from vocqa.auditing.events import DECIDED_SCORE, Event, Owners, by_the_letter, group_events, ranked
from vocqa.auditing.findings import Screening, screen
from vocqa.auditing.learning import ReviewModel
from vocqa.auditing.result import Audited, events_frame
from vocqa.auditing.triage.verdicts import Triage
from vocqa.errors import InputError
from vocqa.i18n import Sentences, Text
from vocqa.standards.causes import Status


def run(context: Context, model: ReviewModel | None = None) -> Audited:
    screening = screen(context)
    notes, expected = [*context.hours.notes, *screening.notes], None
    if context.settings.strict:
        model = None
        events, findings = group_events(screening, [], by_the_letter(Text("Every finding counts as suspect.")))
    else:
        triage = Triage(screening)
        events, findings = group_events(screening, triage.faults, triage.judge)
        notes, expected = notes + triage.notes, triage.expected
    for event in events:
        event.triage_score = event.score
    if model:
        _apply(model, events, context)
    events, findings = ranked(events, findings)
    status, event_of = _statuses(screening, events, findings)
    return Audited(screening, status, event_of, events, findings, tuple(notes), expected, model.name if model else None)


def _apply(model: ReviewModel, events: list[Event], context: Context) -> None:
    """Re-rank, and quiet repeat false alarms. What a rule decided by itself stays."""
    if model.station and context.hours.station and model.station != context.hours.station:
        cause = Text("the model is of the station “{found}”, not of “{wanted}”")
        raise InputError(cause.fill(found=model.station, wanted=context.hours.station))
    for event, row in zip(events, events_frame(events, context.hours).to_dicts(), strict=True):
        if event.is_decided:
            continue
        if event.status == Status.SUSPECT and model.quiets(row):
            quieted = Text("Reviewers have dismissed such events again and again (model {name}).", name=model.name)
            event.status, event.text = Status.VALID, Sentences(event.text, quieted)
        event.score = 49 * model.chance(row) + (DECIDED_SCORE + 1) * (event.status != Status.VALID)


def _statuses(screening: Screening, events: list[Event], findings: pl.DataFrame) -> tuple[Codes, Owners]:
    """Each value's status, and the event that gives it (−1 for none)."""
    status, event_of = screening.status.copy(), np.full(screening.status.shape, -1, np.int32)
    stands = np.array([event.status != Status.VALID for event in events], bool)
    # A finding that merely lies within another event's values does not widen them.
    standing = findings.filter(pl.col("is_own") & pl.Series(stands[findings["event"].to_numpy()])).sort("status")
    column, first, stop = (standing[name].to_numpy() for name in ("column", "first", "stop"))
    event_of[cells(column, first, stop)] = np.repeat(standing["event"].to_numpy(), stop - first)
    event_of[status == Status.MISSING] = -1
    for number, event in enumerate(events):
        for rows, columns in event.parts if event.status != Status.VALID else ():
            is_free = screening.context.present[rows, columns] & (event_of[rows, columns] < 0)
            event_of[rows, columns] = np.where(is_free, number, event_of[rows, columns])
    status[(event_of >= 0) & (status == Status.VALID)] = Status.SUSPECT
    return status, event_of
