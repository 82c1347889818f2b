"""Evidence beside the data: QC results, internal standards and the instrument's status."""

from datetime import datetime

import numpy as np
import pytest

import vocqa
from tests.helpers import broken, column, end_of, notes, rows_breaking, station, steady
from tests.metrology.runs import SEVEN
from vocqa.chemistry.compounds import listed
from vocqa.readers.status import read_status
from vocqa.settings import Settings

STATION = station({"ethane": steady(2), "benzene": steady(1)})


def runs(write, *rows):
    lines = [",".join(map(str, [end_of(row), *fields])) for row, *fields in rows]
    return write("time,test,compound,nominal,measured,area", *lines, name="qc.csv")


def test_a_failed_check_reaches_from_pass_to_pass(write):
    # The limit is 20 % for FID compounds and 30 % for MS.
    results = {5: (2, 2), 15: (2.41, 2.6), 25: (2.4, 2), 35: (2, 1.39)}
    rows = [
        (row, "check", name, 2, value, "")
        for row, pair in results.items()
        for name, value in zip(("乙烷", "苯"), pair, strict=True)
    ]
    result = vocqa.audit(STATION, qc=runs(write, *rows))
    assert rows_breaking(result, "qc-run") == [5, 15, 25, 35]
    assert rows_breaking(result, "failed-check", "ethane") == [*range(6, 15), *range(16, 25)]
    assert rows_breaking(result, "failed-check", "benzene") == [*range(26, 35), *range(36, 48)]
    assert [column(result, "ethane", field)[14:16] for field in ("status", "flag")] == [
        ["suspect", "invalid"],
        ["N.S", "QC"],
    ]
    assert "off by 20.5 %" in result.events.filter(kind="failed-check")["explanation"].str.join()[0]


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        ([(40, "blank", "benzene", 0, 0.11, "")], ["", "N.B"]),
        ([(40, "blank", "benzene", 0, 0.1, "")], ["", ""]),
        ([(40, "flow", "", 20, 21.1, "")], ["N.F", "N.F"]),
        ([(40, "flow", "", 20, 21, "")], ["", ""]),
        ([(40 + n, "curve", "ethane", n, "", area) for n, area in enumerate((0, 10, 30, 29))], ["N.M", ""]),
        ([(40 + n, "curve", "ethane", n, "", area) for n, area in enumerate((0, 10, 20, 31))], ["", ""]),
    ],
)
def test_other_checks(write, rows, flags):
    result = vocqa.audit(STATION, qc=runs(write, *rows))
    assert [column(result, name, "flag")[3] for name in ("ethane", "benzene")] == flags


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((1, "chek", "苯", 2, 2, ""), "column B"),
        ((1, "check", "苯", 2, "two", ""), "column E"),
    ],
)
def test_a_bad_cell_of_a_runs_table_is_named(write, row, message):
    with pytest.raises(vocqa.InputError, match=f"row 4, {message}"):
        vocqa.audit(STATION, qc=runs(write, *[(0, "check", "苯", 2, 2, "")] * 2, row))


def test_a_compound_of_the_runs_that_is_not_known_is_reported(write):
    result = vocqa.audit(STATION, qc=runs(write, (1, "check", "笨", 2, 9, "")))
    assert "“笨”" in notes(result, "unknown-compounds")


def test_a_failed_leak_test_needs_the_manuals_limit(write):
    path = runs(write, (40, "leak", "", 200, 190, ""))
    assert "manual's limit" in notes(vocqa.audit(STATION, qc=path), "no-leak-limit")
    result = vocqa.audit(STATION, qc=path, facts={"leak_limit": 2})
    assert [column(result, "ethane", field)[3] for field in ("flag", "cause")] == ["N.F", "failed-leak"]


def test_response_per_carbon(write):
    areas = {"ethane": 140, "propane": 300, "n-butane": 400, "isobutane": 410, "n-pentane": 490}
    result = vocqa.audit(STATION, qc=runs(write, *[(40, "check", name, 2, 2, area) for name, area in areas.items()]))
    findings = result.findings.filter(rule="carbon-response")
    assert (set(findings["compound"]), findings["observed"][0]) == ({"74-84-0"}, pytest.approx(-30))


