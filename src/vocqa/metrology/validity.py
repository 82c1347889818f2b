"""The share of valid hours."""

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Mask, divide
from vocqa.observations import Observations
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.standards.causes import CODE, Status


def excused(hours: Observations, status: Codes, cause: Codes, settings: Settings) -> Mask:
    """The lost values that are not owed."""
    rules = data(settings.standard)["validity"]
    has_excuse = np.isin(cause, [CODE[id] for id in rules["excused_causes"]])
    for period in settings.force_majeure if rules["excuses_force_majeure"] else ():
        has_excuse[(hours.time > np.datetime64(period.start)) & (hours.start < np.datetime64(period.end))] = True
    for id, service in settings.measured.items():
        if id in hours.compounds:
            start, end = (np.datetime64(each or "NaT", "s") for each in (service.start, service.end))
            has_excuse[(hours.time <= start) | (hours.start >= end), hours.compounds.index(id)] = True
    return has_excuse & (status >= Status.INVALID)


def validity(hours: Observations, status: Codes, cause: Codes, settings: Settings) -> pl.DataFrame:
    """A row per compound (T/SHAEPI 028 formula 3; CNEMC 2019 4.3.9). Suspect hours do not count until accepted."""
    rules = data(settings.standard)["validity"]
    counts = {each.id: (status == each).sum(axis=0) for each in Status}
    owed = len(status) - excused(hours, status, cause, settings).sum(axis=0)
    return (
        pl.DataFrame(
            {
                "compound": hours.compounds,
                "hours": owed,
                **counts,
                "percent": divide(100 * counts["valid"], owed),
                "percent_with_suspect": divide(100 * (counts["valid"] + counts["suspect"]), owed),
            }
        )
        .fill_nan(None)
        .with_columns(passed=pl.col("percent") >= rules["least_percent"])
    )
