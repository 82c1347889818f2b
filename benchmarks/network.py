"""200 simulated stations × 90 days × 116 compounds on PostgreSQL. The stations and the browser share its cores."""

import asyncio
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from itertools import count, cycle
from pathlib import Path
from statistics import quantiles
from tempfile import TemporaryDirectory
from threading import Event

from benchmarks.link import HOURS
from benchmarks.operations import status
from benchmarks.server import PASSWORD, Browser
from benchmarks.timing import print_table, seconds
from tests.server.postgresql import Cluster
from vocqa.hj212.exchanges import Party
from vocqa.hj212.frames import encode
from vocqa.server.store import URL, open_store
from vocqa.simulation.export import write_csv
from vocqa.simulation.faults import FAULTS, plant
from vocqa.simulation.logger import beijing_time
from vocqa.simulation.station import simulate
from vocqa.spreading import spread

STATIONS, DAYS = 200, 90


def add(folder: Path, code: str, seed: int, days: int) -> None:
    """With a fault of every kind, up to three hours ago, and audited."""
    open_store(folder)
    from vocqa.readers.files import HeldFile
    from vocqa.server.jobs import work_for
    from vocqa.server.link import registry
    from vocqa.server.link.models import Link
    from vocqa.server.stations.importing import Delivery
    from vocqa.server.stations.registry import add_station
    from vocqa.settings import Settings

    until = beijing_time() - timedelta(hours=3)
    air = plant(simulate(days + 1, seed, str(until.date() - timedelta(days))), list(FAULTS), seed)[0]
    write_csv(air, path := folder / f"{code}.csv")
    content = b"".join(path.read_bytes().splitlines(keepends=True)[: 1 + 24 * days + until.hour])
    station = add_station("benchmark", code, "", Settings())
    Delivery(station, [HeldFile.of(path.name, content)], "data", "import", {}).store("benchmark")
    registry.save(
        "benchmark", Link(station=station), {"mn": f"MN{seed}"}, {"unit": "ppb", "back_fill": False}, "123456"
    )
    work_for(station.pk)
    path.unlink()


async def report(port: int, back: int, stop: Event) -> None:
    """All stations send an hour at once. Then each sends its status once a minute."""

    async def station(at: int) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        label = (now := beijing_time()).replace(minute=0, second=0) - timedelta(hours=back)
        frames = map(encode, Party(f"MN{at}", "123456").uploads("2061", label, HOURS[at % len(HOURS)], now, False))
        for minute in count():
            for frame in frames:
                writer.write(frame)
                while b"CN=9014" not in await reader.readline():
                    assert not reader.at_eof()
            while time.monotonic() < began + 60 * (minute + at / STATIONS):
                if stop.is_set():
                    return writer.close()
                await asyncio.sleep(0.5)
            frames = status(at)

    began = time.monotonic()
    await asyncio.gather(*map(station, range(STATIONS)))


def until_done(jobs) -> None:
    while jobs.exists():
        time.sleep(0.25)


