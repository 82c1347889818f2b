"""Every row of HJ 1419 Table 2, on both sides of its limit and for both types."""

import pytest

import vocqa
from tests.helpers import column, end_of, station, steady
from tests.metrology.runs import SEVEN, SIX, criterion, day, error, evaluate, figures, flow, mdl, of, rows, spread
from vocqa.metrology.protocols import protocol

RANGES = {"I": 2000, "II": 15000}


def first(test):
    return lambda value, top: rows(test, [value, 0])


def response(name):
    return lambda value, top: [
        *of("propane", rows("response", [600] * 3, "area", nominal=top / 2)),
        *of(name, rows("response", [300 * value] * 3, "area", nominal=top / 4)),
    ]


def efficiency(test, name):
    return lambda value, top: of(name, error(test, 3, top / 2)(value - 100))


def influence(test, reference, *others):
    return lambda value, top: [
        *error(test, 3, top / 2, condition=reference)(0),
        *(row for at, other in enumerate(others) for row in error(test, 3, top / 2, condition=other)(value * (not at))),
    ]


def drift(test, span, repeats, days):
    return lambda value, top: [
        row
        for n in range(repeats + 1)
        for row in error(test, 3, top * span / 100, time=day(n * days))(value * (n == repeats))
    ]


def three(builder):
    return lambda value, top: [
        row | {"instrument": name}
        for name, step in zip("ABC", (-1, 0, 1), strict=True)
        for row in builder(step * value, top)
    ]


def air(level, is_relative):
    return three(
        lambda value, top: [
            {"test": "air", "time": day(0, hour), "measured": level + value * (level / 100 if is_relative else 1)}
            for hour in range(168)
        ]
    )


def lost_hours(value, top):
    hours = [
        {"test": "air", "time": day(0, hour), "measured": 100.0} for hour in range(720) if not 100 <= hour < 100 + value
    ]
    return hours + [row for n in range(30) for row in error("check", 1, top / 5, time=day(n, 23))(0)]


# The criterion and what tells it from its twins, its runs, and the limit for Type I and for Type II.
AT_MOST = [
    ("cycle", {}, lambda value, top: rows("cycle", [5, value, 5], compound=None), 15, 10),
    ("mdl", {}, lambda value, top: mdl(value, 200), 20, 50),
    ("mdl_level", {}, lambda value, top: mdl(10, 10 * value), 5, 5),
    ("blank", {}, first("blank"), 10, 20),
    ("residue", {}, first("residue"), 40, 100),
    *(
        ("precision", {"span": s}, lambda value, top, s=s: spread("accuracy", SIX, top * s / 100)(value), 2, 2)
        for s in (20, 80)
    ),
    *(
        ("parallelism", {"span": s}, three(lambda v, top, s=s: error("parallel", 3, top * s / 100)(v)), 2, 2)
        for s in (20, 50, 80)
    ),
    ("response_factor", {"compound": "108-88-3"}, response("toluene"), 1.05, 1.05),
    ("response_factor", {"compound": "79-01-6"}, response("trichloroethylene"), 1.1, 1.1),
    ("agreement_low", {}, air(200, False), 20, None),
    ("agreement_high", {}, air(201, True), 10, None),
]
AT_LEAST = [
    ("mdl_level", {}, lambda value, top: mdl(10, 10 * value), 3, 3),
    ("response_factor", {"compound": "141-78-6"}, response("ethyl acetate"), 0.65, 0.65),
    ("response_factor", {"compound": "108-88-3"}, response("toluene"), 0.9, 0.9),
    ("response_factor", {"compound": "79-01-6"}, response("trichloroethylene"), 0.95, 0.95),
    ("trapping_efficiency", {"compound": "74-85-1"}, efficiency("trapping", "ethylene"), 80, 80),
    ("trapping_efficiency", {"compound": "1120-21-4"}, efficiency("trapping", "n-undecane"), 60, 60),
    ("conversion_efficiency", {}, efficiency("conversion", "NMHC"), 95, 95),
]
EITHER_WAY = [
    (
        "mdl_error",
        {},
        lambda value, top: rows("mdl", [80 * (1 + value / 100) + s for s in SEVEN], nominal=80.0),
        20,
        20,
    ),
    ("indication_error", {"span": 20}, lambda value, top: error("accuracy", 6, top * 0.2)(value), 5, 3),
    ("indication_error", {"span": 80}, lambda value, top: error("accuracy", 6, top * 0.8)(value), 3, 2),
    ("humidity_effect", {}, influence("humidity", "不加湿", "加湿"), 5, 3),
    ("temperature_effect", {}, influence("temperature", "25℃", "15", "35.4"), 5, 3),
    ("temperature_effect", {}, influence("temperature", "25", "35 °C", "15"), 5, 3),
    ("voltage_effect", {}, influence("voltage", "220V", "242V", "198V"), 5, 3),
    ("voltage_effect", {}, influence("voltage", "220V", "220V-10%", "220V+10%"), 5, 3),
    ("port_difference", {}, influence("port", "样气口", "校准口"), 5, 3),
    ("calibrator_flow_error", {}, lambda value, top: flow("dilution")(value) * 3, 1, 1),
    ("drift_24h", {"span": 20}, drift("drift-24h", 20, 7, 1), 5, 3),
    ("drift_24h", {"span": 80}, drift("drift-24h", 80, 7, 1), 3, 2),
    ("drift_7d", {"span": 20}, drift("drift-7d", 20, 3, 7), 5, 3),
    ("drift_7d", {"span": 80}, drift("drift-7d", 80, 3, 7), 3, 2),
]
CASES = [
    pytest.param(name, keys, builder, kind, sign * limit, sign * limit * past, id=f"{name}-{kind}-{sign * limit}")
    for group, signs, past in ((AT_MOST, [1], 1.002), (AT_LEAST, [1], 0.998), (EITHER_WAY, [1, -1], 1.002))
    for name, keys, builder, *limits in group
    for kind, limit in zip(RANGES, limits, strict=True)
    for sign in signs
    if limit
]
CASES += [pytest.param("validity", {}, lost_hours, kind, 108, 109, id=f"validity-{kind}") for kind in RANGES]


