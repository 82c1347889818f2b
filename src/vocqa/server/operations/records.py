"""Keeps the registers' entries and the inspections."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.operations.registers import REGISTERS, Fields
from vocqa.server.clock import date_of, day_of
from vocqa.server.ledger.chain import record, record_change
from vocqa.server.operations.models import Inspection, Record
from vocqa.server.refusals import not_found
from vocqa.server.stations.models import Station


def today_at(station: Station | None) -> date:
    return date_of((station or Station()).now() // 86400)


def rows_of(station: Station | None, register: str | None = None) -> QuerySet[Record]:
    rows = Record.objects.filter(station=station, is_withdrawn=False).order_by("id")
    return rows.filter(register=register) if register else rows


def entries_of(station: Station) -> dict[str, list[Fields]]:
    found = defaultdict(list)
    for register, fields in rows_of(station).values_list("register", "fields"):
        found[register].append(fields)
    return found


@transaction.atomic
def save_entry(by: str, station: Station | None, register: str, id: int | None, fields: Fields | None) -> Record:
    """Without `fields` the entry is withdrawn, as one that was made by mistake."""
    row = Record(station=station, register=register) if id is None else rows_of(station, register).filter(id=id).first()
    if not row:
        raise not_found()
    own = REGISTERS[register]
    changes = {"is_withdrawn": True} if fields is None else {"fields": own.parse(fields, today_at(station))}
    record_change(by, "register", row, changes, station=station.code if station else "", subject=register)
    return row


def add_inspection(
    by: str, station: Station, form: str, day: date, answers: Mapping[str, Any], remark: str
) -> Inspection:
    """A reading may be left out, since systems differ. A question may not."""
    from vocqa.documents.forms.checklists import CHECKLISTS

    items = {item.id: item for item in CHECKLISTS[form][0]()}
    if day > today_at(station):
        raise InputError(Text("{day} is in the future, or too long ago", day=day))
    for id, answer in answers.items():
        if id not in items or isinstance(answer, bool) == (items[id].kind == "reading"):
            raise InputError(Text("“{value}” is no answer to an item “{name}” of this form.", value=answer, name=id))
    if unanswered := [item.text for id, item in items.items() if item.kind != "reading" and id not in answers]:
        raise InputError(Text("Complete these: {names}.", names=Listing(unanswered, 3)))
    if not remark and any(items[id].kind == "state" and not answer for id, answer in answers.items()):
        raise InputError(Text("Say what was abnormal, and what was done."))
    row = Inspection(station=station, form=form, day=day_of(day), answers=dict(answers), remark=remark)
    record(by, "inspection", [row], station=station.code, subject=form, day=str(day), text=remark)
    return row
