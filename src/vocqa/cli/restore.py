"""`vocqa restore`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Language
from vocqa.cli.storing import store
from vocqa.i18n import Text, _

HELP = Text("Fill a new store from a backup, and verify it.")


def restore(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=str(Text("The folder for the backup.")))],
    lang: Language = None,
) -> None:
    with store() as by:
        from vocqa.server import copying
        from vocqa.server.store import store_name

        found = copying.restore(by, folder.absolute())
        print(_("The store is in {folder}.", folder=store_name()), *found.sentences(), sep="\n")
    raise typer.Exit(1 if found.problem else 0)
