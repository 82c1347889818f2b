"""Real processes: the commands, the server on loopback, and killing it."""

import http.client
import json
import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import polars as pl
import pytest
from django.db import connection
from polars.testing import assert_frame_equal

import vocqa
from tests.server.helpers import PASSWORD, as_csv, command, database, request, serving, spiked, table, until, upload
from vocqa.server.ledger.verification import verify
from vocqa.server.review.models import AuditedDay
from vocqa.server.stations.models import Import, Job, Sample, Upload
from vocqa.simulation.station import simulate


def test_the_commands_from_an_empty_folder(tmp_path):
    folder, data, out = tmp_path / "new" / "store", tmp_path / "数据.csv", tmp_path / "out.parquet"
    data.write_bytes(as_csv(spiked(5)))
    assert "no station “S1”" in command(folder, "import", "S1", data, status=2)
    command(folder, "station", "add", "S1", "--unit", "ppb")
    command(folder, "user", "add", "li", "--role", "reviewer", "--password-stdin", input=f"{PASSWORD}\n")
    assert "characters" in command(folder, "user", "password", "li", "--password-stdin", status=2)
    assert "no data" in command(folder, "export", "S1", "--out", out, status=2)
    assert json.loads(command(folder, "import", "S1", data, "--json"))["samples"] == 120
    command(folder, "export", "S1", "--out", out)
    assert_frame_equal(pl.read_parquet(out), vocqa.audit(vocqa.read(data)).values)
    command(folder, "checkpoint", "--out", tmp_path / "safe")
    assert json.loads(command(folder, "verify", "--json", "--checkpoint", *(tmp_path / "safe").iterdir()))["intact"]
    assert PASSWORD.encode() not in b"".join(path.read_bytes() for path in folder.glob("vocqa.*"))
    (folder / "vocqa.sqlite3").write_bytes(b"no database" * 100)
    assert "cannot be opened" in command(folder, "verify", status=2)


def test_killing_the_server_during_an_import_loses_nothing_confirmed_and_leaves_nothing_partial(reviewer, store):
    token = reviewer.send("/tokens", name="test")["token"]

    def is_writing():
        # Rows spill into the file long before their transaction ends.
        if connection.vendor != "sqlite":
            return connection.cursor().execute("SELECT pg_relation_size('stations_sample')").fetchone()[0] > 2**20
        return (store / "vocqa.sqlite3-wal").stat().st_size > 4 * 2**20

    # Wide rows, since an import's time goes by rows and the spill by bytes.
    codes = list(simulate(1, 3).compounds)[:50]
    cells = np.random.default_rng(0).integers(1, 999, (25_000, len(codes))).astype(str)
    large = table(",".join(codes), dict(enumerate(map(",".join, cells), 200)))
    with serving(store) as (process, address, _printed), ThreadPoolExecutor(1) as pool:
        assert upload(address, token, as_csv(spiked(5)))[0] == 200
        unconfirmed = pool.submit(upload, address, token, large)
        until(lambda: is_writing() or unconfirmed.done())
        process.kill()
        with pytest.raises((OSError, http.client.HTTPException)):
            unconfirmed.result()
    assert [model.objects.count() for model in (Sample, Import, Upload)] == [120, 1, 1]
    with serving(store):
        until(lambda: not Job.objects.exists())
    assert AuditedDay.objects.count() == 5
    assert not verify().problem


def test_the_real_server_bounds_bodies_and_names_a_taken_port(store):
    with serving(store) as (_process, address, _printed):
        assert request(address, "GET", "/healthz") == (200, b'{"status": "ok"}')
        assert request(address, "GET", "/static/plotly/plotly.min.js")[0] == 200
        assert request(address, "POST", "/api/v1/stations/A/imports", (b"x" * 2**20 for _chunk in range(65)))[0] == 413
        assert "cannot listen" in command(store, "serve", "--port", port := address.rpartition(":")[2], status=2)
        assert "cannot listen" in command(store, "serve", "--port", 0, "--hj212-port", port, status=2)


def test_the_demo_has_its_own_store_and_new_passwords_and_is_live(tmp_path):
    with serving(tmp_path, "--demo") as (_process, _address, printed), database(tmp_path / "demo") as raw:
        assert len(set(re.findall(r"^  (?:admin|reviewer|operator|viewer) +(\S{12})$", printed, re.MULTILINE))) == 4
        until(lambda: raw.execute("SELECT count(DISTINCT station_id) FROM link_frame").fetchall() == [(4,)])
    assert [path.name for path in tmp_path.iterdir()] == ["demo"]
    with closing(sqlite3.connect(tmp_path / "demo" / "vocqa.sqlite3")) as raw:
        names = [name for (name,) in raw.execute("SELECT name FROM stations_station")]
        assert raw.execute(
            "SELECT count(*) FROM review_event WHERE \"group\" = 'review' AND decision_id IS NULL"
        ).fetchone()[0]
    assert ["模拟" in name for name in names] == [True] * 4
    command(tmp_path / "demo", "verify")
