"""Health indices and their grades."""

import numpy as np

from vocqa.arrays import Floats, divide
from vocqa.i18n import Text
from vocqa.standards import data

GRADES = {
    "healthy": Text("Healthy"),
    "degraded": Text("Degraded"),
    "fault": Text("Fault"),
    "unknown": Text("Unknown"),
}


def index(
    value: Floats | float, centre: Floats | float, below: Floats | float, above: Floats | float, k: Floats | float = 1
) -> Floats:
    """100 at `centre`, and 60 at `below` under it and `above` over it; infinite for a side without a limit.

    This is T/SHAEPI 028 G.1, G.4, G.5 as corrected, and formula (5).
    """
    distance = np.maximum(divide(np.subtract(value, centre), above), divide(np.subtract(centre, value), below))
    # Rounded, so that a value at its limit has exactly 60.
    return np.asarray(np.round(100 - 40 * np.minimum(np.abs(distance), 1e6) ** k, 9).clip(0, 100))


def grade(index: float | None) -> str:
    if index is None or index != index:
        return "unknown"
    least = data("health")["grades"]
    return "healthy" if index >= least["healthy"] else "degraded" if index >= least["degraded"] else "fault"
