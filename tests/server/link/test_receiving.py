"""Real sockets on loopback."""

import random
import socket
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.helpers import cas
from tests.server.helpers import JUNE, as_csv, command, spiked, until
from tests.server.link.helpers import MN, PW, beijing, connect, field, frame, hour, receiver
from vocqa.hj212.commands import COMMANDS
from vocqa.hj212.dialect import Dialect
from vocqa.hj212.exchanges import Party
from vocqa.server.jobs import work_for
from vocqa.server.ledger.verification import verify
from vocqa.server.link import forwarding, intake, receiving
from vocqa.server.link.models import Command, Frame, Outgoing, Problem
from vocqa.server.stations.models import Sample
from vocqa.simulation.logger import LINK_FAULTS, Logger
from vocqa.simulation.station import simulate


def is_closed(connection):
    with suppress(ConnectionError):
        while connection.recv(65536):
            pass
    return True


def exchange(connection, wire):
    connection.sendall(wire)
    return connection.makefile("rb").readline()


def test_bad_connections_are_closed_and_disturb_nobody(port, monkeypatch):
    for name, value in (("STRANGER_SECONDS", 3), ("FRAME_SECONDS", 1)):
        monkeypatch.setattr(receiving, name, value)
    number = port()
    with ExitStack() as stack:
        good, silent, slow, endless, guessing = (stack.enter_context(connect(number)) for _each in range(5))
        assert b"CN=9013" in exchange(good, frame(9015))
        assert b"CN=9013" in exchange(slow, frame(9015))
        slow.sendall(hour(0, "a25002-Avg=1")[:40])
        guessing.sendall(b"".join(frame(9015, pw=guess) for guess in [*range(10), PW]))
        with pytest.raises(ConnectionError):
            endless.sendall(b"##9999" + random.Random(0).randbytes(2**26))
        assert guessing.recv(100) == b""
        assert all(map(is_closed, (silent, slow)))
        torn = b"\xff##12" + hour(0, "a25002-Avg=1")
        for at in range(0, len(torn), 30):
            good.sendall(torn[at : at + 30])
            time.sleep(0.01)
        good.shutdown(socket.SHUT_WR)
        assert good.makefile("rb").read().count(b"CN=9014") == 1
    assert Frame.objects.count() == 1
    assert sum(Problem.objects.filter(kind="closed").values_list("count", flat=True)) == 4


def test_strangers_make_room_for_stations(port, monkeypatch):
    monkeypatch.setattr(receiving, "MOST_CONNECTIONS", 5)
    number = port()
    with ExitStack() as stack:
        assert exchange(first := stack.enter_context(connect(number)), frame(9015))
        strangers = [stack.enter_context(connect(number)) for _each in range(20)]
        assert exchange(stack.enter_context(connect(number)), frame(9015))
        assert exchange(first, frame(9015))
        assert all(map(is_closed, strangers[:17]))


def test_killed_again_and_again_it_loses_and_doubles_no_acknowledged_value(wire, admin, store):
    codes, chance, acknowledged, at = ("a25002", "a25003", "a25004"), random.Random(1), [], 0
    admin.send("link", method="patch", options={"back_fill": False})

    def part(number):
        row, place = divmod(number, 3)
        return hour(row, f"{codes[place]}-Avg={number + 1}", flag=7, more=f"PNUM=3;PNO={place + 1};")

    for _life in range(6):
        with receiver(store) as (process, number), closing(connect(number)) as connection, suppress(ConnectionError):
            replies, killer = connection.makefile("rb"), threading.Timer(chance.uniform(0.02, 0.25), process.kill)
            assert exchange(connection, frame(9015))
            doomed = at + 5  # however slow this machine is, each life stores a few
            while at < 2100:
                if at == doomed:
                    killer.start()
                connection.sendall(sent := part(at))
                if not (reply := replies.readline()):
                    break
                assert field(reply, "QN") == field(sent, "QN")
                acknowledged.append(at := at + 1)
            if killer.ident:
                killer.join()
        assert at <= Frame.objects.count() <= at + 1  # the one in flight may be stored, and is sent again
    found = admin.values()["value"].drop_nulls().to_list()
    assert len(acknowledged) > 20
    assert sorted(found)[: len(acknowledged)] == acknowledged
    assert max(Counter(found).values()) == 1
    assert admin.get("versions", **JUNE)["count"] == 0
    assert not verify().problem


def test_the_commands_from_an_empty_folder(tmp_path):
    folder, out = tmp_path / "store", tmp_path / "out.parquet"
    assert "both an MN and a password" in command(folder, "station", "add", "S1", "--mn", MN, status=2)
    assert "mg/m³" in command(folder, "station", "add", "S1", "--mn", MN, "--link-password", PW)
    command(folder, "station", "link", "S1", "--key", "7" * 16)
    with receiver(folder) as (_process, number):
        options = "--mn", MN, "--link-password", PW, "--key", "7" * 16, "--port", number, "--hours", 30, "--once"
        assert PW not in command(folder, "simulate", *options, "--seed", 5)
    command(folder, "export", "S1", "--out", out)
    found = pl.read_parquet(out).pivot("compound", index="time", values="value")
    sent = simulate(61, 5, str((found["time"][0] - timedelta(hours=1)).date())).to_frame()
    assert (len(found) >= 25, found.width) == (True, 117)
    np.testing.assert_allclose(found.drop("time"), sent.join(found["time"].to_frame(), on="time").drop("time"), 1e-5)


