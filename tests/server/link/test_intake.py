import json
import time
from datetime import timedelta

import pytest
from django.db import OperationalError

from tests.helpers import cas, end_of
from tests.hj212.helpers import framed
from tests.server.helpers import JUNE, Caller, table
from tests.server.link.helpers import MN, PW, Wire, answer, beijing, field, frame, hour
from vocqa.hj212.frames import Stream, encode
from vocqa.server.jobs import work_for
from vocqa.server.ledger.chain import head
from vocqa.server.ledger.verification import verify
from vocqa.server.link import back_fill, commands, intake
from vocqa.server.link.models import Command, Frame, Problem
from vocqa.server.stations.models import Sample, StatusReading

KEY = "k1K1k1K1k1K1k1K1"


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(intake, "_QUIET_SECONDS", -1)


def values(caller, name="benzene"):
    return caller.values(name)["value"].to_list()


def problems(caller):
    return {each["kind"]: each["text"] for each in caller.get("link/problems")["items"]}


def outcomes(caller):
    return [(each["name"], each["outcome"]) for each in caller.get("link/commands")["items"]][::-1]


def encrypted(wire, key=KEY):
    return encode(Stream().feed(wire)[0].open().packet, key=key)


def test_an_hour_is_kept_acknowledged_and_stored_once_under_its_end(wire, admin):
    sent = hour(8, "a25002-Avg=1.25,a25002-Flag=N;a25003-Avg=2,a25003-Flag=M;a01007-Avg=3.5")
    assert wire.send(sent) == [framed(f"QN={field(sent, 'QN')};ST=91;CN=9014;PW={PW};MN={MN};Flag=4;CP=&&&&")]
    assert admin.values().select("time", "value", "flag").rows() == [(end_of(8), 1.25, ""), (end_of(8), 2, "M<")]
    before = head().number
    assert len(wire.send(sent, hour(8, "a25002-Avg=1.25,a25002-Flag=N;a25003-Avg=2,a25003-Flag=M;a01007-Avg=3.5"))) == 2
    work_for(1)
    assert (head().number, Frame.objects.count(), Sample.objects.count()) == (before, 1, 1)
    assert admin.get("link/frames")["items"][0]["frame"] == sent.decode().strip().replace(PW, "***")
    assert wire.send(hour(9, "a25002-Avg=1", flag=4)) == []
    assert not verify().problem


def test_nothing_is_acknowledged_that_could_not_be_stored(wire, monkeypatch):
    def full(*arguments, **options):
        raise OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(intake.Job.objects, "bulk_create", full)
        with pytest.raises(OperationalError):
            wire.send(hour(0, "a25002-Avg=1"))
    assert not Frame.objects.exists()
    assert len(wire.send(hour(0, "a25002-Avg=1"))) == Frame.objects.count() == 1


def test_parts_in_any_order_make_one_sample(wire, admin):
    for number, code in ((2, "a25003"), (3, "a25004"), (1, "a25002")):
        assert wire.send(hour(0, f"{code}-Avg={number}", flag=7, more=f"PNUM=3;PNO={number};"))
    assert (admin.values()["value"].to_list(), Sample.objects.count()) == ([1, 2, 3], 1)


def test_another_value_is_a_new_version_but_the_old_one_cannot_undo_a_correction(wire, admin):
    for value in (1, 2):
        wire.send(hour(0, f"a25002-Avg={value}", flag=9, more="RF=1;"))
        assert values(admin) == [value]
    assert [(each["before"], each["reason"]) for each in admin.get("versions", **JUNE)["items"]] == [
        (1, "link-back-fill")
    ]
    admin.upload(table("benzene", {0: 3, 1: 3}), reason="re-integration")
    wire.send(hour(0, "a25002-Avg=2;a25003-Avg=5"))
    assert (values(admin), values(admin, "toluene")) == ([3, 3], [5, None])


@pytest.mark.parametrize("is_joined", [False, True])
def test_a_station_can_take_a_change_back_but_a_late_repeat_cannot(wire, admin, is_joined):
    sent = [hour(0, f"a25002-Avg={value}") for value in (1, 5, 1, 1)]
    for frames in [sent] if is_joined else [[each] for each in sent]:
        assert len(wire.send(*frames)) == len(frames)
    assert (values(admin), Frame.objects.count()) == ([1], 3)
    wire.send(hour(0, "a25002-Avg=5"), sent[0], sent[2])
    assert (values(admin), Frame.objects.count()) == ([5], 4)


def test_an_absurd_unit_is_reported_and_a_plume_is_not(wire, admin):
    wire.send(hour(0, "a25002-Avg=300;a25003-Avg=2"))
    work_for(1)
    assert "unit" not in problems(admin)
    wire.send(hour(1, "a25002-Avg=0.001;a25003-Avg=0.002"))
    work_for(1)
    assert "µmol/mol, mg/m³" in problems(admin)["unit"].replace(" and", ",")


