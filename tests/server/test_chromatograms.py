import os
from dataclasses import replace
from datetime import timedelta

import pytest

from tests.helpers import cas, end_of
from tests.server.helpers import JUNE, NAMES, SWAP, Caller, as_andi, as_csv, swapped
from tests.server.link.helpers import beijing
from tests.server.operations.helpers import Live
from vocqa.server.chromatograms import folders
from vocqa.server.jobs import work
from vocqa.server.ledger.verification import verify
from vocqa.server.stations.models import Station
from vocqa.simulation.chromatograms import Troubles, behind, retention_time, simulated_trace, true_area

GAS = dict.fromkeys(map(cas, NAMES), 2.0)


def upload(caller, *traces, status=None, **form):
    return caller.upload(*map(as_andi, traces), route="chromatograms", name="run.cdf", status=status, **form)


@pytest.fixture
def air(admin):
    air, reported = swapped()
    admin.upload(as_csv(reported))
    upload(admin, *(behind(air, reported, row) for row in range(SWAP.start - 1, SWAP.stop)))
    return air


def given(run, **names):
    """Its peaks to be sent back, with these compounds renamed."""
    names = {cas(old): new and cas(new) for old, new in names.items()}
    return [
        {name: each[name] for name in ("start", "end", "baseline")}
        | {"compound": names.get(each["compound"], each["compound"])}
        for each in run["peaks"]
    ]


def value(caller, name, row):
    return caller.values(name).filter(time=end_of(row))["value"].item()


def test_a_swap_is_mended_in_one_hour_and_then_in_the_rest(air, reviewer):
    def true(row):
        return pytest.approx(air.values[row, air.compounds.index(cas("isopentane"))], rel=1e-4)

    def kinds():
        events = reviewer.get("events", group="open", start="2025-06-09", end="2025-06-09")["items"]
        return [each["kind"] for each in events]

    run, wrong = reviewer.get("chromatograms/2"), value(reviewer, "isopentane", SWAP.start)
    assert (run["sample_end"], wrong != true(SWAP.start)) == (end_of(SWAP.start).isoformat(), True)
    peaks = given(run, **{"isopentane": "n-pentane", "n-pentane": "isopentane"})
    reviewer.send("chromatograms/2/integrations", 422, peaks=peaks, reason="", seen=run["seen"])
    assert (
        "two peaks" in reviewer.send("chromatograms/2/previews", 400, peaks=given(run, isopentane="n-pentane"))["error"]
    )
    assert "Nothing" in reviewer.decide("chromatograms/2/integrations", 400, peaks=given(run))["error"]
    assert len(reviewer.send("chromatograms/2/previews", peaks=peaks)["changes"]) == 2
    assert value(reviewer, "isopentane", SWAP.start) == wrong
    reviewer.send("chromatograms/2/integrations", peaks=peaks, reason="swapped", seen=run["seen"])
    Caller("second").send("chromatograms/2/integrations", 409, peaks=given(run), reason="late", seen=run["seen"])
    assert value(reviewer, "isopentane", SWAP.start) == true(SWAP.start)
    assert kinds() == ["swap"]

    windows = {
        id: [retention_time(id) - 0.07, retention_time(id) + 0.07] for id in map(cas, ("isopentane", "n-pentane"))
    }
    span = {"windows": windows, "start": str(end_of(0)), "end": str(end_of(SWAP.stop))}
    tried = reviewer.send("chromatograms/2/window-previews", **span)
    assert len(tried["changes"]) == 2 * (SWAP.stop - SWAP.start - 1)
    reviewer.send("chromatograms/2/window-corrections", **span, reason="swapped", seen=tried["seen"])
    assert (value(reviewer, "isopentane", SWAP.stop - 1), kinds()) == (true(SWAP.stop - 1), [])
    versions = reviewer.get("versions", **JUNE)["items"]
    assert {(each["reason"], each["by"]) for each in versions} == {("re-integration", "reviewer")}
    assert wrong in [each["before"] for each in versions]
    assert [each["name"] for each in reviewer.get("chromatograms/2")["original"]] == [
        each["name"] for each in run["peaks"]
    ]
    assert verify().problem is None


def test_half_a_peak_is_half_the_amount_and_bad_edits_are_refused(air, admin, reviewer):
    run = reviewer.get("chromatograms/1")
    peaks, row = given(run), SWAP.start - 1
    admin.send("", method="patch", settings={"curves": {"ethane": {"slope": true_area(cas("ethane"), 1)}}})
    (change,) = reviewer.send(
        "chromatograms/1/previews", peaks=[peaks[0] | {"end": run["peaks"][0]["rt"]}, *peaks[1:]]
    )["changes"]
    assert (change["after"] / change["before"], change["basis"]) == (pytest.approx(0.49, abs=0.05), "curve")
    for wrong in ({"end": 0.0}, {"end": 999}, {"end": run["peaks"][1]["rt"]}, {"ion": 78}):
        reviewer.send("chromatograms/1/previews", 400, peaks=[peaks[0] | wrong, *peaks[1:]])
    admin.settle()
    admin.decide("sign-offs", **JUNE)
    assert "Reopen" in reviewer.decide("chromatograms/1/integrations", 409, peaks=peaks[1:])["error"]
    reviewer.send("reopenings", reason="a ghost peak", **JUNE)
    reviewer.decide("chromatograms/1/integrations", peaks=peaks[1:])
    assert value(reviewer, "ethane", row) == 0


