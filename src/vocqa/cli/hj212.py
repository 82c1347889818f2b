"""`vocqa hj212`"""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import AsJson, Key, Language
from vocqa.cli.terminal import print_json, printable
from vocqa.errors import InputError
from vocqa.i18n import Text, _

HELP = Text("Explain HJ 212 packets.")


def decode(
    source: Annotated[
        str,
        typer.Argument(
            metavar="PACKET", show_default=False, help=str(Text("A packet, or a log's file. Default: standard input."))
        ),
    ] = "-",
    key: Key = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.hj212.exchanges import check_identity
    from vocqa.hj212.explaining import explain, sentences
    from vocqa.readers.files import content_of

    check_identity(None, None, key)
    is_packet = not os.path.isfile(source) and ("##" in source or "=" in source or source.startswith(("2323", "23 23")))  # noqa: PTH113  # Path refuses a long name
    log = sys.stdin.buffer.read() if source == "-" else os.fsencode(source) if is_packet else content_of(Path(source))
    if not (frames := list(explain(log, [key] if key else []))):
        cause = Text("no HJ 212 frame was found. One starts with ## and four digits.")
        raise InputError(cause, None if is_packet or source == "-" else source)
    if as_json:
        print_json({"frames": frames})
        return
    for frame in frames:
        print("\n".join(printable(line).replace("\n", " ") for line in sentences(frame)), end="\n\n")
    print(_("Frames: {count}. Not valid: {bad}.", count=len(frames), bad=sum(not each["valid"] for each in frames)))


COMMANDS = {decode: Text("Explain a packet, or every frame in a log. Passwords and keys are masked.")}