def test_internal_standards_speak_for_the_ms_compounds(write):
    areas = [1000] * 5 + [500, 499, 1500, 1501] + [1000] * 5
    path = write(
        "time,乙烷,苯,氯苯-d5",
        *(f"{end_of(row)},{2 + row / 100},{1 + row / 100},{area}" for row, area in enumerate(areas)),
    )
    observations = vocqa.read(path)
    assert observations.compounds == ("74-84-0", "71-43-2")
    assert broken(observations, "internal-standard", "benzene") == [6, 8]
    assert broken(observations, "internal-standard", "ethane") == []


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("火焰状态", "1", "0"),
        ("火焰状态", "点燃", "熄灭"),
        ("告警", "无", "有"),
        ("alarm", "0", "3"),
        ("状态", "正常", "故障"),
        ("火焰状态", "正常", "1号火焰熄灭"),
        ("power", "on", "off"),
        ("电压", "221", "0"),
    ],
)
def test_states(write, heading, good, bad):
    path = write(f"time,{heading}", *(f"{end_of(row)},{bad if row == 7 else good}" for row in range(48)))
    result = vocqa.audit(STATION, status=path)
    assert rows_breaking(result, "instrument-alarm") == [7]
    assert column(result, "ethane", "status")[6:9] == ["valid", "suspect", "valid"]


def test_a_log_of_power_cuts(write):
    path = write("开始时间,结束时间,事件", "2025-06-01 09:30,2025-06-01 11:10,停电")
    series = steady(2)
    series[12] = 9
    result = vocqa.audit(station({"ethane": series}), status=path)
    assert (rows_breaking(result, "instrument-alarm"), rows_breaking(result, "restart")) == ([9, 10, 11], [12])


@pytest.mark.parametrize("cell", ["-149.5", "−149.5", "－１４９．５", "-149,5", "149.5-", "-149.5℃"])
def test_a_status_reading_however_it_is_written(write, cell):
    path = write("time;冷阱温度;状态", *(f"{end_of(row)};{cell};正常" for row in range(3)))
    assert read_status(path, Settings()).parameters["冷阱温度"].tolist() == [-149.5] * 3


def test_status_parameters(write):
    flow = steady(20)
    flow[[7, 9]] = 12, 20.7
    path = write("time,采样流量(ml/min)", *(f"{end_of(row)},{value}" for row, value in enumerate(flow)))
    assert broken(STATION, "status-parameter", status=path) == [7]
    assert broken(STATION, "status-parameter", status=path, status_detectors=["grubbs"]) == [7]
    assert broken(STATION, "status-parameter", status=path, thresholds={"采样流量": {"high": 20.5}}) == [7, 9]


def test_evidence_for_other_days_is_called_out(write):
    path = write("time,风速", "2020-01-01 01:00,3", "2020-01-01 02:00,4")
    assert "--weather has nothing" in notes(vocqa.audit(STATION, weather=path), "evidence")
    with pytest.raises(vocqa.InputError, match="before the period"):
        vocqa.audit(STATION, history=station({"ethane": np.ones(9)}, start=datetime(2026, 1, 1)))


LEVELS = (0.5, 2, 4, 6, 8, 10)


def curve_rows(first, areas, name="ethane", levels=LEVELS, step=1):
    return [(first + step * at, "curve", name, levels[at], "", area) for at, area in enumerate(areas)]


@pytest.mark.parametrize("step", [1, 3])
def test_a_redraw_on_the_next_day_is_a_curve_of_its_own(write, step):
    bent, straight = (5, 20, 60, 40, 50, 100), [20 * level for level in LEVELS]
    path = runs(write, *curve_rows(2, bent, step=step), *curve_rows(26, straight, step=step))
    flags = column(vocqa.audit(STATION, qc=path), "ethane", "flag")
    assert (flags[20], flags[45]) == ("N.M", "")


def with_internal_standards(write, areas, names=("氯苯-d5",)):
    lines = (f"{end_of(row)},{1 + row / 100}" + f",{area}" * len(names) for row, area in enumerate(areas))
    return vocqa.read(write(",".join(("time", "苯", *names)), *lines))


def test_an_internal_standard_is_held_against_the_curve_in_force(write):
    # 1000 is 250 % of the second curve's 400, and 400 is 40 % of the first's 1000.
    areas = [1000] * 60 + [400] * 40
    areas[10], areas[70] = 400, 1000
    path = runs(write, (2, "curve", "氯苯-d5", "", "", 1000), (60, "curve", "氯苯-d5", "", "", 400))
    assert broken(with_internal_standards(write, areas), "internal-standard", qc=path) == [10, 70]


