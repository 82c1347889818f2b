"""`vocqa station`"""

from typing import Annotated

from vocqa.cli.options import Config, Language, Standard, TimeLabel, Unit, option
from vocqa.cli.storing import Code, store
from vocqa.i18n import Text, _

HELP = Text("Add a station to the server's store.")


def add(
    code: Code,
    name: Annotated[str, option("--name", metavar="NAME", help=Text("The station's name. Default: its code."))] = "",
    standard: Standard = None,
    unit: Unit = None,
    time_label: TimeLabel = None,
    config: Config = None,
    lang: Language = None,
) -> None:
    from vocqa.readers.files import shown_name
    from vocqa.settings import Settings

    settings = Settings.load(config, standard=standard, unit=unit, time_label=time_label)
    with store() as by:
        from vocqa.server.stations.registry import add_station

        add_station(by, code, shown_name(name), settings)
    print(_("Added the station {code}.", code=code))


COMMANDS = {add: HELP}