def test_a_failed_check_is_graded_again_and_becomes_the_standard(admin, reviewer):
    rows = [f"{end_of(9)},blank,{name},,0.01" for name in NAMES]
    rows += [f"{end_of(10)},check,{name},2,{1 if name in NAMES[-3:] else 2}" for name in NAMES]
    content = "\n".join(["time,test,compound,nominal,measured", *rows, ""]).encode()
    assert admin.upload(content, route="evaluations", protocol="weekly")["grade"] == "unqualified"
    trace = simulated_trace(GAS, end_of(10) - timedelta(minutes=20))
    halves = [replace(each, area=each.area / 2, end=each.rt) for each in trace.peaks[-3:]]
    upload(admin, replace(trace, peaks=(*trace.peaks[:-3], *halves)), simulated_trace(GAS, end_of(20)))
    assert reviewer.get("chromatograms/2")["standard"] is None
    peaks = given(reviewer.get("chromatograms/1"))
    peaks[-3:] = [each | {"end": whole.end} for each, whole in zip(peaks[-3:], trace.peaks[-3:], strict=True)]
    result = reviewer.get(f"evaluations/{reviewer.decide('chromatograms/1/integrations', peaks=peaks)['evaluation']}")
    assert (result["verdict"], result["grade"]) == ("passed", "qualified")
    assert reviewer.get("chromatograms/2")["standard"]["id"] == 1


def test_checks_reach_the_audit_the_alarms_and_the_trap(admin):
    live, now = Live(), beijing().replace(minute=30, second=0, microsecond=0) - timedelta(hours=1)
    admin.send("", method="patch", settings={"chromatography": {"co2_window": [1.0, 1.5]}})
    admin.send("registers/part", fields={"part": "co2-trap", "day": str((now - timedelta(4)).date())})
    lines = [
        f"{now - timedelta(hours=back, minutes=-30):%F %R},1.{back + 10},2.{back + 11}" for back in range(12, -1, -1)
    ]
    admin.upload("\n".join(["time,ethane,toluene", *lines, ""]).encode())
    traces = [simulated_trace(GAS, now - timedelta(hours=13), "STD 2 ppb")]
    for back in range(12, -1, -1):
        trace = simulated_trace(
            GAS, now - timedelta(hours=back), troubles=Troubles(drift=(0.4 * (back < 3),) * 2), seed=back
        )
        trace.signal[350:400] += 1 + (12 - back) ** 2 / 20  # CO₂ comes through
        traces.append(trace)
    upload(admin, *traces)
    live.settle()
    assert sorted(live.alarms("retention", "part", "chromatogram")) == [("part", "warning"), ("retention", "warning")]
    assert admin.get("health")["forecasts"][0]["basis"] == "signal"
    period = {"start": str((now - timedelta(1)).date()), "end": str((now + timedelta(1)).date())}
    assert admin.values("toluene", **period)["rules"].list.contains("chromatogram").sum() == 3


def test_uploads_are_all_or_none_once_and_matched_by_time(admin):
    trace = simulated_trace(GAS, end_of(5) - timedelta(minutes=1))
    admin.upload(as_andi(trace), b"no trace", route="chromatograms", status=400)
    assert admin.get("chromatograms", **JUNE)["count"] == 0
    assert upload(admin, trace) == upload(admin, trace)
    timeless = replace(trace, acquired=None)
    assert "Give the time" in upload(admin, timeless, status=400)["error"]
    admin.upload(as_andi(timeless), route="chromatograms", name="FID_20250602-0930.cdf")
    assert [admin.get(f"chromatograms/{id}")["sample_end"] for id in (1, 2)] == [
        "2025-06-01T06:00:00",
        "2025-06-02T10:00:00",
    ]
    admin.send("", method="patch", settings={"chromatography": {"lag_minutes": 40}})
    assert admin.get("chromatograms/2")["sample_end"] == "2025-06-02T09:00:00"
    assert admin.client.get("/stations/A/chromatogram", {"time": "2025-06-02T09:00"}).status_code == 200
    assert admin.client.get("/stations/A/chromatogram", {"time": "2025-06-02T10:00"}).status_code == 404
    admin.get("/stations/B/chromatograms/1", 404)


def test_a_watched_folder(admin, tmp_path):
    def scan():
        folders.scan(Station.objects.get(code="A"))
        work()
        return admin.get("chromatograms", **JUNE)["count"], admin.client.get(
            "/stations/A/chromatograms"
        ).content.decode()

    admin.send("", method="patch", settings={"chromatography": {"folder": str(folder := tmp_path / "runs")}})
    assert "no such file" in scan()[1]
    (folder / "June").mkdir(parents=True)
    content, path = as_andi(simulated_trace(GAS, end_of(5))), folder / "June" / "a.cdf"
    path.write_bytes(content[:5000])
    assert "Not read" not in scan()[1]  # it may still be being written
    os.utime(path, (1e9, 1e9))
    assert "truncated" in scan()[1]
    path.write_bytes(content)
    os.utime(path, (1e9, 1e9))
    for count, page in (scan(), scan()):
        assert (count, "Not read" in page, path.read_bytes()) == (1, False, content)


def test_a_run_becomes_a_standard_when_it_comes_again_as_one(admin):
    trace = simulated_trace(GAS, end_of(5), "bottle 7")
    found = [upload(admin, trace, **form)[0] for form in ({}, {}, {"is_standard": True}, {})]
    assert [(each["id"], each["is_standard"]) for each in found] == [(1, False), (1, False), (2, True), (2, True)]
    assert admin.get(f"chromatograms/{upload(admin, simulated_trace(GAS, end_of(9)))[0]['id']}")["standard"]["id"] == 2
