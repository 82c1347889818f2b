"""One minute's health for 1,000 simulated stations, and the time from a breach's packet to its alarm."""

import gc
import os
import re
import socket
import subprocess
import sys
import time
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.timing import print_table
from vocqa.hj212.exchanges import Party
from vocqa.hj212.frames import Stream, encode
from vocqa.server.store import open_store
from vocqa.simulation.equipment import Equipment
from vocqa.simulation.logger import beijing_time

STATIONS, TARGET = 1000, 5


def status(at: int, back: int = 0, **changes: float) -> list[bytes]:
    now = beijing_time()
    items = [f"{name}-Info={value}" for name, value in (Equipment(str(at), now).read(now) | changes).items()]
    return list(
        map(encode, Party(f"MN{at}", "123456").uploads("3020", now - timedelta(seconds=back), items, now, False))
    )


def network() -> None:
    """Every station has the baseline of one simulated week."""
    from django.db import transaction

    from vocqa.readers.files import HeldFile
    from vocqa.server.link import registry
    from vocqa.server.link.models import Link
    from vocqa.server.operations.models import Watch
    from vocqa.server.operations.rounds import do_rounds
    from vocqa.server.stations.importing import Delivery
    from vocqa.server.stations.registry import add_station
    from vocqa.settings import Settings

    now = beijing_time().replace(microsecond=0)
    equipment, times = Equipment("0", now), [now - timedelta(minutes=back) for back in range(7 * 1440, 9, -1)]
    week = pl.DataFrame([{"time": str(each)} | equipment.read(each) for each in times]).write_csv().encode()
    with transaction.atomic():
        stations = [add_station("benchmark", f"S{at}", "", Settings()) for at in range(STATIONS)]
        for at, station in enumerate(stations):
            registry.save("benchmark", Link(station=station), {"mn": f"MN{at}"}, {}, "123456")
        Delivery(stations[0], [HeldFile.of("status.csv", week)], "status", "import", {}).store("benchmark")
        do_rounds(stations[0])
        first = Watch.objects.values("since", "outlook", "fitted").get()
        Watch.objects.bulk_create(Watch(station=each, **first) for each in stations[1:])


def timed(work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def minute() -> dict[str, float]:
    from vocqa.server.link.intake import Intake, Line
    from vocqa.server.operations.models import Watch
    from vocqa.server.operations.rounds import do_rounds
    from vocqa.server.operations.watcher import Watcher
    from vocqa.server.stations.models import Job, Station

    intake, watcher, stored, judged = Intake(), Watcher(), [], []
    watcher.tick()
    gc.freeze()  # as the watch does
    for back in (180, 120, 60):
        arrivals = [(Line(""), Stream().feed(b"".join(status(at, back)))) for at in range(STATIONS)]
        stored.append(timed(lambda arrivals=arrivals: intake.take(arrivals)))
        judged.append(timed(watcher.tick))
    assert Watch.objects.filter(index__gt=80).count() == STATIONS
    rounds = timed(lambda: do_rounds(Station.objects.get(code="S0")))
    Job.objects.all().delete()
    return {
        f"Storing one minute's frames of {STATIONS:,} stations": median(stored),
        "Their health and alarms, with the store": median(judged),
        "One station's hourly rounds, with a week of minutes": rounds,
    }


def latency() -> dict[str, float]:
    from vocqa.server.operations.models import Alarm

    def breach(port: int, at: int, others: list[bytes]) -> float:
        with (
            socket.create_connection(("127.0.0.1", port)) as rest,
            socket.create_connection(("127.0.0.1", port)) as own,
        ):
            rest.sendall(b"".join(others))
            for _reply in zip(others, rest.makefile("rb"), strict=False):
                pass
            started = time.perf_counter()
            own.sendall(b"".join(status(at, flood=1)))
            while not Alarm.objects.filter(station__code=f"S{at}", kind="flood").exists():
                time.sleep(0.01)
            return time.perf_counter() - started

    process = subprocess.Popen([sys.executable, "-m", "vocqa", "receive", "--port", "0"], stdout=subprocess.PIPE)
    try:
        port = int(re.search(rb":(\d+)", process.stdout.readline() and process.stdout.readline())[1])
        breach(port, 0, [])
        time.sleep(5)
        alone = median(breach(port, at, []) for at in range(1, 6))
        behind = max(
            breach(port, at, [part for each in range(10, STATIONS) for part in status(each)]) for at in (6, 7, 8)
        )
    finally:
        process.terminate()
        process.communicate()
    return {
        "From a breach's packet to its alarm": alone,
        "The same, just behind all the others' minute (worst of 3)": behind,
    }


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        os.environ |= {"VOCQA_DATA": scratch, "LANGUAGE": "en"}
        open_store(Path(scratch))
        network()
        times = minute() | latency()
        base = next(iter(times.values()))
        rows = [(name, f"{each:.2f}", f"{each / base:.2f}", f"{each / TARGET:.2f}") for name, each in times.items()]
        print_table("Operations", ["Work", "Seconds", "× storing", "× the target"], rows)
