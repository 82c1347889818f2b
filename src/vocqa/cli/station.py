"""`vocqa station`"""

from pathlib import Path
from typing import Annotated, Any

from vocqa.cli.options import Config, Crc, Edition, Key, Language, Standard, TimeLabel, Unit, option
from vocqa.cli.storing import Code, store
from vocqa.cli.terminal import printable
from vocqa.i18n import Text, _

HELP = Text("Add a station to the server's store, or set up its HJ 212 link.")
Mn = Annotated[str | None, option("--mn", metavar="MN", help=Text("The data logger's MN."))]
Password = Annotated[str | None, option("--link-password", metavar="PW", help=Text("The link's password."))]


def add(
    code: Code,
    name: Annotated[str, option("--name", metavar="NAME", help=Text("The station's name. Default: its code."))] = "",
    standard: Standard = None,
    unit: Unit = None,
    time_label: TimeLabel = None,
    config: Config = None,
    mn: Mn = None,
    password: Password = None,
    lang: Language = None,
) -> None:
    from django.db import transaction

    from vocqa.readers.files import shown_name
    from vocqa.settings import Settings

    settings = Settings.load(config, standard=standard, unit=unit, time_label=time_label)
    with store() as by, transaction.atomic():
        from vocqa.server.stations.registry import add_station

        add_station(by, code, shown_name(name), settings)
        has_link = mn is not None or password is not None
        told = _save_link(by, code, mn, password, None, {"time_label": time_label}) if has_link else []
    print("\n".join([_("Added the station {code}.", code=code), *told]))


def link(
    code: Code,
    mn: Mn = None,
    password: Password = None,
    key: Key = None,
    edition: Edition = None,
    crc: Crc = None,
    unit: Annotated[str | None, option("--unit", metavar="UNIT", help=Text("The unit that the station sends."))] = None,
    time_label: Annotated[
        str | None,
        option("--time-label", metavar="start|end", help=Text("Whether DataTime is the period's start or end.")),
    ] = None,
    codes: Annotated[
        Path | None, option("--codes", metavar="FILE", help=Text("A table with the columns code, name and unit."))
    ] = None,
    config: Annotated[
        Path | None, option("--config", metavar="FILE", help=Text("The link's options, in TOML."))
    ] = None,
    lang: Language = None,
) -> None:
    from django.db import transaction

    from vocqa.settings import read_toml

    given = {"edition": edition, "crc": crc, "unit": unit, "time_label": time_label}
    options = (read_toml(config) if config else {}) | {name: value for name, value in given.items() if value}
    with store() as by, transaction.atomic():
        told = _save_link(by, code, mn, password, key, options, codes)
    print(printable("\n".join(told)))


def _save_link(
    by: str,
    code: str,
    mn: str | None,
    password: str | None,
    key: str | None,
    options: dict[str, Any],
    codes: Path | None = None,
) -> list[str]:
    """Returns what to tell the user: no unit travels in a packet, so a wrong one must be seen here."""
    from vocqa.hj212.code_tables import read_code_table
    from vocqa.server.link import registry
    from vocqa.server.link.models import Link
    from vocqa.server.stations.registry import station_named

    station, told = station_named(code), []
    end = Link.objects.filter(station=station).first() or Link(station=station)
    registry.save(by, end, {} if mn is None else {"mn": mn}, options, password, key)
    if codes:
        registry.add_codes(by, end, table := read_code_table(codes))
        told.append(str(table.summary))
    text = Text("MN {mn} may send over HJ 212. Its values are read as {unit}, and DataTime as the period's {label}.")
    label = _("end") if end.dialect.time_label == "end" else _("start")
    return [*told, str(text.fill(mn=end.mn, unit=end.dialect.unit_of("", station.settings), label=label))]


COMMANDS = {add: Text("Add a station."), link: Text("Set up or change a station's HJ 212 link.")}
