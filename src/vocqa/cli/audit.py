"""`vocqa audit`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli import options
from vocqa.i18n import Text

HELP = Text("Audit a station's data files, and write a workbook and a report.")


def audit(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=str(Text("One station's exports.")))],
    out: options.Results,
    standard: options.Standard = None,
    unit: options.Unit = None,
    state: options.State = None,
    time_label: options.TimeLabel = None,
    date_order: options.DateOrder = None,
    mappings: options.Mappings = None,
    station: options.Station = None,
    sheets: options.Sheets = None,
    strict: options.Strict = False,
    formats: options.AuditFormats = options.AUDIT_FORMATS,
    history: options.History = None,
    qc: options.Checks = None,
    status: options.StatusLog = None,
    chromatograms: options.Chromatograms = None,
    weather: options.Weather = None,
    neighbours: options.Neighbours = None,
    model: options.Model = None,
    config: options.Config = None,
    as_json: options.AsJson = False,
    lang: options.Language = None,
) -> None:
    from vocqa.cli.auditing import Job
    from vocqa.settings import Settings

    settings = Settings.load(config, **options.settings_of(context))
    Job(files, out, settings, formats, context.obj, as_json, options.evidence_of(context)).run()
