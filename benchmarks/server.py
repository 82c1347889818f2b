"""The server on SQLite, with 20 simulated stations × 1 year × 116 compounds, over HTTP on loopback."""

import http.client
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from benchmarks.timing import command, print_table
from vocqa.simulation.export import write_csv
from vocqa.simulation.faults import FAULTS, plant
from vocqa.simulation.station import simulate

STATIONS, REQUESTS, PASSWORD = 20, 21, "only for the benchmark"


class Browser:
    def __init__(self, port: int) -> None:
        self.port, self.cookies = port, {}
        self.call("GET", "/login")
        form = urlencode({"username": "bench", "password": PASSWORD})
        self.call("POST", "/login", form, "application/x-www-form-urlencoded")

    def call(self, method: str, path: str, body: str | None = None, kind: str = "application/json") -> bytes:
        cookies = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        headers = {"Cookie": cookies, "X-CSRFToken": self.cookies.get("vocqa-csrf", ""), "Content-Type": kind}
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        content = response.read()
        assert response.status < 400, content
        self.cookies |= dict(each.split(";")[0].split("=") for each in response.headers.get_all("Set-Cookie", ()))
        return content

    def seconds(self, *request: str) -> float:
        started = time.perf_counter()
        self.call(*request)
        return time.perf_counter() - started


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.glob("vocqa.sqlite3*")) / 1e6


def filled(folder: Path) -> Iterator[tuple[str, ...]]:
    first_day, times = date.today() - timedelta(days=366), []
    for number in range(STATIONS):
        year = plant(simulate(365, number, str(first_day)), list(FAULTS) * 3, number)[0]
        write_csv(year, folder / "year.csv")
        command("station", "add", f"S{number}", repeats=1)
        times.append(command("import", f"S{number}", folder / "year.csv", repeats=1)[0])
    audit = command("audit", folder / "year.csv", "--out", folder / "out", "--format", "parquet")[0]
    yield "`vocqa audit` of a station-year to Parquet", f"{audit:.1f} s", "", ""
    yield "`vocqa import` of it", f"{median(times):.1f} s", f"{median(times) / audit:.2f} × audit", "10 s"


def served(folder: Path, port: int) -> Iterator[tuple[str, ...]]:
    browser = Browser(port)
    while any(each["is_auditing"] for each in json.loads(browser.call("GET", "/api/v1/stations"))["items"]):
        time.sleep(5)
    yield "A station-year in the store, audited, with its file", f"{megabytes(folder) / STATIONS:.1f} MB", "", "20 MB"
    last = date.today() - timedelta(days=2)
    month = urlencode({"start": last - timedelta(days=30), "end": last})
    codes = [f"S{number % STATIONS}" for number in range(REQUESTS)]
    events = {code: json.loads(browser.call("GET", f"/api/v1/stations/{code}/events?{month}")) for code in codes}
    opened = [(code, each["items"][0]["id"], each["seen"]) for code, each in events.items() if each["items"]]
    work = {
        "`/healthz`": ([("GET", "/healthz")] * REQUESTS, ""),
        "The network page": ([("GET", "/")] * REQUESTS, "300 ms"),
        "A month at the desk": ([("GET", f"/stations/{code}/desk?{month}") for code in codes], "300 ms"),
        "An event, opened": ([("GET", f"/api/v1/stations/{code}/events/{id}") for code, id, _seen in opened], ""),
        "A month of two compounds": (
            [("GET", f"/api/v1/stations/{code}/values?{month}&compounds=benzene&compounds=toluene") for code in codes],
            "",
        ),
        "A decision": (
            [
                (
                    "POST",
                    f"/api/v1/stations/{code}/events/{id}/decisions",
                    json.dumps({"action": "confirm", "reason": "x", "seen": seen}),
                )
                for code, id, seen in opened
            ],
            "100 ms",
        ),
    }
    medians = {name: median(browser.seconds(*each) for each in requests) for name, (requests, _target) in work.items()}
    for name, (_requests, target) in work.items():
        yield (
            name,
            f"{1000 * medians[name]:.0f} ms",
            f"{medians[name] / medians['`/healthz`']:.1f} × `/healthz`",
            target,
        )
    yield "`vocqa verify` of all 20", f"{command('verify', repeats=1)[0]:.0f} s", "", ""


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    os.environ["VOCQA_DATA"] = str(folder)
    vocqa = [sys.executable, "-m", "vocqa"]
    add = [*vocqa, "user", "add", "bench", "--role", "reviewer", "--password-stdin"]
    subprocess.run(add, input=PASSWORD, text=True, check=True, stdout=subprocess.DEVNULL)
    yield from filled(folder)
    with subprocess.Popen([*vocqa, "serve", "--port", "0", "--no-hj212"], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield from served(folder, int(re.search(r":(\d+)/", server.stdout.readline())[1]))
        finally:
            server.terminate()


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        print_table(__doc__, ["Work", "Measured", "Ratio", "Target"], rows(Path(scratch)))
