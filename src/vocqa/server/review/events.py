"""Brings the stored events up to date with an audit. Those that a person decided on are never touched."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from vocqa.arrays import Mask
from vocqa.auditing.events import Event as Found
from vocqa.auditing.result import Audited
from vocqa.auditing.review import Span, event_cells, spans_of
from vocqa.i18n import in_both
from vocqa.server.review.models import Event
from vocqa.server.review.period import Period
from vocqa.server.stations.models import pack

Detail = dict[str, Any]


def _finite(value: float | None) -> float | None:
    return float(f"{value:.7g}") if value is not None and math.isfinite(value) else None


def details(audited: Audited, first: int, days: range) -> Iterator[tuple[Found, Mask, Detail]]:
    """Each event on these days, with its values and what is stored of it. `first` is the audit's first hour."""
    ids = audited.hours.compounds
    fields = "event", "rule", "column", "first", "stop", "observed", "limit", "measure"
    findings = audited.findings.select(fields).rows_by_key("event")
    for number, (event, cells) in enumerate(zip(audited.events, event_cells(audited), strict=True)):
        if first + event.stop <= 24 * days.start or first + event.first >= 24 * days.stop:
            continue
        yield (
            event,
            cells,
            {
                "compounds": [ids[at] for at in event.columns],
                "relatives": [ids[at] for at in event.relatives[:6]],
                "status": event.status.id,
                "rules": event.rules,
                "text": in_both(event.text.__str__),
                **{name: _finite(getattr(event, name)) for name in ("observed", "expected", "triage_score")},
                "findings": [
                    [rule, ids[column], first + start, first + stop, _finite(observed), _finite(limit), measure]
                    for rule, column, start, stop, observed, limit, measure in findings.get(number, ())
                ],
            },
        )


def _outside(detail: Detail, days: set[int]) -> tuple[list[Span], list[Any]]:
    """An event's spans and findings on the days that are not being written."""
    spans: list[Span] = []
    for ids, first, stop in detail["spans"]:
        for day in (day for day in range(first // 24, (stop + 23) // 24) if day not in days):
            start, end = max(first, 24 * day), min(stop, 24 * day + 24)
            if spans and spans[-1][0] == ids and spans[-1][2] == start:
                start = spans.pop()[1]
            spans.append((ids, start, end))
    return spans, [each for each in detail["findings"] if each[2] // 24 not in days]


def _values(spans: list[Span]) -> set[tuple[str, int]]:
    return {(id, hour) for ids, first, stop in spans for id in ids for hour in range(first, stop)}


def _filled(row: Event, detail: Detail, spans: list[Span], findings: list[Any]) -> Event:
    row.first = min((span[1] for span in spans), default=row.first)
    row.stop = max((span[2] for span in spans), default=row.stop)
    row.content = pack(detail | {"spans": spans, "findings": findings})
    return row


def changed_events(period: Period, found: list[tuple[Found, Mask, Detail]], days: set[int]) -> list[Event]:
    """The rows to save, the new ones last. Of `found`, only what lies on `days` and is not decided yet counts."""
    among = Event.objects.filter(station=period.station, stop__gt=period.first, first__lt=period.stop)
    stored = defaultdict(list)
    for row in among.exclude(group="withdrawn").order_by("id"):
        stored[row.group, row.kind, row.detail["compounds"][0]].append(row)
    is_written = np.isin(np.arange(period.first, period.stop) // 24, list(days))
    changed, added = [], []
    for event, cells, detail in found:
        first, stop, rows = period.first + event.first, period.first + event.stop, slice(event.first, event.stop)
        # If other events gave all its values their status, there is nothing to decide about it.
        group = event.group if cells.any() else "marked"
        left = cells & is_written[rows, None] & ((period.decided[rows] < 0) | (group == "marked"))
        if not (left.any() if cells.any() else is_written[event.first]):
            continue
        spans = spans_of(left, period.hours.compounds, first)
        findings = [each for each in detail["findings"] if each[2] // 24 in days]
        alike = stored[group, event.kind, detail["compounds"][0]]
        meeting = [row for row in alike if row.first < stop and first < row.stop]
        if group == "explained" and any(
            row.decision_id and _values(spans) <= _values(row.detail["spans"]) for row in meeting
        ):
            continue
        if undecided := [row for row in meeting if not row.decision_id]:
            alike.remove(row := max(undecided, key=lambda row: min(row.stop, stop) - max(row.first, first)))
            kept_spans, kept_findings = _outside(row.detail, days)
            is_same = _values(kept_spans + spans) == _values(row.detail["spans"])
            if not is_same or any(row.detail[key] != detail[key] for key in ("status", "rules")):
                row.score = float(event.score)
                changed.append(_filled(row, detail, kept_spans + spans, kept_findings + findings))
        else:
            row = Event(station=period.station, group=group, kind=event.kind, first=first, stop=stop)
            row.score = float(event.score)
            added.append(_filled(row, detail, spans, findings))
    for row in (row for alike in stored.values() for row in alike if not row.decision_id):
        if days.isdisjoint(range(row.first // 24, (row.stop + 23) // 24)):
            continue
        spans, findings = _outside(row.detail, days)
        if not spans:
            row.group = "withdrawn"
            changed.append(row)
        elif _values(spans) != _values(row.detail["spans"]):
            changed.append(_filled(row, row.detail, spans, findings))
    return changed + added
