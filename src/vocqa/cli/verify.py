"""`vocqa verify`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import AsJson, Language, option
from vocqa.cli.storing import store
from vocqa.i18n import Text

HELP = Text("Verify the ledger and all that it covers. The exit status is 1 if anything was altered.")


def verify(
    checkpoints: Annotated[
        list[Path] | None,
        option("--checkpoint", metavar="FILE", help=Text("A checkpoint that the chain must hold. Repeatable.")),
    ] = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.cli.terminal import print_json, printable

    with store(to_verify=True):
        from vocqa.server.ledger import verification
        from vocqa.server.ledger.checkpoints import read_checkpoint

        found = verification.verify(list(map(read_checkpoint, checkpoints or ())))
        sentences = list(map(str, found.sentences()))
    if as_json:
        print_json(asdict(found) | {"intact": not found.problem, "warnings": list(map(str, found.warnings))})
    else:
        print(printable("\n".join(sentences)))
    raise typer.Exit(1 if found.problem else 0)
