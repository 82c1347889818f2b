"""The files that are made of a stored period."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from vocqa.chemistry.compounds import compound
from vocqa.documents import renderers
from vocqa.documents.monthly import monthly_report
from vocqa.documents.outputs import write_output
from vocqa.documents.overview import Table
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text, _
from vocqa.metrology.evaluation import VERDICTS
from vocqa.metrology.protocols import TITLES
from vocqa.server.clock import date_of, day_of, moment
from vocqa.server.jobs import work_for
from vocqa.server.ledger.chain import head, snapshot
from vocqa.server.quality.models import Evaluation
from vocqa.server.refusals import RefusedError
from vocqa.server.review.days import NO_DATA, sign_offs
from vocqa.server.review.period import Period
from vocqa.server.review.results import result_of, title_of
from vocqa.server.stations.models import Station

FORMATS = ("parquet", "csv", "xlsx", "html")


def period_of(station: Station, days: range) -> Period:
    if not (period := Period.of(station, days.start, days.stop)):
        raise RefusedError(404, NO_DATA)
    return period


def export(station: Station, days: range, path: Path, documents_in: str) -> None:
    """By the path's suffix: the values, the workbook or the report. Audits that are owed are done first."""
    if path.suffix.lower()[1:] not in FORMATS:
        raise InputError(
            Text("“{value}” is not one of {choices}", value=path.suffix, choices=Listing(FORMATS)), path.name
        )
    work_for(station.pk)
    with snapshot():
        result = result_of(period_of(station, days))
    write_output(result, "values", path, documents_in)


def _records(period: Period) -> Iterator[Table]:
    signed = sign_offs(period.station, period.days)
    runs: list[list[object]] = []
    for day in period.days:
        by = signed[day].by if day in signed else _("Not signed off")
        if not runs or runs[-1][2] != by:
            runs.append([date_of(day), None, by])
        runs[-1][1] = date_of(day)
    yield Table(_("Sign-off"), [_("Start"), _("End"), _("Reviewer")], runs)
    decisions = [
        [
            *(f"{moment(3600 * hour):%m-%d %H:%M}" for hour in (each.first, each.stop)),
            Listing(map(compound, dict.fromkeys(id for span in each.spans for id in span[0])), 2),
            title_of(each),
            each.reason,
            each.by,
        ]
        for each in sorted(period.decisions, key=lambda each: each.first)
    ]
    yield Table(
        _("Decisions"), [_("Start"), _("End"), _("Compounds"), _("Decision"), _("Reason"), _("Reviewer")], decisions
    )
    among = Evaluation.objects.filter(station=period.station, day__gte=period.days.start, day__lt=period.days.stop)
    checks = [
        [date_of(day), TITLES[protocol], VERDICTS[verdict], by]
        for day, protocol, verdict, by in among.order_by("day", "id").values_list("day", "protocol", "verdict", "by")
    ]
    yield Table(_("Quality control"), [_("Date"), _("Protocol"), _("Result"), _("Entered by")], checks)


def write_monthly(station: Station, month: date, path: Path) -> None:
    """A month that is over is counted whole, however early its data ends."""
    days = range(day_of(month), day_of((month + timedelta(days=31)).replace(day=1)))
    work_for(station.pk)
    with snapshot():
        period = period_of(station, days)
        if period.stop < 24 * days.stop <= station.now() // 3600:
            period = Period(station, period.first, 24 * days.stop)
        last = head()
        remark = _("The ledger stood at entry {number}, with the SM3 hash {hash}.", number=last.number, hash=last.hash)
        marks = [_("Simulated data")] * bool(station.settings.facts.get("simulated"))
        marks += [_("DRAFT: not every day is signed off")] * (len(sign_offs(station, days)) < len(period.days))
        document = monthly_report(
            result_of(period), f"{month:%Y-%m}", list(_records(period)), remark, " · ".join(marks)
        )
    renderers.write(document, path)
