"""Several processes on one store, and what an administrator sees of them."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from polars.testing import assert_frame_equal
from prometheus_client.parser import text_string_to_metric_families

import vocqa
from tests.dask import cluster_in
from tests.server.helpers import Caller, as_csv, command, request, serving, spiked, until, upload
from tests.server.link.helpers import PW, connect, hj212_port, hour
from tests.server.postgresql import url_of
from vocqa.server import reauditing
from vocqa.server.ledger import chain
from vocqa.server.ledger.models import Entry
from vocqa.server.ledger.verification import verify
from vocqa.server.link.models import Frame
from vocqa.server.stations.models import Instrument, Job, Sample, Station
from vocqa.server.store import URL
from vocqa.simulation.export import write_csv


def test_two_servers_keep_one_chain_and_do_no_job_twice(admin, store, cluster, tmp_path):
    codes, token = [f"S{at}" for at in range(8)], admin.send("/tokens", name="test")["token"]
    for code in codes:
        admin.send("/stations", code=code)
    admin.send("link", method="patch", mn="A", password=PW, options={"unit": "ppb", "back_fill": False})
    # With PostgreSQL they share no folder, as on two machines.
    folders, variables = [store, tmp_path / "other" if cluster else store], {URL: url_of(store), "VOCQA_LOG": "json"}
    frames, data = [hour(row, f"a25002-Avg={row + 1}", mn="A") for row in range(30)], as_csv(spiked(6))

    def send_frames(port):
        with connect(port) as connection:
            for frame in frames:
                connection.sendall(frame)
                assert b"CN=9014" in next(line for line in connection.makefile("rb", 0) if b"CN=9" in line)

    def add_instruments(address):
        headers = {"Authorization": f"Bearer {token}", "Content_Type": "application/json"}
        for _each in range(25):
            assert request(address, "POST", "/api/v1/stations/B/instruments", '{"name": "GC"}', **headers)[0] == 201

    with ExitStack() as stack, ThreadPoolExecutor(8) as pool, (log := tmp_path / "log").open("a") as file:
        servers = [
            stack.enter_context(serving(each, "--jobs", 1, variables=variables, stderr=file)) for each in folders
        ]
        tasks = [pool.submit(send_frames, hj212_port(printed)) for _process, _address, printed in servers]
        tasks += [pool.submit(add_instruments, address) for _process, address, _printed in servers]
        assert set(pool.map(lambda at: upload(servers[at % 2][1], token, data, codes[at])[0], range(8))) == {200}
        for task in tasks:
            task.result()
        until(lambda: not Job.objects.filter(kind__in=("unpack", "audit")).exists())
    assert not verify().problem
    assert (Instrument.objects.count(), Frame.objects.count()) == (50, 30)
    assert Sample.objects.filter(station__code="A").count() == 30
    assert sorted(Entry.objects.filter(action="audit").exclude(station="A").values_list("station", flat=True)) == codes
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert {line["level"] for line in lines} == {"info"}
    assert sum(line.get("path") == "/api/v1/stations/B/instruments" for line in lines) == 50
    assert token not in log.read_text()


@pytest.mark.parametrize("on_dask", [False, True])
def test_history_is_audited_again_as_the_library_would(admin, store, tmp_path, on_dask):
    write_csv(spiked(6), path := tmp_path / "data.csv")
    for code in "AB":
        admin.upload(path.read_bytes(), route=f"/stations/{code}/imports")
    before = admin.values()
    for station in Station.objects.all():  # behind the API's back, which would ask for the audit itself
        chain.record_change("test", "station", station, {"options": {"strict": True}})
    with ExitStack() as stack:
        options = ["--scheduler", stack.enter_context(cluster_in(tmp_path))[0]] if on_dask else []
        command(store, "reaudit", *options)
    expected = vocqa.audit(vocqa.read(path), strict=True).values
    assert not before.equals(expected)
    assert_frame_equal(admin.values(), expected)
    assert Entry.objects.filter(action="audit").count() == 4
    assert (Job.objects.count(), verify().problem) == (0, None)


def test_an_interrupted_audit_of_history_goes_on_with_what_is_left(admin):
    owed, is_resumed = reauditing.owe([], range(100))
    assert (list(owed), is_resumed) == (["A", "B"], False)
    Job.objects.filter(id=owed["A"]).delete()
    assert reauditing.owe([], range(100)) == ({"B": owed["B"]}, True)
    assert list(reauditing.owe([], range(50))[0]) == ["A", "B"]
    reauditing.owe(["A"], range(20))
    assert list(reauditing.owe([], range(20))[0]) == ["A", "B"]


def test_metrics_need_a_token_for_all_stations(admin, reviewer):
    admin.upload(as_csv(spiked(6)), audits=False)

    def scrape(caller):
        token = caller.send("/tokens", name="Prometheus")["token"]
        return Caller().client.get("/metrics", headers={"Authorization": f"Bearer {token}"})

    assert (Caller().client.get("/metrics").status_code, scrape(reviewer).status_code) == (401, 401)
    families = text_string_to_metric_families(scrape(admin).content.decode())
    found = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert (found["vocqa_stations",], found["vocqa_jobs_due", "audit"], found["vocqa_jobs_failed",]) == (2, 1, 0)
    assert found["vocqa_request_seconds_count", "metrics", "401"] >= 2
