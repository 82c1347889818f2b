"""`vocqa template`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Config, Language, Protocol, Standard, option
from vocqa.errors import InputError
from vocqa.i18n import Text, _, language

HELP = Text("Write the workbook to fill in for a protocol.")


def template(
    context: typer.Context,
    protocol: Protocol,
    out: Annotated[
        Path | None, option("--out", metavar="PATH", help=Text("The workbook, or its folder. Default: PROTOCOL.xlsx."))
    ] = None,
    standard: Standard = None,
    example: Annotated[bool, option("--example", help=Text("Fill it with simulated results."))] = False,
    config: Config = None,
    lang: Language = None,
) -> None:
    from vocqa.chemistry.compounds import listed
    from vocqa.documents.folder import staged
    from vocqa.documents.template import Template
    from vocqa.metrology.protocols import protocol as find_protocol
    from vocqa.settings import Settings
    from vocqa.simulation.quality import Example, example_facts

    settings = Settings.load(config, standard=standard)
    chosen = find_protocol(protocol, settings.standard)
    path = out if out and out.suffix.lower() == ".xlsx" else (out or Path()) / f"{protocol}.xlsx"
    if path.exists():
        raise InputError(Text("it exists, and may have been filled in. Remove it, or choose another --out."), path)
    compounds = listed(chosen.standard)
    with language(context.obj), staged(path.parent) as folder:
        if example:  # an example's 60 days of every compound would be a megabyte
            made = Template(
                chosen, compounds[:8] if chosen.takes_hours else compounds, example_facts(chosen), Example(chosen)
            )
        else:
            made = Template(chosen, compounds, settings.facts)
        made.write(folder / path.name)
    print(_("Written: {path}", path=path))
