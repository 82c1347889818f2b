import io
from datetime import timedelta

import docx
import pytest

from tests.server.helpers import JUNE, PASSWORD, Caller, as_csv, spiked, table
from tests.server.link.helpers import beijing, field, frame
from tests.server.operations.helpers import Live, steps
from vocqa.server.accounts.users import add_user
from vocqa.server.ledger.models import Entry
from vocqa.server.ledger.verification import verify
from vocqa.server.operations.models import Notice


def settings(admin, **sections):
    admin.send("", method="patch", settings=sections)


def history(admin, column, values, minutes=60):
    times = [beijing(minutes=minutes * (at - len(values)) - 2) for at in range(1, len(values) + 1)]
    lines = [f"{time:%Y-%m-%d %H:%M:%S},{value}" for time, value in zip(times, values, strict=True)]
    admin.upload("\n".join([f"time,{column}", *lines, ""]).encode(), kind="status")


def text_of(content):
    document = docx.Document(io.BytesIO(content))
    return "|".join(cell.text for table in document.tables for row in table.rows for cell in row.cells)


def test_a_breach_is_an_alarm_at_once_and_one_however_it_flaps(live):
    live.status(i33101=25, i33103=220)
    assert live.alarms() == []
    for temperature in (31, 29, 31, 29, 32, 29.9):
        live.status(i33101=temperature)
        assert live.alarms() == [("facility", "fault")]
    live.after(11)
    assert live.alarms() == [("facility", "fault")]  # 29.9 is in the dead band
    live.status(i33101=26)
    live.after(9)
    assert live.viewer.get("alarms")["items"][0]["is_recovering"]
    live.after(11)
    assert (live.alarms(), steps("alarm")) == ([], ["raised", "ended"])
    assert verify().problem is None


def test_a_breach_between_two_looks_is_not_missed_and_smoke_waits_for_an_answer(live, operator):
    live.wire.send(
        *(frame(3020, f"DataTime={beijing(seconds=at - 200):%Y%m%d%H%M%S};smoke-Info={at % 2}") for at in range(3))
    )
    live.watcher.tick()
    live.after(11)
    assert (live.alarms(), steps("alarm")) == ([("smoke", "emergency")], ["raised", "escalated"])
    operator.send("alarms/1/dismissal", reason="dust")
    live.after(12)
    assert live.alarms() == []


def test_what_a_station_buffered_long_ago_raises_nothing(live):
    live.wire.send(frame(3020, f"DataTime={beijing(days=-2):%Y%m%d%H%M%S};smoke-Info=1"))
    live.watcher.tick()
    assert live.alarms("smoke") == []


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"hydrogen_leak": 1.2}, ("hydrogen", "emergency")),
        ({"flood": 1}, ("flood", "emergency")),
        ({"intruder": 1}, ("intruder", "fault")),
        ({"flame": 0, "i12001": 2, "i12003": 1}, ("flame", "fault")),
        ({"water_level": 10, "flame": 0}, ("water", "fault")),
        ({"i12001": 6, "i33103": 0, "flame": 0, "inlet_flow": 0}, ("power", "fault")),
        ({"i33103": 0, "flame": 0}, ("power", "fault")),
        ({"i12001": 2, "i12003": 1}, ("instrument", "fault")),
        ({"carrier_pressure": 1.8}, ("gas", "warning")),
    ],
)
def test_one_alarm_for_one_cause(live, values, expected):
    live.status(**values)
    assert live.alarms() == [expected]


def test_bad_readings_are_reported_and_never_clear_an_alarm(live):
    live.status(i33101=35, i33102=50)
    live.status(i33101=999, i33102=50)
    health = live.viewer.get("health")
    assert {each["value"]: each["grade"] for each in health["parameters"]} == {999: "unknown", 50: "healthy"}
    live.after(16)
    assert sorted(live.alarms()) == [("facility", "fault"), ("sensor", "warning")]


