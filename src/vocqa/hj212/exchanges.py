"""Who sends what, and when it is sent again or given up. The caller gives the time, and does the sending."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal

from vocqa.errors import InputError
from vocqa.hj212.crc import Variant
from vocqa.hj212.frames import encode, is_encrypted
from vocqa.hj212.packets import ACCEPTED, FINISHED, IS_SPLIT, NOTED, STORED, VERSIONS, WANTS_REPLY, Edition, Packet
from vocqa.hj212.packets import show_time as digits
from vocqa.i18n import Text

Outcome = Literal["done", "refused", "failed", "no-data", "no-answer"]
_MOST_SEGMENT, _MOST_AREA = 1024, 950

RETURN_CODES = {
    "QnRtn": {
        "1": Text("will be carried out"),
        "2": Text("refused"),
        "3": Text("wrong password"),
        "4": Text("wrong MN"),
        "5": Text("wrong system code"),
        "6": Text("wrong Flag"),
        "7": Text("wrong QN"),
        "8": Text("unknown command"),
        "9": Text("wrong CRC"),
        "100": Text("unknown error"),
    },
    "ExeRtn": {
        "1": Text("carried out"),
        "2": Text("failed for an unknown reason"),
        "3": Text("wrong conditions in the request"),
        "4": Text("the instrument did not answer"),
        "5": Text("busy"),
        "6": Text("system fault"),
        "100": Text("the station has no such data"),
    },
}


def check_identity(mn: str | None, password: str | None, key: str | None) -> None:
    if not all(each is None or re.fullmatch(r"(?:(?![;,&=])[!-~]){1,64}", each) for each in (mn, password)):
        raise InputError(Text("An MN or a link password has up to 64 ASCII characters, without spaces and ; , & ="))
    if key and not re.fullmatch("[0-9A-Za-z]{16}", key):
        raise InputError(Text("An SM4 key has exactly 16 letters or digits."))


@dataclass
class Party:
    """A station as both ends know it."""

    mn: str
    password: str = field(repr=False)
    edition: Edition = "2017"
    crc: Variant = "standard"
    key: str | None = field(default=None, repr=False)
    st: str = "22"
    last: datetime = datetime.min  # in the QN before

    def packet(self, cn: str, area: str, now: datetime, *, wants_reply: bool = True) -> Packet:
        # Two packets of one millisecond need different numbers, and a clock may be set back.
        step = timedelta(milliseconds=1)
        self.last = self.last + step if -timedelta(seconds=30) < now - self.last < step else now
        qn = f"{digits(self.last)}{self.last.microsecond // 1000:03}"
        return Packet(cn, area, qn, self.st, self.password, self.mn, VERSIONS[self.edition] | WANTS_REPLY * wants_reply)

    def uploads(self, cn: str, time: datetime, groups: Iterable[str], now: datetime, resent: bool) -> list[Packet]:
        """As few parts as the limits allow. Each has its own QN, the same DataTime and whole items."""
        blank = replace(self.packet(cn, "", now), pnum=9999, pno=9999, is_resent=True, flag=11)
        room = min(_MOST_AREA, _MOST_SEGMENT - len(blank.header) - len("CP=&&&&"))
        areas = [lead := f"DataTime={digits(time)}"]
        for group in groups:
            if len(f"{areas[-1]};{group}".encode()) > room:
                areas.append(lead)
            areas[-1] += f";{group}"
        parts = [replace(self.packet(cn, area, now), is_resent=resent and self.edition == "2025") for area in areas]
        if len(parts) == 1:
            return parts
        flag = VERSIONS[self.edition] | WANTS_REPLY | IS_SPLIT
        return [replace(part, flag=flag, pnum=len(parts), pno=number) for number, part in enumerate(parts, 1)]

    def from_station(self, packet: Packet) -> bytes:
        return encode(packet, self.crc, self.key if is_encrypted(packet.cn) else None)

    def from_platform(self, packet: Packet) -> bytes:
        return encode(packet, self.crc, self.key if packet.cn == "1014" else None)


@dataclass
class Exchange:
    """A packet that awaits its reply. Once a request is accepted it is never sent again."""

    packet: Packet
    timeout: float = 10
    retries: int = 3
    tries: int = 0
    deadline: float = -float("inf")
    is_accepted: bool = False
    outcome: Outcome | None = None
    answer: dict[str, str] = field(default_factory=dict)

    def is_to_send(self, now: float) -> bool:
        if self.outcome or now < self.deadline:
            return False
        if self.is_accepted or self.tries > self.retries:
            self.outcome = "no-answer"
            return False
        self.tries, self.deadline = self.tries + 1, now + self.timeout
        return True

    def take(self, packet: Packet, now: float) -> None:
        """Any packet from the other end."""
        is_ours = packet.exchange == self.packet.qn
        if self.outcome or not (is_ours or packet.cn == self.packet.cn):
            return
        if packet.cn == self.packet.cn:
            # Stored data comes with numbers of its own, and shows that the station is at work.
            if is_ours or self.is_accepted:
                self.deadline = now + self.timeout
            if is_ours and not packet.cn.startswith("2"):
                self.answer |= {name: value for name, value in packet.items[:50] if name != "QN"}
        elif packet.cn == ACCEPTED:
            self.answer["QnRtn"] = code = packet.get("QnRtn") or ""
            self.is_accepted, self.deadline = True, now + self.timeout
            self.outcome = None if code == "1" else "refused"
        elif packet.cn == FINISHED:
            self.answer["ExeRtn"] = code = packet.get("ExeRtn") or ""
            self.outcome = "done" if code == "1" else "no-data" if code == "100" else "failed"
        elif packet.cn in (NOTED, STORED):
            self.outcome = "done"
