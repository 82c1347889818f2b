"""Every VOC criterion, on both sides of the limit that its standard prints. Ethane is by FID, and benzene by MS."""

import pytest

from tests.helpers import cas
from tests.metrology.runs import (
    correlation,
    criterion,
    curve,
    daily,
    day,
    error,
    evaluate,
    flow,
    intercept_t,
    mdl,
    of,
    one,
    resolution,
    rows,
    second,
    spread,
)
from vocqa.chemistry.compounds import compound, listed
from vocqa.metrology.protocols import TITLES, protocol

S, C = "shaepi-028", "cnemc-2019"


def with_ethylene(builder):
    return lambda value: builder(value) + of("ethylene", builder(0.05))


def on_the_last_day(field, usual, change):
    return lambda value: [
        {
            "test": "check",
            "time": day(number),
            "nominal": 2.0,
            "measured": 2.0,
            field: usual + change(value) * (number == 6),
        }
        for number in range(7)
    ]


def zero_drift(value):
    return [{"test": "zero-drift", "time": day(n // 3, n % 3), "measured": value * (n > 20)} for n in range(24)]


def internal(value):
    return of("BFB", rows("curve", [900, 1100], "area") + rows("air", [1000, 10 * value], "area"))


def shift(value):
    return rows("curve", [10], "rt") + rows("air", [10, 10 + value], "rt")


def loq(value):
    return mdl(value / 4) + curve()


span_drift = on_the_last_day("measured", 2.0, lambda value: value / 50)
rt_drift = on_the_last_day("rt", 10.0, lambda value: value)
period_error, period_spread = daily(error("check")), daily(spread("check"))

TABLE_1_AND_2 = [
    ("blank", "ethane", second("system-blank"), 0.1, 0.101),
    ("r", "ethane", correlation, 0.99, 0.9899),
    ("lowest_point_bias", "ethane", lambda value: curve(bend=value / 200), 30, 30.1),
    ("lowest_point_bias", "ethane", lambda value: curve(bend=value / 200), -30, -30.1),
    ("max_residual", "ethane", curve, 0.3, 0.301),
    ("intercept_t", "ethane", intercept_t, 2.119, 2.121),  # t(0.05, 16) = 2.120
    ("mdl", "ethane", mdl, 0.1, 0.1001),
    ("residue", "ethane", second("residue"), 0.1, 0.101),
    ("resolution", "", resolution, 1, 0.999),
]
MDL_GAS = [
    ("mdl_level", "ethane", lambda value: mdl(0.05, 0.05 * value), 1, 0.99),
    ("mdl_level", "ethane", lambda value: mdl(0.05, 0.05 * value), 10, 10.01),
    ("mdl_level_cap", "ethane", lambda value: mdl(0.05, 0.05 * value), 20, 20.01),
]
PERIOD = [
    ("period_trueness", "ethane", period_error, -15, -15.1),
    ("period_trueness", "benzene", period_error, 30, 30.1),
    ("period_precision", "benzene", period_spread, 10, 10.1),
]
WEEKLY = [
    ("blank", "ethane", one("blank"), 0.1, 0.101),
    ("blank", "ethane", lambda value: rows("blank", [value], mdl=0.04), 0.04, 0.041),
    ("check", "ethane", error("check", 1), -20, -20.1),
    ("check", "benzene", error("check", 1), 30, 30.1),
]
DAILY = [
    *WEEKLY,
    ("is_response", "", internal, 50, 49.9),
    ("is_response", "", internal, 150, 150.1),
    ("natural_standard", "CFC-12", lambda value: rows("air", [0.479 * (1 + value / 100)]), -50, -50.1),
    ("rt_shift", "ethane", shift, -0.5, -0.501),
    ("standard_response", "ethane", lambda value: rows("check", [100] * 5 + [100 + value], "area"), 20, 20.1),
]
CNEMC_PERIOD = [
    ("period_trueness", "ethane", period_error, 20, 20.1),
    ("period_trueness", "benzene", period_error, -30, -30.1),
    ("period_precision", "ethane", period_spread, 20, 20.1),
    ("period_precision", "benzene", period_spread, 30, 30.1),
]
CNEMC_COMMON = [
    ("blank", "ethane", second("blank"), 0.1, 0.101),
    ("blank", "ethane", lambda value: mdl(0.05) + rows("blank", [value]), 0.05, 0.051),
    ("r", "ethane", correlation, 0.99, 0.9899),
    ("loq", "ethane", loq, 0.5, 0.501),
    ("resolution", "", resolution, 1, 0.999),
    ("residue", "ethane", second("residue"), 0.1, 0.101),
]
LOWEST = ("lowest_level", "ethane", lambda value: curve(levels=(value, 2, 4, 6, 8)), 1, 1.01)
HIGHEST = [
    ("highest_level", "ethane", lambda value: curve(levels=(0.5, 2, 4, 6, value)), 10, 10.1),
    ("highest_level", "m/p-xylene", lambda value: curve(levels=(1, 4, 8, 12, value)), 20, 20.1),
]
CNEMC_GAS = [
    ("mdl_level", "ethane", lambda value: mdl(0.05, 0.05 * value), 1.01, 1),
    ("mdl_level", "ethane", lambda value: mdl(0.05, 0.05 * value), 9.99, 10),
]
CNEMC_43 = [
    *CNEMC_COMMON,
    *CNEMC_GAS,
    LOWEST,
    *HIGHEST,
    ("gas_level", "ethane", lambda value: error("accuracy", nominal=value)(0), 2, 2.1),
    ("system_blank", "ethane", second("system-blank"), 0.1, 0.101),
    ("mdl", "ethane", with_ethylene(mdl), 0.1, 0.1001),
    ("trueness", "ethane", error("accuracy"), -10, -10.1),
    ("trueness", "benzene", error("accuracy"), 15, 15.1),
    ("precision", "ethane", spread("accuracy"), 10, 10.1),
    ("precision", "benzene", spread("accuracy"), 15, 15.1),
]
ANNUAL_MDL = ("mdl", "ethane", with_ethylene(mdl), 0.15, 0.1501)
FLOW = [("flow_error", "", flow("flow"), 5, 5.01), ("flow_error", "", flow("flow"), -5, -5.01)]
DRIFT = [("span_drift", "ethane", span_drift, -15, -15.1), ("span_drift", "benzene", span_drift, 30, 30.1)]
RESOLUTIONS = [
    ("resolution", "", resolution, 1, 0.999),
    ("key_resolution", "", resolution, 1, 0.999),
]
BOTH = {
    "weekly": [
        *WEEKLY,
        *RESOLUTIONS,
        ("system_blank", "ethane", second("system-blank"), 0.1, 0.101),
        ("rt_shift", "ethane", lambda value: rows("curve", [10], "rt") + rows("check", [10 + value], "rt"), 0.5, 0.501),
    ],
    "flow": FLOW,
    "leak": [("leak", "", flow("leak"), -2, -2.01)],
    "dilution": [
        ("dilution_error", "", flow("dilution"), 1, 1.01),
        ("flowmeter_error", "", flow("flowmeter"), -1, -1.01),
    ],
}
CASES = {
    **{(id, standard): cases for id, cases in BOTH.items() for standard in (S, C)},
    ("daily", S): [*DAILY, ("rt_warning", "ethane", shift, 0.3, 0.301)],
    ("daily", C): DAILY,
    ("curve", S): [*TABLE_1_AND_2[1:6], WEEKLY[0]],
    ("curve", C): [CNEMC_COMMON[2], LOWEST, *HIGHEST, WEEKLY[0]],
    ("commissioning", S): [
        *TABLE_1_AND_2,
        *MDL_GAS,
        ("trueness", "benzene", error("accuracy"), -15, -15.1),
        ("precision", "benzene", spread("accuracy"), 10, 10.1),
    ],
    ("acceptance", S): [
        *(*TABLE_1_AND_2, *MDL_GAS, *PERIOD, *DRIFT, *FLOW),
        ("rt_drift", "ethane", rt_drift, -0.3, -0.301),
        ("zero_drift", "ethane", zero_drift, 0.1, 0.101),
    ],
    ("annual", S): [ANNUAL_MDL, *MDL_GAS, TABLE_1_AND_2[7], *PERIOD],
    ("commissioning", C): CNEMC_43,
    ("acceptance", C): [*CNEMC_43, *CNEMC_PERIOD, *DRIFT, ("rt_drift", "ethane", rt_drift, 0.5, 0.501)],
    ("annual", C): [*CNEMC_COMMON, *CNEMC_GAS, ANNUAL_MDL, *CNEMC_PERIOD],
    ("target-list", C): [*CNEMC_COMMON, ANNUAL_MDL, *CNEMC_PERIOD],
}
DATES = {"gas_days_left", "canister_age", "flowmeter_days_left"}


@pytest.mark.parametrize(
    ("id", "standard", "case"),
    [
        pytest.param(*key, case, id=f"{key[0]}-{key[1]}-{case[0]}-{case[3]}")
        for key, cases in CASES.items()
        for case in cases
    ],
)
def test_both_sides_of_a_limit(id, standard, case):
    name, compound_name, builder, inside, outside = case

    def passed(value):
        built = of(compound_name, builder(value)) if compound_name else builder(value)
        summary = evaluate(id, built, standard, {"leak_limit": 2}, key_compounds=["isopentane"])
        return criterion(summary, name)["passed"]

    assert (passed(inside), passed(outside)) == (True, False)


def test_no_criterion_is_left_out():
    for id in set(TITLES) - {"trial-run", "uncertainty"}:
        for standard in (S, C) if "nmhc" not in id and id != "voc-calibration" else ():
            own = protocol(id, standard)
            declared = {each.id for each in own.criteria if each.has_limit} - DATES
            assert declared == {case[0] for case in CASES[id, own.standard]}, (id, standard)


@pytest.mark.parametrize(
    ("name", "fact", "inside", "outside"),
    [
        ("gas_days_left", "gas_expiry", "2026-03-01", "2026-02-28"),
        ("flowmeter_days_left", "flowmeter_expiry", "2026-03-01", "2026-02-28"),
        ("canister_age", "canister_filled", "2026-02-09", "2026-02-08"),
    ],
)
def test_standards_must_be_in_date(name, fact, inside, outside):
    built = of("ethane", rows("residue", [0], time=day(0)))
    assert criterion(evaluate("acceptance", built, facts={fact: inside}), name)["passed"] is True
    assert evaluate("acceptance", built, facts={fact: outside})["passed"] is False


def several(builder, good, bad, count, failing, detector="MS"):
    ids = [id for id in listed(S) if compound(id).detector == detector and compound(id).group != "aromatic"][:count]
    return [row for at, id in enumerate(ids) for row in of(id, builder(bad if at < failing else good))]


@pytest.mark.parametrize(
    ("id", "name", "builder", "good", "bad", "count", "allowed"),
    [
        ("commissioning", "mdl", mdl, 0.05, 0.2, 20, 2),
        ("commissioning", "mdl", mdl, 0.05, 0.2, 19, 1),  # 90 % of 19 is 17.1, rounded up
        ("commissioning", "intercept_t", intercept_t, 0, 5, 10, 2),
        ("commissioning", "lowest_point_bias", lambda value: curve(bend=value), 0, 0.2, 10, 1),
        ("commissioning", "max_residual", curve, 0.1, 0.4, 10, 1),
        ("commissioning", "trueness", error("accuracy"), 0, 20, 10, 1),
        ("commissioning", "precision", spread("accuracy"), 1, 20, 10, 1),
        ("commissioning", "residue", one("residue"), 0, 0.2, 10, 1),
        ("commissioning", "r", correlation, 0.999, 0.9, 20, 0),
        ("commissioning", "blank", one("blank"), 0, 0.2, 20, 0),
        ("acceptance", "zero_drift", zero_drift, 0, 0.2, 10, 1),
        ("acceptance", "rt_drift", rt_drift, 0, 0.4, 20, 0),
        ("weekly", "check", error("check", 1), 0, 40, 10, 2),
        ("weekly", "blank", one("blank"), 0, 0.2, 10, 2),
    ],
)
def test_the_share_of_compounds(id, name, builder, good, bad, count, allowed):
    outcomes = [criterion(evaluate(id, several(builder, good, bad, count, n)), name) for n in (allowed, allowed + 1)]
    assert [each["passed"] for each in outcomes] == [True, False]
    assert len(outcomes[1]["failures"]) == allowed + 1


def test_the_share_holds_for_each_detector():
    built = several(period_error, 0, 16, 5, 1, "FID") + several(period_error, 0, 0, 15, 0)
    assert criterion(evaluate("acceptance", built), "period_trueness")["passed"] is False


@pytest.mark.parametrize(("name", "passed"), [("toluene", False), ("styrene", True)])
def test_a_key_compound_must_pass(name, passed):
    summary = evaluate("weekly", several(error("check", 1), 0, 0, 10, 0) + of(name, error("check", 1)(35)))
    assert criterion(summary, "check")["passed"] is passed
    assert summary["flags"] == {"N.S": [cas(name)]}
    assert "35.0 %" in criterion(summary, "check")["detail"]


@pytest.mark.parametrize(("ethane", "passed"), [(0.1, True), (0.2, False), (None, None)])
def test_ethane_and_ethylene_must_be_among_them(ethane, passed):
    built = several(mdl, 0.05, 0, 20, 0) + of("ethylene", mdl(0.05)) + (of("ethane", mdl(ethane)) if ethane else [])
    assert criterion(evaluate("annual", built), "mdl")["passed"] is passed


def test_a_higher_curve_is_only_a_warning():
    summary = evaluate("curve", of("ethane", curve(levels=(1, 5, 10, 15, 20))), C)
    assert (summary["passed"], criterion(summary, "highest_level")["passed"]) == (True, False)
