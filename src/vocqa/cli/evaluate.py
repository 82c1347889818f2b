"""`vocqa evaluate`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from vocqa.cli.options import (
    AsJson,
    Config,
    DateOrder,
    DocumentFormats,
    Language,
    Mappings,
    Protocol,
    Sheets,
    Standard,
    TimeLabel,
    Unit,
    chosen,
    mapped,
    option,
)
from vocqa.i18n import Text, _, language

HELP = Text("Evaluate a quality-control, acceptance or calibration protocol, and write its forms.")


def evaluate(
    context: typer.Context,
    protocol: Protocol,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help=str(Text("The filled template, a runs table, or your own sheets."))),
    ],
    out: Annotated[
        Path | None,
        option("--out", metavar="DIR", help=Text("The folder for the documents. Without it, none are written.")),
    ] = None,
    standard: Standard = None,
    formats: DocumentFormats = "pdf,docx,xlsx,html",
    data: Annotated[
        list[Path] | None, option("--data", metavar="FILE", help=Text("The station's ambient data. Repeatable."))
    ] = None,
    test: Annotated[
        str | None, option("--test", metavar="TEST", help=Text("The test that a table holds, if it does not say."))
    ] = None,
    instrument: Annotated[
        str | None, option("--instrument", metavar="NAME", help=Text("The instrument, if the files hold several."))
    ] = None,
    detector: Annotated[
        Literal["FID", "MS"] | None, option("--detector", help=Text("The detector, if the system has only one."))
    ] = None,
    unit: Unit = None,
    time_label: TimeLabel = None,
    date_order: DateOrder = None,
    mappings: Mappings = None,
    sheets: Sheets = None,
    config: Config = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.api.evaluating import evaluate as run
    from vocqa.cli.terminal import print_json, printable, progress
    from vocqa.documents.evaluation import lines, write_documents
    from vocqa.documents.folder import staged
    from vocqa.documents.plain_files import write_json
    from vocqa.documents.renderers import FORMATS
    from vocqa.settings import Settings

    wanted = chosen(formats, FORMATS)
    settings = Settings.load(
        config,
        standard=standard,
        unit=unit,
        time_label=time_label,
        date_order=date_order,
        columns=mapped(mappings),
        sheets=sheets or None,
        facts={"detector": detector} if detector else None,
    )
    written = []
    with progress() as step:
        step(_("Evaluating"), 0)
        evaluation = run(protocol, files, settings, data=data, test=test, instrument=instrument)
        if out:
            with staged(out, keep=[*files, *(data or ())]) as folder:
                write_json(evaluation.summary, folder / "result.json")
                with language(context.obj):
                    written = write_documents(evaluation._evaluated, folder, wanted)
    if as_json:
        print_json(evaluation.summary)
        return
    paths = [_("Written: {path}", path=out / name) for name in written if out]
    print(printable("\n".join([*lines(evaluation._evaluated), *[""] * bool(paths), *paths])))
