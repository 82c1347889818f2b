"""`vocqa simulate`"""

from datetime import timedelta
from typing import Annotated

from vocqa.cli.options import HJ212_PORT, Crc, Edition, Key, Language, chosen, option
from vocqa.i18n import Text, _

HELP = Text("Be a simulated station that sends over HJ 212, and answers commands.")
_DAYS_AHEAD = 60


def simulate(
    mn: Annotated[str, option("--mn", metavar="MN", help=Text("The data logger's MN."))],
    password: Annotated[str, option("--link-password", "--password", metavar="PW", help=Text("The link's password."))],
    host: Annotated[
        str, option("--host", metavar="ADDRESS", help=Text("The platform. Default: 127.0.0.1."))
    ] = "127.0.0.1",
    port: Annotated[
        int,
        option(
            "--port",
            "--hj212-port",
            metavar="PORT",
            least=1,
            most=65535,
            help=Text("The port for HJ 212. Default: 9212."),
        ),
    ] = HJ212_PORT,
    hours: Annotated[
        int,
        option(
            "--hours", metavar="N", least=1, most=8784, help=Text("How many past hours to send first. Default: 168.")
        ),
    ] = 168,
    once: Annotated[bool, option("--once", help=Text("End when the past hours are acknowledged."))] = False,
    nmhc: Annotated[bool, option("--nmhc", help=Text("Send methane, NMHC and THC in place of the 116 VOCs."))] = False,
    unit: Annotated[
        str | None, option("--unit", metavar="UNIT", help=Text("The unit to send in. Default: mg/m³, as in HJ 212."))
    ] = None,
    faults: Annotated[
        list[str] | None,
        option("--fault", metavar="KIND", help=Text("A fault of the data, the link or the equipment. Repeatable.")),
    ] = None,
    pace: Annotated[
        int,
        option(
            "--status-interval", metavar="SECONDS", least=1, help=Text("Seconds between status readings. Default: 60.")
        ),
    ] = 60,
    edition: Edition = None,
    crc: Crc = None,
    key: Key = None,
    seed: Annotated[int, option("--seed", metavar="N", least=0, help=Text("Another number gives other air."))] = 0,
    lang: Language = None,
) -> None:
    from vocqa.chemistry.compounds import METHANE, NMHC, THC
    from vocqa.hj212.dialect import Dialect
    from vocqa.hj212.exchanges import Party, check_identity
    from vocqa.settings import validated
    from vocqa.simulation import station
    from vocqa.simulation.equipment import EQUIPMENT_FAULTS
    from vocqa.simulation.faults import FAULTS, planted_in
    from vocqa.simulation.logger import LINK_FAULTS, Logger, beijing_time

    check_identity(mn, password, key)
    kinds = chosen(",".join(faults), [*FAULTS, *LINK_FAULTS, *EQUIPMENT_FAULTS], "--fault") if faults else []
    dialect = validated(Dialect, {"unit": unit})
    since = beijing_time() - timedelta(hours=hours)
    data = station.simulate(hours // 24 + _DAYS_AHEAD, seed, str(since.date()), [METHANE, NMHC, THC] if nmhc else None)
    data, planted = planted_in(
        data, slice(since.hour, since.hour + hours), [each for each in kinds if each in FAULTS], seed
    )
    print(_("All of this data is simulated."))
    for kind in (kind for kind in kinds if kind in FAULTS and kind not in {each.kind for each in planted}):
        print(_("There was no room for the fault {kind}. Give more --hours.", kind=kind))
    party = Party(mn, password, edition or ("2025" if key else "2017"), crc or "standard", key)
    Logger(data, party, since, dialect, kinds, lambda text: print(text, flush=True), pace).run(
        host, port, 10 if once else None
    )
