"""`vocqa audit`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import (
    AsJson,
    Checks,
    Config,
    DateOrder,
    Language,
    Mappings,
    Sheets,
    Standard,
    State,
    Station,
    StatusLog,
    TimeLabel,
    Unit,
    mapped,
    option,
)
from vocqa.i18n import Text

HELP = Text("Audit a station's data files, and write a workbook and a report.")


def audit(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=str(Text("One station's exports.")))],
    out: Annotated[Path, option("--out", metavar="DIR", help=Text("The folder for the results."))],
    standard: Standard = None,
    unit: Unit = None,
    state: State = None,
    time_label: TimeLabel = None,
    date_order: DateOrder = None,
    mappings: Mappings = None,
    station: Station = None,
    sheets: Sheets = None,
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
    qc: Checks = None,
    status: StatusLog = None,
    chromatograms: Annotated[
        Path | None, option("--chromatograms", metavar="DIR", help=Text("A folder of these hours' chromatograms."))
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

    settings = Settings.load(
        config,
        standard=standard,
        unit=unit,
        state=state,
        time_label=time_label,
        date_order=date_order,
        columns=mapped(mappings),
        station=station,
        sheets=sheets or None,
        strict=strict or None,
    )
    evidence = {
        "history": history,
        "neighbours": neighbours or [],
        "qc": qc,
        "status": status,
        "chromatograms": chromatograms,
        "weather": weather,
        "model": model,
    }
    Job(files, out, settings, formats, context.obj, as_json, evidence).run()
