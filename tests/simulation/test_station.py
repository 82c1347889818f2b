import numpy as np
import pytest

import vocqa
from tests.helpers import cas
from vocqa.i18n import language
from vocqa.simulation.export import write_csv
from vocqa.simulation.faults import FAULTS, plant
from vocqa.simulation.station import simulate
from vocqa.standards.causes import CODE

SUMMER = simulate(60, seed=2)


def of(name):
    return np.where(SUMMER.marks > 0, np.nan, SUMMER.values)[:, SUMMER.compounds.index(cas(name))]


def test_it_is_seeded():
    np.testing.assert_array_equal(simulate(60, seed=2).values, SUMMER.values)
    assert not np.array_equal(simulate(60, seed=3).values, SUMMER.values, equal_nan=True)


def test_it_is_believable():
    assert SUMMER.values.shape == (1440, 116)
    known = ~np.isnan(of("n-butane"))
    assert np.corrcoef(of("n-butane")[known], of("isobutane")[known])[0, 1] > 0.9
    assert 10 <= np.nanmean(of("isoprene").reshape(-1, 24), axis=0).argmax() <= 15
    assert np.nanmax(of("toluene")) > 4 * np.nanmedian(of("toluene"))
    assert np.nanmedian(of("CFC-12")) == pytest.approx(0.5, rel=0.1)
    assert 0.05 < (SUMMER.values == 0).mean() < 0.3
    assert 0 < np.isnan(SUMMER.values).mean() < 0.06
    assert (SUMMER.marks[:, 0] == CODE["standard"]).sum() >= 7


@pytest.mark.parametrize("code", ["zh", "en"])
def test_its_export_reads_back(tmp_path, code):
    with language(code):
        write_csv(SUMMER, tmp_path / "a.csv")
    again = vocqa.read(tmp_path / "a.csv")
    assert (again.compounds, set(again.parameters)) == (SUMMER.compounds, set(SUMMER.parameters))
    for field in ("time", "values", "marks"):
        np.testing.assert_array_equal(getattr(again, field), getattr(SUMMER, field))


def test_planting_changes_only_what_it_records():
    faulty, planted = plant(SUMMER, list(FAULTS), seed=1)
    assert sorted(fault.kind for fault in planted) == sorted(FAULTS)
    recorded = faulty.marks != SUMMER.marks
    for fault in planted:
        recorded[fault.hours] |= fault.changed
    np.testing.assert_array_equal(recorded, (faulty.values != SUMMER.values) & ~np.isnan(SUMMER.values))
