"""`vocqa receive`"""

from typing import Annotated

from vocqa.cli.options import HJ212_PORT, Host, Jobs, Language, option
from vocqa.i18n import Text, _

HELP = Text("Receive stations over HJ 212 into the store in VOCQA_DATA, without the pages.")


def receive(
    port: Annotated[
        int, option("--port", "--hj212-port", metavar="PORT", help=Text("The port for HJ 212. Default: 9212."))
    ] = HJ212_PORT,
    host: Host = "127.0.0.1",
    jobs: Jobs = None,
    lang: Language = None,
) -> None:
    from vocqa.server import serving
    from vocqa.server.store import open_store, store_name

    listener = serving.listen(host, port)
    open_store()
    print(_("The store is in {folder}.", folder=store_name()))
    print(_("Stations send HJ 212 to {address}", address=serving.address_of(listener)), flush=True)
    serving.receive(listener, jobs)