def test_minutes_cycles_and_real_time_values_become_hours_and_days_do_not(wire, admin):
    def stream(cn, day, step, suffix):
        times = (f"202506{day:02}08{minute:02}{30 * (cn == 2011):02}" for minute in range(0, 60, step))
        wire.send(*(frame(cn, f"DataTime={time};a25002-{suffix}={1 + at % 2}") for at, time in enumerate(times)))

    stream(2051, 1, 1, "Avg")
    stream(2013, 2, 15, "Avg")
    stream(2011, 20, 1, "Rtd")
    wire.send(frame(2011, "DataTime=20250601093000;a25002-Rtd=9"), frame(2031, "DataTime=20250601000000;a25002-Avg=9"))
    found = admin.values().drop_nulls("value").select("time", "value").rows()
    assert found == [(end_of(8 + 24 * day), 1.5) for day in (0, 1, 19)]
    assert admin.get("link/frames", kind="day", **JUNE)["count"] == 1


def test_status_logs_restarts_and_checks(wire, admin):
    wire.send(*(hour(row, f"a25002-Avg={1 + row / 10}") for row in range(4)))
    replies = wire.send(
        frame(3020, "DataTime=20250601013000;PolId=a25002;i12001-Info=2;i11001-Info=//熄火; 已重新点火//"),
        frame(2081, "DataTime=20250601020000;RestartTime=20250601015900"),
        frame(2062, "DataTime=20250601030000;a25002-SampleRd=3,a25002-StandardValue=2", flag=9),
        frame(9015, flag=9),
    )
    assert [(field(each, "CN"), field(each, "Flag")) for each in replies] == [("9014", "4")] * 2 + [
        ("9014", "8"),
        ("9013", "8"),
    ]
    found = admin.values()
    assert (StatusReading.objects.count(), found["flag"][0]) == (1, "N.S")  # 50 % high
    assert admin.get("link/frames", kind="log")["items"][0]["logs"] == ["熄火; 已重新点火"]
    assert admin.get("link/frames", kind="other")["items"][0]["title"] == "Logger restarted"


def test_the_2005_edition_and_the_modbus_crc(wire, admin):
    segment = (
        f"QN=20040516010101001;ST=22;CN=2061;PW={PW};MN={MN};Flag=1;CP=&&DataTime=20250601000000;17-Avg=4,17-Flag=3&&"
    )
    assert wire.send(framed(segment)) == [framed("ST=91;CN=9014;CP=&&QN=20040516010101001;CN=2061&&")]
    assert values(admin, "toluene") == [4]
    modbus = encode(Stream().feed(hour(1, "17-Avg=5"))[0].open().packet, "modbus")
    assert (wire.send(modbus), "modbus" in problems(admin)["variant"]) == ([], True)
    admin.send("link", method="patch", options={"crc": "modbus"})
    assert Stream().feed(wire.send(modbus)[0])[0].open("modbus").packet.cn == "9014"


def test_only_a_registered_mn_with_its_password_gets_in(wire, admin):
    bad = [hour(0, "a25002-Avg=1", **header) for header in ({"pw": "000000"}, {"pw": ""}, {"mn": "OTHER"}, {"mn": ""})]
    assert wire.send(*bad, b"GET / HTTP/1.1\r\n", hour(0, "a25002-Avg=1").replace(b"=1&", b"=2&")) == []
    admin.send("link", method="patch", is_enabled=False)
    assert wire.send(hour(0, "a25002-Avg=1")) == []
    assert (Frame.objects.count(), set(problems(admin)), admin.get("link")["is_online"]) == (
        0,
        {"password", "crc"},
        False,
    )
    assert {each["subject"] for each in admin.get("/links/refusals")["items"]} == {"OTHER", "192.0.2.7", MN}
    for number in range(0, 300, 50):
        Wire(wire.intake).send(*(frame(9015, mn=f"M{each}") for each in range(number, number + 50)))
    assert Problem.objects.filter(station=None).count() == 100
    admin.send("/stations/B/link", 409, "patch", mn=MN, password="x")
    admin.send("/stations/B/link", 400, "patch", mn="A;B", password="x")


