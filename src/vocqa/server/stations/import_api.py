"""Importing files, and getting them back."""

import zlib
from datetime import datetime
from typing import Annotated, Any, Literal

import numpy as np
from django.db import transaction
from django.http import HttpResponse
from ninja import Field, File, Form, Query, Router, Schema, UploadedFile

from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import suggest
from vocqa.chemistry.units import State
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server.accounts.access import Request, needs
from vocqa.server.clock import moment
from vocqa.server.refusals import not_found
from vocqa.server.schemas import Line, Page, Paging, held
from vocqa.server.stations.importing import Delivery, Kind, Reason
from vocqa.server.stations.models import Import, Upload
from vocqa.server.stations.registry import as_options, change_station
from vocqa.server.web import download, in_page_words

router = Router(tags=["imports"])


class Reading(Schema):
    """As the options of `vocqa audit`. What is not given comes from the station's settings."""

    unit: Line | None = None
    state: State | None = None
    time_label: Literal["end", "start"] | None = None
    date_order: Literal["ymd", "dmy", "mdy"] | None = None
    station: Annotated[Line | None, Field(description="Its name in the file")] = None
    map: Annotated[list[Line], Field(description="NAME=COMPOUND, or NAME=ignore")] = []

    def options(self) -> dict[str, Any]:
        for text in (text for text in self.map if not text.rpartition("=")[0]):
            raise InputError(Text("write it as NAME=COMPOUND, not “{text}”", text=text), "map")
        columns = {name: target.strip() for name, _sign, target in (text.rpartition("=") for text in self.map)}
        given = self.model_dump(include=set(Reading.model_fields) - {"map"}) | {"columns": columns}
        return {name: value for name, value in given.items() if value}


class NewImport(Reading):
    kind: Kind = "data"
    reason: Reason = "import"
    preview: Annotated[bool, Field(description="Only say what would be stored")] = False
    force: Annotated[bool, Field(description="Store times in the future, or far from all others")] = False
    remember: Annotated[bool, Field(description="Keep these options in the station's settings")] = False


class Column(Schema):
    id: str
    name: str
    unit: str
    values: int
    first: float | None = Field(description="Its first value, in that unit")


class Remark(Schema):
    kind: str
    topic: str
    subject: str
    text: str
    suggestion: str | None = None


class Imported(Schema):
    stored: bool
    start: datetime
    end: datetime
    counts: dict[str, int] = Field(description="`samples` to store; values that are `new`, `changed` or the `same`")
    columns: list[Column]
    notes: list[Remark]


class PastImport(Schema):
    id: int
    by: str
    at: str
    kind: str
    reason: str
    files: list[dict[str, Any]]
    options: dict[str, Any]
    counts: dict[str, int]


def _columns(delivery: Delivery) -> list[Column]:
    found, series = [], delivery.series
    for at, id in enumerate(delivery.observations.compounds if delivery.observations else series.columns):
        values = series.values[~np.isnan(series.values[:, at]), at]
        name, unit, factor = id.partition(":")[2], "", 1.0
        if delivery.observations:
            own = delivery.observations.units[at]
            name, unit, factor = str(compound(id)), str(own), own.factor(compound(id), delivery.settings.state)
        if name and not id.startswith("work:"):
            first = float(f"{values[0] / factor:.8g}") if len(values) else None
            found.append(Column(id=id, name=name, unit=unit, values=len(values), first=first))
    return found


@router.post("/stations/{code}/imports", response=Imported, auth=needs("operate"))
def add_import(request: Request, code: str, files: File[list[UploadedFile]], form: Form[NewImport]) -> Any:
    """All or nothing. What is stored already is not stored again, and the audit follows by itself."""
    delivery = Delivery(request.station, held(files), form.kind, form.reason, options := form.options())
    if form.preview:
        counts = delivery.compare().counts
    else:
        with transaction.atomic():
            if form.remember:
                used = as_options(delivery.settings)
                change_station(request.user.name, code, None, {name: used.get(name) for name in options})
            counts = delivery.store(request.user.name, is_forced=form.force)
    notes = [
        Remark(kind=note.kind, topic=note.topic, subject=note.subject, text=in_page_words(note.text))
        for note in delivery.notes
    ]
    for note in notes:
        if note.topic == "unknown-column" and (near := suggest(note.subject)):
            note.suggestion = str(near)
    return Imported(
        stored=not form.preview and counts["samples"] > 0,
        start=moment(3600 * delivery.first),
        end=moment(3600 * delivery.stop),
        counts=counts,
        columns=_columns(delivery),
        notes=notes,
    )


@router.get("/stations/{code}/imports", response=Page[PastImport], auth=needs("read"))
def list_imports(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(Import.objects.filter(station=request.station).order_by("-id"))


@router.get("/stations/{code}/files/{int:id}", auth=needs("read"))
def uploaded_file(request: Request, code: str, id: int) -> HttpResponse:
    """Byte for byte as it came."""
    if not (upload := Upload.objects.filter(station=request.station, id=id).first()):
        raise not_found()
    return download(upload.name, zlib.decompress(upload.content))
