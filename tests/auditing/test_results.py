"""Hourly means, validity, daily means and totals."""

import json
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import vocqa
from tests.helpers import START, column, end_of, notes, station, steady


def test_cycles_are_averaged_without_the_invalid_ones(write):
    cells = ["100", "200", "900(C)", "300", "100", "-5", "50(M)", "300", "10(C)", "20(C)", "30(C)", "40(C)"]
    path = write("time,NMHC", *(f"{START + timedelta(minutes=15 * n)},{cell}" for n, cell in enumerate(cells, 1)))
    result = vocqa.audit(vocqa.read(path))
    assert result.values.select("time", "value", "status", "flag").rows() == [
        (end_of(0), 200, "valid", "D>"),
        (end_of(1), 200, "suspect", ""),
        (end_of(2), 25, "invalid", "C<"),
    ]
    assert "without 7 invalid values" in notes(result, "averaged")


def test_hj_1419_table_a2(write):
    """The hour 2023032106 is 05:01 to 06:00, and the day 20230321 runs to midnight of the 22nd."""
    lines = [
        "202303210500,900",
        "202303210501,10",
        "202303210600,30",
        "202303210601,900",
        "202303220000,40",
        "202303220001,7",
    ]
    result = vocqa.audit(
        vocqa.read(write("time,NMHC", *lines)), strict=True, disabled_rules=["spike", "cliff", "restart"]
    )
    assert result.values.filter(time=datetime(2023, 3, 21, 6))["value"].item() == 20
    assert result.daily.select("date", "hours").rows() == [(date(2023, 3, 21), 4), (date(2023, 3, 22), 1)]


def test_validity_counts_hours_that_the_file_lacks(write):
    rows = [0, 1, 2, 3, 4, 5, 6, 8, 9]
    path = write(
        "time,ethane,benzene",
        *(f"{end_of(row)},2.{row}{'(C)' * (row == 3)},1.{row}{'(C)' * (row in (3, 4))}" for row in rows),
    )
    validity = vocqa.audit(vocqa.read(path)).summary["validity"]
    assert [(row["hours"], row["missing"], row["percent"], row["passed"]) for row in validity.values()] == [
        (10, 1, 80, True),
        (10, 1, 70, False),
    ]


def test_only_cnemc_excuses_force_majeure():
    series = steady(1, 20)
    series[[4, 5, 10, 11, 12]] = np.nan
    observations = station({"benzene": series}, {4: "power", 5: "power"})
    storm = [{"start": end_of(9), "end": end_of(13)}]
    assert vocqa.audit(observations, force_majeure=storm).validity["percent"].item() == 75
    assert vocqa.audit(observations, standard="cnemc-2019").validity["percent"].item() == pytest.approx(100 * 15 / 18)
    assert vocqa.audit(observations, standard="cnemc-2019", force_majeure=storm).validity["percent"].item() == 100


def test_daily_means_and_totals_use_valid_data():
    series = {"ethane": steady(2), "propane": steady(1), "toluene": steady(2), "NMHC": steady(300)}
    result = vocqa.audit(station(series, dict.fromkeys(range(24, 30), "maintenance")))
    daily = result.daily.filter(compound="74-84-0")
    assert daily["mean"].to_list() == pytest.approx([2, 2])
    assert daily.select("hours", "complete").rows() == [(24, True), (18, False)]
    # 2 × 30.07 × 0.28 + 44.10 × 0.49 + 2 × 92.14 × 4.00, over 24.5
    expected = {"alkane": 3, "aromatic": 2, "tvoc": 5, "ofp": pytest.approx(31.655, abs=0.002), "compounds": 3}
    assert result.totals.drop("time").row(0, named=True) == expected
    assert result.totals["tvoc"][24] is None
    assert [row["name"] for row in result.summary["top_ofp"]] == ["Toluene", "Propane", "Ethane"]


def test_a_pair_is_not_counted_beside_its_members():
    result = vocqa.audit(station({"m-xylene": [2], "p-xylene": [1], "m/p-xylene": [3]}))
    assert result.totals["tvoc"].item() == 3


amounts = st.sampled_from([np.nan, 0, -1, 0.001, 0.5, 2, 40, 2000, 1e300])


@given(arrays(float, st.tuples(st.integers(1, 200), st.just(7)), elements=amounts), st.booleans())
def test_any_values_give_a_whole_result(values, strict):
    names = ["ethane", "isobutane", "n-butane", "isoprene", "methane", "NMHC", "THC"]
    result = vocqa.audit(station(dict(zip(names, values.T, strict=True))), strict=strict)
    np.testing.assert_equal(
        column(result, "ethane", "value"), [None if np.isnan(value) else value for value in values[:, 0]]
    )
    assert sum(json.loads(json.dumps(result.summary, allow_nan=False))["counts"].values()) == values.size
    assert set(result.findings["event"]) <= set(result.events["event"])
    assert result.events["score"].is_sorted(descending=True)
    flagged = result.values.filter(result.values["status"].is_in(["suspect", "invalid"]))
    assert (flagged["rules"].list.len() > 0).all()
