import warnings
from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from vocqa.arrays import cells, nearest, quantile, runs, spans, weighted_median

shapes = st.tuples(st.integers(1, 12), st.integers(1, 4))


@given(arrays(float, shapes, elements=st.floats(-100, 100) | st.just(np.nan)), st.floats(0, 1), st.integers(0, 1))
def test_quantile_agrees_with_numpy(values, share, axis):
    with warnings.catch_warnings(action="ignore"):
        expected, first = np.nanquantile(values, share, axis), np.nanquantile(values[:, 0], share)
    np.testing.assert_allclose(quantile(values, share, axis), expected, atol=1e-9)
    np.testing.assert_allclose(quantile(values[:, 0], share), first, atol=1e-9)
    many = np.tile(values, (2000, 1, 1))  # which are sorted in another way
    np.testing.assert_allclose(quantile(many, share, axis + 1)[-1], expected, atol=1e-9)


@given(arrays(bool, shapes))
def test_runs_cover_the_mask_exactly(mask):
    column, first, stop = runs(mask)
    rebuilt = np.zeros_like(mask)
    rebuilt[cells(column, first, stop)] = True
    assert (rebuilt == mask).all()
    assert len(column) == sum(key for series in mask.T for key, _ in groupby(series))


def test_spans_bridge_short_gaps():
    assert spans(np.array([1, 0, 1, 0, 0, 1], bool), bridge=1) == [(0, 3), (5, 6)]


def test_nearest_stops_at_its_reach():
    np.testing.assert_equal(nearest(np.array([1, np.nan, np.nan, 4.0]), 1, 2), [np.nan, 1, 1, np.nan])


def test_weighted_median():
    assert weighted_median(np.array([[1, 2, 9.0], [np.nan, 2, 9]]), np.array([5, 1, 2.0])).tolist() == [1, 9]
