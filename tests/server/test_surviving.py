"""HJ 1419 5.4.7: a clear error, nothing confirmed is lost, and work resumes unaided. test_running.py kills it."""

import json
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from django.db import connection

from tests.server import postgresql
from tests.server.helpers import PASSWORD, Caller, command, opened, request, serving, table, until, upload
from tests.server.link.helpers import MN, PW, connect, hj212_port, hour
from vocqa.server.accounts.users import add_user
from vocqa.server.ledger.verification import verify
from vocqa.server.review.models import AuditedDay
from vocqa.server.stations.models import Job, Sample


@pytest.fixture
def small_disk():
    folder = Path(tempfile.mkdtemp())
    mount = ["mount", "-t", "tmpfs", "-o", "size=200m,mode=777", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("only root can make a small disk")
    yield folder
    connection.close()
    subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def full(disk):
    with (ballast := disk / "ballast").open("wb", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(2**16))
    assert not shutil.disk_usage(disk).free
    yield
    ballast.unlink()


@contextmanager
def crashed(cluster):
    cluster.crash()
    try:
        yield
    finally:
        cluster.start()
        connection.close()


def lives_through(trouble, folder, log):
    add_user("test", "boss", "admin", PASSWORD, None)
    token = (boss := Caller("boss")).send("/tokens", name="test")["token"]
    boss.send("/stations", code="C")
    boss.send("/stations/C/link", method="patch", mn=MN, password=PW, options={"unit": "ppb", "back_fill": False})
    first, second = (table("benzene", {row: 1 + row % 7 for row in rows}) for rows in (range(48), range(48, 2400)))
    with log.open("w") as file, serving(folder, "--jobs", 1, stderr=file) as (_process, address, printed):
        assert upload(address, token, first, "C")[0] == 200
        until(lambda: AuditedDay.objects.exists())
        with trouble:
            status, answer = upload(address, token, second, "C")
            assert (status, bool(json.loads(answer)["error"])) == (503, True)
            yield address, answer.decode(), hj212_port(printed)
        assert Sample.objects.count() == 48
        assert upload(address, token, second, "C")[0] == 200
        with connect(hj212_port(printed)) as station:
            station.sendall(hour(2400, "a25002-Avg=1"))
            assert b"CN=9014" in station.makefile("rb").readline()
        until(lambda: not Job.objects.filter(kind__in=("unpack", "audit")).exists())
    assert (Sample.objects.count(), AuditedDay.objects.count(), verify().problem) == (2401, 101, None)
    assert "Traceback" not in log.read_text()


def test_a_full_disk(small_disk, cluster, monkeypatch, tmp_path):
    own = cluster and postgresql.Cluster(within=small_disk)
    monkeypatch.setattr(postgresql, "running", own)
    try:
        folder = opened(small_disk / "store")
        for _address, answer, _port in lives_through(full(small_disk), folder, tmp_path / "log"):
            assert ("No space left" if own else "disk is full") in answer
            assert "Written" not in command(folder, "backup", "--out", small_disk / "backup", status=2)
        assert not os.path.lexists(small_disk / "backup" / "vocqa.sqlite3")
    finally:
        if own:
            own.close()


def test_a_database_that_restarts(store, cluster, tmp_path):
    if not cluster:
        pytest.skip("SQLite has no server")
    variables = {"VOCQA_DATABASE_URL": postgresql.url_of(store)}
    for address, _answer, port in lives_through(crashed(cluster), store, tmp_path / "log"):
        assert [request(address, "GET", path)[0] for path in ("/healthz", "/api/v1/openapi.json")] == [503, 200]
        assert "cannot be opened" in command(tmp_path, "verify", status=2, variables=variables)
        with connect(port) as station:
            station.settimeout(1.5)
            station.sendall(hour(2400, "a25002-Avg=1"))
            with pytest.raises(TimeoutError):  # not acknowledged, so the station keeps it
                station.recv(1)
