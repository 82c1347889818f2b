"""Calls out a unit that makes the values absurd."""

import numpy as np

from vocqa.arrays import median
from vocqa.chemistry.compounds import METHANE, NMHC, THC, compound
from vocqa.chemistry.units import Unit
from vocqa.i18n import Listing, Text
from vocqa.observations import Note, Observations

# Where the median of a compound's detected values lies at any station, in nmol/mol. Generous on purpose.
_PLAUSIBLE = {
    METHANE: (1000.0, 50_000.0),
    THC: (1000.0, 100_000.0),
    NMHC: (3.0, 20_000.0),
    "74-84-0": (0.1, 500.0),
    "74-98-6": (0.02, 300.0),
    "71-43-2": (0.003, 40.0),
    "108-88-3": (0.003, 80.0),
    "75-71-8": (0.15, 1.5),
    "75-69-4": (0.07, 0.9),
}
_ANY_VOC = (0.002, 30.0)  # for the median of all compounds' medians
_ALTERNATIVES = (Unit("µmol/mol"), Unit("nmol/mol"), Unit("pmol/mol"), Unit("µg/m³"), Unit("mg/m³"))


def unit_warnings(observations: Observations) -> list[Note]:
    step = max(len(observations.time) // 5000, 1)
    sample = observations.values[::step]
    levels = median(np.where(sample > 0, sample, np.nan))
    vocs = [at for at, id in enumerate(observations.compounds) if compound(id).is_voc and levels[at] > 0]
    typical = sorted(vocs, key=lambda at: levels[at])[len(vocs) // 2] if vocs else None
    notes = []
    for at, id in enumerate(observations.compounds):
        if id not in _PLAUSIBLE and at != typical:
            continue
        (low, high), entry = _PLAUSIBLE.get(id, _ANY_VOC), compound(id)
        if levels[at] < low or levels[at] > high:
            unit = observations.units[at]
            written = levels[at] / unit.factor(entry, observations.state)
            fitting = [other for other in _ALTERNATIVES if low <= written * other.factor(entry) <= high]
            text = Text("Read as {unit}, {compound} is typically {level} nmol/mol, which is absurd. Check the unit.")
            if fitting:
                text = Text(
                    "Read as {unit}, {compound} is typically {level} nmol/mol, which is absurd. "
                    "These units would fit: {fitting}. Give --unit, or [units] in the settings."
                )
            filled = text.fill(unit=unit, compound=entry, level=levels[at], fitting=Listing(fitting))
            notes.append(Note("warnings", "absurd-unit", filled, id))
    return notes
