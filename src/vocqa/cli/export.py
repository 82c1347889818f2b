"""`vocqa export`"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Language, option
from vocqa.cli.storing import Code, store
from vocqa.errors import InputError
from vocqa.i18n import Text, _

HELP = Text("Export a station's stored data, as audited and reviewed.")


def _date(text: str | None, default: date) -> date:
    try:
        return date.fromisoformat(text) if text else default
    except ValueError:
        raise InputError(Text("“{text}” is not a date; write it as 2026-03-21", text=text)) from None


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
    start: Annotated[str | None, option("--start", metavar="DATE", help=Text("The first day."))] = None,
    end: Annotated[str | None, option("--end", metavar="DATE", help=Text("The last day."))] = None,
    lang: Language = None,
) -> None:
    from vocqa.documents.folder import staged

    with store():
        from vocqa.server.clock import day_of
        from vocqa.server.review import exports
        from vocqa.server.stations.registry import station_named

        station, days = station_named(code), range(day_of(_date(start, date.min)), day_of(_date(end, date.max)) + 1)
        with staged(out.parent) as folder:
            exports.export(station, days, folder / out.name, context.obj)
    print(_("Written: {path}", path=out))
