"""Stations, their settings and their instruments."""

from typing import Annotated, Any

from ninja import Field, Query, Router, Schema

from vocqa.server.accounts.access import Request, needs, stations_of
from vocqa.server.review.overviews import StationState, network
from vocqa.server.schemas import Body, Line, Name, Page, Paging, Seen, Toml, parse_toml
from vocqa.server.stations import registry
from vocqa.server.stations.models import Instrument
from vocqa.settings import Settings

router = Router(tags=["stations"])
Options = Annotated[dict[str, Any], Field(description="The keys of station.toml")]


class StationSettings(Schema):
    code: str
    name: str
    settings: dict[str, Any] = Field(validation_alias="options")
    seen: int = Field(validation_alias="entry")


class NewStation(Body):
    code: Name
    name: Line = ""
    settings: Options = {}


class StationChange(Body):
    name: Line = ""
    settings: Options = {}
    toml: Toml = None
    seen: Seen | None = None


class NewInstrument(Body):
    name: Name
    model: Line = ""
    serial: Line = ""
    manufacturer: Line = ""
    in_service: bool = True


class StoredInstrument(Schema):
    id: int
    name: str
    model: str
    serial: str
    manufacturer: str
    in_service: bool


@router.get("/stations", response=Page[StationState], auth=needs("read"))
def list_stations(request: Request, paging: Query[Paging]) -> Any:
    """The network, the worst station first."""
    return paging.of(network(stations_of(request.user)))


@router.post("/stations", response={201: StationSettings})
def add_station(request: Request, body: NewStation) -> Any:
    return registry.add_station(request.user.name, body.code, body.name, Settings.of(body.settings))


@router.get("/stations/{code}", response=StationSettings, auth=needs("read"))
def station_settings(request: Request, code: str) -> Any:
    return request.station


@router.patch("/stations/{code}", response=StationSettings)
def change_station(request: Request, code: str, body: StationChange) -> Any:
    """Each key of `settings` replaces that setting, and null unsets it. Unsigned days are audited again."""
    options = parse_toml(body.toml) | body.settings
    return registry.change_station(
        request.user.name, code, body.name, options, replaces=body.toml is not None, seen=body.seen
    )


@router.get("/stations/{code}/instruments", response=Page[StoredInstrument], auth=needs("read"))
def list_instruments(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(Instrument.objects.filter(station=request.station).order_by("id"))


@router.post("/stations/{code}/instruments", response={201: StoredInstrument}, auth=needs("operate"))
def add_instrument(request: Request, code: str, body: NewInstrument) -> Any:
    return registry.save_instrument(request.user.name, request.station, None, body.model_dump())


@router.put("/stations/{code}/instruments/{int:id}", response=StoredInstrument, auth=needs("operate"))
def change_instrument(request: Request, code: str, id: int, body: NewInstrument) -> Any:
    return registry.save_instrument(request.user.name, request.station, id, body.model_dump())
