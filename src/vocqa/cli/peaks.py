"""`vocqa peaks`"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from vocqa.cli.options import AsJson, Config, Language, chosen, option
from vocqa.cli.terminal import print_json, print_table, printable
from vocqa.i18n import Text, _, language

HELP = Text("List, integrate, identify and check a chromatogram's peaks, or export it.")


def peaks(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=str(Text("A chromatogram, or an Agilent .D folder.")))],
    mode: Annotated[
        Literal["vendor", "replay", "auto"] | None,
        option(
            "--mode",
            help=Text("The file's table, its bounds integrated again, or the trace alone. Default: the table."),
        ),
    ] = None,
    channel: Annotated[
        str | None, option("--channel", metavar="NAME", help=Text("Its name or number. Default: the first."))
    ] = None,
    standard: Annotated[
        Path | None,
        option(
            "--standard-run", metavar="FILE", help=Text("A standard's chromatogram, to identify and check against.")
        ),
    ] = None,
    out: Annotated[
        Path | None, option("--out", metavar="FILE", help=Text("Export it as .cdf (ANDI), .csv, .svg or .png."))
    ] = None,
    runs: Annotated[
        Path | None, option("--runs", metavar="FILE", help=Text("Write a runs table for vocqa evaluate, as CSV."))
    ] = None,
    test: Annotated[
        Literal["air", "blank", "check", "curve"], option("--test", help=Text("What was injected. Default: air."))
    ] = "air",
    nominal: Annotated[
        float | None, option("--nominal", metavar="AMOUNT", least=0, help=Text("The standard's amount, in nmol/mol."))
    ] = None,
    config: Config = None,
    as_json: AsJson = False,
    lang: Language = None,
) -> None:
    from vocqa.api.peaks import analyse, runs_table, summary
    from vocqa.documents.folder import staged
    from vocqa.settings import Settings

    settings, files = Settings.load(config), {}
    found = analyse(file, mode, settings, channel, standard, test in ("check", "curve"))
    if out:
        from vocqa.documents.chromatograms import FORMATS, exported

        with language(context.obj):
            files[out] = exported(
                found.trace, found.peaks, chosen(out.suffix[1:].replace(",", ""), FORMATS, "--out")[0]
            )
    if runs:
        files[runs] = runs_table(found, test, nominal, settings).write_csv().encode()
    for path, content in files.items():
        with staged(path.parent, keep=[file, *filter(None, [standard, config])]) as folder:
            (folder / path.name).write_bytes(content)
    if as_json:
        return print_json(summary(found, settings))
    _print(summary(found, settings))
    return print("".join(_("Written: {path}", path=path) + "\n" for path in files), end="")


def _print(found: dict[str, Any]) -> None:
    from vocqa.chemistry.compounds import compound
    from vocqa.chromatography.checks import STATES, TITLES

    def cell(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    rows = [
        [
            *(cell(each[name], ".3f") for name in ("rt", "start", "end")),
            *(cell(each[name], ".7g") for name in ("area", "height")),
            str(compound(each["compound"])) if each["compound"] else each["name"] or "",
            cell(each["amount"], ".4g"),
        ]
        for each in found["peaks"]
    ]
    print(
        printable(
            " · ".join(map(str, filter(None, (found["sample"], found["channel"], found["unit"], found["acquired"]))))
        )
    )
    headings = [_("Retention time"), _("Peak start"), _("Peak end"), _("Peak area"), _("Height"), _("Compound")]
    headings += ["nmol/mol"] * any(row[-1] for row in rows)  # amounts need curves in the settings
    print_table(headings, [row[: len(headings)] for row in rows])
    print()
    rows = [[str(TITLES[each["check"]]), str(STATES[each["state"]]), each["text"]] for each in found["checks"]]
    print_table([_("Item"), _("Result"), _("Details")], rows)
    notes = [each["text"] for each in found["notes"]]
    if len(found["channels"]) > 1:
        notes.append(_("It has the channels {names}. Choose with --channel.", names=", ".join(found["channels"])))
    print("".join(f"\n- {printable(text)}" for text in notes))
