from dataclasses import replace

import numpy as np
import pytest
from django.db import OperationalError
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from polars.testing import assert_frame_equal

import vocqa
from tests.helpers import end_of
from tests.server.helpers import JUNE, as_csv, spiked, table
from vocqa.server.ledger.chain import head
from vocqa.server.ledger.verification import verify
from vocqa.server.stations import packing
from vocqa.server.stations.models import Import, Job, Sample, Upload
from vocqa.standards.causes import CODE

FIRST = table("benzene,toluene", {0: "1.1,2.1", 1: "1.2,2.2", 2: "1.3,2.3"})
CHANGED = table("benzene,toluene", {1: "1.25,2.2"})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("karnes-2025-04-aqs.txt", {}),
        ("renwu-2011.csv", {"unit": "ppm", "time_label": "start"}),
        ("maoshantou-2023.xlsx", {}),
    ],
)
def test_a_real_file_comes_out_as_the_audit_of_the_file(reviewer, ambient, name, options):
    answer = reviewer.upload((ambient / name).read_bytes(), name=name, **options)
    stored = reviewer.values(start=answer["start"][:10], end=answer["end"][:10])
    assert_frame_equal(stored, vocqa.audit(vocqa.read(ambient / name, **options)).values)


def test_one_row_a_sample_and_twice_is_once(reviewer):
    assert reviewer.upload(FIRST)["counts"] == {"samples": 3, "new": 6, "changed": 0, "same": 0}
    before = head().number
    again = reviewer.upload(FIRST, name="copy.csv")
    assert (again["stored"], again["counts"]) == (False, {"samples": 0, "new": 0, "changed": 0, "same": 6})
    assert (Sample.objects.count(), Upload.objects.count(), head().number) == (3, 1, before)


@pytest.mark.parametrize(
    ("reason", "recorded", "cause"),
    [
        ("import", "manual", "manual"),
        ("manual", "manual", "manual"),
        ("re-integration", "re-integration", "corrected"),
        ("back-fill", "back-fill", ""),
    ],
)
def test_another_value_is_a_new_version(reviewer, reason, recorded, cause):
    reviewer.upload(FIRST)
    assert reviewer.upload(CHANGED, name="later.csv", reason=reason)["counts"]["changed"] == 1
    assert reviewer.values("benzene").select("value", "cause").rows() == [(1.1, ""), (1.25, cause), (1.3, "")]
    assert reviewer.values("benzene")["flag"][1] == ("S" if cause == "manual" else "")
    assert reviewer.values("toluene")["cause"].to_list() == [""] * 3
    (version,) = reviewer.get("versions", **JUNE)["items"]
    expected = {"before": 1.2, "after": 1.25, "version": 2, "reason": recorded, "source": "later.csv", "by": "reviewer"}
    assert version.items() >= expected.items()


def test_an_old_export_does_not_undo_a_correction_unless_told_to(reviewer):
    reviewer.upload(FIRST)
    reviewer.upload(CHANGED)
    assert not reviewer.upload(FIRST)["stored"]
    assert reviewer.upload(FIRST, reason="manual")["counts"]["changed"] == 1
    assert reviewer.values("benzene")["value"][1] == 1.2
    assert [each["before"] for each in reviewer.get("versions", **JUNE)["items"]] == [1.25, 1.2]


def test_an_empty_cell_erases_nothing_and_other_compounds_join_the_hour(reviewer):
    reviewer.upload(FIRST)
    assert reviewer.upload(table("benzene,NMHC", {1: ",210", 2: "1.3,220"}))["counts"]["changed"] == 0
    assert reviewer.values("benzene")["value"].to_list() == [1.1, 1.2, 1.3]
    assert reviewer.values("NMHC").select("value", "cause").rows() == [(None, ""), (210, ""), (220, "")]


def test_minutes_are_kept_beside_hours(reviewer):
    reviewer.upload(FIRST)
    minutes = [f"2025-06-01 {at // 60:02}:{at % 60:02},{100 + at}{'(M<)' * (at == 20)}" for at in range(10, 121, 10)]
    reviewer.upload("\n".join(["time,NMHC", *minutes]).encode())
    # (110 + 130 + 140 + 150 + 160) / 5, without the marked cycle; then 170 to 220.
    assert reviewer.values("NMHC")["value"].to_list() == [138, 195, None]
    (cycles,) = reviewer.get("values", step="cycle", compounds="NMHC", **JUNE)["series"]
    assert (cycles["value"][:2], cycles["flag"][1], len(cycles["value"])) == ([110, 120], "M<", 12)
    assert "only hourly" in reviewer.get("values", 400, step="minute", compounds="benzene", **JUNE)["error"]


def test_the_file_is_kept_as_it_came(reviewer):
    content = "时间,苯\r\n2025-06-01 01:00,1\r\n2025-06-01 02:00,2\r\n".encode("gb18030")
    reviewer.upload(content, name="数据 <b>.csv")
    (file,) = reviewer.get("imports")["items"][0]["files"]
    assert (file["name"], reviewer.get(f"files/{file['id']}")) == ("数据 <b>.csv", content)


