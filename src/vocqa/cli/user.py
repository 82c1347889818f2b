"""`vocqa user`"""

import getpass
import sys
from typing import Annotated, Literal

import typer

from vocqa.cli.options import Language, option
from vocqa.cli.storing import store
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text, _

HELP = Text("Add a user of the server, or set a password.")
Name = Annotated[str, typer.Argument(metavar="NAME", help=str(Text("The user's name.")))]
FromInput = Annotated[
    bool, option("--password-stdin", help=Text("Read the password from standard input, without asking."))
]


def _password(from_input: bool) -> str:
    if from_input or not sys.stdin.isatty():
        return sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    if (password := getpass.getpass(_("Password") + ": ")) != getpass.getpass(_("Once more") + ": "):
        raise InputError(Text("The two passwords differ."))
    return password


def add(
    name: Name,
    role: Annotated[
        Literal["admin", "reviewer", "operator", "viewer"], option("--role", help=Text("The user's role."))
    ],
    stations: Annotated[
        list[str] | None,
        option("--station", metavar="CODE", help=Text("Limit the user to this station. Repeatable. Default: all.")),
    ] = None,
    from_input: FromInput = False,
    lang: Language = None,
) -> None:
    with store() as by:
        from vocqa.server.accounts.users import add_user

        user = add_user(by, name, role, _password(from_input), stations or None)
    print(
        _(
            "Added {name}, for {stations}.",
            name=name,
            stations=Listing(user.stations) if user.stations else _("all stations"),
        )
    )


def password(name: Name, from_input: FromInput = False, lang: Language = None) -> None:
    with store() as by:
        from vocqa.server.accounts.users import set_password

        set_password(by, name, _password(from_input))
    print(_("The password was changed."))


COMMANDS = {add: Text("Add a user."), password: Text("Set a user's password.")}