def served(port: int, stations_port: int) -> Iterator[tuple[str, ...]]:
    from vocqa.server.ledger.models import Entry
    from vocqa.server.stations.models import Job, Station

    time.sleep(15)
    until_done(Job.objects.all())
    hour, stations = Station().now() // 3600, Station.objects.all()
    for name in ("The day's first hourly audit of all", "Any later one"):
        began = time.perf_counter()
        Job.objects.bulk_create(Job(station=each, kind="audit", first=hour - 4, stop=hour) for each in stations)
        until_done(Job.objects.filter(kind="audit"))
        yield name, f"{(took := time.perf_counter() - began):.0f} s", f"{took / 60:.2f} × the target"

    browser, stop, codes = Browser(port), Event(), cycle(range(0, STATIONS, 7))
    pages = {"`/healthz`": "/healthz", "The network page": "/", "The desk": "/stations/S{}/desk"}
    audited = Entry.objects.filter(action="audit", number__gt=Entry.objects.count()).values("station").distinct()
    times: dict[str, list[float]] = {name: [] for name in pages}
    with ThreadPoolExecutor(1) as pool:
        began, reporting = time.perf_counter(), pool.submit(asyncio.run, report(stations_port, 3, stop))
        while audited.count() < STATIONS and not reporting.done():
            for name, path in pages.items():
                times[name].append(browser.seconds("GET", path.format(next(codes))))
            time.sleep(0.5)
        stop.set()
    reporting.result()
    busy = time.perf_counter() - began
    yield (
        "From all reporting at once to all audited, with a browser at work",
        f"{busy:.0f} s",
        f"{busy / took:.1f} × the audit",
    )
    for name, own in times.items():
        slow = quantiles(own, n=20, method="inclusive")[-1]
        yield (
            f"{name} meanwhile, 95th percentile of {len(own)}",
            f"{1000 * slow:.0f} ms",
            f"{slow / 0.5:.2f} × the target",
        )


def sizes() -> Iterator[tuple[str, ...]]:
    from django.db import connection

    def size(rows: str, each: float = STATIONS) -> float:
        (total,) = connection.cursor().execute(f"SELECT sum(pg_column_size(own.*)) FROM {rows}").fetchone()
        return total / each / 1000

    (total,) = connection.cursor().execute("SELECT pg_database_size(current_database())").fetchone()
    yield "An imported station-year, with its file and indexes", f"{total / STATIONS * 365 / DAYS / 1e6:.0f} MB", ""
    (minutes,) = connection.cursor().execute("SELECT count(*) FROM link_frame WHERE kind = 'status'").fetchone()
    last = "(SELECT max(number) FROM ledger_entry WHERE action = 'audit' GROUP BY station)"
    hour = size("link_frame own WHERE kind = 'hour'") + size(f"ledger_entry own WHERE number IN {last}")
    hour += size("ledger_entry own WHERE action = 'unpack'")
    yield "What an hour over HJ 212 adds to that: frames and entries", f"{hour:.1f} kB", ""
    minute = size("link_frame own WHERE kind = 'status'", minutes)
    yield "A frame with a minute's status", f"{minute:.1f} kB", ""


def with_a_year(folder: Path) -> Iterator[tuple[str, ...]]:
    from vocqa.server.review.auditing import audit_hours
    from vocqa.server.review.models import Summary
    from vocqa.server.stations.models import Station

    def audit(code: str, is_first: bool = False) -> float:
        def work() -> None:
            Summary.objects.filter(name="year" * is_first).delete()
            audit_hours(Station.objects.get(code=code), hour - 4, hour)

        return seconds(work)

    add(folder, "old", STATIONS, 400)
    hour = Station().now() // 3600
    young = audit("S0")
    for name, is_first in (("The day's first audit of a station with 400 days", True), ("Any later one", False)):
        yield name, f"{(took := audit('old', is_first)):.2f} s", f"{took / young:.1f} × a later one with 90 days"


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    from vocqa.server.accounts.users import add_user

    add_user("benchmark", "bench", "reviewer", PASSWORD, None)
    for _code, error in spread(add, ((at, (folder, f"S{at}", at, DAYS)) for at in range(STATIONS)), None, None):
        assert not error, error
    serve = [sys.executable, "-m", "vocqa", "serve", "--port", "0", "--hj212-port", "0"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            ports = [int(re.findall(r":(\d+)", server.stdout.readline())[-1]) for _line in range(2)]
            yield from served(*reversed(ports))
        finally:
            server.terminate()
    yield from sizes()
    yield from with_a_year(folder)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, closing(Cluster("")) as cluster:
        os.environ |= {"VOCQA_DATA": scratch, URL: cluster.url_of(scratch), "LANGUAGE": "en"}
        open_store()
        print_table(__doc__, ["Work", "Measured", "Ratio"], rows(Path(scratch)))
