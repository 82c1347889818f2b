"""Between bytes and packets: cutting a stream into frames, checking them, and SM4."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from vocqa.errors import InputError
from vocqa.hj212.crc import Variant, crc
from vocqa.hj212.packets import Packet
from vocqa.i18n import Text

_START = re.compile(rb"##([0-9]{4})")
_PART_OF_START = re.compile(rb"(?:##[0-9]{0,3}|#)\Z")
_FIELD = re.compile(rb"[A-Za-z]{2,4}=")
_END = re.compile(rb"&&[0-9A-Fa-f]{4}")
_END_OF_LINE = re.compile(rb"&&[0-9A-Fa-f]{4}\r?\n")
_SEGMENT = re.compile(rb"([ -~]*?)[Cc][Pp] ?= ?&&(.*)&&", re.DOTALL)
# The 2025 edition prints ciphertext as {0xE4,0x3E}, and some senders take that literally.
_BRACES = re.compile(rb"[ -~]{0,300}?CP=&&(\{0x[0-9A-Fa-fx, ]*)(\}?)")
_AREA = re.compile(r"[\s;,]*(?:[\w.+-]+\s*=[^\x00-\x08\x0b\x0c\x0e-\x1f]*)?")
_FILLER = b"\r\n\t \0"


class FrameError(InputError):
    """Its text holds nothing of the frame's content, which may be part of a password."""

    def __init__(self, kind: str, cause: Text) -> None:
        super().__init__(cause)
        self.kind = kind


def is_encrypted(cn: str) -> bool:
    """Whether a station that encrypts does so with this command. A platform encrypts only 1014."""
    return cn.startswith("2") or cn in ("1014", "3020")


def _sm4(area: bytes, key: str, *, decrypts: bool = False) -> bytes:
    """Whole blocks, in ECB mode. The last bytes stay in clear."""
    cipher, whole = Cipher(algorithms.SM4(key.encode("ascii")), modes.ECB()), len(area) // 16 * 16
    return (cipher.decryptor() if decrypts else cipher.encryptor()).update(area[:whole]) + area[whole:]


def _text(area: bytes) -> str | None:
    """The CRC lets one wrong key in 256 pass, so the area must read as items too."""
    for encoding in ("utf-8", "gb18030"):
        try:
            text = area.decode(encoding)
        except UnicodeDecodeError:
            continue
        return text if _AREA.fullmatch(text) else None
    return None


def encode(packet: Packet, variant: Variant = "standard", key: str | None = None) -> bytes:
    """The length and the CRC are those of the clear text."""
    head, area = f"{packet.header}CP=&&".encode(), packet.area.encode()
    segment = head + area + b"&&"
    if len(segment) > 9999:
        raise ValueError("a frame holds at most 9999 bytes")
    return b"##%04d%s%s&&%s\r\n" % (
        len(segment),
        head,
        _sm4(area, key) if key else area,
        crc(segment, variant).encode(),
    )


@dataclass(frozen=True)
class Opened:
    packet: Packet
    clear: bytes = field(repr=False)  # the frame as it came, but decrypted
    key: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Frame:
    """Its length is right. Nothing else is checked until it is opened."""

    segment: bytes = field(repr=False)
    digits: bytes

    @cached_property
    def _parts(self) -> re.Match[bytes]:
        if not (parts := _SEGMENT.fullmatch(self.segment)):
            raise FrameError("syntax", Text("The frame has no readable header that ends in CP=&&."))
        return parts

    @cached_property
    def head(self) -> Packet:
        """The header alone, which is never encrypted, and says whose rules apply."""
        packet = Packet.parse(self._parts[1].decode())
        if not re.fullmatch("[0-9]{4}", packet.cn):
            raise FrameError("syntax", Text("The frame names no command (CN)."))
        return packet

    def open(self, variant: Variant = "standard", keys: Sequence[str] = ()) -> Opened:
        """With `keys`, it must be encrypted with one of them."""
        head, area, stated = self.head, self._parts[2], self.digits.decode().upper()
        if len(area) < 16:
            keys = ()
        for key in keys or (None,):
            clear = _sm4(area, key, decrypts=True) if key else area
            segment = self.segment[: self._parts.start(2)] + clear + b"&&"
            if crc(segment, variant) == stated and (text := _text(clear)) is not None:
                return Opened(replace(head, area=text), b"##%04d%s%s\r\n" % (len(segment), segment, self.digits), key)
        if _text(area) is None:
            if keys:
                raise FrameError("key", Text("The frame is encrypted with another key, or damaged."))
            raise FrameError(
                "unreadable", Text("The data area is not readable. It may be encrypted, but no key is set.")
            )
        right = crc(self.segment, variant)
        if right == stated:
            raise FrameError("clear", Text("The frame came in clear text, but the station is set to encrypt."))
        if crc(self.segment, other := "modbus" if variant == "standard" else "standard") == stated:
            raise FrameError("variant", Text("The frame has the CRC variant “{other}”, which is not set.", other=other))
        raise FrameError("crc", Text("The CRC is {stated}, but should be {right}.", stated=stated, right=right))