def test_encryption_and_a_change_of_key_and_password_that_nobody_sees(wire, admin, at_once):
    admin.send("link", method="patch", key=KEY)
    assert wire.send(hour(0, "a25002-Avg=1", flag=9), encrypted(hour(0, "a25002-Avg=1", flag=9), "2" * 16)) == []
    assert set(problems(admin)) == {"clear", "key"}
    assert wire.send(encrypted(hour(0, "a25002-Avg=1", flag=9)))
    Caller("operator").send("link/commands", 403, name="new-key")
    noted, request = wire.send(encrypted(frame(1014, "SKCreateTime=20250601000000000", flag=9)))
    new_key = Stream().feed(request)[0].open("standard", [KEY]).packet.get("NewSK")
    assert (field(noted, "CN"), len(new_key), new_key.encode() in request) == ("9013", 16, False)
    # Its outcome is lost, so both keys hold until the new one is seen.
    turns = [(1, KEY), (2, new_key), (3, KEY)]
    assert [len(wire.send(encrypted(hour(row, "a25002-Avg=1", flag=9), key))) for row, key in turns] == [1, 1, 0]
    wire.send(*answer(request, (9012, "ExeRtn=1")))
    admin.send("link/commands", 202, name="new-password")
    (request,) = wire.send()
    wire.send(*answer(request, (9011, "QnRtn=1"), (1072, f"NewPW={field(request, 'NewPW')}"), (9012, "ExeRtn=1")))
    assert [len(wire.send(frame(9015, pw=each))) for each in (PW, field(request, "NewPW"))] == [0, 1]
    pages = [admin.client.get(path).content.decode() for path in ("/stations/A/link", "/links", "/ledger")]
    routes = ("link", "link/frames", "link/commands", "link/problems", "/ledger")
    shown = "".join([*pages, *(json.dumps(admin.get(route)) for route in routes)])
    assert not any(secret in shown for secret in (PW, KEY, new_key, "PW=" + field(request, "NewPW")))
    assert not verify().problem


def test_values_under_an_unknown_code_are_kept_shown_and_usable_once_mapped(wire, admin):
    wire.send(*(hour(row, f"a25002-Avg=1;A24901-Avg={row + 5};x9-Avg=180") for row in range(2)))
    work_for(1)
    unknown = [(each["code"], each["value"]) for each in admin.get("link/codes")["items"] if not each["target"]]
    assert (unknown, admin.get("link")["unknown_codes"]) == ([("a24901", "6"), ("x9", "180")], 2)
    admin.send("link/codes", 400, code="a24901", target="ethanol?")
    admin.send("link/codes", code="a24901", target="乙烷", unit="ppt")
    admin.send("link/codes", code="x9", target="status:oven")
    assert (values(admin, "ethane"), values(admin), StatusReading.objects.count()) == ([0.005, 0.006], [1, 1], 2)


def test_a_wrong_setting_is_mended_by_reading_the_frames_again(wire, admin):
    admin.send("link/codes", code="x1", target="toluene")
    wire.send(*(hour(row, f"x1-Avg={row}") for row in (3, 4)))
    work_for(1)
    admin.send("link", method="patch", options={"codes": {"x1": "benzene"}, "time_label": "end"})
    assert values(admin, "toluene") == [3, 4]
    admin.send("link/rereadings", 202, **JUNE)
    assert admin.values().drop_nulls("value").select("time", "compound", "value").rows() == [
        (end_of(row - 1), cas("benzene"), row) for row in (3, 4)
    ]
    wire.send(hour(200, "x1-Avg=1"))
    assert admin.values(start="2025-06-02")["compound"].unique().to_list() == [cas("benzene")]
    admin.send("link/rereadings", 409, start="2024-01-01", end="2024-01-02")


def test_a_clock_far_off_is_reported_and_not_trusted(wire, admin, at_once):
    def live(shift, value):
        now = beijing(hours=shift)
        return frame(
            2061, f"DataTime={now - timedelta(hours=1):%Y%m%d%H}0000;a25002-Avg={value}", f"{now:%Y%m%d%H%M%S}000"
        )

    _acknowledged, request = wire.send(live(-50, 1))
    assert (field(request, "CN"), admin.get("link")["clock_offset"]) == ("1011", pytest.approx(-180_000, abs=60))
    said = (9011, "QnRtn=1"), (1011, f"SystemTime={beijing(hours=-50):%Y%m%d%H%M%S}"), (9012, "ExeRtn=1")
    wire.send(*answer(request, *said))
    wire.send(live(24 * 5000, 2), frame(2061, "DataTime=20000101000000;a25002-Avg=3"), live(0, 4))
    days = {"start": str(beijing(days=-9).date()), "end": str(beijing(days=1).date())}
    assert (admin.values(**days)["value"].to_list(), Sample.objects.count(), Frame.objects.count()) == ([4], 1, 4)
    assert "50 h behind" in problems(admin)["clock"]
    assert "is not used" in problems(admin)["held"]
    noted, request = wire.send(frame(1013))
    assert (field(noted, "CN"), field(request, "CN")) == ("9013", "1012")
    assert int(field(request, "SystemTime")) == pytest.approx(int(f"{beijing():%Y%m%d%H%M%S}"), abs=10**6)


