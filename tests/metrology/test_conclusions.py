"""What protocols conclude: grades, the target list, the trial run, and what the station's data adds."""

from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

import vocqa
from tests.helpers import cas, end_of, station, steady
from tests.metrology.runs import (
    correlation,
    criterion,
    curve,
    daily,
    error,
    evaluate,
    figures,
    mdl,
    of,
    resolution,
    rows,
    spread,
)
from vocqa.operations.duties import met_by


@pytest.mark.parametrize(
    ("values", "grade", "passed"),
    [
        ({"measured": 2.1}, "excellent", True),
        ({"reintegrated": 2.1}, "qualified", True),
        ({"reintegrated": 2.5}, "unqualified", False),
    ],
)
def test_the_grades_of_table_4(values, grade, passed):
    summary = evaluate(
        "weekly", of("ethane", [*rows("blank", [0]), {"test": "check", "nominal": 2.0, "measured": 3.0} | values])
    )
    assert (summary["grade"], summary["passed"]) == (grade, passed)
    assert ("Check the system, and draw the curve again." in summary["next_steps"]) is not passed


def sound(**changes):
    tests = {"curve": curve(0.1), "mdl": mdl(0.05), "blank": rows("blank", [0]), "residue": rows("residue", [0])}
    return [row for built in (tests | {"period": daily(spread("check"))(2)} | changes).values() for row in built]


def test_the_target_list_gives_each_reason():
    faults = {
        "propane": ({"curve": correlation(0.9)}, ["F.C"]),
        "n-butane": ({"mdl": mdl(0.16)}, ["F.M", "F.Q"]),
        "isobutane": ({"mdl": mdl(0.13)}, ["F.Q"]),
        "propylene": ({"residue": rows("residue", [0.2])}, ["F.B"]),
        "1-butene": ({"period": daily(error("check"))(25)}, ["F.A"]),
        "acetylene": ({"period": daily(spread("check"))(21)}, ["F.P"]),
        "cyclopentane": ({}, ["F.R"]),
        "isopentane": ({}, ["F.R"]),
        **dict.fromkeys(("ethane", "ethylene"), ({}, [])),
    }
    built = [row for name, (changes, _) in faults.items() for row in of(name, sound(**changes))] + resolution(0.8)
    summary = evaluate("target-list", built, key_compounds=["ethylene"])
    decided = {row["compound"]: (row["stays"], row["reasons"]) for row in summary["target_list"]}
    assert decided == {cas(name): (not reasons, reasons) for name, (_, reasons) in faults.items()}
    assert [summary["passed"], evaluate("target-list", built, key_compounds=["propane"])["passed"]] == [True, False]
    assert evaluate("target-list", built)["verdict"] == "incomplete"


def checks(write, *results):
    lines = [f"{end_of(row)},check,ethane,2,{value}" for row, value in results]
    return write("time,test,compound,nominal,measured", *lines, name="qc.csv")


@pytest.mark.parametrize(("hours", "lost", "passed"), [(1440, 287, True), (1440, 288, False), (1439, 0, False)])
def test_a_trial_run_needs_60_days_and_80_percent(write, hours, lost, passed):
    values = steady(2, hours)
    values[10 : 10 + lost] = np.nan  # and the check takes one more hour
    evaluation = vocqa.evaluate("trial-run", checks(write, (1000, 2)), data=station({"ethane": values}))
    assert evaluation.passed is passed


def test_a_failed_check_voids_a_day_either_way_for_its_compound(write):
    data = station({"ethane": steady(2, 1440), "benzene": steady(1, 1440)}, marks=dict.fromkeys(range(40), "power"))
    path = checks(write, (400, 2), (500, 3), (600, 2))
    lost = [40 + 2 + 49, 40 + 3]
    assert figures(vocqa.evaluate("trial-run", path, data=data).summary, "validity") == pytest.approx(
        [100 - n / 14.4 for n in lost]
    )
    # CNEMC does not owe the power cut, and doubts the hours from pass to pass.
    cnemc = vocqa.evaluate("trial-run", path, data=data, standard="cnemc-2019").summary
    assert figures(cnemc, "validity") == pytest.approx([100 - 201 / 14, 100 - 3 / 14])


