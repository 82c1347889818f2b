"""The `vocqa` command. Commands import what they need when they run, so that `--help` answers at once."""

import io
import sys
from itertools import pairwise

from vocqa.i18n import LANGUAGES, language, locale_language

_COMMANDS: tuple[str, ...] = (
    "audit",
    "batch",
    "rules",
    "learn",
    "average",
    "health",
    "peaks",
    "template",
    "evaluate",
    "form",
    "demo",
)
_COMMANDS += ("serve", "user", "station", "import_", "export", "verify", "checkpoint")
_COMMANDS += ("backup", "restore", "migrate", "reaudit", "work", "receive", "simulate", "hj212")


def _chosen_language(arguments: list[str]) -> str | None:
    """`--lang` is read before anything else, since the help itself is translated."""
    words = [
        word
        for argument in arguments
        for word in (argument.split("=", 1) if argument.startswith("--lang=") else [argument])
    ]
    chosen = [after for word, after in pairwise(words) if word == "--lang"]
    return chosen[-1] if chosen and chosen[-1] in LANGUAGES else None


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a GBK console has no µ or ³
    chosen = _chosen_language(arguments)
    with language(chosen or locale_language()):
        from vocqa.cli.application import build, run

        sys.exit(run(build(_COMMANDS), arguments, documents_in=chosen or "zh"))