@pytest.mark.parametrize(("minutes_between", "is_held"), [(60, True), (15, False)])
def test_a_steady_offset_is_a_wrong_clock_and_a_shrinking_one_a_buffer(
    wire, admin, monkeypatch, minutes_between, is_held
):
    now = time.time()
    for row in range(2):
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda row=row: now + 60 * minutes_between * (row - 1))
            wire.send(hour(row, f"a25002-Avg={row + 1}", qn=f"{end_of(row):%Y%m%d%H%M%S}000"))
    assert (values(admin), "held" in problems(admin)) == ([1] if is_held else [1, 2], is_held)
    admin.send("link/rereadings", 202, believes_clock=True, **JUNE)
    assert values(admin) == [1, 2]


def test_gaps_and_missing_parts_are_asked_for_newest_first_and_not_for_ever(wire, admin, at_once, monkeypatch):
    wire.send(*(hour(row, "a25002-Avg=1") for row in (0, 3, 4, 6)), hour(5, "a25002-Avg=1", more="PNUM=2;PNO=1;"))
    work_for(1)
    (request,) = wire.send()
    assert [field(request, name) for name in ("CN", "BeginTime", "EndTime")] == ["2061", *["20250601050000"] * 2]
    (request,) = wire.send(*answer(request, (9011, "QnRtn=1"), (9012, "ExeRtn=100")))
    assert [field(request, name) for name in ("BeginTime", "EndTime")] == ["20250601010000", "20250601020000"]
    wire.send(*answer(request, (9011, "QnRtn=1")), hour(1, "a25002-Avg=2"), *answer(request, (9012, "ExeRtn=5")))
    assert values(admin) == [1, 2, None, 1, 1, 1, 1]
    assert Sample.objects.get(reason="link-back-fill").end % 86400 == 7200
    monkeypatch.setattr(back_fill, "_PAUSE_SECONDS", -5)
    for row in range(7, 12):
        wire.send(hour(row, "a25002-Avg=1"))
        work_for(1)
        for request in wire.send():
            wire.send(*answer(request, (9011, "QnRtn=2")))
    assert outcomes(admin) == [("hours", each) for each in ("no-data", "failed", "refused", "refused")]


def test_a_command_waits_for_its_station_and_its_outcome_is_recorded(wire, admin):
    operator = Caller("operator")
    operator.send("link/commands", 400, name="calibrate")
    operator.send("link/commands", 422, name="calibrate", arguments={"factor": "a;CN=1072"})
    operator.send("link/commands", 202, name="read-minute-interval")
    operator.send("link/commands", 202, name="calibrate", arguments={"factor": "a24088"})
    assert wire.send() == []
    _noted, request = wire.send(frame(9015))
    assert request == framed(f"QN={field(request, 'QN')};ST=22;CN=1063;PW={PW};MN={MN};Flag=5;CP=&&&&")
    (request,) = wire.send(*answer(request, (9011, "QnRtn=1"), (1063, "MinInterval=5"), (9012, "ExeRtn=1")))
    assert (field(request, "PolId"), admin.get("link")["options"]["minute_interval"]) == ("a24088", 5)
    # The receiver dies. The calibration may have started, so the next one does not send it again.
    assert len(Wire().send(frame(9015))) == 1
    assert outcomes(admin) == [("read-minute-interval", "done"), ("calibrate", "no-answer")]
    assert admin.get("/ledger", action="command")["count"] == 4


def test_a_command_is_sent_again_then_given_up_and_an_old_one_is_never_sent(wire, admin, monkeypatch):
    admin.send("link", method="patch", options={"timeout": 1e-9, "retries": 2})
    admin.send("link/commands", 202, name="read-clock")
    sent = wire.send(frame(9015))[1:] + [each for _tick in range(6) for each in wire.send()]
    assert (sent, Command.objects.get().tries) == ([sent[0]] * 3, 3)
    admin.send("link/commands", 202, name="sample-now", arguments={"factor": "a24088"})
    monkeypatch.setattr(commands, "LIFE", timedelta(seconds=-5))
    assert wire.send() == []
    assert outcomes(admin) == [("read-clock", "no-answer"), ("sample-now", "expired")]


def test_a_link_is_online_until_its_connection_closes(wire, admin):
    wire.send(frame(9015))
    again = Wire(wire.intake)
    again.send(frame(9015))
    for closed, is_online in ((wire, True), (again, False)):
        wire.intake.take(closed=[closed.line])
        assert (
            admin.get("/links")["items"][0]["is_online"] is admin.get("/stations")["items"][0]["is_online"] is is_online
        )
