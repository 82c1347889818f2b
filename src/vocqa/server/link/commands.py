"""Commands wait in the store, so that any process can give them, and their outcome is recorded."""

import secrets
import string
import time
from datetime import timedelta

from django.db import transaction

from vocqa.errors import InputError
from vocqa.hj212.actions import ACTS
from vocqa.hj212.commands import ACTION, COMMANDS, Arguments
from vocqa.hj212.dialect import KINDS
from vocqa.hj212.exchanges import Exchange, Party
from vocqa.hj212.packets import Packet
from vocqa.i18n import Text
from vocqa.server.clock import moment
from vocqa.server.ledger.chain import SYSTEM, record
from vocqa.server.link import registry
from vocqa.server.link.models import Command, Link, Presence
from vocqa.server.refusals import RefusedError
from vocqa.server.stations.models import Station

LIFE = timedelta(hours=1)  # unsent: nobody wants a calibration to start on the next day
MOST_WAITING = 100
OUTCOMES = {
    "": Text("Waiting"),
    "done": Text("Done"),
    "refused": Text("Refused"),
    "failed": Text("Not carried out"),
    "no-data": Text("No such data"),
    "no-answer": Text("No answer"),
    "expired": Text("Not sent within an hour"),
    "cancelled": Text("Cancelled"),
}
# By command: which secret it changes, and what a new one is made of.
SECRETS = {"new-password": ("password", string.digits, 6), "new-key": ("key", string.ascii_letters + string.digits, 16)}


def is_waiting(station: Station, name: str) -> bool:
    return Command.objects.filter(station=station, name=name, outcome="").exists()


@transaction.atomic
def issue(by: str, station: Station, name: str, arguments: Arguments | None = None) -> Command:
    link, arguments = registry.link_of(station), arguments or Arguments()
    presence = Presence.objects.filter(station=station).first()
    edition = link.party((presence and presence.edition) or None).edition  # type: ignore[arg-type]
    COMMANDS[name].check(arguments, edition)
    if arguments.calibration is not None and edition != "2025":
        raise InputError(Text("The {edition} edition has no such command.", edition=edition))
    if name == "new-key" and not link.encrypts:
        raise InputError(Text("A new key is sent under the old one. Set the first key at both ends."))
    if name in SECRETS:
        secret, letters, length = SECRETS[name]
        # One that was sent without an answer may be in use, so it stays.
        new = link.secrets.get(f"next_{secret}") or "".join(secrets.choice(letters) for _each in range(length))
        registry.set_secrets(by, link, **{f"next_{secret}": new})
    return queue(by, station, name, arguments.model_dump(mode="json", exclude_none=True))


def queue(by: str, station: Station, name: str, arguments: dict[str, object]) -> Command:
    if Command.objects.filter(station=station, outcome="").count() >= MOST_WAITING:
        raise RefusedError(409, Text("{count} commands wait for this station already.", count=MOST_WAITING))
    command = Command(station=station, name=name, arguments=arguments)
    record(by, "command", [command], station=station.code, subject=name, **arguments)
    return command


def title_of(command: Command) -> Text:
    return ACTS[command.arguments["act"]].title if command.name == ACTION else COMMANDS[command.name].title


def packet_of(command: Command, link: Link, party: Party) -> Packet:
    now = moment(link.station.now())
    if command.name == ACTION:
        return party.packet(command.arguments["cn"], command.arguments["area"], now)
    kind = COMMANDS[command.name]
    given = Arguments.model_validate(command.arguments)
    values = given.model_dump() | {"now": now}
    values |= {name: link.secrets.get(f"next_{name}") or link.secrets.get(name) for name in ("password", "key")}
    if given.start and given.end and (step := KINDS.get(kind.cn)):
        # Both ends are labels, and both are included.
        first = min(given.start + link.dialect.length(step), given.end)
        values |= {"start": link.dialect.label_of(step, first), "end": link.dialect.label_of(step, given.end)}
    return party.packet(kind.cn, kind.area(values, party.edition), now)


def adopt(station: Station, secret: str) -> None:
    """The next password or key takes the old one's place."""
    link = registry.link_of(station)
    if new := link.secrets.get(f"next_{secret}"):
        registry.set_secrets(SYSTEM, link, **{secret: new, f"next_{secret}": None})


@transaction.atomic
def finish(command: Command, outcome: str, exchange: Exchange | None = None) -> None:
    if not Command.objects.filter(id=command.pk, outcome="").exists():  # another receiver was first
        return
    station = command.station
    command.outcome, command.finished = outcome, int(time.time())
    if exchange:
        is_secret = command.name in SECRETS
        command.tries = exchange.tries
        command.answer = {name: value for name, value in exchange.answer.items() if not is_secret or "Rtn" in name}
    about = {"outcome": outcome, "tries": command.tries, "answer": command.answer}
    record(SYSTEM, "command", [command], station=station.code, subject=command.name, **about)
    if outcome == "done" and command.name in SECRETS:
        adopt(station, SECRETS[command.name][0])
    minutes = str(command.arguments.get("minutes") or command.answer.get("MinInterval"))
    if outcome == "done" and minutes in map(str, range(1, 31)):
        registry.save(SYSTEM, registry.link_of(station), {}, {"minute_interval": int(minutes)})
