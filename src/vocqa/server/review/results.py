"""A stored period as the library's result, so that the library's documents can be made of it."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from vocqa.auditing.context import Context
from vocqa.auditing.events import DECIDED_SCORE, ranked
from vocqa.auditing.events import Event as Found
from vocqa.auditing.findings import Screening
from vocqa.auditing.result import Audited, AuditResult
from vocqa.auditing.review import Span, places
from vocqa.i18n import Sentences, Text, Translated
from vocqa.observations import Note
from vocqa.server.review.decisions import ACTIONS
from vocqa.server.review.models import Decision, Event
from vocqa.server.review.period import Period
from vocqa.server.stations.models import Import
from vocqa.standards.causes import CAUSES, CODE, Status

_FINDINGS = {
    "event": pl.Int64,
    "rule": pl.String,
    **dict.fromkeys(("column", "first", "stop"), pl.Int64),
    **dict.fromkeys(("observed", "limit"), pl.Float64),
    "measure": pl.String,
}


def title_of(decision: Decision) -> Text:
    return CAUSES[CODE[decision.cause]].name if decision.action == "gap" else ACTIONS[decision.action]


def told(decision: Decision) -> Text:
    text = Text("{action} ({by}): {reason}")
    return text.fill(action=title_of(decision), by=decision.by, reason=decision.reason or "–")


def notes_of(period: Period) -> list[Note]:
    """Those of the latest audit of the period."""
    last = max(period.audited_days.values(), key=lambda day: day.entry, default=None)
    stored = period.layouts[last.layout_id]["notes"] if last else ()
    notes = [Note(kind, topic, Translated(text), subject) for kind, topic, subject, text in stored]
    waiting = Text("Some values have not been audited yet, and count as suspect.")
    return [Note("warnings", "waiting", waiting)] * bool(period.is_waiting.any()) + notes


def result_of(period: Period) -> AuditResult:
    hours, count = period.hours, period.stop - period.first
    column_of = {id: at for at, id in enumerate(hours.compounds)}
    events: list[Found] = []
    findings: list[tuple[Any, ...]] = []
    owner, of_decision = np.full(hours.values.shape, -1, np.int32), {}

    def rows(first: int, stop: int) -> tuple[int, int]:
        return max(first - period.first, 0), min(stop - period.first, count)

    def columns(ids: list[str]) -> list[int]:
        return [column_of[id] for id in ids if id in column_of]

    def claim(spans: list[Span]) -> None:
        for place in places(spans, hours.compounds, period.first):
            owner[place] = len(events) - 1

    among = Event.objects.filter(station=period.station, stop__gt=period.first, first__lt=period.stop)
    for row in among.exclude(group="withdrawn").select_related("decision").order_by("id"):
        detail, decision = row.detail, row.decision
        if not columns(detail["compounds"]):
            continue
        status = Status[((decision and decision.status) or detail["status"]).upper()]
        score = (
            row.score
            if not decision
            else DECIDED_SCORE
            if status != Status.VALID
            else min(row.score, DECIDED_SCORE - 1)
        )
        text = Sentences(Translated(detail["text"]), decision and told(decision))
        event = Found(
            row.kind, *rows(row.first, row.stop), columns(detail["compounds"]), status, score, text, detail["rules"]
        )
        for name in ("observed", "expected", "triage_score"):
            setattr(event, name, np.nan if detail[name] is None else detail[name])
        event.relatives, event.is_reviewed = columns(detail["relatives"]), bool(decision) or row.group == "marked"
        findings += [
            (len(events), rule, column_of[id], *rows(first, stop), *figures)
            for rule, id, first, stop, *figures in detail["findings"]
            if id in column_of and first < period.stop and stop > period.first
        ]
        events.append(event)
        if decision and decision.action in ("confirm", "dismiss"):
            of_decision[decision.pk] = len(events) - 1
        if detail["status"] != "valid":
            claim(detail["spans"])
    for decision in period.decisions:
        own = columns(list(dict.fromkeys(id for span in decision.spans for id in span[0])))
        if decision.pk not in of_decision and own:
            of_decision[decision.pk] = len(events)
            status = Status.VALID if decision.status == "valid" else Status.INVALID
            score = DECIDED_SCORE - (status == Status.VALID)
            events.append(
                Found(
                    "gap" if decision.action == "gap" else "reviewed",
                    *rows(decision.first, decision.stop),
                    own,
                    status,
                    score,
                    told(decision),
                    is_reviewed=True,
                )
            )
    by_decision = np.array([of_decision.get(each.pk, -1) for each in period.decisions] + [-1], np.int32)[period.decided]
    owner = np.where(
        period.decided >= 0, by_decision, np.where(np.isin(period.status, [Status.VALID, Status.MISSING]), -1, owner)
    )

    in_order, found = ranked(events, pl.DataFrame(findings, _FINDINGS, orient="row").with_columns(source="rule"))
    place_of = {id(event): place for place, event in enumerate(in_order)}
    owner = np.array([place_of[id(event)] for event in events] + [-1], np.int32)[owner]
    imports = Import.objects.filter(station=period.station, stop__gt=period.first, first__lt=period.stop).order_by("id")
    sources = tuple(dict.fromkeys(file["name"] for files in imports.values_list("files", flat=True) for file in files))
    usable = np.where(period.status == Status.INVALID, np.nan, hours.values)
    context = Context(replace(hours, sources=sources), usable, period.settings)
    screening = Screening(context, [], period.broken, period.status, period.cause, [])
    model = next(filter(None, (layout["model"] for layout in reversed(period.layouts.values()))), None)
    notes = tuple(notes_of(period))
    return AuditResult(Audited(screening, period.status, owner, in_order, found, notes, period.expected, model))
