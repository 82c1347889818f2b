"""`vocqa audit`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from vocqa.cli.options import AsJson, Config, Language, option
from vocqa.errors import InputError
from vocqa.i18n import Text

HELP = Text("Audit a station's data files, and write a workbook and a report.")


def audit(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=str(Text("One station's exports.")))],
    out: Annotated[Path, option("--out", metavar="DIR", help=Text("The folder for the results."))],
    standard: Annotated[
        Literal["shaepi-028", "cnemc-2019"] | None,
        option("--standard", help=Text("Whose flag codes and validity to use. Default: shaepi-028.")),
    ] = None,
    unit: Annotated[
        str | None,
        option("--unit", metavar="UNIT", help=Text("The unit, where the file names none. Default: nmol/mol.")),
    ] = None,
    state: Annotated[
        Literal["reference", "standard"] | None,
        option("--state", help=Text("The state of mass concentrations. Default: reference.")),
    ] = None,
    time_label: Annotated[
        Literal["end", "start"] | None,
        option("--time-label", help=Text("Whether a time is its sample's end or start. Default: end.")),
    ] = None,
    date_order: Annotated[
        Literal["ymd", "dmy", "mdy"] | None,
        option("--date-order", help=Text("The order of year, month and day, where it is ambiguous.")),
    ] = None,
    mappings: Annotated[
        list[str] | None,
        option(
            "--map",
            metavar="NAME=COMPOUND",
            help=Text("What a column or an item is, or NAME=ignore. Repeatable."),
        ),
    ] = None,
    station: Annotated[
        str | None,
        option("--station", metavar="NAME", help=Text("The station to audit, if the files hold several.")),
    ] = None,
    sheets: Annotated[
        list[str] | None, option("--sheet", metavar="NAME", help=Text("Read only this sheet. Repeatable."))
    ] = None,
    strict: Annotated[bool, option("--strict", help=Text("Make every finding suspect, with no triage."))] = False,
    formats: Annotated[
        str,
        option(
            "--format",
            metavar="LIST",
            help=Text("Any of parquet, csv, xlsx and html. Default: parquet,xlsx,html."),
        ),
    ] = "parquet,xlsx,html",
    history: Annotated[
        list[Path] | None,
        option("--history", metavar="FILE", help=Text("The station's earlier data. Repeatable.")),
    ] = None,
    qc: Annotated[
        Path | None, option("--qc", metavar="FILE", help=Text("Quality-control results, as a runs table."))
    ] = None,
    status: Annotated[
        Path | None,
        option("--status", metavar="FILE", help=Text("The instrument's status: power, alarms and parameters.")),
    ] = None,
    weather: Annotated[
        Path | None, option("--weather", metavar="FILE", help=Text("Wind, rain and routine pollutants."))
    ] = None,
    neighbours: Annotated[
        list[Path] | None,
        option("--neighbour", metavar="FILE", help=Text("A nearby station's data. Repeatable.")),
    ] = None,
    model: Annotated[
        Path | None, option("--model", metavar="PATH", help=Text("A model from vocqa learn, or its folder."))
    ] = None,
    config: Config = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.cli.auditing import Job
    from vocqa.settings import Settings

    columns = {}
    for mapping in mappings or ():
        name, _, target = mapping.rpartition("=")
        if not name:
            raise InputError(Text("write it as NAME=COMPOUND, not “{text}”", text=mapping), "--map")
        columns[name] = target.strip()
    settings = Settings.load(
        config,
        standard=standard,
        unit=unit,
        state=state,
        time_label=time_label,
        date_order=date_order,
        columns=columns,
        station=station,
        sheets=sheets or None,
        strict=strict or None,
    )
    evidence = {
        "history": history,
        "neighbours": neighbours or [],
        "qc": qc,
        "status": status,
        "weather": weather,
        "model": model,
    }
    Job(files, out, settings, formats, context.obj, as_json, evidence).run()
