"""Links, their frames and commands, and the destinations of reviewed data."""

from typing import Annotated, Any, Literal

from django.db import transaction
from ninja import Field, File, Query, Router, Schema, UploadedFile
from pydantic import StringConstraints

from vocqa.hj212.code_tables import CodeTable, read_code_table
from vocqa.hj212.commands import COMMANDS, Arguments
from vocqa.hj212.dialect import Code
from vocqa.i18n import Text
from vocqa.server.accounts.access import Request, authorise, needs, stations_of
from vocqa.server.ledger.chain import record
from vocqa.server.link import commands, registry, views
from vocqa.server.link.models import Command, Destination, Link, Outgoing
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.review.days import sign_offs
from vocqa.server.schemas import Body, Date, Dates, Line, Name, Page, Paging, Toml, held, parse_toml

router = Router(tags=["links"])
Secret = Annotated[str | None, Field(max_length=200)]


class EndChange(Body):
    """What is left out stays as it is."""

    mn: Line | None = None
    password: Secret = None
    key: Annotated[Secret, Field(description="For SM4. With a key, data in clear text is refused.")] = None
    encrypts: Annotated[bool | None, Field(description="false takes the key away")] = None
    is_enabled: bool | None = None
    options: Annotated[dict[str, Any], Field(description="Each replaces that option, and null unsets it")] = {}
    toml: Toml = None

    def apply(self, by: str, end: Link | Destination) -> None:
        if self.encrypts and not (self.key or end.encrypts):
            raise RefusedError(422, Text("{name} is required.", name=Text("SM4 key")))
        fields = self.model_dump(exclude={"password", "key", "encrypts", "options", "toml"}, exclude_none=True)
        options, key = parse_toml(self.toml) | self.options, self.key or ("" if self.encrypts is False else None)
        registry.save(by, end, fields, options, self.password, key, replaces=self.toml is not None)


Host = Annotated[
    str, StringConstraints(strip_whitespace=True, pattern=r"^[0-9A-Za-z:_-]{1,63}(\.[0-9A-Za-z_-]{1,63}){0,8}$")
]
Port = Annotated[int, Field(ge=1, le=65535)]


class DestinationChange(EndChange):
    name: Name | None = None
    host: Host | None = None
    port: Port | None = None
    sends_cas: Annotated[bool | None, Field(description="A compound without a code goes under its CAS number")] = None


class NewDestination(DestinationChange):
    name: Name
    host: Host
    port: Port


class NewCode(Body):
    code: Code
    target: Annotated[Name, Field(description="A compound, a weather parameter, `status:NAME` or `ignore`")]
    unit: Line = ""


class CodesRead(Schema):
    codes: int
    unknown: list[str]
    message: str


class NewCommand(Body):
    name: Literal[tuple(COMMANDS)]  # type: ignore[valid-type]
    arguments: Arguments = Arguments()


class Frames(Schema):
    kind: Literal["", "real-time", "minute", "cycle", "hour", "day", "status", "log", "check", "other"] = ""
    start: Date | None = None
    end: Date | None = None


class Queued(Schema):
    days: int


@router.get("/links", response=Page[views.LinkState], auth=needs("read"))
def list_links(request: Request, paging: Query[Paging]) -> Any:
    """Those in trouble first."""
    return paging.of(views.states(stations_of(request.user)))


@router.get("/links/refusals", response=Page[views.Trouble])
def list_refusals(request: Request, paging: Query[Paging]) -> Any:
    """Of senders that are no registered station."""
    return paging.of(views.problems_of(None), views.trouble)


@router.get("/stations/{code}/link", response=views.LinkState, auth=needs("read"))
def link_state(request: Request, code: str) -> Any:
    return views.states([registry.link_of(request.station).station])[0]


@router.patch("/stations/{code}/link", response=views.LinkState)
@transaction.atomic
def change_link(request: Request, code: str, body: EndChange) -> Any:
    """Makes the link if there is none. Changed options apply to the frames that arrive from now on."""
    body.apply(request.user.name, Link.objects.filter(station=request.station).first() or Link(station=request.station))
    return link_state(request, code)


@router.get("/stations/{code}/link/codes", response=Page[views.SeenCode], auth=needs("read"))
def list_codes(request: Request, code: str, paging: Query[Paging]) -> Any:
    """Each code that the station has sent, with its latest value. Unknown codes come first."""
    return paging.of(views.codes_seen(registry.link_of(request.station)))


