"""`vocqa serve`"""

import os
import sys
from typing import Annotated

import typer

from vocqa.cli.options import HJ212_PORT, Host, Jobs, Language, option
from vocqa.errors import InputError
from vocqa.i18n import Text, _, language

HELP = Text("Serve the review desk for a network of stations, from the folder in VOCQA_DATA.")


def serve(
    context: typer.Context,
    port: Annotated[int, option("--port", metavar="PORT", help=Text("The port of the pages. Default: 8000."))] = 8000,
    hj212_port: Annotated[
        int | None, option("--hj212-port", metavar="PORT", help=Text("The port for HJ 212. Default: 9212."))
    ] = None,
    no_hj212: Annotated[bool, option("--no-hj212", help=Text("Do not receive stations in this process."))] = False,
    host: Host = "127.0.0.1",
    jobs: Jobs = None,
    demo: Annotated[
        bool, option("--demo", help=Text("Use a separate store with simulated stations, and print logins."))
    ] = False,
    lang: Language = None,
) -> None:
    from vocqa.server import serving
    from vocqa.server.store import URL, data_folder, open_store, store_name

    listener, stations = serving.listen(host, port), None
    try:
        stations = None if no_hj212 else serving.listen(host, HJ212_PORT if hj212_port is None else hj212_port)
    except InputError as error:
        if hj212_port is not None:
            raise
        # A separate receiver may have the usual port, and the pages are of use without one.
        stations = serving.listen(host, 0) if demo else None
        print(_("Warning: {message}", message=error), file=sys.stderr)
    if demo:  # simulated stations must never enter a real store, and the workers read this too
        os.environ.pop(URL, None)
    open_store(data_folder() / "demo" if demo else data_folder())

    from vocqa.server.accounts.models import User

    if demo:
        from vocqa.server.demo import fill, start_loggers

        print(_("Preparing the simulated stations"), file=sys.stderr, flush=True)
        with language(context.obj):
            passwords = fill()
        print(_("All stations are simulated. Log in with one of these names and passwords:"))
        print("\n".join(f"  {name:10}{password}" for name, password in passwords.items()))
    elif not User.objects.exists():
        print(_("There is no user yet. Add one with: vocqa user add NAME --role admin"))
    if stations:
        print(_("Stations send HJ 212 to {address}", address=serving.address_of(stations)))
    address = f"http://{serving.address_of(listener)}/"
    print(_("The store is in {folder}. Open {address}", folder=store_name(), address=address), flush=True)
    if demo and stations:
        start_loggers(*stations.getsockname()[:2])
    serving.serve(listener, stations, context.obj, jobs)
