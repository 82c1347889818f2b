"""The tools that vocqa is compared with, set up as a station would set them up."""

import warnings

import numpy as np
import pandas as pd
import pecos
import saqc

from vocqa.arrays import Mask
from vocqa.observations import Observations

_RANGE = (0, 50_000)  # nmol/mol


def as_pandas(observations: Observations) -> pd.DataFrame:
    names = [f"c{at}" for at in range(len(observations.compounds))]
    return pd.DataFrame(observations.values.copy(), pd.DatetimeIndex(observations.time.astype("M8[ns]")), names)


def run_pecos(frame: pd.DataFrame) -> None:
    """Range, increment and outlier checks."""
    monitor = pecos.monitoring.PerformanceMonitoring()
    monitor.add_dataframe(frame)
    monitor.check_range(list(_RANGE))
    monitor.check_increment([None, 10])
    monitor.check_outlier([None, 3], window=24 * 3600, absolute_value=True)


def run_saqc(frame: pd.DataFrame) -> Mask:
    """Range, constants and z-score, column by column. Returns what it flagged."""
    flagged = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in frame:
            checks = saqc.SaQC(frame[[name]]).flagRange(name, *_RANGE)
            checks = checks.flagConstants(name, window="6h", thresh=0, min_periods=6)
            checks = checks.flagZScore(name, window="24h", thresh=3)
            flagged.append(checks.flags[name].to_numpy() > 0)
    return np.column_stack(flagged)
