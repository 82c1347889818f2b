"""Ozone formation potential (OFP): mass concentration times the maximum incremental reactivity."""

from collections.abc import Sequence

import numpy as np

from vocqa.arrays import Floats, mean
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.units import UG_PER_M3, State


def ozone_potential(values: Floats, compounds: Sequence[str], state: State = "reference") -> Floats:
    """OFP in µg/m³ of ozone from nmol/mol, compounds on the last axis. NaN where a compound has no MIR."""
    entries = map(compound, compounds)
    per_amount = [np.nan if entry.mir is None else entry.mir / UG_PER_M3.factor(entry, state) for entry in entries]
    return np.asarray(values * np.array(per_amount))


def top_ozone_formers(
    values: Floats, compounds: Sequence[str], state: State = "reference", count: int = 10
) -> list[tuple[str, float]]:
    """The compounds with the highest mean OFP, which a station must measure (CNEMC 2019 6.4.2)."""
    potential = ozone_potential(mean(values), compounds, state)
    ranked = [index for index in np.argsort(-potential) if potential[index] > 0]
    return [(compounds[index], float(potential[index])) for index in ranked[:count]]
