"""Backups, restoring, and the move from SQLite to PostgreSQL."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from polars.testing import assert_frame_equal

from tests.server.helpers import KEPT_FORMATS, Caller, command, database, open_kept, opened
from tests.server.postgresql import url_of
from vocqa.server.ledger import chain
from vocqa.server.ledger.checkpoints import make_checkpoint
from vocqa.server.ledger.models import Entry
from vocqa.server.ledger.verification import verify
from vocqa.server.stations.models import Instrument
from vocqa.server.store import FILE, URL


def hashes():
    return list(Entry.objects.order_by("number").values_list("hash", flat=True))


def test_a_backup_made_while_others_write_restores_and_verifies(filled, tmp_path):
    values, checkpoint, stop = Caller("admin").values(), make_checkpoint("test"), threading.Event()

    backup = tmp_path / "备份 1"

    def write():
        for number in itertools.takewhile(lambda _number: not stop.wait(0.02), itertools.count()):
            chain.record("test", "instrument", [Instrument(station_id=1, name=str(number))])
        connection.close()

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write)
        try:
            assert "intact" in command(filled, "backup", "--out", backup)
        finally:
            stop.set()
    writing.result()
    before, kept = hashes(), {path.name: path.read_bytes() for path in backup.iterdir()}
    assert "intact" in command(tmp_path / "new", "restore", backup)
    assert {path.name: path.read_bytes() for path in backup.iterdir()} == kept
    opened(tmp_path / "new")
    *restored, _of_the_restore = hashes()
    assert checkpoint.number < len(restored) < len(before)
    assert restored == before[: len(restored)]
    assert_frame_equal(Caller("admin").values(), values)
    Caller("admin").send("instruments", name="A row after the copied ones")
    assert not verify([checkpoint]).problem


def test_nothing_is_overwritten_and_a_backup_that_was_altered_is_refused(filled, tmp_path):
    before = hashes()
    command(filled, "backup", "--out", backup := tmp_path / "backup")
    assert "already" in command(filled, "backup", "--out", backup, status=2)
    assert "in use" in command(filled, "restore", backup, status=2)
    assert hashes() == before
    with database(backup, unguarded=True) as raw:
        raw.execute("UPDATE review_decision SET reason = 'another'")
    assert "review_decision" in command(tmp_path / "new", "restore", backup, status=2)
    (backup / FILE).write_bytes((backup / FILE).read_bytes()[:50_000])
    assert f"{backup}: the store cannot be opened" in command(tmp_path / "new", "restore", backup, status=2)
    opened(tmp_path / "new")
    assert len(hashes()) == 1


@pytest.mark.parametrize("format", KEPT_FORMATS)
def test_a_kept_store_moves_to_postgresql_and_still_verifies(cluster, tmp_path, format):
    if not cluster:
        assert URL in command(tmp_path, "migrate", status=2)
        return
    open_kept(format, tmp_path)
    values, before = Caller("admin").values(), hashes()
    connection.close()
    assert "intact" in command(tmp_path, "migrate", variables={URL: url_of(tmp_path)})
    opened(tmp_path)
    assert (connection.vendor, hashes()[:-1]) == ("postgresql", before)
    assert_frame_equal(Caller("admin").values(), values)
    assert not verify().problem
