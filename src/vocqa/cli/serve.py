"""`vocqa serve`"""

import sys
from typing import Annotated

import typer

from vocqa.cli.options import Language, option
from vocqa.i18n import Text, _, language

HELP = Text("Serve the review desk for a network of stations, from the folder in VOCQA_DATA.")


def serve(
    context: typer.Context,
    port: Annotated[int, option("--port", metavar="PORT", help=Text("The port of the pages. Default: 8000."))] = 8000,
    host: Annotated[
        str,
        option(
            "--host", metavar="ADDRESS", help=Text("The address to listen on. Default: 127.0.0.1, this machine alone.")
        ),
    ] = "127.0.0.1",
    demo: Annotated[
        bool, option("--demo", help=Text("Use a separate store with simulated stations, and print logins."))
    ] = False,
    lang: Language = None,
) -> None:
    from vocqa.server import serving
    from vocqa.server.store import data_folder, open_store

    listener = serving.listen(host, port)
    open_store(folder := data_folder() / "demo" if demo else data_folder())

    from vocqa.server.accounts.models import User

    if demo:
        from vocqa.server.demo import fill

        print(_("Preparing the simulated stations"), file=sys.stderr, flush=True)
        with language(context.obj):
            passwords = fill()
        print(_("All stations are simulated. Log in with one of these names and passwords:"))
        print("\n".join(f"  {name:10}{password}" for name, password in passwords.items()))
    elif not User.objects.exists():
        print(_("There is no user yet. Add one with: vocqa user add NAME --role admin"))
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    print(_("The store is in {folder}. Open {address}", folder=folder, address=address), flush=True)
    serving.serve(listener, context.obj)
