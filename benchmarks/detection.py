"""How many faults are caught, and how many sound values are flagged, beside `--strict` and SaQC.

The real files are not part of the project. Give their folder; without it, only simulated data is used.
"""

import argparse
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vocqa
from benchmarks.others import as_pandas, run_saqc
from benchmarks.timing import print_table
from vocqa.arrays import Mask
from vocqa.auditing.alignment import build_context
from vocqa.evidence import Evidence
from vocqa.observations import Observations
from vocqa.simulation.faults import FAULTS, plant
from vocqa.simulation.station import simulate
from vocqa.standards import optional_rules
from vocqa.standards.causes import FIRST_INVALID

FIRST_SEED = 100  # the thresholds were set on seeds below this
Method = Callable[[Observations], Mask]


def by_vocqa(**options: object) -> Method:
    def flagged(observations: Observations) -> Mask:
        status = vocqa.audit(observations, **options).values["status"]
        return status.is_in(["suspect", "invalid"]).to_numpy().reshape(observations.values.shape)

    return flagged


METHODS: dict[str, Method] = {
    "vocqa": by_vocqa(),
    "`--strict`": by_vocqa(strict=True),
    "SaQC": lambda observations: run_saqc(as_pandas(observations)),
}


@dataclass
class Tally:
    caught: dict[str, list[bool]] = field(default_factory=lambda: defaultdict(list))
    flagged: int = 0
    untouched: int = 0
    seconds: float = 0.0

    def share(self, *kinds: str) -> str:
        outcomes = [outcome for kind in kinds or self.caught for outcome in self.caught[kind]]
        return f"{100 * np.mean(outcomes):.1f} %" if outcomes else "–"

    @property
    def count(self) -> int:
        return sum(map(len, self.caught.values()))

    @property
    def false_share(self) -> str:
        return f"{100 * self.flagged / self.untouched:.2f} %"


def trial(records: Iterable[Observations], each: int, method: Method) -> Tally:
    """Plants `each` faults of every kind in each record, or with 0 just one fault, the kinds taking turns."""
    tally = Tally()
    for seed, record in enumerate(records, FIRST_SEED):
        faulty, faults = plant(record, list(FAULTS) * each or [list(FAULTS)[seed % len(FAULTS)]], seed)
        started = time.perf_counter()
        flagged = method(faulty)
        tally.seconds += time.perf_counter() - started
        untouched = ~np.isnan(faulty.values) & (faulty.marks < FIRST_INVALID)
        for fault in faults:
            tally.caught[fault.kind].append(bool(flagged[fault.hours][fault.changed].mean() >= 0.5))
            untouched[fault.hours] &= ~fault.covered
        tally.flagged += int((flagged & untouched).sum())
        tally.untouched += int(untouched.sum())
    return tally


def hourly(path: Path, **options: object) -> Observations:
    return build_context(vocqa.read(path, **options), vocqa.Settings(), Evidence()).hours


def part(record: Observations, rows: slice = slice(None), columns: slice | list[int] = slice(None)) -> Observations:
    chosen = np.arange(len(record.compounds))[columns]
    return replace(
        record,
        time=record.time[rows],
        compounds=tuple(record.compounds[at] for at in chosen),
        values=record.values[rows][:, chosen],
        marks=record.marks[rows][:, chosen],
        resolution=record.resolution[chosen],
        units=tuple(record.units[at] for at in chosen),
        parameters={name: series[rows] for name, series in record.parameters.items()},
    )


def by_kind(title: str, records: list[Observations]) -> None:
    tallies = [trial(records, 3, method) for method in METHODS.values()]
    rows = [[kind, len(tallies[0].caught[kind]), *(tally.share(kind) for tally in tallies)] for kind in FAULTS]
    rows.append(["**All**", tallies[0].count, *(tally.share() for tally in tallies)])
    rows.append(["**Untouched values flagged**", "", *(tally.false_share for tally in tallies)])
    print_table(title, ["Fault", "Planted", *METHODS], rows)


