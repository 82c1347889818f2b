"""`vocqa checkpoint`"""

from pathlib import Path
from typing import Annotated

from vocqa.cli.options import Language, option
from vocqa.cli.storing import store
from vocqa.i18n import Text, _

HELP = Text("Write a signed checkpoint of the ledger, to keep away from the server.")


def checkpoint(
    out: Annotated[Path, option("--out", metavar="DIR", help=Text("The folder for the checkpoint."))],
    lang: Language = None,
) -> None:
    from vocqa.documents.folder import staged

    with store() as by, staged(out, keep=out.glob("checkpoint-*.json")) as folder:
        from vocqa.server.ledger.checkpoints import make_checkpoint

        made = make_checkpoint(by)
        (folder / made.file_name).write_text(made.model_dump_json(indent=2) + "\n", encoding="utf-8")
    print(_("Written: {path}", path=out / made.file_name))
