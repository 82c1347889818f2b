"""Appendix F's methods of distance, density and classical machine learning. Every one is seeded."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from vocqa.arrays import Floats, Ints, nearest
from vocqa.auditing.detectors.base import LEAST_VALUES, Series, detector, in_sigmas
from vocqa.i18n import Text

_MOST_TAUGHT = 2000
_FOLD_HOURS = 72


def _columns(series: Series) -> Iterator[tuple[int, Ints, Floats]]:
    """Each column with enough to fit: its place, its rows with values, and its closest relatives there."""
    values = series.standardised
    filled = np.nan_to_num(values)
    likeness = np.abs(filled.T @ filled)
    for at in np.flatnonzero((~np.isnan(values)).sum(axis=0) >= LEAST_VALUES).tolist():
        rows = np.flatnonzero(~np.isnan(values[:, at]))
        relatives = [other for other in np.argsort(-likeness[at], kind="stable") if other != at][:6]
        yield at, rows, filled[np.ix_(rows, relatives)]


def _by_points(series: Series, score: Callable[[Floats], Floats]) -> Floats:
    """A value is a point: its level, its departure from the hours beside it, and that from its closest relative."""
    values, scores = series.standardised, np.full(series.values.shape, np.nan)
    beside = np.nan_to_num(values - (nearest(values, 1, 3) + nearest(values, -1, 3)) / 2)
    for at, rows, relatives in _columns(series):
        own, closest = values[rows, at], relatives[:, :1]
        apart = own[:, None] - closest * (own @ closest) / ((closest**2).sum() + 1e-9)
        points = np.column_stack([own, beside[rows, at], apart])
        # Equal values, such as non-detects, would have no distance and an infinite density.
        scores[rows, at] = score(
            points / (points.std(axis=0) + 1e-9) + np.random.default_rng(0).normal(0, 0.05, points.shape)
        )
    return scores


def _thinned(points: Floats) -> Floats:
    return points[:: len(points) // _MOST_TAUGHT + 1]


@detector("knn", Text("Nearest-neighbour distance"))
def neighbour_distance(series: Series, *, neighbours: int) -> Floats:
    """The mean distance to the nearest points, in standard deviations."""
    from scipy.spatial import KDTree

    def score(points: Floats) -> Floats:
        distances = np.asarray(KDTree(points).query(points, min(neighbours + 1, len(points)))[0])
        return np.asarray(distances[:, 1:].mean(axis=1))

    return _by_points(series, score)


@detector("lof", Text("Local outlier factor"))
def local_outlier_factor(series: Series, *, neighbours: int) -> Floats:
    from sklearn.neighbors import LocalOutlierFactor

    return _by_points(
        series,
        lambda points: -LocalOutlierFactor(min(neighbours, len(points) - 1)).fit(points).negative_outlier_factor_,
    )


@detector("isolation-forest", Text("Isolation forest"))
def isolation_forest(series: Series, *, trees: int) -> Floats:
    from sklearn.ensemble import IsolationForest

    return _by_points(
        series,
        lambda points: -IsolationForest(n_estimators=trees, random_state=0).fit(points).score_samples(points),
    )


@detector("one-class-svm", Text("One-class support vector machine"))
def one_class_svm(series: Series, *, outlier_share: float) -> Floats:
    """The share by which a point's kernel sum falls short of the boundary's. Each half is judged by the other."""
    from sklearn.svm import OneClassSVM

    def score(points: Floats) -> Floats:
        scores = np.empty(len(points))
        for half in (0, 1):
            machine = OneClassSVM(nu=max(outlier_share, 1e-3), gamma=0.05).fit(_thinned(points[1 - half :: 2]))
            scores[half::2] = -machine.decision_function(points[half::2]) / machine.offset_
        return scores

    return _by_points(series, score)


@detector("arima", Text("ARIMA"))
def arima(series: Series, *, autoregressive: int, moving_average: int) -> Floats:
    """The one-hour forecast's error, from an ARIMA(p, 1, q) of the logs."""
    from statsmodels.tsa.arima.model import ARIMA

    values, errors = series.standardised, np.full(series.values.shape, np.nan)
    for at, rows, _ in _columns(series):
        known = values[rows, at]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of starting values and slow convergence, which only cost accuracy
            model = ARIMA(known[-_MOST_TAUGHT:], order=(autoregressive, 1, moving_average))
            errors[rows[1:], at] = model.fit(method_kwargs={"maxiter": 25}, cov_type="none").apply(known).resid[1:]
    return in_sigmas(errors)


def forest_expectation(series: Series, trees: int = 20) -> Floats:
    """Each value from its relatives, the hour and the weather, by a forest that has not seen those days."""
    from sklearn.ensemble import RandomForestRegressor

    expected = np.full(series.values.shape, np.nan)
    for at, rows, relatives in _columns(series):
        features, target = np.column_stack([relatives, series.covariates[rows]]), series.values[rows, at]
        fold = np.arange(len(rows)) // min(_FOLD_HOURS, len(rows) // 6) % 3
        for number in range(3):
            forest = RandomForestRegressor(trees, min_samples_leaf=5, max_features=0.6, random_state=0)
            forest.fit(_thinned(features[fold != number]), _thinned(target[fold != number]))
            expected[rows[fold == number], at] = forest.predict(features[fold == number])
    return expected


@detector("random-forest", Text("Random forest"))
def random_forest(series: Series, *, trees: int) -> Floats:
    return in_sigmas(series.values - forest_expectation(series, trees))