def small_records(folder: Path, karnes: Observations) -> Iterator[list[object]]:
    def some(*ids: str) -> Observations:
        return part(karnes, columns=sorted(map(karnes.compounds.index, ids)))

    station = hourly(folder / "maoshantou-2023.csv", columns={"CH4": "ignore"})
    records = {
        "Karnes, a week at a time": ([part(karnes, slice(day * 24, day * 24 + 168)) for day in range(0, 352, 2)], 0),
        "Karnes, a month at a time": ([part(karnes, slice(day * 24, day * 24 + 720)) for day in range(0, 330, 3)], 0),
        "Karnes 2025, 15 days": ([hourly(folder / "karnes-2025-04-aqs.txt")] * 110, 0),
        "Karnes, ethane, propane and n-butane": ([some("74-84-0", "74-98-6", "106-97-8")] * 6, 3),
        "Karnes, benzene, toluene and m/p-xylene": ([some("71-43-2", "108-88-3", "106-42-3+108-38-3")] * 6, 3),
        "Maoshantou, 11 compounds": ([station] * 110, 0),
    }
    for name, (own, each) in records.items():
        tally = trial(own, each, METHODS["vocqa"])
        yield [name, tally.count, tally.share(), tally.false_share]


def detectors(karnes: Observations) -> Iterator[list[object]]:
    quarters = [part(karnes, slice(first, first + 2184)) for first in range(0, 8736, 2184)]
    default = trial(quarters, 1, METHODS["vocqa"])
    yield ["none (the default)", default.share(), default.false_share, "1.0 ×"]
    for id in optional_rules("detector")[1:]:  # fixed thresholds are the station's own
        tally = trial(quarters, 1, by_vocqa(detectors=[id]))
        yield [f"`{id}`", tally.share(), tally.false_share, f"{tally.seconds / default.seconds:.1f} ×"]


def agency_decisions(folder: Path) -> Iterator[list[object]]:
    """An hour is rejected if the agency marked any of its three values, and flagged if vocqa flags any."""
    totals = np.zeros((2, 4), int)

    def row(name: object, counts: np.ndarray) -> list[object]:
        shares = [
            f"{100 * caught / hours:.1f} % at {100 * false / others:.2f} %" for caught, hours, false, others in counts
        ]
        return [name, counts[0, 1], *shares]

    for path in sorted(folder.glob("renwu-*.csv")):
        marked = hourly(path, unit="ppm", time_label="start")
        is_rejected = (marked.marks >= FIRST_INVALID).any(axis=1) & ~np.isnan(marked.values).all(axis=1)
        is_other = ~np.isnan(marked.values).all(axis=1) & ~is_rejected
        with TemporaryDirectory() as scratch:
            (bare := Path(scratch) / path.name).write_bytes(re.sub(rb"(?<=\d)[#*x](?=[,\r\n])", b"", path.read_bytes()))
            unmarked = hourly(bare, unit="ppm", time_label="start")
        flags = [METHODS["vocqa"](record).any(axis=1) for record in (unmarked, replace(unmarked, parameters={}))]
        counts = np.array(
            [[own[is_rejected].sum(), is_rejected.sum(), own[is_other].sum(), is_other.sum()] for own in flags]
        )
        totals += counts
        yield row(path.stem[-4:], counts)
    yield row("**All**", totals)


def main() -> None:
    parts = ["simulated", "real", "small", "agency", "detectors"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("../shared/data/ambient"))
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    arguments = parser.parse_args()
    folder, wanted = arguments.folder, arguments.only
    if "simulated" in wanted:
        by_kind(
            "Faults planted in simulated years", [simulate(365, seed) for seed in range(FIRST_SEED, FIRST_SEED + 4)]
        )
    if not folder.is_dir():
        print(f"\nThe real files are not in {folder}, so the other tables are left out.")
        return
    karnes = hourly(folder / "karnes-2023.csv", time_label="start")
    if "real" in wanted:
        by_kind("Faults planted in a real year (Karnes 2023)", [karnes] * 20)
        summary = vocqa.audit(karnes).summary
        row = [*summary["counts"].values(), f"{24 * summary['events']['fault'] / len(karnes.time):.2f}"]
        print_table("Karnes 2023, untouched", [*summary["counts"], "fault events a day"], [row])
    if "small" in wanted:
        headings = ["Record", "Planted", "Caught", "Untouched flagged"]
        print_table("Short records and few compounds", headings, small_records(folder, karnes))
    if "agency" in wanted:
        headings = ["Year", "Rejected hours", "Caught, at other hours flagged", "Without the other analysers' columns"]
        print_table("The agency's decisions at Renwu", headings, agency_decisions(folder))
    if "detectors" in wanted:
        headings = ["Detector added", "Caught", "Untouched flagged", "Time"]
        print_table("The Appendix F detectors, on the quarters of Karnes 2023", headings, detectors(karnes))


if __name__ == "__main__":
    main()
