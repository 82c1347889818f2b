"""`vocqa batch` to Parquet on all cores, on simulated station-years of 116 compounds."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import command, print_table
from vocqa.simulation.export import write_csv
from vocqa.simulation.faults import FAULTS, plant
from vocqa.simulation.station import simulate


def rows(folder: Path) -> Iterator[tuple[object, ...]]:
    """The larger folders repeat the first ten stations, and each copy is audited anew."""
    (stations := folder / "stations").mkdir()
    for seed in range(10):
        write_csv(plant(simulate(365, seed), list(FAULTS) * 3, seed)[0], stations / f"{seed}.csv")
    first = None
    for count in (10, 30, 100):
        for at in range(len(list(stations.iterdir())), count):
            shutil.copy(stations / f"{at % 10}.csv", stations / f"{at}.csv")
        seconds, peak = command("batch", stations, "--out", folder / str(count), "--format", "parquet", repeats=1)
        first = first or (seconds / count, peak)
        yield count, f"{seconds:.0f}", f"{seconds / count / first[0]:.2f}", f"{peak:.0f}", f"{peak / first[1]:.2f}"


if __name__ == "__main__":
    headings = ["Station-years", "Seconds", "Each, × with 10", "MB of the largest process", "× with 10"]
    with TemporaryDirectory() as scratch:
        print_table(__doc__, headings, rows(Path(scratch)))
