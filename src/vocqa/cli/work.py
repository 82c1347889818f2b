"""`vocqa work`"""

from vocqa.cli.options import Jobs, Language
from vocqa.i18n import Text, _

HELP = Text("Do a store's audits and other jobs, without the pages or the receiver.")


def work(jobs: Jobs = None, lang: Language = None) -> None:
    from vocqa.server import serving
    from vocqa.server.store import open_store, store_name

    open_store()
    print(_("The store is in {folder}.", folder=store_name()), flush=True)
    serving.receive(None, jobs)
