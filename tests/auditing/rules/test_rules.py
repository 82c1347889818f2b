"""Each rule on both sides of its limit. The expected rows follow from the clause by hand."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy import stats

import vocqa
from tests.helpers import broken, cas, column, end_of, notes, rows_breaking, station, steady
from vocqa.auditing.rules import RULES
from vocqa.auditing.rules.relations import _fewest_significant


def with_values(series, **changes):
    """Keys are like `at10`; a list fills the rows from there on."""
    series = np.array(series, float)
    for key, values in changes.items():
        row = int(key[2:])
        series[row : row + np.size(values)] = values
    return series


def test_marks():
    marks = {3: "standard", 4: "maintenance-kept", 5: "unknown-mark"}
    result = vocqa.audit(station({"benzene": steady(1)}, marks))
    assert column(result, "benzene", "status")[2:6] == ["valid", "invalid", "valid", "suspect"]
    assert column(result, "benzene", "flag")[2:6] == ["", "QC", "M>", ""]
    assert column(result, "benzene", "value")[3] == 1
    cnemc = vocqa.audit(station({"benzene": steady(1)}, marks), standard="cnemc-2019")
    assert column(cnemc, "benzene", "flag")[2:6] == ["N", "QC", "N", ""]


def test_negative_and_absurd_values_are_invalid():
    series = {
        "benzene": with_values(steady(1), at3=[-0.001, 50_000, 50_001]),
        "methane": with_values(steady(2000), at9=[199, 200]),
    }
    result = vocqa.audit(station(series), standard="cnemc-2019")
    assert (rows_breaking(result, "negative"), rows_breaking(result, "absurd")) == ([3], [5, 9])
    assert column(result, "benzene", "status")[3:6] == ["invalid", "suspect", "invalid"]
    assert column(result, "benzene", "flag")[3] == "IV"


def test_over_range():
    series = {"benzene": with_values(steady(1), at3=[10, 10.1]), "NMHC": with_values(steady(200), at7=[15_000, 15_001])}
    assert broken(series, "over-range") == [8]
    assert broken(series, "over-range", ranges={"benzene": 10}) == [4, 8]
    assert "Benzene" in notes(vocqa.audit(station(series)), "over-range")


def test_zeros():
    rare = np.where(np.arange(48) % 3, 0, 0.2)
    series = {
        "toluene": with_values(steady(2), at4=0, at10=0),
        "benzene": with_values(steady(1), at10=0),
        "styrene": rare,
    }
    assert broken(series, "all-zero") == [10]
    assert (broken(series, "zero", "toluene"), broken(series, "zero", "styrene")) == ([4, 10], [])


@pytest.mark.parametrize(
    ("run", "rows"),
    [
        ([1.234] * 6, [*range(10, 16)]),
        ([1.234] * 5, []),
        ([0.1] * 6, [*range(10, 16)]),
        ([0.099] * 9, []),
        ([1.234] * 4 + [np.nan] + [1.234] * 4, []),
    ],
)
def test_frozen(run, rows):
    result = vocqa.audit(station({"benzene": with_values(steady(1), at10=run)}))
    assert rows_breaking(result, "frozen") == rows
    assert [row for row, status in enumerate(column(result, "benzene", "status")) if status == "invalid"] == rows


def test_frozen_coarse_data_is_only_a_finding():
    result = vocqa.audit(station({"benzene": with_values(steady(1), at10=[1.2] * 6)}, resolution=0.01))
    assert rows_breaking(result, "frozen") == [*range(10, 16)]
    assert "invalid" not in column(result, "benzene", "status")


def test_ods_background():
    # 0.479 ± 50 % is 0.2395 to 0.7185.
    series = {"CFC-12": with_values(steady(0.5), at3=[0.718, 0.719, 0.240, 0.239])}
    assert broken(series, "ods-background") == [4, 6]
    assert broken(series, "ods-background", backgrounds={"CFC-12": 0.6}) == [5, 6]


def test_light_background():
    series = {"ethane": with_values(steady(2, 120), at3=[1.41, 1.37])}
    assert broken(series, "light-background", backgrounds={"ethane": 2.1}) == [3, 4]
    assert broken(series, "light-background") == [4]  # the 5th percentile is 1.98, and 70 % of that 1.386
    assert "fewer than 72 hours" in notes(vocqa.audit(station({"ethane": steady(2)})), "light-background")


def test_spike():
    series = np.full(48, 2.0) + np.arange(48) % 2 * 1e-6
    assert broken({"propane": with_values(series, at5=6.01, at15=5.99, at25=0.66, at35=0.67)}, "spike") == [5, 25]
    assert broken({"propane": with_values(series, at5=[7, 7.1])}, "spike") == [5, 6]
    assert broken({"propane": with_values(series, at5=7)}, "spike", limits={"spike": {"factor": 4}}) == []


def test_spike_is_for_key_and_abundant_compounds():
    series = {"benzene": with_values(steady(0.5), at5=9), "chloroform": with_values(steady(0.5), at9=9)}
    assert broken(series, "spike", key_compounds=["benzene"]) == [5]


def test_carry_over():
    scarce, abundant = (
        with_values(steady(0.02), at10=[2, np.nan, 0.11, 0.1, 0.3]),
        with_values(steady(1), at10=[2, 1.9, 2.1, 3]),
    )
    series = {"n-decane": scarce, "toluene": abundant}
    assert broken(series, "carry-over", "n-decane", {10: "standard"}) == [12]
    assert broken(series, "carry-over", "toluene", {10: "standard"}) == [12]
    assert "no quality-control run" in notes(vocqa.audit(station(series)), "carry-over")


def test_restart():
    series = {"toluene": with_values(steady(1), at10=[np.nan, 2.5, 1.9, 2.5])}
    assert broken(series, "restart", marks={10: "power"}) == []  # it settles at 2.5 two hours on
    series = {"toluene": with_values(steady(1), at10=[np.nan, 2.5, 0.4, 1, 1])}
    assert broken(series, "restart", marks={10: "power"}) == [11, 12]
    assert broken(series, "restart") == []


def test_floating_threshold():
    # Last year ran from 1 to 3, so the thresholds are 0.8 and 3.6.
    history = station({"benzene": np.resize([1.0, 2, 3], 900)}, start=datetime(2024, 6, 1))
    series = {"benzene": with_values(steady(2), at3=[3.59, 3.61, 0.81, 0.79])}
    assert broken(series, "floating-threshold", history=history) == [4, 6]
    assert "--history" in notes(vocqa.audit(station(series)), "floating-threshold")


def test_floating_threshold_from_the_files_own_year_before():
    series = {"benzene": with_values(np.resize([1.0, 2, 3], 800), at790=4)}
    assert broken(station(series, start=datetime(2024, 12, 1)), "floating-threshold") == [790]


def test_isomer_correlation():
    rng = np.random.default_rng(0)
    normal = rng.uniform(1, 3, 48)
    iso = np.r_[0.6 * normal[:24], rng.uniform(1, 3, 24)]
    result = vocqa.audit(station({"isobutane": iso, "n-butane": normal}), strict=True)
    assert rows_breaking(result, "isomer-correlation") == [*range(24, 48)]
    finding = result.findings.filter(rule="isomer-correlation").row(0, named=True)
    assert finding["observed"] == pytest.approx(stats.pearsonr(iso[24:], normal[24:]).statistic)
    assert (finding["limit"], finding["start"], finding["end"]) == (0.8, end_of(23), end_of(47))
    assert finding["clause"] == "T/SHAEPI 028-2026 8.2.2.1, Table 5"
    assert "invalid" not in result.values["status"]
    assert broken({"isobutane": iso / 40, "n-butane": normal / 40}, "isomer-correlation") == []


@pytest.mark.parametrize("trials", range(1, 25))
def test_the_proportion_test_agrees_with_scipy(trials):
    significant = [k for k in range(trials + 1) if stats.binomtest(k, trials, 0.2, "greater").pvalue < 0.05]
    assert _fewest_significant(trials, 0.2, 0.05) == min(significant, default=trials + 1)


def test_ratio():
    # Of 24 hours, 9 is the fewest that is significantly above 20 %.
    toluene = with_values(steady(2), at0=steady(0.9, 8), at24=steady(0.9, 9))
    assert broken({"toluene": toluene, "benzene": steady(1)}, "ratio") == [*range(24, 33)]


def test_the_xylene_ratio_adds_m_and_p():
    assert broken({"m-xylene": steady(1.4), "p-xylene": steady(0.7), "o-xylene": steady(1)}, "ratio") == []
    assert len(broken({"m/p-xylene": steady(1.9), "o-xylene": steady(1)}, "ratio")) == 48


def test_isoprene_cycle_and_rain():
    series = {"isoprene": with_values(steady(0.2), at12=1, at26=1)}
    assert broken(series, "isoprene-cycle") == [*range(24, 48)]
    assert broken(station(series, rain=with_values(np.zeros(48), at35=2)), "isoprene-cycle") == []


@pytest.mark.parametrize(
    ("before", "after", "is_cliff"),
    [
        (0.4, 0.85, True),
        (0.4, 0.75, False),
        (0.4, 0.19, True),
        (0.4, 0.21, False),
        (2, 3.1, True),
        (2, 2.9, False),
        (2, 0.95, True),
        (2, 1.05, False),
        (0.01, 0.05, False),
    ],
)
def test_cliff(before, after, is_cliff):
    assert broken({"benzene": np.r_[steady(before, 24), steady(after, 24)]}, "cliff") == [*range(24, 30)] * is_cliff


def test_a_cliff_must_last():
    assert 24 not in broken({"benzene": with_values(steady(2), at24=steady(4, 5))}, "cliff")


def by_day(*levels):
    return {"benzene": np.concatenate([steady(level, 24) for level in levels])}


def test_stepwise_trend():
    assert broken(by_day(*[1] * 7, 2.1, 2.1, 2.1, 1), "stepwise-trend") == [*range(7 * 24, 10 * 24)]
    assert broken(by_day(*[1] * 7, 1.9, 1.9, 1.9, 1), "stepwise-trend") == []
    assert broken(by_day(*[1] * 7, 0.4, 0.4, 1, 1), "stepwise-trend") == []


def test_daily_trend():
    assert broken(by_day(2, 1, 1.2, 1.3, 1.4, 1.5, 1.6, 1), "daily-trend") == [*range(24, 7 * 24)]
    assert broken(by_day(2, 1, 1.2, 1.3, 1.4, 1.6, 1, 1), "daily-trend") == []
    assert broken(by_day(2, 1, 1.1, 1.2, 1.3, 1.4, 1.45, 1), "daily-trend") == []


def test_fluctuation():
    assert broken({"benzene": with_values(steady(1), at10=[2.1, 1, 2.1])}, "fluctuation") == [*range(9, 14)]
    assert broken({"benzene": with_values(steady(1), at10=[1.9, 1, 1.9])}, "fluctuation") == []
    assert broken({"benzene": with_values(steady(1), at10=[2.1])}, "fluctuation") == []


def test_totals():
    methane, nmhc = with_values(steady(2000), at20=[1614, 1616]), steady(200)
    thc = methane + nmhc + with_values(np.zeros(48), at3=[100, 130])
    result = vocqa.audit(station({"methane": methane, "NMHC": nmhc, "THC": thc}), strict=True)
    assert (rows_breaking(result, "thc-balance"), rows_breaking(result, "methane-background")) == ([4], [20])


def test_a_rule_can_be_switched_off_and_that_is_said():
    result = vocqa.audit(station({"propane": with_values(steady(2), at5=9)}), disabled_rules=["spike"])
    assert rows_breaking(result, "spike") == []
    assert "switched off" in notes(result, "spike")


def test_a_rule_that_raises_fails_the_audit(monkeypatch):
    monkeypatch.setitem(RULES, "spike", replace(RULES["spike"], check=lambda context, **limits: 1 / 0))
    with pytest.raises(ZeroDivisionError):
        vocqa.audit(station({"benzene": steady(1)}))


def test_pams_screens_are_optional_and_gated():
    series = {
        "o-xylene": with_values(steady(0.05), at3=[0.29, 0.31, 0.9]),
        "m/p-xylene": with_values(steady(0.15), at5=1),
    }
    assert broken(series, "pams-ratio") == []
    assert broken(series, "pams-ratio", screens=["pams-ratio"]) == [4]
    assert broken(series, "pams-ratio", screens=["pams-ratio"], detection_limits={"o-xylene": 0.02}) == [3, 4]


def test_findings_that_touch_form_one_event():
    series = {name: with_values(steady(2), at5=9) for name in ("ethane", "propane")}
    events = vocqa.audit(station(series), strict=True).events.filter(kind="peak")
    assert events.select("start", "end", "verdict").rows() == [(end_of(4), end_of(5), "fault")]
    assert set(events["compounds"][0].split(";")) == {cas("ethane"), cas("propane")}