def unpacked(clear: bytes) -> Packet:
    """Of a frame that was opened before."""
    frame = Frame(clear[6:-6], clear[-6:-2])
    return replace(frame.head, area=_text(frame._parts[2]) or "")


class Stream:
    """Cuts by the length field, since ciphertext can hold any byte. It never holds more than one frame."""

    def __init__(self) -> None:
        self.pending = b""
        self._is_lost = False  # these bytes were reported, up to the next start

    def feed(self, data: bytes, *, is_last: bool = False) -> list[Frame | FrameError]:
        buffer, at = self.pending + data, 0
        found: list[Frame | FrameError] = []
        while start := _START.search(buffer, at):
            found += self._skipped(buffer[at : start.start()])
            first, length, at, self._is_lost = start.end(), int(start[1]), start.start(), False
            stop = first + length
            if length >= 2 and _END.match(buffer, stop - 2) and not _is_torn(buffer, first, stop):
                found.append(Frame(buffer[first:stop], buffer[stop : stop + 4]))
                at = stop + 4
                continue
            braces = _BRACES.match(buffer, first, first + 6 * length)
            if braces and braces[2]:
                cipher = bytes(int(each, 16) for each in re.findall(rb"0x([0-9A-Fa-f]{2})", braces[1]))
                buffer = buffer[: braces.start(1)] + cipher + buffer[braces.end() :]
                continue
            is_unfinished = len(buffer) < stop + 4 or (braces and braces.end() == len(buffer))
            # The end of a line shows at once that the length promised too much.
            if is_unfinished and not is_last and not _END_OF_LINE.search(buffer, first):
                self.pending = buffer[at:]
                return found
            found.append(_misfit(buffer, first, length))
            at, self._is_lost = first, True
        part = None if is_last else _PART_OF_START.search(buffer, max(at, len(buffer) - 5))
        self.pending = part[0] if part else b""
        return found + self._skipped(buffer[at : len(buffer) - len(self.pending)])

    def _skipped(self, between: bytes) -> list[FrameError]:
        if self._is_lost or not between.strip(_FILLER):
            return []
        self._is_lost = True
        return [FrameError("garbage", Text("Bytes that belong to no frame were skipped."))]


def _is_torn(buffer: bytes, first: int, stop: int) -> bool:
    """Its length may happen to reach a && of a later frame. A log may quote the start of one."""
    return any(
        each.end() + int(each[1]) >= stop
        and _FIELD.match(buffer, each.end())
        and not (b"=//" in buffer[first : each.start()] and b"//" in buffer[each.end() : stop])
        for each in _START.finditer(buffer, first, stop)
    )


def _misfit(buffer: bytes, first: int, length: int) -> FrameError:
    following = _START.search(buffer, first)
    ends = list(_END.finditer(buffer, first, following.start() if following else len(buffer)))
    if not ends:
        return FrameError("length", Text("A frame does not end where its length of {length} says.", length=length))
    text = Text("The length is given as {length}, but the data segment has {actual} bytes.")
    return FrameError("length", text.fill(length=length, actual=ends[-1].start() + 2 - first))
