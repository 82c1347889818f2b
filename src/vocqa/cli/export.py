"""`vocqa export`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Language, option
from vocqa.cli.storing import Code, FirstDay, LastDay, days_between, store
from vocqa.i18n import Text, _

HELP = Text("Export a station's stored data, as audited and reviewed.")


def export(
    context: typer.Context,
    code: Code,
    out: Annotated[
        Path,
        option(
            "--out",
            metavar="FILE",
            help=Text("The values as .parquet or .csv, the workbook as .xlsx, or the report as .html."),
        ),
    ],
    start: FirstDay = None,
    end: LastDay = None,
    lang: Language = None,
) -> None:
    from vocqa.documents.folder import staged

    with store():
        from vocqa.server.review import exports
        from vocqa.server.stations.registry import station_named

        station, days = station_named(code), days_between(start, end)
        with staged(out.parent) as folder:
            exports.export(station, days, folder / out.name, context.obj)
    print(_("Written: {path}", path=out))
