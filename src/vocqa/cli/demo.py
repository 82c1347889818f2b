"""`vocqa demo`"""

from pathlib import Path
from typing import Annotated

import typer

from vocqa.cli.options import Language, option
from vocqa.i18n import Text, language

HELP = Text("Simulate a month at a station, with a few faults in it, and audit that.")


def demo(
    context: typer.Context,
    out: Annotated[
        Path, option("--out", metavar="DIR", help=Text("The folder for the results. Default: demo."))
    ] = Path("demo"),
    lang: Language = None,
) -> None:
    from vocqa.cli.auditing import Job
    from vocqa.documents.folder import staged
    from vocqa.settings import Settings
    from vocqa.simulation.export import write_csv
    from vocqa.simulation.faults import plant
    from vocqa.simulation.station import simulate

    with language(context.obj), staged(out) as folder:
        faults = [
            "spike",
            "missed-peak",
            "frozen",
            "swap",
            "gain-step",
            "channel-loss",
            "standard",
            "carry-over",
        ]
        write_csv(plant(simulate(days=30, seed=1), faults, seed=1)[0], folder / "simulated-station.csv")
    Job([out / "simulated-station.csv"], out, Settings(), "parquet,xlsx,html", context.obj).run()
