"""What a reviewer's plots show, beside the values themselves."""

from collections.abc import Sequence

import numpy as np

from vocqa.arrays import Codes, Floats, mean, median
from vocqa.auditing.averaging import Days
from vocqa.auditing.rules.relations import ISOMERS
from vocqa.chemistry.names import ids_of
from vocqa.observations import Observations
from vocqa.standards.causes import Status

_BY_GRAVITY = np.array([Status.VALID, Status.MISSING, Status.INVALID, Status.SUSPECT], np.uint8)


def daily_cycle(hours: Observations, valid: Floats) -> Floats:
    """The mean of each compound in the hours ending 01:00 to 24:00."""
    return mean(Days.of(hours.time).split(valid))


def status_map(status: Codes, most: int) -> tuple[Codes, int]:
    """At most so many rows, each with the gravest status of its hours; and the hours in a row."""
    step = -(-len(status) // most)
    gravest = np.maximum.reduceat(np.argsort(_BY_GRAVITY)[status], np.arange(0, len(status), step))
    return _BY_GRAVITY[gravest], step


def partner_of(id: str, compounds: Sequence[str], relatives: Sequence[str]) -> str | None:
    """To plot a compound against: its isomer, or else its closest relative."""
    isomers = [each for pair in (ids_of(*names) for names in ISOMERS) if id in pair for each in pair]
    return next((each for each in (*isomers, *relatives) if each != id and each in compounds), None)


def fingerprint(values: Floats, valid: Floats, expected: Floats, rows: slice, column: int) -> tuple[int, Floats]:
    """The row in which a compound is furthest from what it should be, and what all should be there.

    That is the expected value, or where the model has none, the usual level.
    """
    usual = np.where(np.isnan(expected[rows]), median(valid), expected[rows])
    apart = np.abs(np.log((np.abs(values[rows, column]) + 0.01) / (usual[:, column] + 0.01)))
    worst = int(np.argmax(np.nan_to_num(apart, nan=-1)))
    return rows.start + worst, usual[worst]
