"""HJ 212: the codec on one core, and 1,000 simulated stations that send the same hour at once, on loopback."""

import asyncio
import os
import re
import resource
import subprocess
import sys
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.timing import print_table, seconds
from vocqa.hj212.crc import _TABLE
from vocqa.hj212.dialect import Dialect
from vocqa.hj212.exchanges import Party
from vocqa.hj212.frames import Stream, encode
from vocqa.hj212.readings import groups_of
from vocqa.server.store import open_store
from vocqa.simulation.logger import beijing_time
from vocqa.simulation.station import simulate

STATIONS, FRAMES, KEY, TIME_OUT = 1000, 20_000, "0123456789abcdef", 10
DATA = simulate(3)
HOURS = [
    list(groups_of([Dialect().code_of.get(id, id) for id in DATA.compounds], values, marks))
    for values, marks in zip(DATA.values, DATA.marks, strict=True)
    if (values == values).all()
]


def codec() -> list[tuple[str, ...]]:
    now = beijing_time()
    packet = Party("0" * 24, "123456").packet("2061", "", now)
    area = f"DataTime={now:%Y%m%d%H0000};" + ";".join(HOURS[0])
    packet = replace(packet, area=area[: 800 - len(encode(packet))])
    assert len(encode(packet)) == 800

    def decode(key: str | None) -> float:
        wire = encode(packet, key=key) * FRAMES

        def work() -> None:
            stream, keys = Stream(), [key] * bool(key)
            chunks = (wire[at : at + 16384] for at in range(0, len(wire), 16384))
            items = [len(frame.open("standard", keys).packet.items) for each in chunks for frame in stream.feed(each)]
            assert len(items) == FRAMES

        return seconds(work) / FRAMES

    def check_only() -> None:
        for segment in [encode(packet)[6:-6]] * FRAMES:
            register = 0xFFFF
            for byte in segment:
                register = _TABLE[(register >> 8) ^ byte]

    times = {
        "The CRC alone, by the usual table": seconds(check_only) / FRAMES,
        "Cut, check and parse": decode(None),
        "The same, with SM4": decode(KEY),
    }
    base = next(iter(times.values()))
    return [(name, f"{1 / each:,.0f}", f"{each / base:.2f}") for name, each in times.items()]


async def burst(port: int, count: int, back: int) -> list[float]:
    """Each station waits for a part's acknowledgement before it sends the next. Returns when each one was done."""
    now = beijing_time()
    label = now.replace(minute=0, second=0) - timedelta(hours=back)
    wires = [
        [encode(part) for part in Party(f"MN{at}", "123456").uploads("2061", label, HOURS[at % len(HOURS)], now, False)]
        for at in range(count)
    ]
    connections = [await asyncio.open_connection("127.0.0.1", port) for _each in wires]
    started = time.perf_counter()

    async def send(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, parts: list[bytes]) -> float:
        for part in parts:
            writer.write(part)
            reply = await reader.readline()
            assert b"CN=9014" in reply
            assert part[6:26] in reply
        return time.perf_counter() - started

    times = await asyncio.gather(*(send(*ends, parts) for ends, parts in zip(connections, wires, strict=True)))
    for _reader, writer in connections:
        writer.close()
    return times


def receiver(folder: Path) -> list[tuple[str, ...]]:
    os.environ |= {"VOCQA_DATA": str(folder), "LANGUAGE": "en"}
    open_store(folder)
    from django.db import transaction

    from vocqa.server.link import registry
    from vocqa.server.link.models import Frame, Link
    from vocqa.server.stations.models import Job, Sample
    from vocqa.server.stations.registry import add_station
    from vocqa.settings import Settings

    with transaction.atomic():
        for at in range(STATIONS):
            link = Link(station=add_station("benchmark", f"S{at}", "", Settings()))
            registry.save("benchmark", link, {"mn": f"MN{at}"}, {"unit": "ppb"}, "123456")
    process = subprocess.Popen([sys.executable, "-m", "vocqa", "receive", "--port", "0"], stdout=subprocess.PIPE)
    try:
        port = int(re.search(rb":(\d+)", process.stdout.readline() and process.stdout.readline())[1])
        time.sleep(5)
        alone = median(asyncio.run(burst(port, 1, back))[0] for back in range(6, 1, -1))
        while Job.objects.exists():
            time.sleep(0.5)
        before, started = Frame.objects.count(), time.perf_counter()
        together = asyncio.run(burst(port, STATIONS, 1))
        frames = Frame.objects.count() - before
        while Job.objects.filter(kind="unpack").exists():
            time.sleep(0.5)
        unpacked = time.perf_counter() - started
        assert Sample.objects.count() == STATIONS + 5
    finally:
        process.terminate()
        process.communicate()
    times = {
        "One station alone, stored and acknowledged": alone,
        f"{STATIONS:,} at once, {frames:,} frames: the median station": median(together),
        "The last station": max(together),
        "All of them read into samples, in the background": unpacked,
    }
    return [(name, f"{each:.2f}", f"{each / alone:,.0f}", f"{each / TIME_OUT:.2f}") for name, each in times.items()]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_NOFILE, (4 * STATIONS, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    print_table("Frames of 800 bytes", ["Work", "Frames a second", "Time, × the CRC alone"], codec())
    with TemporaryDirectory() as scratch:
        headings = ["A split hour of 116 compounds", "Seconds", "× one station", "× the time-out"]
        print_table("The receiver", headings, receiver(Path(scratch)))
