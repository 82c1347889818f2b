"""Protocols, their results, their forms, and control charts."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from django.http import HttpResponse
from ninja import Field, File, Form, Query, Router, Schema, UploadedFile
from pydantic import StringConstraints

from vocqa.documents import renderers
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.metrology.protocols import TITLES
from vocqa.metrology.records import substance
from vocqa.readers.files import HeldFile
from vocqa.server.accounts.access import Request, needs
from vocqa.server.clock import date_of
from vocqa.server.quality import evaluations
from vocqa.server.quality.models import Evaluation
from vocqa.server.quality.runs import control_points
from vocqa.server.refusals import not_found
from vocqa.server.review.data_api import DocumentFormat
from vocqa.server.review.exports import period_of
from vocqa.server.schemas import Body, Date, Dates, Line, Name, Page, Paging, held
from vocqa.server.stations.import_api import Reading
from vocqa.server.stations.models import Station
from vocqa.server.web import download, written

router = Router(tags=["quality control"])
SheetName = Annotated[str, StringConstraints(pattern=r"^[^\[\]:*?/\\'\x00-\x1f]{1,31}$")]
Cells = Annotated[
    list[Annotated[list[Annotated[str, Field(max_length=2000)]], Field(max_length=500)]], Field(max_length=20_000)
]
_CHARTS = {
    "failed-check": (Text("Single-point check"), "%"),
    "failed-blank": (Text("Zero-air blank"), "nmol/mol"),
    "failed-flow": (Text("Sampling flow"), "%"),
    "failed-leak": (Text("Leak test"), "%"),
    "failed-curve": (Text("Calibration curve"), "r"),
}


class WithData(Schema):
    protocol: Name
    start: Annotated[Date | None, Field(description="Of stored ambient data for the protocol to use")] = None
    end: Date | None = None


class Uploaded(Reading, WithData):
    test: Line | None = None
    instrument: Line | None = None
    detector: Literal["FID", "MS"] | None = None


class Entered(Body):
    protocol: Name
    start: Date | None = None
    end: Date | None = None
    sheets: Annotated[dict[SheetName, Cells], Field(max_length=40)]


class Evaluated(Schema):
    id: int
    protocol: str
    title: str
    verdict: str
    grade: str | None = Field(description="By T/SHAEPI 028 Table 4, of the runs that were given")
    used_expired: bool | None = Field(description="A standard that its register shows as expired was used")
    date: date
    files: list[dict[str, Any]]
    by: str
    at: str


class Result(Evaluated):
    headline: str
    criteria: list[dict[str, Any]]
    remarks: dict[str, list[str]]
    documents: dict[str, str] = Field(description="Their titles, by name")
    summary: dict[str, Any] = Field(description="What `vocqa evaluate --json` prints")


class ControlPoint(Schema):
    time: datetime
    cause: str
    title: str
    unit: str
    compound: str | None
    name: str
    observed: float
    limit: float | None
    failed: bool | None


def evaluated(row: Evaluation) -> dict[str, Any]:
    fields = {
        name: getattr(row, name) for name in ("id", "protocol", "verdict", "grade", "used_expired", "files", "by", "at")
    }
    return fields | {"title": str(TITLES[row.protocol]), "date": date_of(row.day)}


def evaluations_of(station: Station) -> Any:
    return Evaluation.objects.filter(station=station).defer("result", "documents").order_by("-day", "-id")


def evaluation(station: Station, id: int) -> Evaluation:
    if not (row := Evaluation.objects.filter(station=station, id=id).first()):
        raise not_found()
    return row


def _add(request: Request, given: WithData | Entered, files: list[HeldFile], **options: Any) -> dict[str, Any]:
    if bool(given.start) != bool(given.end):
        raise InputError(Text("{name} is required.", name="end" if given.start else "start"))
    station, dates = request.station, Dates(start=given.start, end=given.end) if given.start and given.end else None
    data = period_of(station, dates.days()).reviewed() if dates else None
    row = evaluations.add_evaluation(request.user.name, station, given.protocol, files, data, **options)
    return evaluated(row) | evaluations.result_of(row)


@router.post("/stations/{code}/evaluations", response={201: Result}, auth=needs("operate"))
def upload_evaluation(request: Request, code: str, files: File[list[UploadedFile]], form: Form[Uploaded]) -> Any:
    """Runs that have a time reach the station's data with the next audit, which follows by itself."""
    facts = {"detector": form.detector} if form.detector else None
    return _add(request, form, held(files), test=form.test, instrument=form.instrument, facts=facts, **form.options())


@router.post("/stations/{code}/evaluations/entered", response={201: Result}, auth=needs("operate"))
def enter_evaluation(request: Request, code: str, body: Entered) -> Any:
    """`sheets` are those of the template, filled in."""
    if body.protocol not in TITLES or len({name.lower() for name in body.sheets}) < len(body.sheets):
        raise InputError(Text("These are not the sheets of a protocol's template."))
    return _add(request, body, [HeldFile.of(f"{body.protocol}.xlsx", evaluations.as_workbook(body.sheets))])


@router.get("/stations/{code}/templates/{protocol}", response=dict[str, list[list[str]]], auth=needs("read"))
def template(request: Request, code: str, protocol: Name, format: Literal["xlsx", "json"] = "xlsx") -> Any:
    content = evaluations.template_of(request.station, protocol)
    return evaluations.sheets_of(content) if format == "json" else download(f"{protocol}.xlsx", content)


@router.get("/stations/{code}/evaluations", response=Page[Evaluated], auth=needs("read"))
def list_evaluations(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(evaluations_of(request.station), evaluated)


@router.get("/stations/{code}/evaluations/{int:id}", response=Result, auth=needs("read"))
def evaluation_result(request: Request, code: str, id: int) -> Any:
    row = evaluation(request.station, id)
    return evaluated(row) | evaluations.result_of(row)


@router.get("/stations/{code}/evaluations/{int:id}/documents/{name}", auth=needs("read"))
def document(request: Request, code: str, id: int, name: str, format: DocumentFormat = "pdf") -> HttpResponse:
    if not (found := evaluations.documents_of(evaluation(request.station, id)).get(name)):
        raise not_found()
    return written(f"{code}-{name}-{id}.{format}", lambda path: renderers.write(found, path))


@router.get("/stations/{code}/control-points", response=Page[ControlPoint], auth=needs("read"))
def control_chart(request: Request, code: str, dates: Query[Dates], paging: Query[Paging], compound: Line = "") -> Any:
    """Each routine check against its limit. Flow and leak checks are of no compound, and are always included."""
    days = dates.days()
    points = control_points(request.station, 24 * days.start, 24 * days.stop)
    points = points.filter(points["compound"].is_null() | (points["compound"] == compound)) if compound else points
    items = points.slice(paging.offset, paging.limit).to_dicts()
    for item in items:
        title, unit = _CHARTS[item["cause"]]
        item |= {
            "title": str(title),
            "unit": unit,
            "name": str(substance(item["compound"])) if item["compound"] else "",
        }
    return {"count": len(points), "items": items}
