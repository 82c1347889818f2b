"""Why a value has its status. The standards' flag codes are translations of status and cause."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from vocqa.chemistry.names import plain
from vocqa.i18n import Text
from vocqa.standards import data


class Status(IntEnum):
    VALID = 0
    SUSPECT = 1
    INVALID = 2
    MISSING = 3

    @property
    def id(self) -> str:
        return self.name.lower()


STATUS_NAMES = {
    Status.VALID: Text("Valid"),
    Status.SUSPECT: Text("Suspect"),
    Status.INVALID: Text("Invalid"),
    Status.MISSING: Text("Missing"),
}


@dataclass(frozen=True)
class Cause:
    id: str
    status: Status
    name: Text


_BY_STATUS = {
    Status.VALID: {
        "none": Text("no mark"),
        "not-detected": Text("not detected"),
        "accepted": Text("accepted by a reviewer"),
        "manual": Text("entered by hand"),
        "corrected": Text("corrected"),
        "serviced-kept": Text("serviced, data kept"),
        "calibration-kept": Text("calibrated, data kept"),
        "partial-kept": Text("partly missing, data kept"),
        "over-range-kept": Text("above the range, data kept"),
        "under-range-kept": Text("below the range, data kept"),
        "maintenance-kept": Text("maintenance, data kept"),
        "power-kept": Text("power cut, data kept"),
    },
    Status.SUSPECT: {
        "doubted": Text("doubted by the station"),
        "unknown-mark": Text("unknown mark"),
        "conflict": Text("two different values for one time"),
    },
    Status.INVALID: {
        "rejected": Text("rejected"),
        "impossible": Text("impossible value"),
        "frozen": Text("frozen reading"),
        "negative": Text("negative or below the range"),
        "over-range": Text("above the range"),
        "serviced": Text("instrument serviced"),
        "fault": Text("instrument fault"),
        "channel-off": Text("channel off"),
        "link": Text("link failure"),
        "not-measured": Text("not measured"),
        "peak": Text("peak drifted or not resolved"),
        "baseline": Text("baseline drift or interference"),
        "interference": Text("interference at the site"),
        "target": Text("failed the target compound test"),
        "target-curve": Text("failed the target test's curve"),
        "target-mdl": Text("failed the target test's detection limit"),
        "target-loq": Text("failed the target test's quantification limit"),
        "target-resolution": Text("failed the target test's resolution"),
        "target-residue": Text("failed the target test's residue"),
        "target-accuracy": Text("failed the target test's accuracy"),
        "target-precision": Text("failed the target test's precision"),
        "failed-curve": Text("multi-point check failed"),
        "failed-blank": Text("blank check failed"),
        "failed-check": Text("single-point check failed"),
        "failed-flow": Text("flow check failed"),
        "failed-leak": Text("leak test failed"),
        "maintenance": Text("maintenance"),
        "power": Text("power cut"),
        "blank": Text("blank run"),
        "calibration": Text("calibration"),
        "standard": Text("standard gas run"),
        "curve": Text("multi-point calibration"),
    },
}

# Arrays hold a cause's place in this list, and of two causes the later one wins. Stored data must use the id.
CAUSES = [Cause(id, status, name) for status, names in _BY_STATUS.items() for id, name in names.items()]
CODE = {cause.id: code for code, cause in enumerate(CAUSES)}
FIRST_SUSPECT, FIRST_INVALID = (
    min(CODE[id] for id in _BY_STATUS[status]) for status in (Status.SUSPECT, Status.INVALID)
)


@cache
def known_marks() -> dict[str, str]:
    """Cause ids by mark, in `plain` form."""
    return {plain(mark): cause for cause, marks in data("marks")["marks"].items() for mark in marks}


@cache
def flag_table(standard: str) -> np.ndarray[tuple[int, int], np.dtype[np.str_]]:
    """The standard's code, indexed by status and cause."""
    flags = data(standard)["flags"]

    def code(status: Status, cause: Cause) -> str:
        # A cause gives its code only where it agrees with the status: a suspect non-detect is not "ND".
        agrees = (status == Status.VALID) == (cause.status == Status.VALID)
        return str(flags.get(cause.id, flags[status.id]) if agrees else flags[status.id])

    return np.array([[code(status, cause) for cause in CAUSES] for status in Status])
