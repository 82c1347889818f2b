"""`vocqa form`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Config, DocumentFormats, Language, chosen, option
from vocqa.i18n import Text, _, language

HELP = Text("Write the standards' forms blank, or list them.")


def form(
    context: typer.Context,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="FORM", help=str(Text("Forms, or all. Without any, they are listed.")))
    ] = None,
    out: Annotated[
        Path, option("--out", metavar="DIR", help=Text("The folder for the forms. Default: the current one."))
    ] = Path(),
    formats: DocumentFormats = "pdf,docx,xlsx,html",
    config: Config = None,
    lang: Language = None,
) -> None:
    from vocqa.documents import renderers
    from vocqa.documents.folder import staged
    from vocqa.documents.forms import FORMS, Filling, build
    from vocqa.settings import Settings

    printed = {id: FORMS[id] for id in sorted(FORMS) if FORMS[id].source}
    if not names:
        print("\n".join(f"{id:<18}{each.source:<20}{each.title}" for id, each in printed.items()))
        return
    ids = list(printed) if names == ["all"] else chosen(",".join(names), printed, "FORM")
    files = [f"{id}.{format}" for id in ids for format in chosen(formats, renderers.FORMATS)]
    facts = Settings.load(config).facts
    # A form that is there already may have been filled in.
    with language(context.obj), staged(out, keep=[out / name for name in files if (out / name).exists()]) as folder:
        for name in files:
            id = Path(name).stem
            standard = {"shaepi": "shaepi-028", "cnemc": "cnemc-2019"}.get(id.split("-")[0], "")
            renderers.write(build(FORMS[id].title, [id], Filling(standard, facts)), folder / name)
    print("\n".join(_("Written: {path}", path=out / name) for name in files))
