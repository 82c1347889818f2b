"""`vocqa import`"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from vocqa.cli.options import (
    AsJson,
    DateOrder,
    Language,
    Mappings,
    Sheets,
    State,
    Station,
    TimeLabel,
    Unit,
    mapped,
    option,
)
from vocqa.cli.storing import Code, store
from vocqa.i18n import Text, _

HELP = Text("Import a station's files into the server's store.")


def import_(
    code: Code,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help=str(Text("One station's exports.")))],
    kind: Annotated[
        Literal["data", "status"],
        option("--kind", help=Text("Monitoring data, or the instrument's status log. Default: data.")),
    ] = "data",
    reason: Annotated[
        Literal["import", "back-fill", "manual", "re-integration"],
        option("--reason", help=Text("Why it is imported. By default, a changed value counts as a manual upload.")),
    ] = "import",
    unit: Unit = None,
    state: State = None,
    time_label: TimeLabel = None,
    date_order: DateOrder = None,
    mappings: Mappings = None,
    station: Station = None,
    sheets: Sheets = None,
    dry_run: Annotated[bool, option("--dry-run", help=Text("Only say what would be stored."))] = False,
    force: Annotated[bool, option("--force", help=Text("Store times in the future, or far from all others."))] = False,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.cli.terminal import print_json, printable
    from vocqa.readers.files import HeldFile, content_of, shown_name

    options = {"unit": unit, "state": state, "time_label": time_label, "date_order": date_order, "station": station}
    held = [HeldFile.of(shown_name(file.name), content_of(file)) for file in files]
    with store() as by:
        from vocqa.server.stations.importing import Delivery
        from vocqa.server.stations.registry import station_named

        delivery = Delivery(
            station_named(code), held, kind, reason, options | {"columns": mapped(mappings), "sheets": sheets or None}
        )
        counts = delivery.compare().counts if dry_run else delivery.store(by, is_forced=force)
    for note in delivery.notes:
        if note.topic != "other-column":
            print(printable(str(note.text)), file=sys.stderr)
    if as_json:
        print_json(counts)
    elif dry_run:
        print(_("Nothing was stored. Values: {new} new, {changed} changed, {same} already stored.", **counts))
    else:
        print(_("Samples stored: {samples}. Values: {new} new, {changed} changed, {same} already stored.", **counts))
