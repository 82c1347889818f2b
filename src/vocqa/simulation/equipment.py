"""A simulated station's building and instrument: status readings, supplies that run down, and devices to command."""

import math
import random
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

# Those that start when the simulation does. The two kinds of running out take minutes, so that they can be watched.
EQUIPMENT_FAULTS = ("cylinder", "water", "flame-out", "smoke", "hydrogen", "dead-sensor")
_DAY = 86400
# By parameter: its mean and its noise.
_STEADY = {
    "inlet-temperature": (50, 0.4),
    "inlet-flow": (18, 0.3),
    "zero-air-furnace": (400, 1.5),
    "zero-air-dew-point": (-38, 0.6),
    "oxygen": (21.2, 0.04),
    "room-voltage": (221, 1.5),
    "hydrogen-leak": (0.01, 0.002),
    "sample-flow": (20, 0.02),
    "sample-duration": (30, 0),
    "trap-temperature": (-150, 0.1),
    "valve-temperature": (120, 0.03),
    "oven-temperature": (35, 0.02),
    "column-flow": (1.5, 0),
    "source-temperature": (230, 0.03),
    "fid-temperature": (250, 0.03),
    "hydrogen-flow": (35, 0.03),
    "air-flow": (350, 0.2),
}
_SUPPLY_OF = {"switch-carrier": "carrier-pressure", "switch-standard": "standard-pressure", "add-water": "water-level"}


@dataclass
class _Supply:
    """Before `at` it fell by `use` a day, and after it by `leak` too."""

    level: float
    use: float
    full: float
    at: datetime
    leak: float = 0.0

    def read(self, time: datetime) -> float:
        days = (time - self.at).total_seconds() / _DAY
        level = self.level - self.use * days - self.leak * max(days, 0)
        # Further back it was refilled each time that it was down to a third.
        low = self.full / 3
        return max(level, 0) if level <= self.full else low + (level - low) % (self.full - low)


class Equipment:
    """`pace` is the seconds between readings. A fault's supply reaches its limit after about 25 of them."""

    def __init__(self, seed: str, now: datetime, faults: Collection[str] = (), pace: float = 60) -> None:
        self._random, self._began, self.faults, self.pace = random.Random(seed), now, set(faults), pace
        self.supplies = {
            "carrier-pressure": _Supply(self._random.uniform(8, 11), 0.16, 14, now),
            "standard-pressure": _Supply(self._random.uniform(6, 8), 0.03, 10, now),
            "water-level": _Supply(self._random.uniform(70, 85), 2.0, 98, now),
        }
        if "cylinder" in faults:
            self.supplies["carrier-pressure"] = _Supply(2.6, 0.3, 14, now, 1.6 * _DAY / (25 * pace))
        if "water" in faults:
            self.supplies["water-level"] = _Supply(36, 3, 98, now, 16 * _DAY / (25 * pace))
        self.has_fuel = True

    def carry_out(self, action: str, now: datetime) -> None:
        if name := _SUPPLY_OF.get(action):
            old = self.supplies[name]
            self.supplies[name] = _Supply(old.full, old.use, old.full, now)
        elif action == "cut-fuel":
            self.has_fuel = False
            self.faults.discard("hydrogen")

    def read(self, time: datetime) -> dict[str, float]:
        """By parameter, in its usual unit."""
        gauss, faults = self._random.gauss, self.faults if time >= self._began else ()
        room = 24 + 0.8 * math.sin(2 * math.pi * (time.hour + time.minute / 60 - 9) / 24)
        values = {name: gauss(*usual) for name, usual in _STEADY.items()}
        values |= {
            name: own.read(time) * (1 + (room - 24) / 297) + gauss(0, 0.005) for name, own in self.supplies.items()
        }
        values |= {"room-temperature": gauss(room, 0.1), "room-humidity": gauss(45, 1), "flood": 0}
        values |= {"particulates": 45 * math.exp(gauss(0, 0.3)), "smoke": "smoke" in faults}
        values["flame"] = self.has_fuel and "flame-out" not in faults
        values["hydrogen-leak"] += 1.6 * ("hydrogen" in faults)
        values["hydrogen-flow"] *= self.has_fuel
        values["column-flow"] *= min(1, max(values["carrier-pressure"], 0) / 0.5)
        if "dead-sensor" in faults:
            del values["room-voltage"]
        return {name: round(float(value), 3 if abs(value) < 19 else 1) for name, value in values.items()}