@pytest.mark.parametrize(
    ("names", "internal", "rows"),
    [(["氯苯-d5"], "", [0, 1, 2]), (["氯苯-d5", "BFB"], "氯苯-d5", [0, 1, 2]), (["氯苯-d5", "BFB"], "", [])],
)
def test_the_reference_may_stand_beside_the_compounds(write, names, internal, rows):
    lines = [f"{end_of(at - 9)},curve,苯,{level},{level},1000,{internal}" for at, level in enumerate(LEVELS)]
    path = write("time,test,compound,nominal,area,is_area,internal", *lines, name="qc.csv")
    result = vocqa.audit(with_internal_standards(write, [499, 499, 499, 500], names), qc=path)
    assert rows_breaking(result, "internal-standard") == rows
    assert ("its own median" in notes(result, "internal-standard")) == (len(names) > 1)


def test_without_hourly_areas_the_runs_give_the_internal_standard(write):
    lines = [f"{end_of(at - 9)},curve,苯,{level},,{level},1000" for at, level in enumerate(LEVELS)]
    lines += [f"{end_of(row)},check,苯,2,2,,{area}" for row, area in ((5, 500), (8, 499), (11, 1500))]
    path = write("time,test,compound,nominal,measured,area,is_area", *lines, name="qc.csv")
    assert [broken(STATION, "internal-standard", name, qc=path) for name in ("benzene", "ethane")] == [
        [6, 7, 9, 10],
        [],
    ]
    own = [
        (row, test, "BFB", "", "", area)
        for row, test, area in ((-5, "curve", 10), (7, "air", 9), (8, "air", 16), (9, "air", 9))
    ]
    assert broken(STATION, "internal-standard", "benzene", qc=runs(write, *own)) == [8]


@pytest.mark.parametrize(("adjusted", "after"), [(21, ""), (21.1, "N.F"), ("", "N.F")])
@pytest.mark.parametrize("other_line", [False, True])
def test_an_adjustment_within_5_percent_ends_a_failed_flow(write, adjusted, after, other_line):
    lines = [f"{end_of(20)},flow,FID,20,22,{adjusted}", *[f"{end_of(20)},flow,MS,20,20,"] * other_line]
    path = write("time,test,condition,nominal,measured,adjusted", *lines, name="qc.csv")
    flags = column(vocqa.audit(STATION, qc=path), "ethane", "flag")
    assert (flags[19], flags[21]) == ("N.F", after)


@pytest.mark.parametrize("condition", ["adjusted", "调整后", "FID"])
def test_an_adjustment_may_have_a_row_of_its_own(write, condition):
    lines = [f"{end_of(20)},flow,FID,20,22", f"{end_of(20)},flow,{condition},20,20.2"]
    path = write("time,test,condition,nominal,measured", *lines, name="qc.csv")
    assert rows_breaking(vocqa.audit(STATION, qc=path), "failed-check") == [*range(20)]


def mdl_rows(first, limit, name="ethane"):
    """The standard deviation of these seven is limit / 3.143."""
    return [(first + at, "mdl", name, 0.5, 0.5 + step * limit / 3.143, "") for at, step in enumerate(SEVEN)]


@pytest.mark.parametrize(
    ("tests", "blank", "flag"),
    [
        ({-50: 0.04}, 0.041, "N.B"),
        ({-50: 0.04}, 0.039, ""),
        ({-50: 0.04, -26: 0.06}, 0.05, ""),  # tested again the next day
        ({50: 0.04}, 0.041, "N.B"),  # at commissioning the blank comes first
        ({2000: 0.04}, 0.041, ""),
        ({-50: 0.14}, 0.101, "N.B"),
    ],
)
def test_a_blank_is_held_against_the_measured_detection_limit(write, tests, blank, flag):
    rows = [row for first, limit in tests.items() for row in mdl_rows(first, limit)]
    result = vocqa.audit(STATION, qc=runs(write, *rows, (40, "blank", "ethane", 0, blank, "")))
    assert column(result, "ethane", "flag")[3] == flag


# Off the line of slope 1 by 0.2, −0.35 and 0.15: r is 0.9987, but the residual is 0.35 and the lowest point 40 % off.
BENT = (0.7, 1.65, 4.15, 6, 8, 10)


