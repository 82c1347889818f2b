import http.client
import io
import lzma
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import psycopg
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from tests.helpers import cas, edited, end_of
from tests.server.postgresql import url_of
from vocqa.chromatography.formats import andi
from vocqa.server.accounts.models import User
from vocqa.server.jobs import work
from vocqa.server.ledger.chain import head
from vocqa.server.store import URL, open_store
from vocqa.simulation.chromatograms import simulated_trace
from vocqa.simulation.export import write_csv
from vocqa.simulation.station import simulate

PASSWORD = "a quiet ledger"
JUNE = {"start": "2025-06-01", "end": "2025-06-30"}
NAMES = ("ethane", "propane", "isobutane", "n-butane", "isopentane", "n-pentane", "benzene", "toluene", "ethylbenzene")
KEPT_FORMATS = (1, 2)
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
    run = admin.get("chromatograms", start="2025-05-01", end="2025-05-31")["items"][0]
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


def opened(folder, template=None):
    """A folder's store, or a copy of another's, in the kind of database that this run tests."""
    if template:
        shutil.copytree(template, folder)
    open_store(folder, url=url_of(folder, template))
    return folder


def open_kept(format, folder):
    """Each was made by its release as `filled_store` is, from simulated data. Never make one again."""
    kept = Path(__file__).with_name(f"store-format-{format}.sqlite3.xz")
    (folder / "vocqa.sqlite3").write_bytes(lzma.decompress(kept.read_bytes()))
    open_store(folder, url="")


class _QuestionMarks(psycopg.ClientCursor):
    def execute(self, statement, values=None, **options):
        return super().execute(statement.replace("?", "%s"), values, **options)


@contextmanager
def database(folder, unguarded=False):
    """As somebody who owns the database. `unguarded` puts the triggers aside meanwhile."""
    if not (folder / "vocqa.sqlite3").exists():
        with psycopg.connect(url_of(folder), autocommit=True, cursor_factory=_QuestionMarks) as raw:
            raw.execute(f"SET session_replication_role = {'replica' if unguarded else 'origin'}")
            yield raw
        return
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
        time.sleep(0.03)


def start(folder, *arguments, variables=None, **options):
    url = "" if URL in (variables or {}) or (folder / "vocqa.sqlite3").exists() else url_of(folder)
    environment = os.environ | {"VOCQA_DATA": str(folder), URL: url, "LANGUAGE": "en"} | (variables or {})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, "-m", "vocqa", *map(str, arguments)], env=environment, **pipes | options)


def command(folder, *arguments, status=0, input="", **options):
    process = start(folder, *arguments, **options)
    output, errors = process.communicate(input)
    assert process.returncode == status, errors
    assert "Traceback" not in errors
    return output + errors * (status == 2)


@contextmanager
def serving(folder, *options, stderr=None, **more):
    """A real server on loopback: its process, its address, and what it printed."""
    process, printed = start(folder, "serve", "--port", 0, "--hj212-port", 0, *options, stderr=stderr, **more), ""
    try:
        while not (found := re.search(r"http://127\.0\.0\.1:\d+", printed)):
            printed += (line := process.stdout.readline())
            assert line, "the server did not start"
        yield process, found[0], printed
    finally:
        process.terminate()
        process.communicate()


def request(address, method, path, body=None, **headers):
    with closing(http.client.HTTPConnection(address.removeprefix("http://"), timeout=120)) as line:
        line.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        response = line.getresponse()
        return response.status, response.read()


def upload(address, token, content, code="A"):
    body = encode_multipart(BOUNDARY, {"files": SimpleUploadedFile("data.csv", content), "force": True})
    headers = {"Authorization": f"Bearer {token}", "Content_Type": MULTIPART_CONTENT}
    return request(address, "POST", f"/api/v1/stations/{code}/imports", body, **headers)
