"""Speed and memory on a simulated station-year (8,760 hours × 116 compounds), beside pecos and SaQC."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import vocqa
from benchmarks.others import as_pandas, run_pecos, run_saqc
from benchmarks.timing import command, print_table, seconds
from vocqa.auditing.alignment import build_context
from vocqa.auditing.findings import screen
from vocqa.evidence import Evidence
from vocqa.simulation.export import write_csv
from vocqa.simulation.faults import FAULTS, plant
from vocqa.simulation.station import simulate


def station(years: int) -> vocqa.Observations:
    return plant(simulate(365 * years, seed=1, start="2015-01-01"), list(FAULTS) * 3 * years, seed=1)[0]


def write_minutes(path: Path) -> None:
    """525,600 rows from a simulated NMHC analyser."""
    time = pl.datetime_range(datetime(2025, 1, 1, 0, 1), datetime(2026, 1, 1), "1m", eager=True)
    random = np.random.default_rng(1)
    methane, nmhc = random.normal(2000, 40, len(time)), random.lognormal(5, 0.5, len(time))
    table = pl.DataFrame({"time": time, "THC (ppbC)": methane + nmhc, "CH4 (ppb)": methane})
    table.write_csv(path, datetime_format="%Y-%m-%d %H:%M", float_precision=1)


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    year = station(1)
    frame = as_pandas(year)
    by_pecos, by_saqc = seconds(lambda: run_pecos(frame)), seconds(lambda: run_saqc(frame))
    yield "pecos: range, increment, outlier", f"{by_pecos:.2f} s", "", ""
    yield "SaQC: range, constants, z-score", f"{by_saqc:.2f} s", "", ""
    rules = seconds(lambda: screen(build_context(year, vocqa.Settings(), Evidence())))
    yield "All the rules", f"{rules:.2f} s", f"{rules / by_pecos:.2f} × pecos", "1 × pecos"
    whole = seconds(lambda: vocqa.audit(year).values)
    yield "Rules and triage", f"{whole:.2f} s", f"{whole / by_saqc:.2f} × SaQC", "1 × SaQC"

    write_csv(year, folder / "year.csv")
    write_csv(station(10), folder / "decade.csv")
    one, memory = command("audit", folder / "year.csv", "--out", folder / "year", "--format", "parquet")
    yield "Command: CSV to Parquet", f"{one:.2f} s, {memory:.0f} MB", f"{one / by_saqc:.2f} × SaQC", "4 s, 500 MB"
    ten, memory = command("audit", folder / "decade.csv", "--out", folder / "decade", "--format", "parquet")
    yield "The same for ten years", f"{ten:.1f} s, {memory:.0f} MB", f"{ten / one:.1f} × one year", "12 × one year"
    full, memory = command("audit", folder / "year.csv", "--out", folder / "year")
    yield "Command with workbook and report", f"{full:.1f} s, {memory:.0f} MB", f"{full / one:.1f} × Parquet", "1 GB"
    command("template", "acceptance", "--example", "--out", folder / "acceptance.xlsx", repeats=1)
    took, memory = command("evaluate", "acceptance", folder / "acceptance.xlsx", "--out", folder, "--format", "pdf")
    yield "Acceptance with its PDF", f"{took:.2f} s, {memory:.0f} MB", f"{took / by_saqc:.2f} × SaQC", "5 s"
    write_minutes(folder / "minutes.csv")
    took, memory = command("average", folder / "minutes.csv", "--out", folder / "minutes", "--format", "csv")
    yield "A year of minutes averaged", f"{took:.2f} s, {memory:.0f} MB", f"{took / by_saqc:.2f} × SaQC", "3 s"
    yield "`vocqa --help`", f"{command('--help')[0]:.2f} s", "", "0.5 s"


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print_table(__doc__, ["Work", "Measured", "Ratio", "Target"], rows(Path(scratch)))
