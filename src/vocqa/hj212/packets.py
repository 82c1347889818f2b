"""A frame's data segment: the header, and the items of the data area."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

Edition = Literal["2005", "2017", "2025"]
VERSIONS: dict[Edition, int] = {"2005": 0, "2017": 4, "2025": 8}  # in Flag
WANTS_REPLY, IS_SPLIT = 1, 2
ACCEPTED, FINISHED, NOTED, STORED, HEARTBEAT = "9011", "9012", "9013", "9014", "9015"

_EDITIONS = {flag >> 2: edition for edition, flag in VERSIONS.items()}
_HEADER = {"qn": "QN", "st": "ST", "cn": "CN", "pw": "PW", "mn": "MN", "flag": "Flag", "pnum": "PNUM", "pno": "PNO"}
# A log lies between // and //, and may hold separators.
_ITEM = re.compile(r"([^;,=]*)(?:=\s*(?://(.*?)//(?=\s*(?:$|[;,]\s*(?:$|[\w.+-]+=)))|([^;,]*)))?[;,]?", re.DOTALL)
_SECRET = re.compile(r"((?:PW|NewSK)\s*=)[^;,]*?(?=[;,]|&&|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Packet:
    """None stands for a field that the header lacks."""

    cn: str
    area: str = field(default="", repr=False)
    qn: str | None = None
    st: str | None = None
    pw: str | None = field(default=None, repr=False)
    mn: str | None = None
    flag: int | None = None
    pnum: int | None = None
    pno: int | None = None
    is_resent: bool = False

    @classmethod
    def parse(cls, header: str, area: str = "") -> "Packet":
        """The fields may come in any order and case."""
        pairs = (each.partition("=") for each in header.split(";"))
        fields = {name.strip().lower(): value.strip() for name, _sign, value in pairs}
        flag, pnum, pno = (
            int(text) if re.fullmatch("[0-9]{1,4}", text := fields.get(name, "")) else None
            for name in ("flag", "pnum", "pno")
        )
        qn, st, pw, mn = map(fields.get, ("qn", "st", "pw", "mn"))
        return cls(fields.get("cn", ""), area, qn, st, pw, mn, flag, pnum, pno, fields.get("rf") == "1")

    @property
    def header(self) -> str:
        given = ((name, getattr(self, attribute)) for attribute, name in _HEADER.items())
        return "".join(f"{name}={value};" for name, value in given if value is not None) + "RF=1;" * self.is_resent

    @cached_property
    def items(self) -> list[tuple[str, str]]:
        """Names and values, in order. Text that is no item stands as a name with an empty value."""
        if "//" in self.area:
            found = _ITEM.findall(self.area)
            return [(name.strip(), log or value.strip()) for name, log, value in found if name.strip()]
        pairs = (each.partition("=") for each in self.area.replace(",", ";").split(";"))
        return [(key, value.strip()) for name, _sign, value in pairs if (key := name.strip())]

    def get(self, name: str) -> str | None:
        name = name.lower()
        return next((value for key, value in self.items if key.lower() == name), None)

    @property
    def edition(self) -> Edition:
        return _EDITIONS.get((self.flag or 0) >> 2, "2017")

    @property
    def wants_reply(self) -> bool:
        return bool((self.flag or 0) & WANTS_REPLY)

    @property
    def exchange(self) -> str | None:
        """The QN that it answers, which the 2005 edition puts into the data area."""
        return self.get("QN") or self.qn

    def reply(self, cn: str, area: str = "", edition: Edition | None = None) -> "Packet":
        """One of 9011 to 9014, or else the answer to a question."""
        edition, st = edition or self.edition, "91" if cn.startswith("9") else self.st
        reply = Packet(cn, area, self.qn, st, self.pw, self.mn, VERSIONS[edition])
        if edition != "2005":
            return reply
        asked = [f"QN={self.qn}"] * bool(self.qn)
        if cn == STORED:
            part = f";PNO={self.pno};PNUM={self.pnum};" if self.pno and self.pnum else ""
            return Packet(cn, ";".join([*asked, f"CN={self.cn}"]) + part, st=st)
        return replace(reply, qn=None, area=";".join(filter(None, [*asked, area])), flag=None if cn == FINISHED else 0)


def masked(text: str) -> str:
    """Without passwords and keys."""
    return _SECRET.sub(r"\1***", text)


def parse_time(text: str | None) -> datetime | None:
    """YYYYMMDDhhmmss. Loggers also add milliseconds, leave out seconds and minutes, or write hour 24."""
    if not text or len(text) not in (8, 10, 12, 14, 17) or not (text.isascii() and text.isdecimal()):
        return None
    month, day, hour, minute, second = (int(text[at : at + 2] or 0) for at in range(4, 14, 2))
    try:
        time = datetime(int(text[:4]), month, day, 0, minute, second) + timedelta(hours=hour)
    except (ValueError, OverflowError):
        return None
    return time if (hour, minute, second) <= (24, 0, 0) and 1900 <= time.year < 2200 else None


def show_time(time: datetime) -> str:
    return f"{time:%Y%m%d%H%M%S}"