def test_noise_must_last_and_a_forecast_becomes_the_same_alarm(live, admin):
    history(admin, "fid-temperature", [249, 251] * 10)
    history(admin, "carrier-pressure", [6 - hour / 24 for hour in range(48)])
    live.settle()
    assert (live.alarms(), live.actions()) == ([("gas", "warning")], [])
    live.status(fid_temperature=200, carrier_pressure=1.9)
    assert (live.alarms(), live.actions()) == ([("gas", "warning")], [("switch-carrier", "proposed")])
    live.status(carrier_pressure=0.9)
    live.after(16)
    assert sorted(live.alarms()) == [("gas", "fault"), ("instrument", "fault")]
    assert steps("alarm") == ["raised", "worsened", "worsened", "raised"]
    course = live.viewer.get("health/history")
    assert [each["value"][-1] for each in course["parameters"] if each["id"] == "fid-temperature"] == [251]


def test_detectors_and_the_systems_health_raise_alarms(live, admin):
    settings(admin, health={"parameters": {"room-humidity": {"detectors": ["iqr"]}}})
    history(admin, "room-humidity", [40, 41, 42] * 20 + [58])
    live.settle()
    live.status(i33101=29.5, i33103=240)
    live.after(16)
    assert sorted(live.alarms()) == [("health", "warning"), ("outlier", "warning")]


def test_a_lost_link_is_one_alarm_and_nobody_answering_escalates_it(live, admin):
    history(admin, "room-temperature,room-voltage", ["25,220"] * 20, minutes=1)
    live.settle()
    live.status(i33101=25, i33103=220)
    for minutes in (5, 25):
        live.after(minutes)
        assert live.alarms() == []
    for minutes in (31, 60, 92, 153, 214, 275):
        live.after(minutes)
    assert (live.alarms(), steps("alarm")) == ([("link", "fault")], ["raised", *["escalated"] * 3])


def test_maintenance_keeps_all_but_emergencies_quiet(live, operator):
    operator.send("maintenance", end=str(beijing(hours=1)), reason="new column")
    live.status(flame=0, flood=1)
    assert live.alarms() == [("flood", "emergency")]
    operator.send("maintenance/1/end")
    live.watcher.tick()
    assert live.alarms() == [("flood", "emergency"), ("flame", "fault")]


def test_maintenance_marks_its_hours_unless_the_day_is_signed(admin, operator):
    admin.upload(as_csv(spiked(6)))

    def marked():
        admin.upload(table("alarm", {0: 0}), kind="status")  # runs the jobs
        return admin.values("benzene").filter(status="invalid")["time"].dt.hour().to_list()

    before, period = marked(), {"start": "2025-06-01T13:30", "end": "2025-06-01T15:00", "reason": "<b>trap</b>"}
    operator.send("maintenance", **period)
    assert marked() == [14, 15, *before]
    assert "<b>trap</b>" in text_of(operator.get("maintenance/form", format="docx", **JUNE))
    operator.send("maintenance/1/end", withdraws=True)
    assert marked() == before
    admin.settle()
    admin.decide("sign-offs", **JUNE)
    assert "Reopen" in operator.send("maintenance", 409, **period)["error"]


