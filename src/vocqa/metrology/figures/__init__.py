"""Every figure, a module a family. Importing them fills `RECIPES`."""

from vocqa.metrology.figures import (
    addition,
    curves,
    equipment,
    nmhc,
    nmhc_budget,
    nmhc_field,
    peaks,
    replicates,
    routine,
    trial,
    uncertainty,
)

__all__ = [
    "addition",
    "curves",
    "equipment",
    "nmhc",
    "nmhc_budget",
    "nmhc_field",
    "peaks",
    "replicates",
    "routine",
    "trial",
    "uncertainty",
]