def test_a_faulty_simulated_station_ends_up_whole_and_answers_every_command(port, admin, monkeypatch):
    monkeypatch.setattr(intake, "_QUIET_SECONDS", 0)
    admin.send("link", method="patch", key="7" * 16)
    first_day = beijing(hours=-25).date()  # a lost hour shows as a gap only once a later one has come
    data = simulate(3, 4, str(first_day), list(map(cas, ("benzene", "toluene", "ethane"))))
    party, dialect = Party(MN, PW, "2025", key="7" * 16), Dialect(unit="ppb", timeout=0.5, retries=9)
    logger = Logger(data, party, beijing(days=-3), dialect, LINK_FAULTS)
    with closing(socket.create_server(("127.0.0.1", 0))) as away:  # it accepts, and says nothing
        threading.Timer(0.3, logger.stopping.set).start()
        logger.run(*away.getsockname(), pause=0)
    logger.stopping.clear()
    (thread := threading.Thread(target=logger.run, args=("127.0.0.1", port(), None, 0))).start()
    try:
        until(lambda: Frame.objects.filter(kind="real-time").exists())
        logger.faults = ()
        work_for(1)
        examples = {"factor": "a25002", "info_code": "i12001", "value": "0", "seconds": 30, "minutes": 5, "hours": 1}
        examples |= {"timeout": 5, "retries": 2, "start": f"{first_day}T00:00", "end": f"{first_day}T02:00"}
        for name, each in COMMANDS.items():
            arguments = {key: examples[key] for key, is_required in each.arguments.items() if is_required}
            admin.send("link/commands", 202, name=name, arguments=arguments)
        until(lambda: not Command.objects.filter(outcome="").exists())
        admin.send("link/commands", 202, name="read-clock")
        until(lambda: not Command.objects.filter(outcome="").exists())
    finally:
        logger.stopping.set()
        thread.join()
    given = Command.objects.filter(by="admin")
    assert dict(given.exclude(outcome="done").values_list("name", "outcome")) == {
        "minutes": "no-data",
        "days": "no-data",
    }
    assert (party.password != PW, party.key != "7" * 16, abs(logger.clock_error.total_seconds()) < 30) == (True,) * 3
    found = admin.values(start=str(first_day), end=str(first_day)).pivot("compound", index="time", values="value")
    np.testing.assert_array_equal(found.select(data.compounds), data.values[:24])
    assert Sample.objects.filter(reason="link-back-fill").count() >= 3
    assert admin.get("evaluations")["count"] >= 1


@pytest.fixture
def signed(admin):
    """Two days of station A are signed off, and owed to a platform that is not there."""
    admin.upload(as_csv(spiked(6)))
    with closing(socket.socket()) as unused:
        unused.bind(("127.0.0.1", 0))
        address = {"host": "127.0.0.1", "port": unused.getsockname()[1]}
        admin.send("destinations", name="Province", mn="UP", password="up", key="8" * 16, **address)
        admin.settle()
        admin.decide("sign-offs", start="2025-06-04", end="2025-06-05")
        yield


def test_signed_days_wait_in_the_queue_and_arrive_as_reviewed(signed, admin, port):
    forwarding.forward(1)
    (state,) = admin.get("destinations")["items"]
    assert (state["queued_days"], state["error"]) == (2, "nothing listens at that address")
    assert "Ethane" in state["without_code"]
    # Our own station B stands in for the platform.
    admin.send("/stations/B/link", method="patch", mn="UP", password="up", key="8" * 16)
    admin.send("destinations/1", method="patch", port=port(), sends_cas=True)
    admin.send("reopenings", start="2025-06-04", end="2025-06-04", reason="again")
    forwarding.forward(1)
    ours = admin.values(start="2025-06-05", end="2025-06-05")
    theirs = pl.read_parquet(admin.get("/stations/B/export", format="parquet", **JUNE))
    assert theirs.select("time", "compound").equals(ours.select("time", "compound"))
    np.testing.assert_allclose(theirs["value"], ours["value"], 1e-5)
    assert theirs.filter(pl.col("value") > 59)["status"].to_list() == ["invalid"]  # the confirmed spike
    assert (Outgoing.objects.count(), admin.get("/ledger", action="forward")["count"]) == (0, 1)
    assert admin.send("destinations/1/days", 202, **JUNE) == {"days": 1}


def test_forwarding_goes_on_after_the_last_acknowledged_hour(signed, admin):
    seen = []

    def platform(listener, count):
        with listener.accept()[0] as connection, connection.makefile("rb") as lines:
            for _each in range(count):
                seen.append(line := lines.readline())
                connection.sendall(frame(9014, qn=field(line, "QN"), mn="UP", pw="up", flag=4))

    with closing(socket.create_server(("127.0.0.1", 0))) as listener:
        admin.send(
            "destinations/1", method="patch", port=listener.getsockname()[1], encrypts=False, options={"unit": "ppb"}
        )
        for count in (30, 18):
            (thread := threading.Thread(target=platform, args=(listener, count))).start()
            forwarding.forward(1)
            thread.join()
    assert [field(each, "DataTime") for each in seen] == [f"2025060{4 + n // 24}{n % 24:02}0000" for n in range(48)]
    assert b"a25003-Avg=60,a25003-Flag=D" in seen[28]
    assert not Outgoing.objects.exists()
