"""Appendix F's threshold methods."""

import numpy as np

from vocqa.arrays import Floats, divide, mean, quantile, windows
from vocqa.auditing.detectors.base import Series, detector
from vocqa.i18n import Text


def _outside(values: Floats, low: Floats, high: Floats) -> Floats:
    """How far beyond the nearer bound; negative inside."""
    return np.fmax(low - values, values - high)


@detector("fixed", Text("Fixed thresholds"))
def fixed(series: Series) -> Floats:
    return _outside(series.values, *series.bounds.T)


@detector("percentile", Text("Percentile thresholds"))
def percentile(series: Series, *, low_percentile: float, high_percentile: float) -> Floats:
    return _outside(series.values, *(quantile(series.values, at / 100) for at in (low_percentile, high_percentile)))


@detector("iqr", Text("Interquartile range"))
def interquartile(series: Series) -> Floats:
    """In interquartile ranges beyond the nearer quartile."""
    low, high = quantile(series.values, 0.25), quantile(series.values, 0.75)
    return divide(_outside(series.values, low, high), np.maximum(high - low, 1e-9))


@detector("z-score", Text("Z-score"))
def z_score(series: Series) -> Floats:
    return np.abs(series.standardised)


@detector("moving", Text("Moving-average thresholds"))
def moving(series: Series, *, hours: int) -> Floats:
    """In standard deviations of the hours before, from their mean."""
    scores = np.full(series.values.shape, np.nan)
    for at, values in enumerate(series.values.T):
        before = windows(values, hours, 0)[:, :-1]
        count, centre = (~np.isnan(before)).sum(axis=1), mean(before, 1)
        variance = mean((before - centre[:, None]) ** 2, 1) * count / np.maximum(count - 1, 1)
        scores[:, at] = np.where(count > hours / 2, divide(np.abs(values - centre), np.sqrt(variance) + 1e-9), np.nan)
    return scores