@router.post("/stations/{code}/link/codes", response=views.LinkState)
@transaction.atomic
def map_code(request: Request, code: str, body: NewCode) -> Any:
    """Values that were kept under an unknown code are then stored as data."""
    table = CodeTable({body.code: body.target}, {body.code: body.unit} if body.unit else {})
    registry.add_codes(request.user.name, registry.link_of(request.station), table)
    return link_state(request, code)


@transaction.atomic
def _import_codes(request: Request, file: UploadedFile, id: int | None = None) -> CodesRead:
    table = read_code_table(held([file])[0])
    end = registry.link_of(request.station) if id is None else _destination(request, id)
    registry.add_codes(request.user.name, end, table)
    return CodesRead(codes=len(table.codes), unknown=table.unknown, message=str(table.summary))


@router.post("/stations/{code}/link/code-table", response=CodesRead)
def import_codes(request: Request, code: str, file: File[UploadedFile]) -> Any:
    return _import_codes(request, file)


class Rereading(Dates):
    believes_clock: Annotated[bool, Field(description="Also use what came while the clock was far off")] = False


@router.post("/stations/{code}/link/rereadings", response={202: Rereading}, auth=needs("review"))
def read_again(request: Request, code: str, body: Rereading) -> Any:
    """Reads the kept frames of these days with the present options. Values that change get a new version."""
    body.days()
    station = registry.link_of(request.station).station
    registry.read_again(request.user.name, station, body.start, body.end, body.believes_clock)
    return body


@router.get("/stations/{code}/link/frames", response=Page[views.KeptFrame], auth=needs("read"))
def list_frames(request: Request, code: str, among: Query[Frames], paging: Query[Paging]) -> Any:
    """The newest first, with the password masked. The dates are those of DataTime."""
    return paging.of(views.frames_of(request.station, among.kind, among.start, among.end), views.kept)


@router.get("/stations/{code}/link/problems", response=Page[views.Trouble], auth=needs("read"))
def list_problems(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(views.problems_of(request.station), views.trouble)


@router.get("/stations/{code}/link/commands", response=Page[views.GivenCommand], auth=needs("read"))
def list_commands(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(Command.objects.filter(station=request.station).order_by("-id"), views.given)


@router.post("/stations/{code}/link/commands", response={202: views.GivenCommand}, auth=needs("operate"))
def give_command(request: Request, code: str, body: NewCommand) -> Any:
    """It goes out when the station is connected. Only admins change passwords and keys."""
    authorise(request, request.user, "administer" if body.name in commands.SECRETS else "operate")
    return views.given(commands.issue(request.user.name, request.station, body.name, body.arguments))


def _destination(request: Request, id: int) -> Destination:
    if not (destination := Destination.objects.filter(station=request.station, id=id).first()):
        raise not_found()
    return destination


@router.get("/stations/{code}/destinations", response=Page[views.DestinationState], auth=needs("read"))
def list_destinations(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(Destination.objects.filter(station=request.station).order_by("id"), views.destination_state)


@router.post("/stations/{code}/destinations", response={201: views.DestinationState})
def add_destination(request: Request, code: str, body: NewDestination) -> Any:
    """Each day that is signed off from now on is sent there."""
    body.apply(request.user.name, destination := Destination(station=request.station))
    return views.destination_state(destination)


@router.patch("/stations/{code}/destinations/{int:id}", response=views.DestinationState)
@transaction.atomic
def change_destination(request: Request, code: str, id: int, body: DestinationChange) -> Any:
    body.apply(request.user.name, destination := _destination(request, id))
    Outgoing.objects.filter(destination=destination).update(due="")
    return views.destination_state(destination)


@router.post("/stations/{code}/destinations/{int:id}/code-table", response=CodesRead)
def import_destination_codes(request: Request, code: str, id: int, file: File[UploadedFile]) -> Any:
    return _import_codes(request, file, id)


@router.post("/stations/{code}/destinations/{int:id}/days", response={202: Queued}, auth=needs("review"))
@transaction.atomic
def send_days(request: Request, code: str, id: int, body: Dates) -> Any:
    """Queues the signed days of this period, whether or not they were sent before."""
    destination = _destination(request, id)
    if not (days := sign_offs(request.station, body.days())):
        raise RefusedError(409, Text("None of these days is signed off."))
    destination.queue(days)
    about = {"queued": len(days), "period": [str(body.start), str(body.end)]}
    record(request.user.name, "forward", station=code, subject=destination.name, **about)
    return Queued(days=len(days))
