"""Duties, inspections and registers."""

from typing import Annotated, Any, Literal

from django.http import HttpResponse
from ninja import Field, Query, Router
from pydantic import StrictBool

from vocqa.documents import renderers
from vocqa.documents.forms.checklists import CHECKLISTS
from vocqa.operations.registers import REGISTERS
from vocqa.server.accounts.access import Request, needs
from vocqa.server.operations import printing, records, views
from vocqa.server.operations.models import Inspection
from vocqa.server.refusals import not_found
from vocqa.server.review.data_api import DocumentFormat
from vocqa.server.schemas import Body, Date, Line, Page, Paging, Remark
from vocqa.server.stations.models import Station
from vocqa.server.web import written

router = Router(tags=["duties and registers"])
Checklist = Literal[tuple(CHECKLISTS)]
Local = Literal[tuple(id for id, each in REGISTERS.items() if not each.is_of_network)]
Shared = Literal[tuple(id for id, each in REGISTERS.items() if each.is_of_network)]


class NewInspection(Body):
    form: Checklist
    day: Date | None = None
    answers: Annotated[
        dict[Line, StrictBool | Line], Field(description="By item: true for normal or yes, or a reading")
    ]
    remark: Remark = ""


class NewEntry(Body):
    fields: Annotated[dict[Line, StrictBool | Remark | float | None], Field(max_length=50)]


@router.get("/stations/{code}/duties", response=list[views.Duty], auth=needs("read"))
def list_duties(request: Request, code: str) -> Any:
    """The most urgent first."""
    return views.duties_of(request.station)


@router.get("/checklists", response=dict[str, list[dict[str, str]]], auth=needs("read"))
def list_checklists(request: Request) -> Any:
    """The items of each form."""
    return {id: list(map(vars, listed())) for id, (listed, _visits) in CHECKLISTS.items()}


@router.get("/stations/{code}/inspections", response=Page[views.Visit], auth=needs("read"))
def list_inspections(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(Inspection.objects.filter(station=request.station).order_by("-day", "-id"), views.visit)


@router.post("/stations/{code}/inspections", response={201: views.Visit}, auth=needs("operate"))
def add_inspection(request: Request, code: str, body: NewInspection) -> Any:
    day = body.day or records.today_at(request.station)
    return views.visit(
        records.add_inspection(request.user.name, request.station, body.form, day, body.answers, body.remark)
    )


@router.get("/stations/{code}/inspections/{int:id}/form", auth=needs("read"))
def inspection_form(request: Request, code: str, id: int, format: DocumentFormat = "pdf") -> HttpResponse:
    """With the visits before it that fit on the sheet."""
    if not (row := Inspection.objects.filter(station=request.station, id=id).first()):
        raise not_found()
    return written(
        f"{code}-{row.form}-{id}.{format}", lambda path: renderers.write(printing.inspection_form(row), path)
    )


@router.get("/registers", response=dict[str, dict[str, Any]], auth=needs("read"))
def list_registers(request: Request) -> Any:
    """Each register's fields. Those of the network are under /registers, and the others under their station."""
    return {
        id: {
            "title": str(each.title),
            "clause": str(each.source),
            "is_of_network": each.is_of_network,
            "fields": {
                name: {
                    "title": str(own.label),
                    "kind": own.kind,
                    "is_required": own.is_required,
                    "choices": list(own.choices),
                }
                for name, own in each.fields.items()
            },
        }
        for id, each in REGISTERS.items()
    }


def _saved(request: Request, station: Station | None, name: str, id: int | None, body: NewEntry) -> views.RegisterEntry:
    row = records.save_entry(request.user.name, station, name, id, body.fields)
    return next(each for each in views.register_entries(station, name) if each.id == row.pk)


def _printed(station: Station | None, name: str, format: str) -> HttpResponse:
    document = printing.register_document(station, name)
    return written(f"register-{name}.{format}", lambda path: renderers.write(document, path))


@router.get("/stations/{code}/registers/{name}", response=Page[views.RegisterEntry], auth=needs("read"))
def list_entries(request: Request, code: str, name: Local, paging: Query[Paging]) -> Any:
    return paging.of(views.register_entries(request.station, name))


@router.post("/stations/{code}/registers/{name}", response={201: views.RegisterEntry}, auth=needs("operate"))
def add_entry(request: Request, code: str, name: Local, body: NewEntry) -> Any:
    return _saved(request, request.station, name, None, body)


@router.put("/stations/{code}/registers/{name}/{int:id}", response=views.RegisterEntry, auth=needs("operate"))
def change_entry(request: Request, code: str, name: Local, id: int, body: NewEntry) -> Any:
    return _saved(request, request.station, name, id, body)


@router.delete("/stations/{code}/registers/{name}/{int:id}", response=dict[str, int], auth=needs("operate"))
def withdraw_entry(request: Request, code: str, name: Local, id: int) -> Any:
    """For one that was made by mistake. The ledger keeps it."""
    return {"id": records.save_entry(request.user.name, request.station, name, id, None).pk}


@router.get("/stations/{code}/registers/{name}/document", auth=needs("read"))
def print_register(request: Request, code: str, name: Local, format: DocumentFormat = "pdf") -> HttpResponse:
    return _printed(request.station, name, format)


@router.get("/registers/{name}", response=Page[views.RegisterEntry], auth=needs("read"))
def list_network_entries(request: Request, name: Shared, paging: Query[Paging]) -> Any:
    return paging.of(views.register_entries(None, name))


@router.post("/registers/{name}", response={201: views.RegisterEntry})
def add_network_entry(request: Request, name: Shared, body: NewEntry) -> Any:
    return _saved(request, None, name, None, body)


@router.put("/registers/{name}/{int:id}", response=views.RegisterEntry)
def change_network_entry(request: Request, name: Shared, id: int, body: NewEntry) -> Any:
    return _saved(request, None, name, id, body)


@router.delete("/registers/{name}/{int:id}", response=dict[str, int])
def withdraw_network_entry(request: Request, name: Shared, id: int) -> Any:
    """For one that was made by mistake. The ledger keeps it."""
    return {"id": records.save_entry(request.user.name, None, name, id, None).pk}


@router.get("/registers/{name}/document", auth=needs("read"))
def print_network_register(request: Request, name: Shared, format: DocumentFormat = "pdf") -> HttpResponse:
    return _printed(None, name, format)
