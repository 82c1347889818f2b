import io
from datetime import timedelta

import numpy as np
import openpyxl
import pytest

from tests.helpers import cas, edited, end_of, station, steady
from tests.server.helpers import JUNE, NAMES, SPIKE, Caller, as_csv, spiked, table
from vocqa.server import jobs
from vocqa.server.ledger.chain import head
from vocqa.server.ledger.verification import verify
from vocqa.server.review import auditing, history
from vocqa.server.review.models import Event, LearnedModel
from vocqa.server.stations.models import Job, Station
from vocqa.simulation.station import simulate

DAY = {"start": "2025-06-05", "end": "2025-06-05"}


@pytest.fixture
def spike(reviewer):
    reviewer.upload(as_csv(spiked()))
    return next(event for event in reviewer.events() if event["end"] == end_of(SPIKE).isoformat())


def toluene(caller, row=SPIKE):
    return caller.values("toluene").select("value", "status", "flag").row(row)


def day(caller, date="2025-06-05"):
    return caller.get("days", start=date, end=date)["items"][0]


def test_new_data_is_audited_by_a_job_in_the_store(reviewer):
    reviewer.upload(as_csv(spiked()), audits=False)
    assert reviewer.get("/stations")["items"][0]["is_auditing"]
    assert set(reviewer.get("values", compounds="toluene", **DAY)["series"][0]["status"]) == {"suspect"}
    jobs.work()
    assert not Job.objects.exists()
    assert reviewer.get("values", compounds="toluene", **DAY)["series"][0]["status"].count("suspect") == 1


