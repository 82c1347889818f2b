"""Bytes to text."""

import codecs
import re
from functools import cache

from vocqa.chemistry.compounds import catalogue
from vocqa.chemistry.names import KNOWN_CHARACTERS, spellings
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.vocabulary import PARAMETERS, ROLES

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CANDIDATES = ("utf-8", "gb18030", "cp950", "cp1252")
_SAMPLE_BYTES = 2**20


@cache
def _expected_characters() -> frozenset[str]:
    words = [name for entry in catalogue().values() for name in spellings(entry)]
    return KNOWN_CHARACTERS | frozenset("".join([*words, *ROLES.values(), *PARAMETERS.values(), "µμ³°℃—（）：年月日"]))


def _guess(raw: bytes) -> str:
    head = raw[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
        return "utf-8"
    except UnicodeDecodeError:
        pass
    # GB18030 and Big5 accept each other's bytes, and a header is too short for statistics of general text.
    # The right one spells this field's words.
    sample = b"\n".join(re.findall(rb"[\x80-\xff][^\r\n]{0,80}", raw)[:2000])[:_SAMPLE_BYTES]
    shares = {}
    for encoding in _CANDIDATES:
        foreign = {character for character in sample.decode(encoding, "replace") if not character.isascii()}
        shares[encoding] = len(foreign & _expected_characters()) / (len(foreign) + 1)
    best = max(shares, key=lambda encoding: shares[encoding])
    if shares[best] > 0.1:
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(raw, cp_isolation=list(_CANDIDATES[1:])).best()
    return guess.encoding if guess else "cp1252"


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    marked = next((encoding for mark, encoding in _MARKED.items() if raw.startswith(mark)), None)
    encoding = marked or encoding or _guess(raw)
    sample = raw[:4096].decode(encoding, "replace").rstrip("\x00\x1a")
    if len(re.findall("[\x00-\x08\x0e-\x1f]", sample)) > len(sample) / 100 or raw.startswith(b"%PDF"):
        raise InputError(Text("this is a binary file, not a table. Export the data as CSV or XLSX."), name)
    try:
        text = raw.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        if error.end >= len(error.object):
            raise InputError(Text("the file is truncated: it ends in the middle of a character"), name) from None
        cause = Text(
            "line {line} is not valid {encoding} text. Save the file as UTF-8, or set its encoding.",
            line=raw.count(b"\n", 0, error.start) + 1,
            encoding=encoding,
        )
        raise InputError(cause, name) from None
    if (hole := text.find("\x00")) >= 0:
        line = text.count("\n", 0, hole) + 1
        raise InputError(Text("the file is damaged: line {line} holds binary zeros", line=line), name)
    return text
