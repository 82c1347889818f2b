"""What an audit may be given beside the station's data (T/SHAEPI 028 8.4)."""

from dataclasses import dataclass, field

import numpy as np

from vocqa.arrays import Floats, Times
from vocqa.i18n import Text
from vocqa.metrology.records import Records
from vocqa.observations import Note, Observations

AT_WORK = 0.5  # among alarms: a state that only says that people are at work


@dataclass(frozen=True, eq=False)
class StatusReadings:
    """The instrument's state. A reading holds from `start` to `end`, which are equal for an instant."""

    start: Times
    end: Times
    power_off: Floats  # 1 where the power was off
    alarms: dict[str, Floats]  # by column, 1 where raised, and NaN where it says nothing
    parameters: dict[str, Floats]  # by column
    notes: tuple[Note, ...] = ()
    work: dict[str, Floats] = field(default_factory=dict)  # 1 during "maintenance" or "calibration"


@dataclass(frozen=True)
class Doubt:
    """What a chromatogram's check found."""

    time: np.datetime64  # within its sample
    compounds: tuple[str, ...]
    text: Text


@dataclass(frozen=True, eq=False)
class Evidence:
    history: Observations | None = None
    neighbours: tuple[Observations, ...] = ()
    weather: Observations | None = None  # only its parameters
    status: StatusReadings | None = None
    records: Records | None = None  # quality-control runs
    chromatograms: tuple[Doubt, ...] | None = None
