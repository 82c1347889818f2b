"""`vocqa backup`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Language, option
from vocqa.cli.storing import store
from vocqa.i18n import Text, _

HELP = Text("Copy the store and its keys to a new folder, and verify the copy. The server may be running.")


def backup(
    out: Annotated[Path, option("--out", metavar="DIR", help=Text("The folder for the backup."))],
    lang: Language = None,
) -> None:
    from vocqa.cli.terminal import printable

    with store(to_verify=True):
        from vocqa.server.copying import back_up

        found, sentences = back_up(out.absolute())
    print(printable("\n".join([_("Written: {path}", path=out), *map(str, sentences)])))
    raise typer.Exit(1 if found.problem else 0)
