"""Integration against the vendors' tables of the real files in ../shared, and the time to integrate and to open one."""

import os
import secrets
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import print_table, seconds
from vocqa.chromatography.formats import bundled, read_traces
from vocqa.chromatography.integration import integrate
from vocqa.chromatography.measuring import replay
from vocqa.server.store import open_store

REAL = Path(__file__).parents[2] / "shared" / "data" / "chromatograms"
LONG = ("V179.D", "shimadzu-ladder.txt")


def accuracy(path: Path) -> list[str] | None:
    """A peak is found if one of ours has its apex within 0.02 min, or within a tenth of the vendor's bounds."""
    (trace, *_others) = read_traces(path)
    if not trace.peaks:
        return None
    ours, errors = integrate(trace), []
    for each in (each for each in trace.peaks if each.area > 0):
        own = min(ours, key=lambda own: abs(own.rt - each.rt))
        if abs(own.rt - each.rt) <= max(0.02, (each.bounds[1] - each.bounds[0]) / 10):
            errors.append(abs(own.area / each.area - 1))
    again = (
        [abs(own.area / each.area - 1) for own, each in zip(replay(trace), trace.peaks, strict=True)]
        if trace.peaks[0].has_bounds
        else []
    )
    found = f"{len(errors)} of {sum(each.area > 0 for each in trace.peaks)}"
    return [
        path.name,
        f"{100 * np.median(again):.2f}" if again else "–",
        found,
        f"{100 * np.median(errors):.1f}",
        str(len(ours)),
    ]


def speed(name: str) -> list[str]:
    from django.test import Client

    from vocqa.server.accounts.models import User
    from vocqa.server.chromatograms import keeping
    from vocqa.server.stations.models import Station

    (trace,), client = read_traces(REAL / name), Client(SERVER_NAME="localhost")
    client.force_login(User.objects.get())
    (row,) = keeping.add("benchmark", Station.objects.get(), [bundled(REAL / name)])

    def open_it() -> None:
        keeping._traces.cache_clear()
        for address in (f"/stations/S/chromatogram?id={row.pk}", f"/api/v1/stations/S/chromatograms/{row.pk}/trace"):
            assert client.get(address).status_code == 200

    open_it()
    times = [seconds(work) for work in (lambda: read_traces(REAL / name), lambda: integrate(trace), open_it)]
    return [
        f"{name}, {len(trace.time):,} points",
        f"{1000 * times[0]:.0f}",
        *(f"{1000 * each:.0f} ({each / times[0]:.1f} ×)" for each in times[1:]),
    ]


if __name__ == "__main__":
    paths = [*(each for each in sorted(REAL.iterdir()) if each.name != "sequence"), *sorted(REAL.glob("sequence/*"))]
    headings = [
        "File",
        "`replay`, median error (%)",
        "`auto` finds",
        "`auto`, median error (%)",
        "`auto`'s peaks in all",
    ]
    print_table("Against the vendor", headings, filter(None, map(accuracy, paths)))
    with TemporaryDirectory() as scratch:
        os.environ["VOCQA_DATA"] = scratch
        open_store(Path(scratch))
        from vocqa.server.accounts.users import add_user
        from vocqa.server.stations.registry import add_station
        from vocqa.settings import Settings

        add_station("benchmark", "S", "", Settings())
        add_user("benchmark", "reviewer", "reviewer", secrets.token_hex(8))
        print_table("Milliseconds", ["File", "Reading", "Integrating", "Opening at the desk"], map(speed, LONG))
