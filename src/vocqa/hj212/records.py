"""Uploads as records: the parts of one command and time, joined."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from vocqa.hj212.dialect import KINDS
from vocqa.hj212.packets import Edition, Packet, parse_time
from vocqa.readers.cells import MISSING_CODES

AVERAGES = ("minute", "cycle", "hour")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_LOG = re.compile(r"i[0-9]1[0-9a-z]{3}")
_OTHER_KINDS = {"2062": "check", "3020": "status"}


def is_log(code: str) -> bool:
    return bool(_LOG.fullmatch(code))


def kind_of(packet: Packet) -> str:
    if packet.cn == "3020" and any(is_log(name[:6].lower()) for name, _value in packet.items):
        return "log"
    return KINDS.get(packet.cn) or _OTHER_KINDS.get(packet.cn, "other")


def number(text: str | None) -> float:
    """NaN for what is no number, or a code for a missing one."""
    value = float(text) if text and len(text) < 40 and _NUMBER.fullmatch(text) else math.nan
    return math.nan if value in MISSING_CODES else value


@dataclass
class Record:
    """`entries` are by code and suffix, both in lower case."""

    kind: str
    label: datetime
    edition: Edition
    entries: dict[str, dict[str, str]] = field(default_factory=dict)
    conflicts: set[str] = field(default_factory=set)  # codes that one packet gives two values
    parts: set[int] = field(default_factory=set)
    part_count: int = 0
    has_other_times: bool = False  # a packet went on under a second DataTime, which was left out

    @property
    def is_whole(self) -> bool:
        return len(self.parts) >= self.part_count

    def add(self, packet: Packet) -> None:
        """A later packet's entry takes the place of an earlier one's."""
        own: dict[str, dict[str, str]] = {}
        conflicts, last = set(), ("", "")
        for name, value in packet.items:
            code, _dash, suffix = name.lower().rpartition("-")
            if code or (suffix == "flag" and (code := last[0])):  # a bare Flag goes with the value before it
                last = code, suffix
                if own.setdefault(code, {}).setdefault(suffix, value) != value:
                    conflicts.add(code)
            elif last[0] and suffix.isdecimal() and not value:  # what followed a comma: "1,03" must not pass as 1
                own[last[0]][last[1]] += f",{suffix}"
            elif suffix == "datatime" and parse_time(value) != self.label:
                self.has_other_times = True
                break
        for code, entry in own.items():
            # A sloppy logger splits between a value and its flag.
            is_rest = packet.pno and packet.pno not in self.parts and not entry.keys() & self.entries.get(code, {})
            self.entries[code] = self.entries.get(code, {}) | entry if is_rest else entry
        self.conflicts = self.conflicts - set(own) | conflicts
        self.part_count = packet.pnum or 0 if packet.pno else 0
        self.parts |= {packet.pno} if packet.pno else set()

    def text_of(self, code: str) -> str | None:
        """The entry's value, as it was sent."""
        suffixes = ("rtd", "avg") if self.kind == "real-time" else ("avg", "rtd")
        entry = self.entries[code]
        return next((entry[suffix] for suffix in (*suffixes, "info", "samplerd") if suffix in entry), None)


def records_of(packets: Iterable[Packet]) -> list[Record]:
    """Of packets in the order of their arrival. One without a DataTime has no record."""
    records: dict[tuple[str, datetime], Record] = {}
    for packet in packets:
        if label := parse_time(packet.get("DataTime")):
            kind = "status" if packet.cn == "3020" else kind_of(packet)
            records.setdefault((kind, label), Record(kind, label, packet.edition)).add(packet)
    return list(records.values())
