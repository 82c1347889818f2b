"""Inspections, repairs, maintenance and registers as documents."""

from django.db.models import F

from vocqa.documents.forms import FORMS, Filling, build
from vocqa.documents.forms.base import fields, left, note, signed, table
from vocqa.documents.forms.checklists import CHECKLISTS
from vocqa.documents.model import Document, Paragraph, Section
from vocqa.i18n import Listing, Translated, _
from vocqa.operations.registers import REGISTERS, STATES
from vocqa.server.clock import date_of, moment
from vocqa.server.operations import views
from vocqa.server.operations.models import Inspection, Order
from vocqa.server.operations.records import today_at
from vocqa.server.quality.evaluations import known_facts
from vocqa.server.stations.models import Maintenance, Station
from vocqa.standards.parameters import PARTS, TITLES


def _form(station: Station, id: str, entries: list[dict[str, object]], **facts: object) -> Document:
    return build(
        FORMS[id].title, [id], Filling(station.settings.standard, known_facts(station) | facts, entries=entries)
    )


def inspection_form(last: Inspection) -> Document:
    """The sheet that ends with this visit."""
    earlier = Inspection.objects.filter(station=last.station, form=last.form, day__lte=last.day)
    rows = earlier.exclude(day=last.day, id__gt=last.pk).order_by("-day", "-id")[: CHECKLISTS[last.form][1]]
    visits = [
        {"day": str(date_of(row.day)), "by": row.by, "answers": row.answers, "remark": row.remark} for row in rows
    ]
    names = Listing(dict.fromkeys(row.by for row in rows))
    return _form(last.station, last.form, visits[::-1], operator=str(names))


def repair_form(order: Order) -> Document:
    state = views.order_state(order)
    before, after = (order.readings.get(when, {}) for when in ("before", "after"))
    outcome = [*state.measures, views.RESULT_TITLES[order.result]] if order.result else []
    repair: dict[str, object] = {
        "by": order.assignee,
        "day": state.finished and str(state.finished.date()),
        "symptoms": state.text,
        "parameters": [
            [
                name := TITLES.get(column.lstrip("!"), column.lstrip("!")),
                f"{value:g}",
                name,
                f"{after[column]:g}" if column in after else "",
            ]
            for column, value in before.items()
        ],
        "parts": [[PARTS[id]] for id in order.parts],
        "outcome": "\n".join(map(str, outcome)),
    }
    return _form(order.station, "shaepi-i.6", [repair], operator=order.assignee, record_number=str(order.pk))


def maintenance_form(station: Station, days: range) -> Document:
    periods = Maintenance.objects.filter(station=station, end__gt=86400 * days.start, start__lt=86400 * days.stop)
    entries: list[dict[str, object]] = []
    for row in periods.filter(end__gt=F("start")).order_by("start"):
        order = Order.objects.filter(id=row.order or 0).first()
        entries.append(
            {
                "start": moment(row.start),
                "end": moment(row.end),
                "by": row.by,
                "description": str(Translated(order.text)) if order else "",
                "work": "\n".join(views.measures_of(order)) if order else row.reason,
            }
        )
    return _form(station, "cnemc-4.9", entries, outages=[])


def register_document(station: Station | None, id: str) -> Document:
    register, filling = REGISTERS[id], Filling("shaepi-028", known_facts(station) if station else {})
    rows = [
        [
            *(left(own.show(each.fields.get(name))) for name, own in register.fields.items()),
            left(" ".join([str(STATES[each.state]), *each.problems])),
        ]
        for each in sorted(views.register_entries(station, id), key=lambda each: each.id)
    ]
    headings = [*(own.label for own in register.fields.values()), _("State")]
    blocks = [
        Paragraph(str(register.title), "title"),
        fields([*[filling.field("station")] * bool(station), (_("Date"), today_at(station))]),
        table([1] * (len(headings) - 1) + [1.5], [headings], rows, least_rows=3),
        note(register.source),
        signed(filling),
    ]
    banner = _("Simulated data") if filling.facts.get("simulated") else ""
    return Document(str(register.title), [Section(str(register.title), blocks, is_landscape=True)], banner=banner)  # type: ignore[arg-type]