def test_a_trial_run_without_checks_is_incomplete(write):
    path = write("时间,乙烷", *(f"{end_of(row)},{value}" for row, value in enumerate(steady(2, 1440))))
    summary = vocqa.evaluate("trial-run", path).summary
    assert (summary["verdict"], criterion(summary, "validity")["passed"]) == ("incomplete", True)


def test_the_range_comes_from_the_same_quarter_of_any_year(write):
    # The data runs from 30 June into July; the curve is of the next June.
    data = station(
        {"ethane": np.r_[steady(3.9, 24), steady(5, 24)], "propane": steady(4.1), "toluene": steady(12)},
        start=datetime(2025, 6, 30),
    )
    path = write("time,compound,nominal,area", *(f"2026-06-03 1{at}:00,ethane,{at},{at}" for at in range(6)))
    rows = vocqa.evaluate("curve", path, data=data).summary["curve_range"]
    assert [(row["range"], row["levels"][-2]) for row in rows] == [(4, 3), (6, 4), (10, 6)]


@pytest.mark.parametrize(("area", "gap", "may_skip"), [(1400, 0, True), (1600, 0, False), (1000, 12, False)])
def test_whether_todays_check_may_be_skipped(write, area, gap, may_skip):
    values = steady(1)
    values[30 : 30 + gap] = np.nan
    lines = [f"{end_of(row)},{test},BFB,{value},9" for row, test, value in ((-200, "curve", 1000), (40, "air", area))]
    summary = vocqa.evaluate(
        "daily", write("time,test,compound,area,rt", *lines), data=station({"benzene": values})
    ).summary
    assert summary["may_skip_check"] is may_skip


def test_the_real_detection_limit_study(ambient):
    import openpyxl

    sheet = openpyxl.load_workbook(ambient / "mdl-study.xlsx", data_only=True).active
    deviations = [row[11] for row in sheet.iter_rows(min_row=4, values_only=True) if row[11]]
    summary = vocqa.evaluate("commissioning", ambient / "mdl-study.xlsx").summary
    assert len(deviations) == 87
    assert sorted(figures(summary, "mdl")) == pytest.approx([3.143 * each for each in sorted(deviations)])
    assert criterion(summary, "mdl")["passed"] is False


def test_the_real_standards_and_blanks(ambient):
    import csv

    _, _, *lines = csv.reader((ambient / "gc-runs-2023.csv").read_text().splitlines())
    summary = vocqa.evaluate("daily", ambient / "gc-runs-2023.csv", unit="pmol/mol", facts={"detector": "FID"}).summary
    # Each blank is followed at once by a second, which counts unless it has no value.
    pairs = [(line[4], after[4]) for line, after in pairwise(lines) if line[3] == "blank"]
    blanks = [float(second or first) for first, second in pairs if second or first]
    assert figures(summary, "blank", compound=cas("benzene")) == pytest.approx([max(blanks) / 1000])
    shifts = [abs(float(line[11]) - 1051.9) / 60 for line in lines if line[3] in ("air", "std") and line[11]]
    assert np.abs(figures(summary, "rt_shift", compound=cas("ethane"))) == pytest.approx([max(shifts)])
    assert criterion(summary, "is_response")["applies"] is False


@pytest.mark.parametrize("id", ["has_suitability_report", "has_reports", "has_network_proof", "has_archive"])
def test_acceptance_fails_on_a_condition_that_is_not_met(id):
    built = of("ethane", rows("residue", [0]))
    assert evaluate("acceptance", built, facts={id: "no"})["verdict"] == "failed"
    assert evaluate("acceptance", built, facts={id: "yes"})["verdict"] == "incomplete"


def test_only_the_target_list_meets_its_duty():
    summaries = [{"protocol": id, "verdict": "passed", "criteria": []} for id in ("annual", "target-list")]
    assert ["target-list" in met_by(summary) for summary in summaries] == [False, True]
