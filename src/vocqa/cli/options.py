"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from vocqa.i18n import Text


def option(*names: str, help: Text, metavar: str | None = None) -> Any:
    """The help is translated on import, which `main` delays until the language is known."""
    return typer.Option(*names, help=str(help), metavar=metavar, show_default=False)


Language = Annotated[
    Literal["zh", "en"] | None,
    option(
        "--lang",
        help=Text("The language. By default, messages follow the locale and documents are in Chinese."),
    ),
]
Config = Annotated[Path | None, option("--config", metavar="FILE", help=Text("The station's settings, in TOML."))]
AsJson = Annotated[bool, option("--json", help=Text("Print only JSON."))]
