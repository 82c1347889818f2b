"""The Typer application, with Typer's own words translated and bad input turned into exit status 2."""

import re
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Any

import typer
import typer.core

from vocqa.cli.options import Language
from vocqa.cli.terminal import printable
from vocqa.errors import InputError
from vocqa.i18n import Text, _
from vocqa.version import __version__

# Typer writes these in English only. Each pattern's groups fill the sentence beside it.
_TYPERS_WORDS = {
    r"^Usage:": Text("Usage:"),
    r"^Options:": Text("Options:"),
    r"^Arguments:": Text("Arguments:"),
    r"^Commands:": Text("Commands:"),
    r"Show this message and exit\.": Text("Show this message and exit."),
    r"\[required\]": Text("[required]"),
    r"\[default:\s+(?P<value>[^\]]*)\]": Text("[default: {value}]"),
    r"^Missing (?:option|argument) (?P<name>'.*?').*": Text("{name} is required."),
    r"^Missing command\.": Text("Name a command."),
    r"^No such command (?P<name>'.*?').*": Text("There is no command {name}."),
    r"^No such option:? (?P<name>\S+).*": Text("There is no option {name}."),
    r"^Option (?P<name>'.*?') requires an argument\.": Text("{name} needs a value."),
    r"^Invalid value for (?P<name>'.*?'): (?P<reason>.*)": Text("The value of {name} cannot be used: {reason}"),
    r"^Got unexpected extra arguments?(?:\(s\))? \((?P<name>.*)\)": Text("Too many arguments: {name}"),
}


def _translated(text: str) -> str:
    for pattern, sentence in _TYPERS_WORDS.items():
        for found in list(re.finditer(pattern, text, re.MULTILINE)):
            text = text.replace(found[0], str(sentence.fill(**found.groupdict())))
    return re.sub(r"(?<=FILE) <list\[Path\]>|[{}]", "", text)


class _Command(typer.core.TyperCommand):
    def get_help(self, ctx: Any) -> str:
        return _translated(super().get_help(ctx))


class _Group(typer.core.TyperGroup):
    def get_help(self, ctx: Any) -> str:
        return _translated(super().get_help(ctx))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"vocqa {__version__}")
        raise typer.Exit


def build(commands: Iterable[str]) -> typer.Typer:
    """Each command is a module of this package with its `HELP` and a function of its name, or `COMMANDS`."""
    app = typer.Typer(cls=_Group, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

    @app.callback(
        help=_("Quality assurance for continuous ambient VOC and NMHC monitoring."),
        invoke_without_command=True,
    )
    def root(
        context: typer.Context,
        lang: Language = None,
        version: Annotated[
            bool,
            typer.Option("--version", callback=_show_version, is_eager=True, help=_("Show the version.")),
        ] = False,
    ) -> None:
        if context.invoked_subcommand is None:
            print(context.get_help())

    for name in commands:
        module = import_module(f"vocqa.cli.{name}")
        if hasattr(module, "COMMANDS"):
            app.add_typer(parent := typer.Typer(cls=_Group, rich_markup_mode=None), name=name, help=str(module.HELP))
            commands_of = module.COMMANDS
        else:
            parent, commands_of = app, {getattr(module, name): module.HELP}
        for function, help in commands_of.items():
            parent.command(function.__name__.rstrip("_"), help=str(help), short_help=str(help), cls=_Command)(function)
    return app


def run(app: typer.Typer, arguments: list[str], documents_in: str) -> int:
    try:
        return int(app(arguments, prog_name="vocqa", standalone_mode=False, obj=documents_in) or 0)
    except InputError as error:
        message = str(error)
    except typer.TyperException as error:
        message = _("{problem} See vocqa --help.", problem=_translated(error.format_message()))
    except typer.Abort:
        return 130
    print(_("Error: {message}", message=printable(message.replace("\n", " "))), file=sys.stderr)
    return 2
