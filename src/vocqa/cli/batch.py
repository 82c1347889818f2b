"""`vocqa batch`"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from vocqa.cli import options
from vocqa.cli.options import AsJson, Language, Processes, Scheduler
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text, _

HELP = Text("Audit a folder of stations, a file or a subfolder each, on all cores or on a cluster.")
_STATES = {"audited": Text("Audited"), "unchanged": Text("Done earlier"), "failed": Text("Not audited")}


def batch(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help=str(Text("The folder of stations.")))],
    out: options.Results,
    scheduler: Scheduler = None,
    processes: Processes = None,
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
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.batch import REPORT, Request, audit_folder, stations_in
    from vocqa.cli.terminal import print_json
    from vocqa.documents.folder import staged
    from vocqa.documents.outputs import FORMATS
    from vocqa.settings import Settings

    Settings.load(config, **(own := options.settings_of(context)))
    given = options.evidence_of(context)
    evidence = {name: each if isinstance(each, list) else [each] for name, each in given.items() if each}
    for path in (path for paths in evidence.values() for path in paths if not path.exists()):
        raise InputError(Text("there is no such file or folder"), path)
    request = Request(config, own, evidence, options.chosen(formats, FORMATS), context.obj)
    stations = stations_in(folder, out)
    rows = reported(audit_folder(stations, out, request, scheduler, processes), len(stations))
    with staged(out) as scratch:
        (scratch / REPORT).write_text(json.dumps({"stations": rows}, ensure_ascii=False, indent=2), encoding="utf-8")
    print_json({"stations": rows}) if as_json else print(_("Results: {path}", path=out))
    refuse_failed(rows)


def reported(ending: Any, count: int) -> list[dict[str, Any]]:
    """Each station's row is shown as it ends."""
    from vocqa.cli.terminal import printable

    rows = []
    for row in ending:
        rows.append(row)
        words = [f"[{len(rows)}/{count}]", row["station"], _STATES[row["state"]], row["error"]]
        warnings = ("    " + _("Warning: {message}", message=each["text"]) for each in row.get("warnings") or ())
        for line in ("  ".join(map(str, filter(None, words))), *warnings):
            print(printable(line), file=sys.stderr, flush=True)
    return sorted(rows, key=lambda row: row["station"])


def refuse_failed(rows: list[dict[str, Any]]) -> None:
    if failed := [row["station"] for row in rows if row["error"]]:
        raise InputError(Text("These stations failed, and the others are done: {names}.", names=Listing(failed, 20)))
