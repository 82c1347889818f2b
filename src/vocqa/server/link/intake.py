"""The platform's side of every exchange, with no sockets. One thread calls it, with all that arrived meanwhile.

So a thousand stations share one write to the disk, and nothing is acknowledged before that write.
"""

import hmac
import logging
import secrets
import time
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta

from django.db import transaction
from django.db.models import Min, Q

from vocqa.errors import InputError
from vocqa.hj212 import frames
from vocqa.hj212.exchanges import Exchange, Party
from vocqa.hj212.frames import FrameError, Opened, encode, is_encrypted
from vocqa.hj212.packets import FINISHED, HEARTBEAT, NOTED, STORED, Packet, masked, parse_time
from vocqa.hj212.records import kind_of
from vocqa.i18n import Text
from vocqa.server.clock import seconds_of, stamp
from vocqa.server.ledger.chain import SYSTEM, head, record
from vocqa.server.link import commands, problems
from vocqa.server.link.clocks import NOTICEABLE, clock_problem
from vocqa.server.link.models import PULSE, Command, Frame, Link, Presence
from vocqa.server.link.repeats import digest_of, new_among
from vocqa.server.stations.models import Job

MOST_STRIKES, _STRIKES_FOR_A_PASSWORD = 100, 10
_QUIET_SECONDS, _PATIENCE = 5, timedelta(minutes=1)  # vocqa's own commands let a station empty its buffer first
# Seconds until frames become samples. The rest of a split record, or more of a stream, may follow.
_WAITS = {"real-time": 120, "stream": 120, "minute": 30, "part": 20, "clock": 15, "usual": 2}
_NOTICES = {HEARTBEAT: "", "2072": "", "1013": "set-clock", "1014": "new-key"}  # and what vocqa does about each

Arrival = frames.Frame | FrameError


@dataclass(eq=False)
class Line:
    """A connection. Its strikes count what was refused since its last good frame."""

    peer: str
    station: int | None = None
    strikes: int = 0
    admitted: int = 0


@dataclass(eq=False)
class _Contact:
    """A station that is connected, or was."""

    presence: Presence
    party: Party
    line: Line | None = None
    heard: float = 0
    clock_asked: float = -float("inf")
    command: Command | None = None
    exchange: Exchange | None = None


@dataclass
class _Batch:
    replies: list[tuple[Line, bytes]] = field(default_factory=list)
    frames: list[tuple[Frame, int]] = field(default_factory=list)  # each with its wait
    reports: list[problems.Report] = field(default_factory=list)
    adoptions: set[tuple[Link, str]] = field(default_factory=set)
    wishes: set[tuple[Link, str]] = field(default_factory=set)


