"""Values, overviews and exports of a period."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from django.http import HttpResponse, JsonResponse
from ninja import Field, Path, Query, Router, Schema

from vocqa.arrays import Floats
from vocqa.auditing import means, views
from vocqa.chemistry.compounds import CLASSES, compound
from vocqa.chemistry.reactivity import top_ozone_formers
from vocqa.chemistry.units import State, Unit, parse_unit
from vocqa.documents.plain_files import write_csv
from vocqa.errors import InputError
from vocqa.i18n import Text, current_language
from vocqa.metrology.validity import validity
from vocqa.server.accounts.access import Request, needs
from vocqa.server.clock import moment
from vocqa.server.review import exports
from vocqa.server.review.exports import period_of
from vocqa.server.review.results import notes_of
from vocqa.server.review.tables import Step, columns_of, table_of
from vocqa.server.schemas import CompoundId, Dates, Line, Page, Paging
from vocqa.server.stations.models import Station
from vocqa.server.stations.versions import Version, versions
from vocqa.server.web import written

router = Router(tags=["data"])
DocumentFormat = Literal["pdf", "docx", "xlsx", "html"]
_MAP_COLUMNS = 500


class Choice(Dates):
    compounds: Annotated[list[CompoundId], Field(max_length=300, description="None means all")] = []
    step: Step = "hour"
    unit: Line = "nmol/mol"
    state: State | None = None

    def unit_and_state(self, station: Station) -> tuple[Unit, State]:
        if not (unit := parse_unit(self.unit)):
            raise InputError(Text("“{text}” is not a known unit", text=self.unit))
        return unit, unit.state or self.state or station.settings.state

    def table(self, station: Station) -> tuple[pl.DataFrame, int]:
        """With the ledger's last entry."""
        period = period_of(station, self.days())
        return table_of(
            period, columns_of(period, self.compounds), self.step, *self.unit_and_state(station)
        ), period.seen


class Series(Schema):
    compound: str
    name: str
    value: list[float | None]
    status: list[str]
    flag: list[str | None]
    expected: list[float | None] | None = None
    min: list[float | None] | None = None
    max: list[float | None] | None = None
    hours: list[int] | None = None


class Values(Schema):
    count: int
    seen: int
    unit: str
    state: str
    time: list[datetime | date] = Field(description="The end of each minute, cycle or hour; or the day")
    series: list[Series]


class Named(Schema):
    id: str
    name: str


class Amount(Named):
    value: float


class CompoundValidity(Named):
    hours: int
    percent: float | None
    percent_with_suspect: float | None
    passed: bool | None


class DailyCycle(Named):
    values: list[float | None] = Field(description="Means of the hours ending 01:00 to 24:00")


class StatusMap(Schema):
    start: datetime
    hours: int = Field(description="In each cell, which shows the gravest")
    rows: list[str] = Field(description="For each compound, a digit a cell: valid 0, suspect 1, invalid 2, missing 3")


class Overview(Schema):
    validity: list[CompoundValidity]
    status_map: StatusMap
    daily_cycle: list[DailyCycle]
    composition: list[Amount] = Field(description="Mean class totals in nmol/mol")
    top_ofp: list[Amount] = Field(description="Mean ozone formation potential in µg/m³")
    notes: list[dict[str, str]]


@router.get("/stations/{code}/values", response=Values, auth=needs("read"))
def values(
    request: Request,
    code: str,
    choice: Query[Choice],
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Annotated[int, Query(ge=1, le=20_000)] = 1000,
) -> Any:
    """Rounded as HJ 1419 Table A.1 says. `offset` and `limit` count times."""
    table, seen = choice.table(request.station)
    unit, state = choice.unit_and_state(request.station)
    ids = table["compound"].unique(maintain_order=True).to_list()
    page = table.slice(offset * len(ids), limit * len(ids))
    series = [
        {
            "compound": id,
            "name": str(compound(id)),
            **page[at :: len(ids)].drop("time", "compound").to_dict(as_series=False),
        }
        for at, id in enumerate(ids)
    ]
    time = page["time"][:: len(ids)].dt.to_string("iso:strict").str.head(19).to_list()
    # Not through the schema, which would check each of a million numbers.
    return JsonResponse(
        {
            "count": len(table) // len(ids),
            "seen": seen,
            "unit": str(unit),
            "state": state,
            "time": time,
            "series": series,
        }
    )


