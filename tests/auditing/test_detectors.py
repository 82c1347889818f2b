import sys
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import stats

import vocqa
from tests.conftest import unavailable
from tests.helpers import broken, edited, notes, station, steady
from vocqa.auditing.detectors import DETECTORS, Series, neural
from vocqa.auditing.detectors.outlier_tests import dixon_critical, grubbs_critical
from vocqa.chemistry.names import ids_of
from vocqa.simulation.station import simulate
from vocqa.standards import optional_rules

HOURS = np.arange(600)
WAVE = np.sin(HOURS * np.pi / 12)


def series(*columns):
    values = np.column_stack(columns)
    time = np.datetime64("2025-06-01", "s") + np.timedelta64(3600, "s") * np.arange(len(values))
    return Series.of(values, time, [(np.nan, np.nan)] * len(columns))


def needs_jax(id):
    if id in neural.NETWORKS and not find_spec("jax"):
        unavailable("the extra `deep` is not installed")


def test_appendix_f_is_whole():
    assert set(DETECTORS) == set(optional_rules("detector"))
    assert len(DETECTORS) == 15


@pytest.mark.parametrize("id", DETECTORS)
def test_each_finds_an_outlier_and_little_else(id):
    needs_jax(id)
    rng = np.random.default_rng(0)
    amounts = {name: np.exp(0.3 * WAVE + rng.normal(0, 0.05, 600)).round(3) for name in ("benzene", "toluene")}
    amounts["benzene"][[300, 400, 401]] = 30, np.nan, np.nan
    thresholds = {"benzene": {"high": 20}} if id == "fixed" else {}
    rows = broken(amounts, id, "benzene", detectors=[id], thresholds=thresholds)
    assert 300 in rows
    assert len(rows) <= 12


@pytest.mark.parametrize("id", [id for id in DETECTORS if id not in neural.NETWORKS])
def test_each_says_when_it_cannot_run(id):
    result = vocqa.audit(station({"benzene": steady(1, 3), "styrene": [np.nan] * 3}), detectors=[id])
    assert "Styrene" in notes(result, id)


def test_scores_by_hand():
    values = np.array([1, 2, 3, 4, 5, 6, 7, 8, 30.0])
    np.testing.assert_allclose(DETECTORS["z-score"].score(series(values))[:, 0], np.abs(stats.zscore(values)))
    assert DETECTORS["iqr"].score(series(values))[-1, 0] == (30 - 7) / (7 - 3)
    assert DETECTORS["moving"].score(series(values), hours=3)[-1, 0] == pytest.approx((30 - 7) / 1)
    # Dixon's r11 is (30 − 8) / (30 − 2); the table's two-sided 5 % value for n = 9 is 0.570.
    assert DETECTORS["dixon"].score(series(values), alpha=0.05)[-1, 0] == pytest.approx(22 / 28 / 0.570, rel=0.02)
    assert DETECTORS["grubbs"].score(series(values), alpha=0.05)[-1, 0] == pytest.approx(
        stats.zscore(values, ddof=1)[-1] / 2.215, 1e-3
    )


@pytest.mark.parametrize(("count", "grubbs", "dixon"), [(5, 1.715, 0.710), (10, 2.290, 0.534), (20, 2.709, 0.491)])
def test_critical_values_against_the_published_tables(count, grubbs, dixon):
    assert grubbs_critical(np.array(count), 0.05) == pytest.approx(grubbs, abs=0.001)
    assert dixon_critical(count, 0.05) == pytest.approx(dixon, abs=0.008)


@pytest.mark.parametrize("id", neural.NETWORKS)
def test_the_networks_really_learn_and_always_alike(id):
    needs_jax(id)
    data = series(np.sin(HOURS * 2 * np.pi / 7) + np.random.default_rng(0).normal(0, 0.05, 600))
    untrained, trained, again = (neural.forecast_errors(data, *neural.NETWORKS[id], steps) for steps in (1, 300, 300))
    persistence = np.abs(np.diff(data.standardised, axis=0)).mean()
    assert np.nanmean(np.abs(trained)) < 0.25 * min(np.nanmean(np.abs(untrained)), persistence)
    np.testing.assert_array_equal(trained, again)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(vocqa.InputError, match="deep"):
        vocqa.audit(station({"benzene": steady(1, 100)}), detectors=["lstm"])


def test_the_forest_serves_table_6():
    sound = simulate(40, seed=3, compounds=ids_of("isoprene", "propane", "isobutane", "n-butane"))
    faulty = edited(
        edited(sound, slice(480, 552), ["isobutane"], lambda x: x * 3),
        slice(120, 144),
        ["isoprene"],
        lambda x: x * 0 + 0.05,
    )
    assert broken(sound, "forest-trend", "isobutane", screens=["forest-trend"]) == []
    assert set(broken(faulty, "forest-trend", "isobutane", detectors=["random-forest"])) >= set(range(500, 520))
    assert 132 in broken(faulty, "forest-trend", "isoprene", screens=["forest-trend"])
