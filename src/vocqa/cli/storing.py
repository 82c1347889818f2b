"""What the commands on the server's store share."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

import typer

from vocqa.cli.options import option
from vocqa.errors import InputError
from vocqa.i18n import Text

Code = Annotated[str, typer.Argument(metavar="CODE", help=str(Text("The station's code.")))]
FirstDay = Annotated[str | None, option("--start", metavar="DATE", help=Text("The first day."))]
LastDay = Annotated[str | None, option("--end", metavar="DATE", help=Text("The last day."))]


def days_between(start: str | None, end: str | None) -> range:
    from vocqa.server.clock import day_of

    def day(text: str | None, default: date) -> int:
        try:
            return day_of(date.fromisoformat(text) if text else default)
        except ValueError:
            raise InputError(Text("“{text}” is not a date; write it as 2026-03-21", text=text)) from None

    return range(day(start, date.min), day(end, date.max) + 1)


@contextmanager
def store(*, to_verify: bool = False) -> Iterator[str]:
    """Opens the store, and yields who is at the command line, for the ledger."""
    from django.db import DatabaseError

    from vocqa.server.store import open_store, reason_of, store_name

    open_store(to_verify=to_verify)
    try:
        name = getpass.getuser()
    except (KeyError, OSError):
        name = ""
    try:
        yield f"cli:{name}"
    except DatabaseError as error:
        raise InputError(
            Text("The store cannot do this now: {reason}", reason=reason_of(error)), store_name()
        ) from None
