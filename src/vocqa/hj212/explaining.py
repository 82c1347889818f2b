"""Explains a packet, or a log of them, to a person."""

import codecs
import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from vocqa.hj212.commands import title_of
from vocqa.hj212.crc import Variant
from vocqa.hj212.dialect import KINDS, Dialect, target_title
from vocqa.hj212.exchanges import RETURN_CODES
from vocqa.hj212.frames import Frame, FrameError, Stream, is_encrypted
from vocqa.hj212.packets import Packet, parse_time
from vocqa.hj212.records import is_log
from vocqa.i18n import _
from vocqa.standards import data
from vocqa.standards.causes import CAUSES, CODE

_SECRETS = ("pw", "newpw", "newsk")


def _as_sent(log: bytes) -> bytes:
    """Logs are also kept as UTF-16, or as the hexadecimal digits of their bytes."""
    if log.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        log = log.decode("utf-16", "replace").encode()
    if not re.search(rb"##[0-9]{4}", log):
        runs = re.findall(rb"23[ -]?23(?:[ \r\n-]*[0-9A-Fa-f]{2}(?![:.]))+", log)
        return b"".join(bytes.fromhex(run.replace(b"-", b"").decode()) for run in runs) or log
    return log


def meaning_of(name: str, value: str, dialect: Dialect, packet: Packet) -> str:
    if name in RETURN_CODES:
        return str(RETURN_CODES[name].get(value, ""))
    if name.lower().endswith("time") and (time := parse_time(value)):
        if name.lower() != "datatime" or KINDS.get(packet.cn, "real-time") == "real-time":
            return str(time)
        end = dialect.end_of(KINDS[packet.cn], time).isoformat(" ", "minutes")
        return _("the period that ends at {time}", time=end)
    code, _dash, suffix = name.lower().rpartition("-")
    if name == "PolId":
        return target_title(dialect.target(value.lower()))
    if suffix == "flag":
        cause = dialect.cause_of(value, packet.edition)
        return _("normal") if cause == "none" else str(CAUSES[CODE[cause]].name)
    if (state := data("hj-212")["states"].get(code)) and value.isdigit():
        return str(CAUSES[CODE[state[value]]].name) if value in state else _("normal")
    return _("log") if is_log(code) else target_title(dialect.target(code)) or (_("unknown code") if code else "")


def _explained(frame: Frame, keys: Sequence[str]) -> dict[str, Any]:
    head, problems = frame.head, []
    for own in ([keys] if keys and is_encrypted(head.cn) else []) + [()]:
        for variant in get_args(Variant):
            try:
                opened = frame.open(variant, own)
            except FrameError as error:
                problems.append(error)
                continue
            packet, dialect = opened.packet, Dialect()
            items = [
                {"name": name, "value": "***", "meaning": ""}
                if name.lower() in _SECRETS
                else {"name": name, "value": value, "meaning": meaning_of(name, value, dialect, packet)}
                for name, value in packet.items
            ]
            return {"valid": True, **_header(frame), "crc": variant, "encrypted": bool(opened.key), "items": items}
    raise problems[0]


def _header(frame: Frame) -> dict[str, Any]:
    head = frame.head
    fields = {name: getattr(head, name) for name in ("edition", "qn", "st", "cn", "mn", "flag", "pnum", "pno")}
    about = {"title": str(title_of(head.cn)), "wants_reply": head.wants_reply, "resent": head.is_resent}
    return {"length": len(frame.segment), **fields, **about}


def explain(log: bytes, keys: Sequence[str] = ()) -> Iterator[dict[str, Any]]:
    """Each frame, good or bad, without its password. What lies between frames is a log's own text."""
    for found in Stream().feed(_as_sent(log), is_last=True):
        known: dict[str, Any] = {}
        if isinstance(found, Frame):
            with contextlib.suppress(FrameError):
                known = _header(found)
            try:
                yield _explained(found, keys)
                continue
            except FrameError as error:
                found = error
        if found.kind != "garbage":
            yield {"valid": False, "problem": found.kind, "error": str(found), **known}


def sentences(frame: dict[str, Any]) -> Iterator[str]:
    if "cn" in frame:
        yield f"{frame['title']} (CN {frame['cn']})"
        yield "  " + "  ".join(f"{name.upper()} {frame[name]}" for name in ("mn", "st", "qn") if frame[name])
        facts = [_("{edition} edition", edition=frame["edition"]), _("{count} bytes", count=frame["length"])]
        facts += [_("part {number} of {count}", number=frame["pno"], count=frame["pnum"])] * bool(frame["pno"])
        facts += [_("wants a reply")] * frame["wants_reply"] + [_("sent again")] * frame["resent"]
        if frame["valid"]:
            facts += [_("the CRC is right") if frame["crc"] == "standard" else _("the CRC is Modbus's, not HJ 212's")]
            facts += [_("decrypted with SM4")] * frame["encrypted"]
        yield "  " + _(", ").join(facts)
    if not frame["valid"]:
        yield "  " * ("cn" in frame) + _("Not valid: {reason}", reason=frame["error"])
    for item in frame.get("items", ()):
        yield f"    {item['name']:<18} {item['value']:<18} {item['meaning']}".rstrip()
