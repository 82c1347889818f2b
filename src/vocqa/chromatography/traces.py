"""A trace and its peaks. Times are minutes, and areas signal·seconds."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from vocqa.arrays import Floats, Ints
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.observations import Note

MOST_POINTS, MOST_PEAKS, LEAST_POINTS = 5_000_000, 20_000, 10


@dataclass(frozen=True)
class Peak:
    """None is what a vendor's table does not say."""

    rt: float
    area: float
    height: float | None = None
    start: float | None = None
    end: float | None = None
    baseline: tuple[float, float] | None = None  # at its start and its end
    name: str = ""  # as the vendor has it
    compound: str | None = None
    ion: int | None = None  # whose trace it is of, for MS
    amount: float | None = None  # the vendor's
    stated_area: float | None = None  # as in the file, if that is in other units
    stated_resolution: float | None = None

    @property
    def has_bounds(self) -> bool:
        return self.start is not None and self.end is not None

    @property
    def bounds(self) -> tuple[float, float]:
        return (self.rt, self.rt) if self.start is None or self.end is None else (self.start, self.end)


@dataclass(frozen=True, eq=False)
class Spectra:
    """A scan for each time of the trace. Scan i is the ions `first[i]` to `first[i + 1]`."""

    first: Ints
    masses: Floats
    intensities: Floats

    def ion(self, mass: int) -> Floats:
        """The trace of one nominal mass. Its window, −0.3 to +0.7, is the usual one."""
        is_own = np.floor(self.masses + 0.3) == mass
        return np.diff(np.append(0, np.cumsum(self.intensities * is_own))[self.first])

    def mean(self, first: int, stop: int) -> dict[int, float]:
        """Of these scans, by nominal mass."""
        own = slice(self.first[first], self.first[stop])
        masses, places = np.unique(np.floor(self.masses[own] + 0.3).astype(int), return_inverse=True)
        return dict(
            zip(masses.tolist(), (np.bincount(places, self.intensities[own]) / (stop - first)).tolist(), strict=True)
        )


@dataclass(frozen=True, eq=False)
class Trace:
    time: Floats
    signal: Floats
    unit: str = ""
    channel: str = ""
    acquired: datetime | None = None  # by the instrument's clock
    sample: str = ""
    peaks: tuple[Peak, ...] = ()  # the vendor's
    spectra: Spectra | None = None
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        check_count(len(self.time))
        if len(self.time) != len(self.signal) or len(self.time) < LEAST_POINTS:
            raise InputError(Text("it holds no trace, or one of fewer than {least} points", least=LEAST_POINTS))
        if not (np.abs(self.signal) < 1e30).all() or not (np.abs(self.time) < 1e6).all():
            raise InputError(Text("the trace has values that are no numbers"))
        if len(back := np.flatnonzero(np.diff(self.time) <= 0)):
            raise InputError(Text("the trace's times do not rise at point {number}", number=int(back[0]) + 2))
        check_count(len(self.peaks), MOST_PEAKS)

    def at(self, time: float) -> float:
        return float(np.interp(time, self.time, self.signal))


def check_count(count: int, most: int = MOST_POINTS) -> None:
    if not 0 <= count <= most:
        raise InputError(
            Text("it claims {count} points or peaks, and vocqa reads at most {most}", count=count, most=most)
        )


def truncated(count: int, claimed: int) -> InputError:
    return InputError(
        Text("the file is truncated or damaged: it has {count} of {claimed} values", count=count, claimed=claimed)
    )