def test_from_an_alarm_to_an_archived_order(live, admin, operator):
    add_user("test", "zhou", "operator", PASSWORD, ["A"])
    admin.send(
        "/registers/training", fields={"person": "zhou", "skill": "instrument", "day": "2025-01-01", "result": "passed"}
    )
    admin.upload(as_csv(spiked(3)))
    live.status(flame=0)
    alarm = next(each["id"] for each in operator.get("alarms")["items"] if each["kind"] == "flame")
    order = operator.send(f"alarms/{alarm}/confirmation")
    assert (order["assignee"], order["level"], order["plan"][0]["text"]) == ("zhou", "fault", "Light the flame again")
    operator.send(f"alarms/{alarm}/confirmation", 409)
    operator.send("orders/1/assignment", 400, assignee="viewer")
    Caller("zhou").send("orders/1/start", maintenance_minutes=90)
    live.status(flame=1)
    operator.send("orders/1/finish", 400, result="fixed")
    done = Caller("zhou").send("orders/1/finish", result="fixed", steps=[order["plan"][2]["id"]], parts=["fid-jet"])
    assert (done["score"], operator.get("orders")["count"]) == (100, 0)
    operator.send("orders/1/finish", 409, result="fixed", measures="again")
    assert operator.get("maintenance")["items"][0]["state"] in ("over", "withdrawn")
    entry = Entry.objects.get(action="order", subject="finished").details
    assert {"event_type", "level", "start", "end", "handler", "measures", "result_code"} <= entry.keys()
    assert (entry["handler"], entry["measures"]["zh"]) == ("zhou", ["清洗或更换喷嘴和点火线圈"])
    form = text_of(operator.get("orders/1/form", format="docx"))
    assert all(each in form for each in ("The flame is out", "FID jet", "zhou", "Fixed"))
    due = {each["id"]: each for each in operator.get("duties")}
    assert [(due[id]["state"], "FID jet" in due[id]["reason"]) for id in ("curve", "leak")] == [("due", True)] * 2
    live.after(24 * 60)
    assert (
        next(each for each in operator.get("/plans") if each["kind"] == "flame")["steps"][0]["id"]
        == order["plan"][2]["id"]
    )


def test_an_order_that_leaves_the_fault_reopens_the_alarm_and_a_late_one_is_escalated(live, operator):
    live.status(flame=0)
    operator.send("alarms/1/confirmation")
    live.after(4 * 60 + 1)
    assert (steps("order"), steps("alarm").count("escalated")) == (["assigned", "late"], 0)
    assert operator.send("orders/1/finish", result="not-fixed", measures="no spare")["score"] == 50
    assert operator.send("alarms/1/confirmation")["id"] == 2


def test_admins_edit_a_plan_and_it_goes_out_with_the_alarm(live, admin):
    admin.send("/channels", name="c", kind="webhook", address="http://127.0.0.1:1/")
    admin.send("/plans/flame", method="put", steps="Light the flame again\nCall {Li}")
    live.status(flame=0)
    assert Notice.objects.order_by("id")[0].message["plan"] == ["重新点火", "Call {Li}"]
    assert not admin.send("/plans/flame", method="put", steps="")["is_edited"]


def test_nothing_is_sent_without_authorisation(live, operator):
    live.status(water_level=15)
    assert (live.actions(), live.wire.send()) == ([("add-water", "proposed")], [])
    operator.send("actions/1/authorisation", 202)
    operator.send("actions/1/authorisation", 409)
    assert live.obey() == ("3021", "InfoId=add-water;add-water-Info=1")
    assert live.actions() == [("add-water", "done")]
    (sent,) = [each for each in Entry.objects.filter(action="action") if each.details["state"] == "sent"]
    assert (sent.by, sent.details["authorised_by"]) == ("operator", "operator")


def test_a_standing_authorisation_runs_it_once_and_lapses_with_its_author(live, admin, operator):
    for name in ("cut-fuel", "add-water"):
        operator.send(f"routines/{name}", method="put", until=str(beijing(days=30).date()))
    operator.send("routines/cut-fuel", 400, method="put", until=str(beijing(days=400).date()))
    live.status(hydrogen_leak=2)
    assert live.obey(outcome=2)[1] == "InfoId=cut-fuel;cut-fuel-Info=1"
    live.status(hydrogen_leak=3)
    admin.send("/users/operator", method="patch", is_active=False)
    live.status(water_level=10)
    assert (live.actions(), live.wire.send()) == ([("add-water", "proposed"), ("cut-fuel", "failed")], [])


