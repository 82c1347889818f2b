import io
import os
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from tests.helpers import cas, edited, end_of
from vocqa.chromatography.formats import andi
from vocqa.server.accounts.models import User
from vocqa.server.jobs import work
from vocqa.server.ledger.chain import head
from vocqa.simulation.chromatograms import simulated_trace
from vocqa.simulation.export import write_csv
from vocqa.simulation.station import simulate

PASSWORD = "a quiet ledger"
JUNE = {"start": "2025-06-01", "end": "2025-06-30"}
NAMES = ("ethane", "propane", "isobutane", "n-butane", "isopentane", "n-pentane", "benzene", "toluene", "ethylbenzene")
SWAP = slice(200, 206)
SPIKE = 100  # the row, in the hour that ends at 05:00 on 5 June


def spiked(days=10):
    """A simulated station in which toluene has one spike."""
    return edited(
        simulate(days, 3, compounds=list(map(cas, NAMES))), slice(SPIKE, SPIKE + 1), ["toluene"], lambda x: x * 0 + 60
    )


def swapped():
    """The air, and what a station reported that swapped the two pentanes for a few hours."""
    air = simulate(20, 3, compounds=list(map(cas, NAMES)))
    air = edited(air, slice(None), ["isopentane"], lambda x: 2 * x)
    return air, edited(air, SWAP, ["isopentane", "n-pentane"], lambda x: x[:, ::-1])


def as_andi(trace):
    return andi.write(trace, trace.peaks)


def as_csv(observations, rows=slice(None)):
    with TemporaryDirectory() as scratch:
        write_csv(observations, path := Path(scratch) / "data.csv")
        heading, *lines = path.read_bytes().splitlines(keepends=True)
    return b"".join([heading, *lines[rows]])


def table(heading, rows):
    """`rows` are the cells after the time, by row of June."""
    return "\n".join([f"time,{heading}", *(f"{end_of(row)},{cells}" for row, cells in rows.items())]).encode()


class Caller:
    """A user of the API. A route that does not begin with a slash is station A's."""

    def __init__(self, name=None, **options):
        self.client = Client(SERVER_NAME="localhost", **options)
        if name:
            self.client.force_login(User.objects.get(name=name))

    def call(self, method, route, status=None, **arguments):
        address = f"/api/v1{route}" if route.startswith("/") else f"/api/v1/stations/A/{route}".rstrip("/")
        response = getattr(self.client, method)(address, **arguments)
        assert response.status_code in ((status,) if status else (200, 201)), response.content.decode()
        return response.json() if response["Content-Type"].startswith("application/json") else response.content

    def get(self, route, status=None, **query):
        return self.call("get", route, status, data=query)

    def send(self, route, status=None, method="post", **body):
        return self.call(method, route, status, data=body, content_type="application/json")

    def decide(self, route, status=None, **body):
        return self.send(route, status, **{"reason": "a reason", "seen": head().number} | body)

    def mark(self, action, first, stop, status=None, **body):
        return self.decide(
            "decisions", status, action=action, start=str(end_of(first - 1)), end=str(end_of(stop - 1)), **body
        )

    def upload(self, *contents, route="imports", status=None, name="data.csv", audits=True, **form):
        files = [SimpleUploadedFile(name, content) for content in contents]
        answer = self.call("post", route, status, data={"files": files, **form})
        if audits:
            work()
        return answer

    def events(self, group="open"):
        return self.get("events", group=group, **JUNE)["items"]

    def values(self, name=None, **period):
        values = pl.read_parquet(io.BytesIO(self.get("export", format="parquet", **JUNE | period)))
        return values.filter(compound=cas(name)) if name else values

    def settle(self):
        for event in self.events():
            self.decide(f"events/{event['id']}/decisions", action="confirm")
        for gap in self.get("gaps", **JUNE)["items"]:
            self.decide("gaps", cause="link", start=gap["start"], end=gap["end"])


def keep_records(admin, text="simulated"):
    """One of each of the smaller records that people make, at station A."""
    admin.upload(as_andi(simulated_trace({cas("ethane"): 1}, end_of(-99), text)), route="chromatograms", name="run.cdf")
    (run,) = admin.get("chromatograms", start="2025-05-01", end="2025-05-31")["items"]
    admin.decide(f"chromatograms/{run['id']}/integrations", peaks=[], reason=text)
    answers = {item["id"]: True for item in admin.get("/checklists")["shaepi-i.1"]}
    admin.send("inspections", form="shaepi-i.1", answers=answers, remark=text)
    admin.send("orders", kind="gas", text=text)
    admin.send("maintenance", start="2020-01-01T00:00", end="2020-01-01T01:00", reason=text)
    admin.send(
        "registers/gas", fields={"name": text, "serial": "1", "traceability": "gbw", "valid_until": "2099-01-01"}
    )
    admin.send("/registers/training", fields={"person": text, "skill": "data", "day": "2025-01-01", "result": "passed"})
    admin.send("routines/add-water", method="put", first="2099-01-01T00:00", every_days=7)
    admin.send("/plans/gas", method="put", steps=text)
    admin.send("/channels", name=text, kind="webhook", address="http://127.0.0.1:1/", is_enabled=False)


@contextmanager
def database(folder, unguarded=False):
    """As somebody who has the file. `unguarded` drops the triggers, and puts them back afterwards."""
    with closing(sqlite3.connect(folder / "vocqa.sqlite3", isolation_level=None)) as raw:
        triggers = raw.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall() * unguarded
        for name, _sql in triggers:
            raw.execute(f"DROP TRIGGER {name}")
        yield raw
        for _name, sql in triggers:
            raw.execute(sql)


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def start(folder, *arguments, **options):
    environment = os.environ | {"VOCQA_DATA": str(folder), "LANGUAGE": "en"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, "-m", "vocqa", *map(str, arguments)], env=environment, **pipes | options)


def command(folder, *arguments, status=0, input=""):
    process = start(folder, *arguments)
    output, errors = process.communicate(input)
    assert process.returncode == status, errors
    assert "Traceback" not in errors
    return output + errors * (status == 2)


@contextmanager
def serving(folder, *options):
    """A real server on loopback: its process, its address, and what it printed."""
    process, printed = start(folder, "serve", "--port", 0, "--hj212-port", 0, *options, stderr=None), ""
    try:
        while not (found := re.search(r"http://127\.0\.0\.1:\d+", printed)):
            printed += (line := process.stdout.readline())
            assert line, "the server did not start"
        yield process, found[0], printed
    finally:
        process.terminate()
        process.communicate()