def test_a_curve_that_fails_on_more_than_r(write):
    path = runs(write, *curve_rows(10, BENT), *curve_rows(34, LEVELS))
    result = vocqa.audit(STATION, qc=path)
    assert [column(result, "ethane", "flag")[row] for row in (3, 30, 45)] == ["N.M", "N.M", ""]
    assert sorted(set(result.findings.filter(rule="failed-check")["observed"].round(6))) == [0.35, 40]
    assert broken(STATION, "failed-check", qc=path, standard="cnemc-2019") == []
    assert vocqa.evaluate("curve", runs(write, *curve_rows(10, BENT))).summary["flags"] == {"N.M": ["74-84-0"]}


def test_a_curve_that_passes_for_90_percent_flags_nothing(write):
    others = [row for id in listed("cnemc-2019")[10:19] for row in curve_rows(10, LEVELS, id)]
    path = runs(write, *curve_rows(10, BENT), *others)
    assert broken(STATION, "failed-check", qc=path) == []
    assert vocqa.evaluate("curve", path).summary["flags"] == {}


def target_test(first, name="ethane", limit=0.05, residue=0, check=2):
    """In the order of CNEMC 2019 6.4.2. It ends 174 hours after its first."""
    return [
        (first, "blank", name, 0, 0, ""),
        *curve_rows(first + 1, LEVELS, name),
        (first + 7, "residue", name, 0, residue, ""),
        *mdl_rows(first + 8, limit, name),
        *((first + 30 + 24 * day, "check", name, 2, check, "") for day in range(7)),
    ]


@pytest.mark.parametrize(
    ("fault", "flag"),
    [({}, "N"), ({"limit": 0.13}, "F.Q"), ({"residue": 0.11}, "F.B"), ({"check": 2.5}, "F.A")],
)
def test_a_compound_that_leaves_the_target_list_is_flagged(write, fault, flag):
    # 4 × 0.13 is above the lowest point, 0.5. The check at the end closes the span of the failed ones.
    rows = [*target_test(-170, **fault), *target_test(-170, "benzene"), (6, "check", "ethane", 2, 2, "")]
    result = vocqa.audit(STATION, qc=runs(write, *rows), standard="cnemc-2019")
    assert [column(result, name, "flag")[20] for name in ("ethane", "benzene")] == [flag, "N"]
    assert column(result, "ethane", "status")[20] == ("suspect" if fault else "valid")
    assert column(vocqa.audit(STATION, qc=runs(write, *rows)), "ethane", "flag")[20] == ""


def test_a_compound_is_off_the_list_from_one_test_to_the_next(write):
    path = runs(write, *target_test(-170, residue=0.2), *target_test(400))
    flags = column(vocqa.audit(station({"ethane": steady(2, 600)}), qc=path, standard="cnemc-2019"), "ethane", "flag")
    assert [flags[row] for row in (3, 5, 573, 575)] == ["N", "F.B", "F.B", "N"]


def test_the_resolution_of_a_target_test_needs_no_time(write):
    # 2 × 0.1 / (0.2 + 0.2) is 0.5.
    lines = [f"{end_of(row)},{','.join(map(str, fields))},," for row, *fields in mdl_rows(-20, 0.05, "isopentane")]
    lines += [",resolution,isopentane,,,,10,0.2", ",resolution,cyclopentane,,,,10.1,0.2"]
    path = write("time,test,compound,nominal,measured,area,rt,width", *lines, name="qc.csv")
    result = vocqa.audit(station({"isopentane": steady(1), "cyclopentane": steady(1)}), qc=path, standard="cnemc-2019")
    assert set(result.values["flag"]) == {"F.R"}


@pytest.mark.parametrize(
    ("facts", "gas", "rows"),
    [
        ({}, None, [7]),
        ({"nmhc_type": "II"}, None, [7]),
        ({"nmhc_type": "I"}, None, [6, 7]),
        ({"nmhc_type": "I", "range_upper": 5000}, None, [7]),
        ({}, 400, [6, 7]),
        ({}, 3000, [7]),
    ],
)
def test_the_range_of_nmhc_is_that_of_its_type(write, facts, gas, rows):
    values = steady(100)
    values[5:8] = 2000, 2001, 15001
    qc = gas and runs(write, (40, "check", "NMHC", gas, gas, ""))
    assert broken({"NMHC": values}, "over-range", facts=facts, qc=qc) == rows


def test_runs_may_hold_compounds_that_elute_together(write):
    rows = [(40, "check", name, 2, 2, 100) for name in (*listed("cnemc-2019")[:30], "m/p-xylene")]
    assert broken(STATION, "failed-check", qc=runs(write, *rows)) == []
