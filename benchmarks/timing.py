"""Timing and printing that the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from statistics import median

REPEATS = 3
# A child's peak memory counts its parent's, so a small process in between starts the command and reports on it.
_WATCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds(work: Callable[[], object]) -> float:
    """The median of a few runs."""
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def command(*arguments: object, repeats: int = REPEATS) -> tuple[float, float]:
    """The median seconds and the peak megabytes of a whole vocqa command."""
    call = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "vocqa", *map(str, arguments)]
    runs = [subprocess.run(call, check=True, capture_output=True).stdout.split() for _ in range(repeats)]
    unit = 1 if sys.platform == "darwin" else 1024
    return median(float(run[0]) for run in runs), max(int(run[1]) for run in runs) * unit / 1e6


def print_table(title: str, headings: list[str], rows: Iterable[Iterable[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for row in (headings, ["---"] * len(headings)):
        print("| " + " | ".join(row) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
