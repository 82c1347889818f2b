"""`vocqa reaudit`"""

import sys
from typing import Annotated

import typer

from vocqa.cli.batch import refuse_failed, reported
from vocqa.cli.options import Language, Processes, Scheduler
from vocqa.cli.storing import FirstDay, LastDay, days_between, store
from vocqa.i18n import Text, _

HELP = Text("Audit stored history again, on all cores or on a cluster. Signed days and decisions stay.")


def reaudit(
    codes: Annotated[
        list[str] | None, typer.Argument(metavar="CODE", help=str(Text("The stations' codes. Default: all.")))
    ] = None,
    start: FirstDay = None,
    end: LastDay = None,
    scheduler: Scheduler = None,
    processes: Processes = None,
    lang: Language = None,
) -> None:
    with store():
        from vocqa.server import reauditing

        owed, is_resumed = reauditing.owe(codes or [], days_between(start, end))
        if is_resumed:
            print(_("Going on with the {count} stations that an earlier run left.", count=len(owed)), file=sys.stderr)
        refuse_failed(reported(reauditing.run(owed, scheduler, processes), len(owed)))