def type_test(built, kind="I", **facts):
    return evaluate("nmhc-type-test", of("NMHC", built), facts={"nmhc_type": kind, **facts})


@pytest.mark.parametrize(("name", "keys", "builder", "kind", "inside", "outside"), CASES)
def test_both_sides_of_a_limit(name, keys, builder, kind, inside, outside):
    passed = [
        criterion(type_test(builder(value, RANGES[kind]), kind), name, **keys)["passed"] for value in (inside, outside)
    ]
    assert passed == [True, False]


FACTS = [
    ("I", "range_upper", 2000, 1999),
    ("II", "range_upper", 15000, 14999),
    ("I", "display_unit", 0.1, 1),
    ("II", "display_unit", 1, 10),
    ("I", "insulation", 20, 19.9),
    ("I", "pressure_drop", 0.01, 0.011),
    ("I", "manifold_diameter", 1.5, 15.1),
    ("I", "residence_time", 19.9, 20),
    ("I", "manifold_temperature", 30, 51),
    ("I", "branch_spacing", 8.1, 8),
    ("I", "branch_length", 3, 3.1),
    ("I", "filter_pores", 5, 6),
    ("I", "hydrogen_purity", 99.999, 99.99),
    ("I", "temperature", 15, 35.1),
    ("I", "humidity", 85, 86),
    ("I", "pressure", 106, 79),
    ("I", "voltage", 242, 197),
    ("I", "frequency", 49, 51.1),
    ("I", "gas_uncertainty", 2, 2.1),
]


@pytest.mark.parametrize(("kind", "name", "inside", "outside"), FACTS)
def test_limits_on_facts(kind, name, inside, outside):
    passed = [
        criterion(type_test(rows("blank", [0]), kind, **{name: value}), name)["passed"] for value in (inside, outside)
    ]
    assert passed == [True, False]


def test_no_criterion_is_left_out():
    declared = {each.id for each in protocol("nmhc-type-test", "shaepi-028").criteria}
    assert declared == {case.values[0] for case in CASES} | {case[1] for case in FACTS} | {"gas_days_left"}


def test_what_does_not_apply_is_shown_as_such():
    summary = type_test(rows("blank", [0]), "II", has_trap=False)
    absent = {row["criterion"] for row in summary["criteria"] if not row["applies"]}
    assert absent == {"trapping_efficiency", "agreement_low", "agreement_high"}
    assert type_test(rows("blank", [0]), nameplate=False)["passed"] is False


def test_exactly_200_belongs_to_the_lower_band():
    summary = type_test(air(200, False)(10, 0))
    assert (figures(summary, "agreement_low"), figures(summary, "agreement_high")) == ([10], [None])


def test_a_calibration_between_two_periods_is_no_drift():
    built = [
        row
        for n in range(7)
        for condition, hours, value in (("start", 0, 0), ("end", 24, 4 * (-1) ** n))
        for row in error("drift-24h", 3, 400, time=day(n, n + hours), condition=condition)(value + 10 * n)
    ]
    assert criterion(type_test(built), "drift_24h", span=20)["passed"] is True


def test_an_hour_is_lost_once_whatever_its_causes():
    # Hours 100 to 109 are missing, the check at hour 119 fails (96 to 119), and 118 to 121 are maintenance.
    built = lost_hours(10, 2000)
    built = [
        row | {"measured": 500.0} if row["test"] == "check" and row["time"] == day(4, 23) else row for row in built
    ]
    outages = [{"start": day(0, 117), "end": day(0, 121)}]
    assert figures(type_test(built, outages=outages), "validity") == pytest.approx([100 * (1 - 26 / 720)])


@pytest.mark.parametrize(
    ("nominal", "inside", "outside"), [(400, 5, 5.1), (1600, -3, -3.1), (3000, 3, 3.1), (12000, 2, 2.1)]
)
def test_a_failed_daily_check_voids_the_day_before_it(write, nominal, inside, outside):
    lines = [
        f"{end_of(row)},check,{nominal},{nominal * (1 + value / 100)}" for row, value in ((10, inside), (40, outside))
    ]
    checks = write("time,test,nominal,measured", *lines)
    assert vocqa.evaluate("nmhc-daily", checks).summary["voided"] == [
        {"start": end_of(16).isoformat(), "end": end_of(40).isoformat()}
    ]
    result = vocqa.audit(station({"NMHC": steady(150), "methane": steady(2000)}), qc=checks)
    assert [row for row, status in enumerate(column(result, "methane", "status")) if status == "invalid"] == [
        10,
        *range(17, 41),
    ]
    assert column(result, "NMHC", "flag")[17] == "N.S"


def test_a_later_check_does_not_make_up_for_a_failed_one(write):
    lines = [f"2026-03-01 {time},400,{value}" for time, value in (("10:00", 430), ("10:15", 450), ("15:00", 398))]
    summary = vocqa.evaluate("nmhc-daily", write("time,nominal,measured", *lines)).summary
    assert figures(summary, "check_error") == pytest.approx([10, -0.5])