@pytest.mark.parametrize("change", ["maintenance", "revoked", "dismissed"])
def test_a_standing_command_that_still_waits_is_cancelled_with_its_ground(live, operator, change):
    operator.send("routines/add-water", method="put", until=str(beijing(days=30).date()))
    live.status(water_level=10)
    assert live.actions() == [("add-water", "sent")]
    if change == "maintenance":
        operator.send("maintenance", end=str(beijing(hours=1)), reason="on site")
    elif change == "revoked":
        operator.send("routines/add-water", method="put")
    else:
        operator.send("alarms/1/dismissal", reason="a bad sensor")
    live.watcher.tick()
    assert (live.actions(), live.wire.send()) == ([("add-water", "lapsed")], [])


def test_an_action_can_be_stopped_at_any_time(live, admin, operator):
    live.status(i33101=25)
    operator.send("actions", 202, name="change-filter")
    operator.send("actions/1/stop", takes_over=True)
    assert (live.wire.send(), live.actions()) == ([], [("change-filter", "taken-over")])
    operator.send("actions", 202, name="run-check")
    assert len(live.wire.send()) == 1
    operator.send("actions", 409, name="run-blank")
    operator.send("actions/2/stop")
    assert live.obey()[1] == "InfoId=run-check;run-check-Info=0"
    admin.send("link", method="patch", options={"actions": {"add-water": {"cn": "4001", "area": "Pump=1"}}})
    operator.send("actions", 400, name="cut-fuel")
    operator.send("actions", 202, name="add-water")
    assert field(live.wire.send()[0], "CN") == "4001"
    assert "at the station" in operator.send("actions/3/stop")["message"]
    for code in ({"cn": "1072", "area": "NewPW=1"}, {"area": "a=1&&"}):
        admin.send("link", 400, method="patch", options={"actions": {"add-water": code}})


def test_a_schedule_proposes_and_a_changed_filter_starts_a_new_life(live, operator):
    live.status(i33101=25)
    operator.send("registers/part", fields={"part": "filter", "day": str(beijing(days=-20).date())})
    live.settle()
    assert (live.alarms(), live.actions()) == ([("part", "warning")], [("change-filter", "proposed")])
    operator.send("actions/1/authorisation", 202)
    live.obey()
    live.settle()
    assert live.alarms() == []
    operator.send("routines/run-blank", method="put", first=str(beijing(minutes=10)), every_days=7)
    for minutes, expected in (
        (5, []),
        (11, ["proposed"]),
        (60, ["proposed"]),
        (1500, ["lapsed"]),
        (10100, ["proposed", "lapsed"]),
    ):
        live.after(minutes)
        assert [state for name, state in live.actions() if name == "run-blank"] == expected


def run(live, second, nominal, measured):
    items = ";".join(f"{code}-SampleRd={measured},{code}-StandardValue={nominal}" for code in ("a25002", "a25003"))
    live.wire.send(frame(2062, f"DataTime={beijing(seconds=second - 50):%Y%m%d%H%M%S};{items}"))
    live.settle()


@pytest.mark.parametrize(
    ("name", "runs", "grade", "alarms"),
    [
        ("check", [(2, 2.1)], "excellent", []),
        ("check", [(2, 3)], "unqualified", [("external-standard", "fault")]),
        ("blank", [(0, 0.01)], "excellent", []),
        ("blank", [(0, 0.5)], "unqualified", [("quality", "fault")]),
        ("curve", [(0, 0.01), (0.5, 0.49), (1, 1.02), (2, 1.98), (3, 3.02), (4, 3.99)], "excellent", []),
    ],
)
def test_runs_that_come_back_are_graded(live, admin, operator, name, runs, grade, alarms):
    admin.upload(as_csv(spiked(2)))
    live.status(i33101=25)
    operator.send("actions", 202, name=f"run-{name}")
    live.obey()
    for at, (nominal, measured) in enumerate(runs):
        assert live.actions() == [(f"run-{name}", "running")]
        run(live, at, nominal, measured)
    action = next(each for each in operator.get("actions")["items"] if each["id"] == 1)
    assert (action["state"], action["grade"], operator.get("evaluations")["count"]) == ("done", grade, 1)
    assert live.alarms("external-standard", "quality") == alarms
    assert (next(each for each in operator.get("duties") if each["id"] == name)["last"] is None) == bool(alarms)