def test_a_preview_stores_nothing_and_a_mapping_can_be_remembered(reviewer):
    content = table("benzene (µg/m³),tolune", {0: "3.2,2", 1: "3.3,3"})
    found = reviewer.upload(content, preview=True)
    assert found["columns"] == [{"id": "71-43-2", "name": "Benzene", "unit": "µg/m³", "values": 2, "first": 3.2}]
    assert [(note["subject"], note["suggestion"]) for note in found["notes"] if note["suggestion"]] == [
        ("tolune", "Toluene")
    ]
    assert not Sample.objects.exists()
    reviewer.upload(content, map="tolune=toluene", remember=True)
    assert reviewer.get("")["settings"] == {"columns": {"tolune": "108-88-3"}}
    assert reviewer.upload(content)["counts"]["same"] == 4


def test_one_bad_file_stops_them_all(reviewer):
    error = reviewer.upload(FIRST, b"time,benzene\n2025-06-02 01:00,1\n2025-06-31 01:00,2", status=400)["error"]
    assert error.startswith("data.csv")
    assert not Sample.objects.exists()


def test_a_failure_at_the_last_step_leaves_nothing(reviewer, monkeypatch):
    reviewer.client.raise_request_exception = False

    def full(**fields):
        raise OperationalError("database or disk is full")

    monkeypatch.setattr(Job.objects, "create", full)
    assert "disk is full" in reviewer.upload(FIRST, status=503)["error"]
    assert [model.objects.count() for model in (Sample, Upload, Import, Job)] == [0] * 4
    assert not verify().problem


def test_another_stations_file_and_a_mistyped_year_are_refused(reviewer):
    reviewer.upload(table("station,benzene", {0: "North,1", 1: "North,2"}))
    south = table("station,benzene", {2: "South,1", 3: "South,2"})
    assert "earlier files were of “North”" in reviewer.upload(south, status=400)["error"]
    assert reviewer.upload(south, station="South")["stored"]
    assert "25 years" in reviewer.upload(FIRST.replace(b"2025", b"1995"), status=400)["error"]


def test_a_status_log_reaches_the_audit(reviewer):
    reviewer.upload(as_csv(spiked(5)))
    log = f"start,end,alarm\n{end_of(29)},{end_of(31)},1\n{end_of(31)},{end_of(40)},0\n".encode()
    assert reviewer.upload(log, kind="status")["counts"]["samples"] == 2
    assert not reviewer.upload(log, kind="status")["stored"]
    assert reviewer.values("benzene")["status"][29:33].to_list() == ["valid", "suspect", "suspect", "valid"]


@given(arrays(float, (3, 4), elements=st.floats(allow_infinity=False)))
def test_every_float_is_packed_exactly(values):
    series = packing.Series(np.arange(3), np.ones(3, int), list("abcd"), values, np.zeros((3, 4), np.uint8))
    read = [list(map(float, packing.zlib.decompress(text).split(b","))) for text, _marks in packing.packed(series)]
    np.testing.assert_array_equal(read, values)


def test_awkward_floats_come_back_from_the_store(reviewer):
    values = [0.1 + 0.2, 1e-7, 123456.789012345, 1 / 3]
    reviewer.upload(table("benzene", dict(enumerate(map(repr, values)))))
    assert reviewer.values("benzene")["value"].to_list() == values


def test_stored_marks_keep_their_meaning_if_the_causes_are_reordered():
    codes = packing.recoded(np.array([0, 1, 2], np.uint8), ["none", "power", "manual"])
    assert codes.tolist() == [0, CODE["power"], CODE["manual"]]


def test_hour_by_hour_stores_what_one_file_does(reviewer, admin):
    whole = replace(spiked(4), parameters={})
    for rows in (slice(40, 90), slice(0, 50), slice(90, 91), slice(91, None)):
        reviewer.upload(as_csv(whole, rows))
    assert Sample.objects.count() == 96
    np.testing.assert_array_equal(reviewer.values()["value"], whole.values.ravel())


@pytest.mark.parametrize(
    ("time", "words"), [("2045-05-01 10:00", "in the future"), ("2015-06-01 10:00", "over a year")]
)
def test_stray_times_need_a_second_look(reviewer, time, words):
    reviewer.upload(as_csv(spiked(3)))
    stray = table("benzene", {100: 1, 101: 2}) + f"\n{time},3".encode()
    assert words in str(reviewer.upload(stray, preview=True)["notes"])
    assert "“The dates are right”" in reviewer.upload(stray, status=400)["error"]
    assert reviewer.upload(stray, force=True, audits=False)["stored"]


def test_a_file_read_again_in_its_right_unit_is_no_manual_entry(reviewer):
    content = table("methane", {0: 1.9, 1: 2.0})
    assert "absurd" in str(reviewer.upload(content)["notes"])
    reviewer.upload(content, unit="ppm")
    assert reviewer.values().select("value", "flag").rows() == [(1900, ""), (2000, "")]
    assert "time-label" in str(reviewer.upload(content, time_label="start", preview=True)["notes"])