@router.get("/stations/{code}/values.csv", auth=needs("read"))
def values_csv(request: Request, code: str, choice: Query[Choice]) -> HttpResponse:
    table, (unit, state) = choice.table(request.station)[0], choice.unit_and_state(request.station)
    names = {id: str(compound(id)) for id in table["compound"].unique()}
    table = table.drop("expected", strict=False).insert_column(2, table["compound"].replace(names).alias("name"))
    table = table.with_columns(unit=pl.lit(str(unit)), **{"state": pl.lit(state)} if unit.is_mass else {})
    return written(f"{code}-{choice.start}-{choice.end}-{choice.step}.csv", lambda path: write_csv(table, path))


@router.get("/stations/{code}/overview", response=Overview, auth=needs("read"))
def overview(request: Request, code: str, choice: Query[Choice]) -> Any:
    """From valid hours. `compounds` and `unit` are for the daily cycle."""
    period, (unit, state) = period_of(request.station, choice.days()), choice.unit_and_state(request.station)
    hours, ids = period.hours, period.hours.compounds

    def named(id: str) -> dict[str, str]:
        return {"id": id, "name": str(compound(id))}

    def numbers(series: Floats) -> list[float | None]:
        return pl.Series(series, nan_to_null=True).round_sig_figs(6).to_list()

    statuses, step = views.status_map(period.status, _MAP_COLUMNS)
    cycle, counted = views.daily_cycle(hours, period.valid), means.counted_once(ids)
    totals = means.totals(hours, period.valid).drop("time").mean().row(0, named=True)
    formers = top_ozone_formers(period.valid[:, counted], np.array(ids)[counted].tolist(), state)
    shares = validity(hours, period.status, period.cause, period.settings)
    return {
        "validity": [named(row["compound"]) | row for row in shares.to_dicts()],
        "status_map": {
            "start": moment(3600 * period.first),
            "hours": step,
            "rows": [(row + 48).tobytes().decode() for row in statuses.T],
        },
        "daily_cycle": [
            named(ids[at]) | {"values": numbers(cycle[:, at] / unit.factor(compound(ids[at]), state))}
            for at in columns_of(period, choice.compounds)
        ],
        "composition": [
            {"id": id, "name": str(name), "value": totals[id]}
            for id, name in CLASSES.items()
            if totals.get(id) is not None
        ],
        "top_ofp": [named(id) | {"value": potential} for id, potential in formers],
        "notes": [{"kind": note.kind, "text": str(note.text)} for note in notes_of(period)],
    }


@router.get("/stations/{code}/versions", response=Page[Version], auth=needs("read"))
def value_versions(request: Request, code: str, dates: Query[Dates], paging: Query[Paging]) -> Any:
    """Each value that took another's place, with the one before it."""
    found = versions(request.station, dates.days())
    return {"count": len(found), "items": found.slice(paging.offset, paging.limit).to_dicts()}


@router.get("/stations/{code}/export", auth=needs("read"))
def export(
    request: Request, code: str, dates: Query[Dates], format: Literal["xlsx", "html", "parquet", "csv"] = "xlsx"
) -> HttpResponse:
    """The workbook, the report or the values of `vocqa audit`, with the reviewers' decisions."""
    name = f"{code}-{dates.start}-{dates.end}.{format}"
    return written(name, lambda path: exports.export(request.station, dates.days(), path, current_language()))


@router.get("/stations/{code}/reports/{month}", auth=needs("read"))
def monthly_report(
    request: Request,
    code: str,
    month: Annotated[str, Path(pattern=r"^(19|20|21)[0-9]{2}-(0[1-9]|1[0-2])$")],
    format: DocumentFormat = "pdf",
) -> HttpResponse:
    first = date.fromisoformat(f"{month}-01")
    return written(f"{code}-{month}.{format}", lambda path: exports.write_monthly(request.station, first, path))
