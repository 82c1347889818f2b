"""What an audit may be given beside the station's data (T/SHAEPI 028 8.4)."""

from dataclasses import dataclass, field

from vocqa.arrays import Floats, Times
from vocqa.metrology.records import Records
from vocqa.observations import Note, Observations


@dataclass(frozen=True, eq=False)
class StatusReadings:
    """The instrument's state. A reading holds from `start` to `end`, which are equal for an instant."""

    start: Times
    end: Times
    power_off: Floats  # 1 where the power was off
    alarms: dict[str, Floats]  # by column, 1 where raised
    parameters: dict[str, Floats]  # by column
    notes: tuple[Note, ...] = ()
    work: dict[str, Floats] = field(default_factory=dict)  # 1 during "maintenance" or "calibration"


@dataclass(frozen=True, eq=False)
class Evidence:
    history: Observations | None = None
    neighbours: tuple[Observations, ...] = ()
    weather: Observations | None = None  # only its parameters
    status: StatusReadings | None = None
    records: Records | None = None  # quality-control runs
