"""The audit, from observations to a result."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats, cells
from vocqa.auditing.averaging import to_hours
from vocqa.auditing.context import Context
from vocqa.auditing.events import Event, Owners, by_the_letter, group_events
from vocqa.auditing.findings import Screening, screen
from vocqa.auditing.result import Audited, AuditResult
from vocqa.auditing.rules.single_values import possible_range
from vocqa.auditing.triage.verdicts import Triage
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.observations import Observations
from vocqa.settings import Settings
from vocqa.standards.causes import FIRST_SUSPECT, Status


def audit(
    observations: Observations,
    settings: Settings | None = None,
    *,
    history: Observations | None = None,
    **options: Any,
) -> AuditResult:
    """Audit one station's observations. `options` are fields of Settings, such as `strict=True`.

    `history` is the same station's earlier data.
    """
    return AuditResult(
        run(build_context(observations, (settings or Settings()).override(**options), history))
    )


def _hourly(observations: Observations, settings: Settings) -> tuple[Observations, Floats | None]:
    low, high = possible_range(observations.compounds, **settings.limits_of("absurd"))
    return to_hours(observations, (observations.values < low) | (observations.values > high))


def _usable_history(history: Observations, hours: Observations, settings: Settings) -> Observations:
    if history.station and hours.station and history.station != hours.station:
        cause = Text("the history is of the station “{found}”, not of “{wanted}”")
        raise InputError(cause.fill(found=history.station, wanted=hours.station), history.sources[0])
    past, _ = _hourly(history, settings)
    low, high = possible_range(past.compounds, **settings.limits_of("absurd"))
    usable = np.where(
        (past.marks < FIRST_SUSPECT) & (past.values >= low) & (past.values <= high), past.values, np.nan
    )
    earlier = past.time < hours.time[0]
    values = np.full((earlier.sum(), len(hours.compounds)), np.nan)
    for at, id in enumerate(hours.compounds):
        if id in past.compounds:
            values[:, at] = usable[earlier, past.compounds.index(id)]
    if np.isnan(values).all():
        raise InputError(
            Text("the history has no valid values of these compounds before the period"), history.sources[0]
        )
    return replace(
        hours, time=past.time[earlier], values=values, marks=np.zeros(values.shape, np.uint8), parameters={}
    )


def build_context(
    observations: Observations, settings: Settings, history: Observations | None = None
) -> Context:
    hours, cycle_share = _hourly(observations, settings)
    return Context(
        hours, hours.values, settings, cycle_share, history and _usable_history(history, hours, settings)
    )


def run(context: Context) -> Audited:
    screening = screen(context)
    notes, expected = [*context.hours.notes, *screening.notes], None
    if context.settings.strict:
        events, findings = group_events(screening, [], by_the_letter(Text("Every finding counts as suspect.")))
    else:
        triage = Triage(screening)
        events, findings = group_events(screening, triage.faults, triage.judge)
        notes, expected = notes + triage.notes, triage.expected
    status, event_of = _statuses(screening, events, findings)
    return Audited(screening, status, event_of, events, findings, tuple(notes), expected)


def _statuses(screening: Screening, events: list[Event], findings: pl.DataFrame) -> tuple[Codes, Owners]:
    """Each value's status, and the event that gives it (−1 for none)."""
    status, event_of = screening.status.copy(), np.full(screening.status.shape, -1, np.int32)
    stands = np.array([event.status != Status.VALID and not event.parts for event in events], bool)
    # A finding that merely lies within another event's values does not widen them.
    is_own = (
        pl.Series([event.kind for event in events], dtype=pl.String).gather(findings["event"])
        == findings["kind"]
    )
    standing = findings.filter(is_own & pl.Series(stands[findings["event"].to_numpy()])).sort("status")
    column, first, stop = (standing[name].to_numpy() for name in ("column", "first", "stop"))
    event_of[cells(column, first, stop)] = np.repeat(standing["event"].to_numpy(), stop - first)
    event_of[status == Status.MISSING] = -1
    for number, event in enumerate(events):
        for rows, columns in event.parts if event.status != Status.VALID else ():
            is_free = screening.context.present[rows, columns] & (event_of[rows, columns] < 0)
            event_of[rows, columns] = np.where(is_free, number, event_of[rows, columns])
    status[(event_of >= 0) & (status == Status.VALID)] = Status.SUSPECT
    return status, event_of
