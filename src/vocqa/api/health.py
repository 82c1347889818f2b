"""The health of a system, from its status log."""

import os
from pathlib import Path
from typing import Any

from vocqa.errors import InputError
from vocqa.health.readings import Readings
from vocqa.health.report import outlook, summary
from vocqa.health.scoring import assess
from vocqa.i18n import Listing, Text
from vocqa.readers.status import read_status
from vocqa.settings import Settings


def assess_health(path: str | os.PathLike[str], settings: Settings | None = None) -> dict[str, Any]:
    """What `vocqa health --json` prints, for the file's latest time (T/SHAEPI 028 6.2.3). Raises InputError."""
    settings = settings or Settings()
    status = read_status(Path(path), settings.model_copy(update={"time_label": None}))
    readings = Readings.of(status)
    found = outlook(readings, settings, now := int(readings.time[-1]))
    health = assess(found.latest, now, found.baseline, settings)
    if not any(each.gauge.method != "life" for each in health.scores):
        text = Text("none of these columns is a known parameter: {names}. List those with vocqa health --list.")
        raise InputError(text.fill(names=Listing(readings.columns)), path)
    outliers = [
        {"id": each.gauge.parameter.id, "column": each.gauge.column, "detector": each.detector, "text": str(each.text)}
        for each in found.outliers
    ]
    return summary(health, found.forecasts, [*status.notes, *found.notes]) | {"outliers": outliers}
