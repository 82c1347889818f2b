from datetime import date

import pytest

from vocqa.errors import InputError
from vocqa.i18n import Text, language
from vocqa.operations import duties, orders, plans, registers
from vocqa.operations.duties import Moment
from vocqa.operations.orders import Candidate
from vocqa.settings import Settings
from vocqa.standards import data

TODAY = date(2026, 3, 10)


def calendar(systems=("shaepi-028",), work=None, may_skip=False, own=None, **done):
    last = {id: Moment(day) for id, day in done.items()}
    found = duties.due(systems, last, work or {}, TODAY, TODAY, Settings.load(operations=own), may_skip)
    return {each.id: (each.day, each.state) for each in found}


def test_periods_are_the_standards():
    found = calendar(blank=date(2026, 3, 2), check=date(2026, 3, 3), flow=date(2026, 1, 31), curve=date(2025, 12, 15))
    assert found["blank"] == (date(2026, 3, 9), "overdue")
    assert found["check"] == (TODAY, "due")
    assert found["flow"] == (date(2026, 2, 28), "overdue")
    assert found["curve"] == (date(2026, 3, 15), "due")
    assert found["annual"] == (date(2027, 3, 10), "later")
    assert set(calendar(["cnemc-2019"])) - set(found) == {"sensors", "overhaul", "target-list"}
    assert set(calendar(["hj-1419", "jjf-nmhc"])) == {"nmhc-daily", "nmhc-calibration"}
    assert calendar(["jjf-voc"]) == {"voc-calibration": (date(2027, 3, 10), "later")}
    assert "voc-calibration" in calendar(own={"duties": {"voc-calibration": 365}})
    own = calendar(own={"duties": {"flow": 14, "daily": 0}}, flow=date(2026, 3, 1))
    assert (own["flow"][0], "daily" in own) == (date(2026, 3, 15), False)
    assert set(duties.TITLES) == set(data("operations")["duties"])


def test_work_on_a_key_part_makes_a_curve_due_until_one_follows_it():
    work = {"curve": (Moment(date(2026, 3, 5), 7), Text("Ion source"))}
    assert calendar(work=work, curve=date(2026, 3, 5))["curve"] == (date(2026, 3, 6), "overdue")
    assert calendar(work=work, curve=date(2026, 3, 6))["curve"] == (date(2026, 6, 6), "later")


def test_the_dynamic_frequency_never_goes_past_the_week():
    own = {"checks_daily": True}
    assert calendar(own=own, check=date(2026, 3, 9))["check"] == (TODAY, "due")
    assert calendar(own=own, may_skip=True, check=date(2026, 3, 7))["check"] == (date(2026, 3, 11), "later")
    assert calendar(own=own, may_skip=True, check=date(2026, 3, 3))["check"] == (TODAY, "due")
    assert calendar(own=own, may_skip=True, check=date(2026, 3, 1))["check"] == (date(2026, 3, 8), "overdue")


def states(id, *entries):
    register = registers.REGISTERS[id]
    return [
        each.state for each in registers.standings(register, [register.parse(each, TODAY) for each in entries], TODAY)
    ]


def test_a_canister_lasts_20_days_and_one_in_ten_is_blank_tested():
    def batch(count, tested, result="passed"):
        return [{"serial": str(at), "batch": "7", "blank": result if at < tested else ""} for at in range(count)]

    filled = [
        batch(1, 1)[0] | {"filled": day, "is_tight": True, "serial": day}
        for day in ("2026-02-17", "2026-02-18", "2026-03-01")
    ]
    assert states("canister", *filled) == ["expired", "expiring", "good"]
    found = [
        states("canister", *batch(*each))[0] for each in ((1, 0), (10, 1), (11, 1), (11, 2), (30, 3), (5, 1, "failed"))
    ]
    assert found == ["problem", "good", "problem", "good", "good", "problem"]


def test_gases_flowmeters_and_diluters():
    gas = {"name": "PAMS", "serial": "L1", "traceability": "gbw", "valid_until": "2026/3/9"}
    later = gas | {"valid_until": "2027-01-01", "serial": "L2"}
    found = states("gas", gas, later, later | {"traceability": "none"}, gas | {"until": "2026-03-01"})
    assert found == ["expired", "good", "problem", "retired"]
    meter = {"serial": "F", "calibrated": "2025-09-01"}
    assert states("flowmeter", {"serial": "E", "calibrated": "2025-03-09"}, meter | {"error": -1.2}) == [
        "expired",
        "problem",
    ]
    assert states("diluter", {"serial": "D", "checked": "2025-12-09"}) == ["expired"]
    assert states("diluter", *({"serial": "D", "checked": day} for day in ("2025-12-09", "2026-03-01"))) == [
        "retired",
        "good",
    ]
    for wrong in ({"serial": ""}, {"valid_until": "soon"}, {"traceability": "trust me"}, {"colour": "red"}):
        with pytest.raises(InputError):
            states("gas", gas | wrong)


def test_qc_is_marked_by_the_standard_that_it_names_or_else_by_those_in_use():
    old = {"name": "PAMS", "serial": "L1", "valid_until": "2026-03-01"}
    gases = [old, old | {"serial": "L2", "valid_until": "2027-01-01"}]

    def count(entries, tests=("check",), day=TODAY, **facts):
        return len(list(registers.expired_in({"gas": entries}, tests, facts, day)))

    assert [count(gases), count(gases, gas_serial="l1"), count(gases, gas_serial="L2")] == [1, 1, 0]
    assert [count(gases, ["flow"]), count(gases, day=date(2026, 3, 1)), count([old | {"until": "2026-03-02"}])] == [
        0
    ] * 3


def test_assignment_weighs_skill_station_load_and_urgency():
    def chosen(level, *candidates, kind="flame"):
        return orders.assignee(candidates, kind, level).name

    expert, free = (
        Candidate("expert", "operator", {"instrument"}, False, ["fault"], False),
        Candidate("free", "operator", (), False, [], False),
    )
    assert [chosen(level, expert, free) for level in ("warning", "fault", "emergency")] == ["expert", "expert", "free"]
    assert chosen("fault", expert, free, kind="link") == "free"
    assert chosen("fault", free, Candidate("local", "operator", (), True, [], False)) == "local"
    reviewer = Candidate("reviewer", "reviewer", (), True, [], False)
    assert [chosen("fault", expert, reviewer, kind=kind) for kind in ("link", "review")] == ["expert", "reviewer"]


def test_the_score():
    assert orders.score("fault", 4, 24, "fixed", True) == 100
    assert orders.score("fault", 6, 36, "workaround", False) == 10 + 15 + 20
    assert orders.score("emergency", 9, 9, "not-fixed", False) == 0


def test_outcomes_rank_a_plan_but_never_a_safety_procedure():
    counts = plans.tally([(["a"], False), (["a", "b"], True), (["c"], True)] + [(["d"], True)] * 9 + [(["d"], False)])
    assert plans.ranked("gas", "abcde", counts) == ["d", "b", "c", "a", "e"]
    assert plans.ranked("smoke", "abcde", counts) == list("abcde")
    with language("zh"):
        assert plans.steps_from("gas", ["切换到备用气瓶", "", "叫人"]) == ["Switch to the spare cylinder", "叫人"]
        assert all(plans.shown(kind, step) != step for kind in plans.KINDS for step in plans.default_steps(kind))