class Intake:
    def __init__(self) -> None:
        self._name = secrets.token_hex(8)
        self._links: dict[int, Link] = {}
        self._by_mn: dict[str, Link] = {}
        self._contacts: dict[int, _Contact] = {}
        self._changed: set[int] = set()
        self._seen = 0
        self._pulsed = self._dispatched = -float("inf")

    def take(
        self, arrivals: Iterable[tuple[Line, list[Arrival]]] = (), closed: Iterable[Line] = ()
    ) -> list[tuple[Line, bytes]]:
        """Stores what arrived, and then returns what to send. Call it with nothing, too, for the commands."""
        if gone := set(closed):
            for id, contact in self._contacts.items():
                if contact.line in gone:
                    contact.line, contact.presence.receiver = None, ""
                    self._changed.add(id)
        self._refresh()
        batch = _Batch()
        for line, found in arrivals:
            for each in found:
                if line.strikes < MOST_STRIKES:
                    self._receive(batch, line, each)
        if batch.frames or batch.reports or batch.adoptions or batch.wishes:
            self._store(batch)
        if time.monotonic() > self._dispatched + 0.4 or not batch.frames:
            self._dispatch(batch)
        return batch.replies

    def _refresh(self) -> None:
        seen = head().number
        changed = Link.objects.filter(Q(entry__gt=self._seen) | Q(station__entry__gt=self._seen))
        if links := seen > self._seen and list(changed.select_related("station")):
            self._links |= {link.station_id: link for link in links}
            self._by_mn = {link.mn: link for link in self._links.values() if link.is_enabled}
        self._seen = seen

    def _receive(self, batch: _Batch, line: Line, arrival: Arrival) -> None:
        station, subject = line.station, line.peer
        try:
            if isinstance(arrival, FrameError):
                raise arrival
            if not (link := self._by_mn.get(mn := arrival.head.mn or "")):
                station, subject = None, masked(mn)[:64] or line.peer
                text = Text("{peer} sent a frame, but no enabled link has its MN.", peer=line.peer)
                raise FrameError("mn", text)
            station = link.station_id
            self._accept(batch, line, link, self._opened(batch, line, link, arrival))
        except FrameError as error:
            line.strikes += _STRIKES_FOR_A_PASSWORD if error.kind == "password" else 1
            batch.reports.append((station, error.kind, "" if station else subject, error.cause))
        except Exception:  # one frame must not cost the others their acknowledgement
            line.strikes += 1
            logging.getLogger(__name__).exception("a frame from %s could not be handled", line.peer)

    def _opened(self, batch: _Batch, line: Line, link: Link, frame: frames.Frame) -> Opened:
        given, own = (frame.head.pw or "").encode(), link.secrets
        known = [name for name in ("password", "next_password") if name in own]
        if not (used := next((name for name in known if hmac.compare_digest(given, own[name].encode())), None)):
            raise FrameError("password", Text("{peer} sent this MN with a wrong password.", peer=line.peer))
        keys = [own[name] for name in ("key", "next_key") if name in own and is_encrypted(frame.head.cn)]
        opened = frame.open(link.dialect.crc, keys)
        batch.adoptions |= {(link, "password")} if used == "next_password" else set()
        batch.adoptions |= {(link, "key")} if opened.key and opened.key != own["key"] else set()
        return opened

    def _accept(self, batch: _Batch, line: Line, link: Link, opened: Opened) -> None:
        packet, id, now = opened.packet, link.station_id, time.monotonic()
        line.station, line.strikes, line.admitted = id, 0, line.admitted + 1
        if not (contact := self._contacts.get(id)):
            contact = self._contacts[id] = _Contact(Presence(station_id=id), link.party())
        contact.line, contact.heard, presence, exchange = line, now, contact.presence, contact.exchange
        presence.receiver, presence.peer, presence.heard = self._name, line.peer, stamp()
        self._changed.add(id)
        if exchange:
            exchange.take(packet, now)
        is_reply = (packet.cn.startswith("9") and packet.cn != HEARTBEAT) or bool(
            exchange and packet.exchange == exchange.packet.qn
        )
        if not is_reply:
            contact.party.st, presence.edition = packet.st or contact.party.st, packet.edition
            self._note_clock(batch, contact, link, packet)
        if packet.cn[0] in "23":
            is_asked = bool(exchange and not exchange.outcome and exchange.packet.cn == packet.cn != "2011")
            self._keep(batch, link, opened, is_asked or packet.is_resent, presence)
        edition = link.dialect.edition or packet.edition
        if is_notice := packet.cn in _NOTICES and not is_reply:
            batch.wishes |= {(link, _NOTICES[packet.cn])} if _NOTICES[packet.cn] else set()
        is_owed = packet.wants_reply and not packet.cn.startswith("9")
        if is_notice or is_owed or (edition == "2005" and packet.cn == FINISHED):
            reply = packet.reply(NOTED if is_notice else STORED, edition=edition)
            batch.replies.append((line, encode(reply, link.dialect.crc)))

    def _note_clock(self, batch: _Batch, contact: _Contact, link: Link, packet: Packet) -> None:
        """A buffered frame may carry an old QN, so only the station's own answer settles what its clock says."""
        if packet.is_resent or not (sent := parse_time(packet.qn)):
            return
        contact.presence.clock_offset = offset = seconds_of(sent) - link.station.now()
        if abs(offset) > NOTICEABLE and contact.heard > contact.clock_asked + 3600:
            contact.clock_asked = contact.heard
            batch.reports.append((link.station_id, "clock", "", clock_problem(offset)))
            batch.wishes.add((link, "read-clock"))

    def _keep(self, batch: _Batch, link: Link, opened: Opened, is_back_fill: bool, presence: Presence) -> None:
        packet, id = opened.packet, link.station_id
        kind, label = kind_of(packet), parse_time(packet.get("DataTime"))
        if not label and kind != "other":
            text = Text("A frame has no readable DataTime. It was kept, but its values are not used.")
            batch.reports.append((id, "time", "", text))
        row = Frame(
            station_id=id,
            kind=kind if label else "other",
            label=seconds_of(label) if label else link.station.now() // 86400 * 86400,
            received=int(time.time()),
            is_back_fill=is_back_fill,
            digest=digest_of(packet),
            content=zlib.compress(opened.clear),
        )
        waits = {
            kind: True,
            "part": (packet.pno or 0) < (packet.pnum or 0),
            "clock": abs(presence.clock_offset or 0) > NOTICEABLE,
            "stream": kind == "status" and abs(row.label - link.station.now()) < 300,  # alarms do not wait for this
            "usual": True,
        }
        wait = max(_WAITS.get(name, 0) for name, applies in waits.items() if applies)
        batch.frames.append((row, wait))

    @transaction.atomic
    def _store(self, batch: _Batch) -> None:
        if new := new_among([row for row, _wait in batch.frames]):
            codes = sorted({self._links[row.station_id].station.code for row in new})
            only = codes[0] if len(codes) == 1 else ""
            record(SYSTEM, "receive", new, station=only, frames=len(new))
            stored = ((row, wait) for row, wait in batch.frames if row.entry and row.kind != "other")
            waits = {(row.station_id, row.label // 3600): wait for row, wait in stored}
            dues = {wait: stamp(-timedelta(seconds=wait)) for wait in set(waits.values())}
            Job.objects.bulk_create(
                Job(station_id=id, kind="unpack", first=hour, stop=hour + 1, due=dues[wait])
                for (id, hour), wait in waits.items()
            )
        for link, secret in batch.adoptions:
            commands.adopt(link.station, secret)
        for link, name in batch.wishes:
            try:
                if not commands.is_waiting(link.station, name):
                    commands.issue(SYSTEM, link.station, name)
            except InputError as error:
                batch.reports.append((link.station_id, "command", "", error.cause))
        problems.report(batch.reports)

    def _dispatch(self, batch: _Batch) -> None:
        """One command at a time for each station."""
        self._dispatched = now = time.monotonic()
        self._note_presence(now)
        for contact in self._contacts.values():
            if contact.command and contact.exchange and contact.exchange.outcome:
                commands.finish(contact.command, contact.exchange.outcome, contact.exchange)
                contact.command = contact.exchange = None
        self._refresh()
        firsts = Command.objects.filter(outcome="").values("station").annotate(first=Min("id")).values("first")
        waiting = {command.pk: command for command in Command.objects.filter(id__in=firsts)}
        for contact in self._contacts.values():
            if contact.command and contact.command.pk not in waiting:  # it was cancelled
                contact.command = contact.exchange = None
        for command in waiting.values():
            self._begin(command, now)
        for contact in self._contacts.values():
            if contact.exchange and contact.exchange.is_to_send(now) and contact.line:
                batch.replies.append((contact.line, contact.party.from_platform(contact.exchange.packet)))

    def _begin(self, command: Command, now: float) -> None:
        contact, link = self._contacts.get(command.station_id), self._links.get(command.station_id)
        if not link or (contact and contact.exchange):
            return
        presence = Presence.objects.filter(station=command.station_id)
        if command.at < stamp(commands.LIFE):
            commands.finish(command, "no-answer" if presence.filter(command=command.pk) else "expired")
            return
        is_urgent = command.by != SYSTEM or command.name in _NOTICES.values() or command.at < stamp(_PATIENCE)
        if not (contact and contact.line and link.is_enabled and (is_urgent or now > contact.heard + _QUIET_SECONDS)):
            return
        # Noted before it is sent: after a crash, a calibration must not be started a second time.
        if not presence.exclude(command=command.pk).update(command=command.pk):
            commands.finish(command, "no-answer")
            return
        if not Command.objects.filter(id=command.pk, outcome="").exists():  # cancelled just before that note
            return
        party = link.party(contact.presence.edition or None, contact.party.st)  # type: ignore[arg-type]
        party.last, contact.party, contact.command = contact.party.last, party, command
        retries = 0 if (command.by, command.name) == (SYSTEM, "read-clock") else link.dialect.retries
        contact.exchange = Exchange(commands.packet_of(command, link, party), link.dialect.timeout, retries)

    def _note_presence(self, now: float) -> None:
        changed = [self._contacts[id].presence for id in self._changed]
        if not changed and now < self._pulsed + PULSE.seconds:
            return
        with transaction.atomic():
            fields = ["receiver", "heard", "peer", "edition", "clock_offset"]
            Presence.objects.bulk_create(
                changed, update_conflicts=True, update_fields=fields, unique_fields=["station"]
            )
            Presence.objects.filter(receiver=self._name).update(checked=stamp())
        self._changed, self._pulsed = set(), now
