"""Looks for every kind of fault among a station's VOCs, the grossest first."""

from collections.abc import Iterable, Sequence

import numpy as np

from vocqa.arrays import Floats, Mask, median
from vocqa.auditing.triage import peaks, samples
from vocqa.auditing.triage.channels import channel_losses
from vocqa.auditing.triage.compounds import compound_faults
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.frozen import frozen_values
from vocqa.auditing.triage.model import Model
from vocqa.auditing.triage.slips import scaled_samples
from vocqa.chemistry.compounds import Compound

# Under about this amount, field data is mostly noise and missed peaks. At a very clean site it is lower.
_FLOOR, _LOWEST_FLOOR = 0.04, 0.01


def diagnose_vocs(
    values: Floats, compounds: Sequence[Compound], covariates: Floats, gas: Mask, doubted: Mask
) -> tuple[list[Fault], Model]:
    """`gas` marks the hours in which a standard was run, and `doubted` the values that other evidence doubts."""
    values, gas, faults = values.copy(), gas.copy(), []
    floor = np.full(len(compounds), np.clip(np.nansum(median(values)) / 100, _LOWEST_FLOOR, _FLOOR))
    model = Model(values.copy(), floor, covariates)

    def take(found: Iterable[Fault]) -> None:
        for fault in list(found):
            if not np.isnan(values[fault.rows, fault.columns]).all():
                values[fault.rows, fault.columns] = np.nan
                model.hide(fault.rows, fault.columns)
                gas[fault.rows] |= fault.kind == "standard"
                faults.append(fault)

    take(frozen_values(values))
    take(samples.standards(values, compounds))
    model.fit(rounds=2)
    take(scaled_samples(model, values, compounds))
    take(samples.zero_air(values, floor))
    take(samples.carry_over(values, floor, compounds, gas))
    take(samples.residues(values, floor, compounds))
    model.fit(rounds=1)
    take(channel_losses(model, compounds))
    take(peaks.missed_peaks(model))
    order, carbons = (np.array([getattr(entry, name) for entry in compounds]) for name in ("order", "carbons"))
    # Columns differ in their order of elution, so a like size counts as a neighbour too.
    is_near = (np.abs(order[:, None] - order) <= 3) | (np.abs(carbons[:, None] - carbons) <= 1)
    faults += compound_faults(model, is_near & (order[:, None] != order), doubted)
    take(peaks.lone_spikes(model))
    return faults, model
