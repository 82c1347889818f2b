"""`vocqa migrate`"""

from vocqa.cli.options import Language
from vocqa.cli.restore import restore
from vocqa.errors import InputError
from vocqa.i18n import Text

HELP = Text("Move the SQLite store in VOCQA_DATA to the empty PostgreSQL database in VOCQA_DATABASE_URL.")


def migrate(lang: Language = None) -> None:
    from vocqa.server.store import URL, data_folder, database_url

    if not database_url():
        raise InputError(Text("{name} is required.", name=URL))
    restore(data_folder())
