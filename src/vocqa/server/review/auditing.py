"""Audits a station's stored days against its history, and stores the result."""

from dataclasses import replace
from functools import partial

import numpy as np
from django.db import transaction

from vocqa.auditing import pipeline
from vocqa.auditing.alignment import build_context
from vocqa.auditing.findings import RULE_BITS
from vocqa.auditing.result import Audited
from vocqa.evidence import Evidence
from vocqa.i18n import _, in_both
from vocqa.server.chromatograms.keeping import doubts
from vocqa.server.clock import date_of
from vocqa.server.ledger.chain import SYSTEM, record, snapshot
from vocqa.server.ledger.models import Sealed
from vocqa.server.quality.runs import runs_around
from vocqa.server.review import days as signing
from vocqa.server.review.events import changed_events, details
from vocqa.server.review.history import history_of
from vocqa.server.review.learning import model_of
from vocqa.server.review.models import AuditedDay, Tally
from vocqa.server.review.period import Period, packed_days
from vocqa.server.stations.models import Station
from vocqa.server.stations.packing import CAUSE_IDS, layout_of
from vocqa.server.stations.series import stored_status
from vocqa.server.web import in_page_words
from vocqa.standards.causes import CODE, Status
from vocqa.version import __version__

# Later hours show what earlier ones were: a step that lasts, or a spike that ended.
_HINDSIGHT_DAYS = 3
_CONTEXT_DAYS = 30
_MOST_DAYS = 400  # at a time, to bound the memory
_FAILED_CHECKS = [code for id, code in CODE.items() if id.startswith("failed-")]


def audit_hours(station: Station, first: int, stop: int) -> None:
    start, end = station.extent() or (0, 0)
    days = range(
        max(first // 24 - _HINDSIGHT_DAYS, start // 24), min((stop + 23) // 24 + _HINDSIGHT_DAYS, (end + 23) // 24)
    )
    for at in range(0, len(days), _MOST_DAYS):
        _audit_days(station, days[at : at + _MOST_DAYS])


def _run(station: Station, days: range) -> tuple[Period, Audited | None]:
    with snapshot():
        period = Period.of(station, days.start - _CONTEXT_DAYS, days.stop + _CONTEXT_DAYS)
        assert period, "the days lie within the data"
        if np.isnan(period.hours.values).all():
            return period, None
        history, year_before, to_keep = history_of(period)
        evidence = Evidence(
            history=history,
            status=stored_status(station, period.first, period.stop),
            records=runs_around(station, period.first, period.stop),
            chromatograms=doubts(station, period.first, period.stop),
        )
        model = model_of(station)
    if to_keep:
        to_keep.keep()
    context = build_context(period.hours, station.settings, evidence)
    context = replace(context, cycle_share=period.cycle_share, year_before=year_before)
    return period, pipeline.run(context, model)


def _audit_days(station: Station, days: range) -> None:
    period, audited = _run(station, days)
    found = list(details(audited, period.first, days)) if audited else []
    contents = dict(packed_days(audited, days)) if audited else {}
    with transaction.atomic():
        period.read_decisions()  # people went on deciding while the audit ran
        signed = set(signing.sign_offs(station, days))
        written = set(days) - signed | _reopened(period, audited, signed)
        if audited and written:
            notes = [
                [note.kind, note.topic, note.subject, in_both(partial(in_page_words, note.text))]
                for note in audited.notes
            ]
            meaning = {"compounds": audited.hours.compounds, "causes": CAUSE_IDS, "rules": list(RULE_BITS)}
            layout = layout_of(meaning | {"notes": notes, "model": audited.model, "version": __version__})
            rows: list[Sealed] = [layout] * (layout.pk is None)
            for day in sorted(written):
                row = period.audited_days.get(day) or AuditedDay(station=station, day=day)
                row.seen, row.layout, row.content = period.seen, layout, contents[day]
                rows.append(row)
            dates = " – ".join(str(date_of(day)) for day in sorted({min(written), max(written)}))
            rows += changed_events(period, found, written)
            record(SYSTEM, "audit", rows, station=station.code, subject=dates, model=audited.model)
        if now := Period.of(station, days.start, days.stop):
            signing.count(now, written)


def _reopened(period: Period, audited: Audited | None, signed: set[int]) -> set[int]:
    """A signed day keeps its result, unless there are facts that its reviewer could not know."""
    hours_before = dict(Tally.objects.filter(station=period.station, day__in=signed).values_list("day", "hours"))
    fails = np.zeros(period.status.shape, bool)
    if audited:
        fails = (
            np.isin(audited.screening.cause, _FAILED_CHECKS) & (period.status == Status.VALID) & (period.decided < 0)
        )
    rows = {day: period.rows_of(day) for day in signed}
    has_news = {
        day
        for day, own in rows.items()
        if period.is_waiting[own].any() or own.stop - own.start > hours_before.get(day, 24)
    }
    has_failed = {day for day, own in rows.items() if fails[own].any()} - has_news
    for days, reason in (
        (has_news, lambda: _("New data arrived.")),
        (has_failed, lambda: _("A failed check affects it.")),
    ):
        if days:
            signing.record_days(SYSTEM, period.station, days, False, " / ".join(in_both(reason).values()))
    return has_news | has_failed