def daily(operator, days_ago, area, rt):
    day = f"{beijing(days=-days_ago):%Y-%m-%d}"
    rows = [f"{day} 00:01,curve,benzene,2,2,1000,10", f"{day} 00:02,air,benzene,,1,{area},{rt}"]
    content = "\n".join(["time,test,compound,nominal,measured,is_area,rt", *rows, ""]).encode()
    operator.upload(content, route="evaluations", protocol="daily")


def test_internal_standards_and_retention_drift(admin, operator):
    live = Live()
    for days_ago, area, rt, expected in (
        (3, 400, 10.4, [("internal-standard", "fault"), ("retention", "warning")]),
        (2, 900, 10.6, [("retention", "fault")]),
        (1, 900, 10.1, []),
        (9, 100, 12, []),  # an older one, entered late
    ):
        daily(operator, days_ago, area, rt)
        live.settle()
        assert live.alarms() == expected


def test_reviews_duties_and_registers_fall_due(admin, operator):
    live = Live()
    admin.upload(as_csv(spiked(2)))
    operator.send("registers/duty", fields={"duty": "flow", "day": str(beijing(days=-40).date()), "remark": "on paper"})
    gas = {"name": "PAMS", "serial": "L1", "traceability": "gbw", "valid_until": str(beijing(days=-3).date())}
    operator.send("registers/gas", fields=gas)
    live.settle()
    assert sorted(live.alarms()) == [("duty", "fault"), ("register", "fault"), ("review", "fault")]
    content = f"time,test,compound,nominal,measured\n{beijing(days=-1):%F %R},check,benzene,2,2.1\n".encode()
    result = operator.upload(content, route="evaluations", protocol="weekly")
    assert result["used_expired"]
    assert any("expired standard: PAMS L1" in each for each in result["remarks"]["Notes"])
    assert next(each for each in operator.get("duties") if each["id"] == "check")["last"] is None
    assert "PAMS|L1|GBW" in text_of(operator.get("registers/gas/document", format="docx"))
    operator.send("registers/gas/2", method="put", fields=gas | {"until": str(beijing().date() - timedelta(1))})
    operator.send("registers/duty/1", method="delete")
    live.settle()
    assert sorted(live.alarms()) == [("quality", "fault"), ("review", "fault")]


def test_an_inspection_meets_its_duty_and_prints_as_the_form(admin, operator):
    admin.upload(as_csv(spiked(2)))
    answers = {item["id"]: True for item in operator.get("/checklists")["shaepi-i.1"]}
    for wrong in ({}, answers | {"outside-5": False}, answers | {"outside-1": "fine"}, answers | {"other": True}):
        operator.send("inspections", 400, form="shaepi-i.1", answers=wrong)
    operator.send("inspections", form="shaepi-i.1", answers=answers, day="2025-06-01")
    operator.send("inspections", form="shaepi-i.1", answers=answers | {"outside-5": False}, remark="=roof patched")
    form = text_of(operator.get("inspections/2/form", format="docx"))
    assert "The roof is sound and dry|Normal|Abnormal|Normal □" in form
    assert "=roof patched" in form
    assert next(each for each in operator.get("duties") if each["id"] == "inspection")["last"] == str(beijing().date())
    for id in ("cnemc-4.1", "cnemc-4.2"):
        answers = {
            item["id"]: "12.5" if item["kind"] == "reading" else True for item in operator.get("/checklists")[id]
        }
        visit = operator.send("inspections", form=id, answers=answers)
        assert "|12.5|" in text_of(operator.get(f"inspections/{visit['id']}/form", format="docx"))
