"""What the commands on the server's store share."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from vocqa.errors import InputError
from vocqa.i18n import Text

Code = Annotated[str, typer.Argument(metavar="CODE", help=str(Text("The station's code.")))]


@contextmanager
def store(*, to_verify: bool = False) -> Iterator[str]:
    """Opens the store in VOCQA_DATA, and yields who is at the command line, for the ledger."""
    from django.db import DatabaseError

    from vocqa.server.store import data_folder, open_store

    open_store(to_verify=to_verify)
    try:
        name = getpass.getuser()
    except (KeyError, OSError):
        name = ""
    try:
        yield f"cli:{name}"
    except DatabaseError as error:
        raise InputError(Text("The store cannot do this now: {reason}", reason=error), data_folder()) from None
