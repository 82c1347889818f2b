"""Faults written by hand into a simulated month. How often faults are caught is the benchmark's matter."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import vocqa
from tests.helpers import cas, column, edited, end_of, notes, station, steady
from vocqa.auditing.triage.covariance import Block, predict
from vocqa.chemistry.compounds import catalogue
from vocqa.chemistry.names import ids_of
from vocqa.simulation.station import simulate
from vocqa.standards.causes import CODE


def unmarked(observations):
    return replace(
        observations,
        marks=np.zeros_like(observations.marks),
        values=np.where(observations.marks > 0, np.nan, observations.values),
    )


MONTH = unmarked(simulate(30, seed=3))
LIGHT = [entry.english for entry in catalogue().values() if entry.detector == "FID" and entry.is_voc]
HEAVY = [entry.english for entry in catalogue().values() if entry.carbons >= 6 and entry.is_voc]


def to_review(result):
    return result.events.filter(pl.col("verdict") == "fault", pl.col("kind") != "marked")


def flagged_share(result, rows, names):
    values = result.values.filter(
        pl.col("time").is_between(end_of(rows.start), end_of(rows.stop - 1)), pl.col("status") != "missing"
    )
    values = values.filter(pl.col("compound").is_in(ids_of(*names))) if names else values
    return (values["status"] != "valid").mean()


def test_prediction_is_the_conditional_mean():
    rng = np.random.default_rng(0)
    covariance = np.cov(rng.normal(size=(5, 9)))
    centre, logs, hidden = rng.normal(size=5), rng.normal(size=(40, 5)), rng.random((40, 5)) < 0.4
    expected, _ = predict(Block(slice(0, 40), centre, np.linalg.inv(covariance), covariance), logs, hidden)
    for row, at in np.ndindex(40, 5):
        seen = ~hidden[row] & (np.arange(5) != at)
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, at])
        assert expected[row, at] == pytest.approx(centre[at] + weights @ (logs[row] - centre)[seen])


def test_sound_data_is_left_alone_and_its_plumes_are_explained():
    result, strict = vocqa.audit(MONTH), vocqa.audit(MONTH, strict=True)
    assert result.summary["counts"]["suspect"] < 20 < 1000 < strict.summary["counts"]["suspect"]
    assert result.findings.drop("event").equals(strict.findings.drop("event"))
    assert result.events["explanation"].str.contains(r"It rose with \d+ related compounds in their usual ratios").any()


@pytest.mark.parametrize(
    ("kind", "rows", "names", "change", "words"),
    [
        ("spike", slice(300, 301), ["toluene"], lambda x: x * 8, "electrical spike"),
        ("missed-peak", slice(300, 304), ["benzene"], lambda x: x * 0, "retention window"),
        ("frozen", slice(300, 312), ["styrene"], lambda x: x * 0 + 0.055, "logger"),
        ("swap", slice(300, 330), ["isopentane", "n-pentane"], lambda x: x[:, ::-1], "exchanged"),
        ("gain-step", slice(300, 372), ["n-hexane"], lambda x: x * 2.2, "calibration factor"),
        (
            "drift",
            slice(300, 480),
            ["o-xylene"],
            lambda x: x * np.linspace(1, 0.3, 180)[:, None],
            "single-point checks",
        ),
        ("channel-loss", slice(300, 320), LIGHT, lambda x: x * 0.2, "light compounds"),
        ("channel-loss", slice(300, 320), HEAVY, lambda x: x * 0.2, "heavier compounds"),
        ("standard", slice(300, 302), None, lambda x: 2 + x / 1000, "near 2 nmol/mol"),
        ("zero-air", slice(300, 302), None, lambda x: x * 0.02, "blank run"),
        ("carry-over", slice(300, 302), HEAVY, lambda x: x + np.array([[0.5], [0.2]]), "bake-out"),
        ("unit-slip", slice(300, 324), None, lambda x: x * 1000, "1000 times"),
        ("unit-slip", slice(300, 324), ["propane"], lambda x: x / 10, "0.1 times"),
    ],
)
def test_a_fault_is_named_and_blames_nothing_else(kind, rows, names, change, words):
    result = vocqa.audit(edited(MONTH, rows, names, change))
    events = to_review(result).filter(kind=kind)
    assert words in events["explanation"][0]
    assert flagged_share(result, rows, names) > 0.7
    others = result.values.filter(
        ~pl.col("compound").is_in(ids_of(*names or ()))
        | ~pl.col("time").is_between(end_of(rows.start), end_of(rows.stop - 1))
    )
    assert names is None or (others["status"] == "suspect").sum() < 40


def test_the_expected_value_is_near_the_true_one():
    event = to_review(vocqa.audit(edited(MONTH, slice(300, 301), ["toluene"], lambda x: x * 8))).row(0, named=True)
    assert event["expected"] == pytest.approx(MONTH.values[300, MONTH.compounds.index(cas("toluene"))], rel=0.25)
    assert (event["start"], event["end"], event["compounds"]) == (end_of(299), end_of(300), cas("toluene"))


def test_carry_over_after_a_marked_standard():
    observations = edited(
        edited(MONTH, slice(300, 301), None, lambda x: x * 0 + 4), slice(301, 302), HEAVY, lambda x: x + 0.15
    )
    marks = observations.marks.copy()
    marks[300] = CODE["standard"]
    events = to_review(vocqa.audit(replace(observations, marks=marks)))
    assert events.filter(pl.col("end").is_between(end_of(276), end_of(324)))["kind"].to_list() == ["carry-over"]


@pytest.mark.parametrize("peak", [5, 500, 20_000])
def test_a_release_of_one_compound_is_never_invalid(peak):
    shape = peak * np.array([[0.1], [0.6], [1], [0.7], [0.3], [0.05]])
    result = vocqa.audit(edited(MONTH, slice(300, 306), ["vinyl chloride"], lambda x: x + shape))
    assert result.summary["counts"]["invalid"] == 0
    assert "real release" in to_review(result)["explanation"][0]


def test_a_neighbour_that_sees_the_release_explains_it():
    release, other = (
        edited(each, slice(300, 303), ["styrene"], lambda x: x + 6) for each in (MONTH, simulate(30, seed=4))
    )
    assert flagged_share(vocqa.audit(release, neighbours=[simulate(30, seed=4)]), slice(300, 303), ["styrene"]) == 1
    result = vocqa.audit(release, neighbours=[replace(other, station="East")])
    assert flagged_share(result, slice(300, 303), ["styrene"]) == 0
    assert result.events["explanation"].str.contains("The same shows at East").any()


def test_strong_wind_explains_a_general_fall(write):
    fallen = replace(edited(MONTH, slice(300, 308), None, lambda x: x * 0.17), parameters={})
    assert "sample-loss" in to_review(vocqa.audit(fallen))["kind"]
    weather = write(
        "time,风速(m/s)", *(f"{end_of(row)},{11 if 300 <= row < 308 else 2 + row % 3}" for row in range(720))
    )
    result = vocqa.audit(fallen, weather=weather)
    assert flagged_share(result, slice(300, 308), None) == 0
    assert "The wind was strong" in result.events.filter(kind="sample-loss")["explanation"][0]


def test_a_status_parameter_is_quoted_with_the_fault(write):
    status = write(
        "time,捕集温度", *(f"{end_of(row)},{-90 if 300 <= row < 320 else -150 + row % 2}" for row in range(720))
    )
    result = vocqa.audit(edited(MONTH, slice(300, 320), LIGHT, lambda x: x * 0.2), status=status)
    assert "“捕集温度” reads -90" in to_review(result).filter(kind="channel-loss")["explanation"][0]


def part(observations, rows):
    return replace(
        observations,
        time=observations.time[rows],
        values=observations.values[rows],
        marks=observations.marks[rows],
        parameters={},
    )


def test_a_week_and_three_compounds_are_enough():
    week = unmarked(simulate(7, seed=3, compounds=ids_of("propane", "isobutane", "n-butane")))
    result = vocqa.audit(edited(week, slice(90, 114), ["isobutane"], lambda x: x * 3))
    assert to_review(result).select("kind", "compounds").rows() == [("gain-step", cas("isobutane"))]


def test_two_days_fall_back_to_the_rules_unless_there_is_history():
    faulty = edited(MONTH, slice(680, 720), ["n-hexane"], lambda x: x * 2.5)
    days = part(faulty, slice(672, 720))
    alone = vocqa.audit(days)
    assert "too little data" in notes(alone, "triage")
    assert alone.values.equals(vocqa.audit(days, strict=True).values)
    result = vocqa.audit(days, history=part(faulty, slice(0, 672)))
    assert notes(result, "triage") == ""
    assert to_review(result).select("kind", "compounds").rows() == [("gain-step", cas("n-hexane"))]


def test_an_ods_that_is_always_off_is_not_explained_by_itself():
    assert (
        flagged_share(vocqa.audit(edited(MONTH, slice(0, 720), ["CFC-12"], lambda x: x * 2)), slice(0, 720), ["CFC-12"])
        == 1
    )


TOTALS = unmarked(simulate(30, seed=3, compounds=ids_of("methane", "NMHC", "THC")))


@pytest.mark.parametrize(
    ("kind", "rows", "names", "change"),
    [
        ("low-methane", slice(300, 302), None, lambda x: x * 0.5),
        ("balance", slice(300, 301), ["NMHC"], lambda x: x * 0.2),
        ("frozen", slice(300, 310), None, lambda x: x[:1]),
        ("gain-step", slice(300, 372), None, lambda x: x * 1.6),
        ("disturbed", slice(300, 301), None, lambda x: x * 0 + [8000, 2000, 10_000]),
    ],
)
def test_an_nmhc_analyser_alone(kind, rows, names, change):
    assert vocqa.audit(TOTALS).summary["counts"]["suspect"] <= 0.015 * TOTALS.values.size
    result = vocqa.audit(edited(TOTALS, rows, names, change))
    assert kind in to_review(result)["kind"]
    assert flagged_share(result, rows, names) >= 0.9


def test_coarse_methane_may_repeat():
    methane = np.repeat(np.random.default_rng(0).choice([1900, 2000, 2100], 100), 7)
    result = vocqa.audit(station({"methane": methane, "NMHC": steady(200, 700)}, resolution=100))
    assert "frozen" in result.findings["rule"]
    assert set(column(result, "methane", "status")) == {"valid"}


def test_the_same_input_gives_the_same_result():
    faulty = edited(MONTH, slice(300, 372), ["n-hexane"], lambda x: x * 2.2)
    first, second = vocqa.audit(faulty), vocqa.audit(faulty)
    assert first.events.equals(second.events)
    assert first.values.equals(second.values)