def test_a_failed_job_is_shown_and_kept(reviewer, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(auditing.pipeline, "run", lambda *arguments: 1 / 0)
        reviewer.upload(as_csv(spiked()))
    assert reviewer.get("/stations")["items"][0]["audit_error"] == "division by zero"
    Job.objects.update(due="")
    jobs.work()
    assert toluene(reviewer)[1] == "suspect"


def test_one_new_hour_is_audited_against_the_history(reviewer):
    data = edited(spiked(), slice(239, 240), ["benzene"], lambda x: x * 0 + 40)
    reviewer.upload(as_csv(data, slice(239)))
    before = {event["id"] for event in reviewer.events()}
    reviewer.upload(as_csv(data, slice(239, None)))
    (new,) = [event for event in reviewer.events() if event["id"] not in before]
    assert (new["kind"], new["compounds"]) == ("spike", [cas("benzene")])
    assert before < {event["id"] for event in reviewer.events()}


def test_the_hourly_audit_knows_the_year_before_without_reading_it_again(reviewer, monkeypatch):
    def read_again(*arguments):
        raise AssertionError

    def limits_broken(row, value):
        reviewer.upload(table("benzene", {row: value}))
        rules = reviewer.values(start="2025-09-09", end="2025-09-09")["rules"]
        return "floating-threshold" in rules[row - 2400]

    # 2 at most, but for the first 20 days with 4. The threshold is 1.2 times the 99.5th percentile.
    reviewer.upload(table("benzene", {row: (4 if row < 480 else 2) - row % 5 / 100 for row in range(2400)}))
    assert not limits_broken(2400, 4.7)
    with monkeypatch.context() as patch:
        patch.setattr(history, "_summary", read_again)
        assert limits_broken(2401, 4.9)
    reviewer.mark("invalid", 0, 480)
    assert limits_broken(2402, 2.5)


def test_after_a_long_outage_the_triage_learns_from_before_it(reviewer):
    data = edited(simulate(80, 3, compounds=list(map(cas, NAMES))), slice(-5, -4), ["benzene"], lambda x: x * 0 + 40)
    reviewer.upload(as_csv(data, slice(24 * 20)))
    reviewer.upload(as_csv(data, slice(-12, -11)))
    reviewer.upload(as_csv(data, slice(-11, None)))
    (event,) = reviewer.get("events", start="2025-08-19", end="2025-08-19")["items"]
    assert event["compounds"] == [cas("benzene")]
    assert reviewer.get(f"events/{event['id']}")["relatives"]  # which only a model has


def test_an_event_comes_with_what_its_plots_need(reviewer, spike):
    opened = reviewer.get(f"events/{spike['id']}")
    assert (spike["kind"], spike["clause"][:22]) == ("spike", "T/SHAEPI 028-2026 8.2.")
    at = opened["fingerprint"]["compounds"].index(cas("toluene"))
    assert (opened["fingerprint"]["time"], opened["fingerprint"]["observed"][at]) == (spike["end"], 60)
    assert opened["fingerprint"]["expected"][at] < 10
    assert opened["partner"] in opened["relatives"]
    assert "甲苯" in reviewer.get(f"events/{spike['id']}", lang="zh")["explanation"]


@pytest.mark.parametrize(
    ("body", "outcome"),
    [
        ({"action": "confirm"}, ("invalid", "I")),
        ({"action": "confirm", "cause": "fault"}, ("invalid", "B<")),
        ({"action": "dismiss"}, ("valid", "V")),
    ],
)
def test_a_decision_holds_through_every_later_audit(reviewer, admin, spike, body, outcome):
    assert toluene(reviewer) == (60, "suspect", "")
    reviewer.decide(f"events/{spike['id']}/decisions", **body)
    for strict in (True, None):
        admin.send("", method="patch", settings={"strict": strict})
        jobs.work()
        assert toluene(reviewer) == (60, *outcome)
    assert [event["id"] for event in reviewer.events("decided")] == [spike["id"]]
    assert spike["end"] not in [event["end"] for event in reviewer.events()]
    assert not verify().problem


def test_a_decision_made_while_an_audit_runs_holds_too(reviewer, spike, monkeypatch):
    def run_slowly(*arguments, run=auditing.pipeline.run):
        reviewer.decide(f"events/{spike['id']}/decisions", action="dismiss")
        return run(*arguments)

    monkeypatch.setattr(auditing.pipeline, "run", run_slowly)
    reviewer.upload(as_csv(spiked(), slice(98, 100)).replace(b",0.", b",0.0", 1))
    assert not Job.objects.filter(kind="audit").exists()
    assert toluene(reviewer)[1] == "valid"
    assert not [event for event in reviewer.events() if event["end"] == spike["end"]]


def test_valid_holds_for_the_value_seen_and_invalid_for_the_hour(reviewer, spike):
    reviewer.decide(f"events/{spike['id']}/decisions", action="dismiss")
    reviewer.mark("invalid", 10, 11, compounds=["toluene"])
    reviewer.upload(table("toluene", {10: 1.5, 11: "", SPIKE: 90}))
    assert [toluene(reviewer, row)[:2] for row in (10, SPIKE)] == [(1.5, "invalid"), (90, "suspect")]
    assert spike["end"] in [event["end"] for event in reviewer.events()]


def test_a_corrected_value_withdraws_its_event(reviewer, spike):
    reviewer.upload(table("toluene", {SPIKE: spiked().values[SPIKE - 1, 7]}), reason="re-integration")
    assert spike["id"] not in [event["id"] for event in reviewer.events()]
    reviewer.decide(f"events/{spike['id']}/decisions", 409, action="confirm")


def test_a_fault_that_goes_on_stays_one_event_and_asks_again_after_a_decision(reviewer):
    data = station({"benzene": [*steady(1, 150), *[0.777] * 50]})

    def frozen():
        return [(each["id"], each["start"], each["end"]) for each in reviewer.events() if each["kind"] == "frozen"]

    reviewer.upload(as_csv(data, slice(160)))
    ((id, start, _end),) = frozen()
    for stop in (170, 190):
        reviewer.upload(as_csv(data, slice(stop)))
        assert frozen() == [(id, start, end_of(stop - 1).isoformat())]
    reviewer.decide(f"events/{id}/decisions", action="confirm")
    reviewer.upload(as_csv(data, slice(195)))
    assert [each[1:] for each in frozen()] == [(end_of(189).isoformat(), end_of(194).isoformat())]


def test_a_span_is_marked_with_a_reason_and_settles_the_events_in_it(reviewer, spike):
    assert "reason is required" in reviewer.mark("invalid", 99, 102, 422, reason=" ")["error"]
    reviewer.mark("invalid", 99, 102, compounds=["甲苯"], cause="maintenance")
    assert reviewer.values("toluene")["flag"][98:103].to_list() == ["", "M<", "M<", "M<", ""]
    assert reviewer.values("benzene")["status"][100] == "valid"
    assert reviewer.events("decided")[0]["id"] == spike["id"]
    reviewer.mark("valid", 101, 102)
    assert reviewer.values("toluene")["status"][99:102].to_list() == ["invalid", "invalid", "valid"]
    assert reviewer.get("decisions", **JUNE)["count"] == 2
    reviewer.mark("valid", 900, 902, 409)


def test_two_reviewers_cannot_silently_overwrite_each_other(reviewer, spike):
    second, seen, route = Caller("second"), head().number, f"events/{spike['id']}/decisions"
    reviewer.decide(route, action="confirm", reason="bad peak", seen=seen)
    assert (
        "reviewer decided on this in the meantime (Confirmed as a fault: bad peak)"
        in second.decide(route, 409, action="dismiss", seen=seen)["error"]
    )
    second.mark("valid", 90, 110, 409, seen=seen)
    second.mark("valid", 90, 110, seen=seen, compounds=["benzene"])
    assert toluene(reviewer)[1] == "invalid"
    second.decide(route, action="dismiss")
    assert toluene(reviewer)[1] == "valid"


def test_nobody_decides_on_values_that_came_after_they_looked(reviewer, spike):
    seen = head().number
    reviewer.upload(table("toluene", {20: 3.3}))
    assert "has changed" in reviewer.mark("valid", 19, 22, 409, seen=seen)["error"]


def test_explained_events_are_accepted_together(reviewer, admin, spike):
    count, before = len(reviewer.events("explained")), reviewer.values()
    assert count > 1
    reviewer.decide("acceptances", **JUNE)
    Job.objects.create(station=Station.objects.get(code="A"), kind="audit", first=0, stop=10**6)
    jobs.work()
    assert (len(reviewer.events("explained")), len(reviewer.events("decided"))) == (0, count)
    assert reviewer.values().equals(before)


def test_a_gap_asks_for_its_cause_and_a_power_cut_is_not_owed_under_cnemc(reviewer, admin):
    admin.send("", method="patch", settings={"standard": "cnemc-2019"})
    reviewer.upload(table("benzene", {row: 1 + row / 100 for row in range(20)}))
    reviewer.upload(table("benzene", {row: 1 + row / 1000 for row in range(76, 96)}))
    (gap,) = reviewer.get("gaps", **JUNE)["items"]
    assert gap == {"start": "2025-06-01T20:00:00", "end": "2025-06-04T04:00:00", "hours": 56}
    assert reviewer.get("/stations")["items"][0]["validity"]["percent"] == pytest.approx(100 * 40 / 96)
    assert "gaps without a cause" in reviewer.decide("sign-offs", 409, **JUNE)["error"]
    Caller("operator").decide("gaps", cause="power", start=gap["start"], end=gap["end"])
    assert reviewer.get("gaps", **JUNE)["count"] == 0
    assert reviewer.get("/stations")["items"][0]["validity"]["percent"] == 100
    assert reviewer.get("overview", **JUNE)["validity"][0]["percent"] == 100
    assert reviewer.values().row(30, named=True).items() >= {"status": "missing", "cause": "power"}.items()


def test_signing_off_and_reopening(reviewer, admin, spike):
    assert "events without a decision: 2025-06-05" in reviewer.decide("sign-offs", 409, **DAY)["error"]
    seen = head().number
    Caller("second").decide(f"events/{spike['id']}/decisions", action="confirm")
    reviewer.settle()
    assert "have changed" in reviewer.decide("sign-offs", 409, seen=seen, **DAY)["error"]
    assert reviewer.decide("sign-offs", **DAY) == {"days": ["2025-06-05"]}
    assert (day(reviewer)["signed_by"], day(reviewer)["hours_left"]) == ("reviewer", None)
    assert "Reopen" in reviewer.mark("invalid", 90, 97, 409)["error"]
    signed = reviewer.values(**DAY)
    admin.send("", method="patch", settings={"ranges": {"ethane": 0.1}})
    jobs.work()
    assert reviewer.values(**DAY).equals(signed)
    assert reviewer.values("ethane")["status"][0] != "valid"
    reviewer.send("reopenings", 422, reason="", **DAY)
    reviewer.send("reopenings", reason="a second look", **DAY)
    assert reviewer.get("/ledger", action="reopen")["items"][0]["details"]["reason"] == "a second look"
    assert reviewer.values("ethane")["status"][SPIKE] != "valid"


def test_new_data_reopens_a_signed_day_and_no_other(reviewer, spike):
    reviewer.settle()
    reviewer.decide("sign-offs", **JUNE)
    reviewer.upload(table("benzene", {SPIKE + 3: 0.9}))
    assert [each["date"] for each in reviewer.get("days", **JUNE)["items"] if not each["signed_by"]] == ["2025-06-05"]
    assert "New data" in reviewer.get("/ledger", action="reopen")["items"][0]["details"]["reason"]


def test_the_72_hours_run_from_the_end_of_the_oldest_unsigned_day(reviewer, admin, spike, monkeypatch):
    now = end_of(24 * 10 - 7) - end_of(-1).replace(year=1970, month=1)  # 18:00 on 10 June
    monkeypatch.setattr(Station, "now", lambda station: now // timedelta(seconds=1))
    reviewer.settle()
    assert "not over: 2025-06-10" in reviewer.decide("sign-offs", 409, **JUNE)["error"]
    reviewer.decide("sign-offs", start="2025-06-01", end="2025-06-07")
    admin.upload(table("benzene", {0: 1, 1: 2}), route="/stations/B/imports")
    # 8 June ended 42 hours ago, and 1 June 210.
    assert [(each["code"], each["hours_left"]) for each in admin.get("/stations")["items"]] == [("B", -138), ("A", 30)]


def test_the_workbook_and_the_reports_hold_the_decisions(reviewer, spike):
    reviewer.decide(f"events/{spike['id']}/decisions", action="confirm", reason="=1+1 <b>")
    reviewer.mark("invalid", 3, 5, reason="door left open")
    book = openpyxl.load_workbook(io.BytesIO(reviewer.get("export", **JUNE)))
    explanations = "\n".join(row[7] for row in book["Events"].iter_rows(values_only=True))
    assert "Confirmed as a fault (reviewer): =1+1 <b>" in explanations
    assert "Marked invalid (reviewer): door left open" in explanations
    cell = book["Upload"].cell(SPIKE + 2, 9)
    assert (cell.value, cell.fill.fgColor.rgb) == (60, "FFFF0000")
    assert "Single-compound spike" in book["Values"].cell(SPIKE + 2, 2).value
    assert b"door left open" in reviewer.get("export", format="html", **JUNE)
    monthly = reviewer.get("reports/2025-06", format="html").decode()
    assert all(
        text in monthly for text in ("=1+1 &lt;b&gt;", "DRAFT", "(720 hours)", "Hour of the maximum", head().hash)
    )
    assert reviewer.get("reports/2025-06").startswith(b"%PDF")


def test_values_in_other_units_and_by_day(reviewer):
    reviewer.upload(table("benzene", {row: 1 + row % 2 for row in range(30)}))
    reviewer.mark("valid", 0, 30)
    reviewer.mark("invalid", 0, 1)

    def first(**choice):
        return reviewer.get("values", **JUNE, **choice)["series"][0]

    # 78.11184 g/mol over 24.5 and 22.4 L/mol; and the 23 valid hours are twelve of 2 and eleven of 1.
    assert [first(unit="ug/m3", state=state)["value"][0] for state in ("reference", "standard")] == [3.188, 3.487]
    days = first(step="day")
    assert (days["value"], days["hours"], days["status"]) == ([1.522, 1.5], [23, 6], ["valid", "suspect"])
    assert first(offset=1, limit=2)["value"] == [2, 1]
    overview = reviewer.get("overview", **JUNE)
    assert overview["daily_cycle"][0]["values"][:2] == [1, 2]
    assert overview["status_map"]["rows"] == ["2" + "0" * 29]
    assert "2025-06-01 01:00:00,71-43-2,Benzene,1.0,invalid,I,nmol/mol" in reviewer.get("values.csv", **JUNE).decode()


def test_decisions_feed_the_learning(reviewer):
    data, local_sources = spiked(151), list(map(cas, NAMES[2:6]))
    for number, row in enumerate([*np.arange(130, 3590, 70), 3610]):
        name = NAMES[2 if row == 3610 else 1 + number % 8]
        data = edited(data, slice(row, row + 1), [name], lambda x: 25 * x + 10)
    reviewer.upload(as_csv(data, slice(3600)))
    for event in Event.objects.filter(group="review"):
        action = "dismiss" if event.detail["compounds"][0] in local_sources else "confirm"
        reviewer.decide(f"events/{event.id}/decisions", action=action)
    Job.objects.update(due="")
    jobs.work()
    model = LearnedModel.objects.get()
    reviewer.upload(as_csv(data, slice(3600, None)))
    explained = reviewer.get("events", group="explained", start="2025-10-29", end="2025-10-29")["items"]
    assert [each["kind"] for each in explained if model.name in each["explanation"]] == ["spike"]


def test_a_confirmed_fault_is_mended_by_integrating_anew(reviewer, spike):
    reviewer.decide(f"events/{spike['id']}/decisions", action="confirm")
    reviewer.upload(table("toluene", {SPIKE: spiked().values[SPIKE - 1, 7]}), reason="re-integration")
    assert reviewer.values("toluene")["status"][SPIKE] == "valid"


def test_a_lost_compound_stays_owed_and_a_new_one_is_owed_from_its_start(admin):
    def hours(rows):
        return {row: f"{1 + row % 7 / 10},{2 + row % 5 / 10}" for row in rows}

    def owed():
        return {each["id"]: each["hours"] for each in admin.get("overview", **JUNE)["validity"]}

    admin.upload(table("ethane,benzene", hours(range(48))))
    admin.upload(table("ethane,toluene", hours(range(48, 120))))
    assert admin.values("benzene", start="2025-06-05")["status"].to_list() == ["missing"] * 24
    assert "No valid value on the last whole day: Benzene" in admin.client.get("/stations/A/desk").content.decode()
    assert owed() == {cas("ethane"): 120, cas("benzene"): 120, cas("toluene"): 72}
    admin.send("", method="patch", settings={"measured": {"苯": {"end": "2025-06-03T00:00:00"}}})
    assert owed()[cas("benzene")] == 48
    assert admin.values("benzene", start="2025-06-05").is_empty()


def test_an_outage_that_has_not_ended_gets_its_cause_and_can_be_signed_off(reviewer):
    reviewer.upload(table("benzene", {row: 1 + row % 7 / 10 for row in range(30)}))
    reviewer.decide("gaps", cause="power", start=str(end_of(29)), end=str(end_of(95)))
    reviewer.settle()
    reviewer.decide("sign-offs", **JUNE)
    assert [each["signed_by"] for each in reviewer.get("days", **JUNE)["items"]] == ["reviewer"] * 4
    assert reviewer.values()["flag"].to_list()[30:] == ["P<"] * 66
    assert reviewer.get("/stations")["items"][0]["latest"] == end_of(29).isoformat()
    assert "power cut (reviewer)" in reviewer.get("export", format="html", **JUNE).decode()
