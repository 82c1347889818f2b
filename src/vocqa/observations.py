"""One station's samples, as readers produce them and the audit takes them."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats, Times
from vocqa.chemistry.units import State, Unit
from vocqa.i18n import Text

NoteKind = Literal["assumed", "ignored", "warnings", "not_evaluated"]


@dataclass(frozen=True)
class Note:
    """Something that the user must be told. `topic` and `subject` are for scripts and are never translated."""

    kind: NoteKind
    topic: str
    text: Text
    subject: str = ""


@dataclass(frozen=True, eq=False)
class Observations:
    """Samples × compounds in nmol/mol, NaN where missing. `time` is each sample's end, in rising order.

    `time`, `start`, `compounds`, `values`, `station` and `to_frame` are public; the rest is internal.
    """

    time: Times
    compounds: tuple[str, ...]
    values: Floats
    marks: Codes  # the station's own, as codes of standards.causes
    resolution: Floats  # per compound, one unit of the last digit that was recorded
    duration: np.timedelta64
    station: str = ""
    sources: tuple[str, ...] = ()
    units: tuple[Unit, ...] = ()  # as the file had them
    state: State = "reference"
    parameters: dict[str, Floats] = field(default_factory=dict)  # weather, other pollutants, internal standards
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        # A raw value never changes.
        self.values.setflags(write=False)
        self.marks.setflags(write=False)

    @property
    def start(self) -> Times:
        return self.time - self.duration

    def part(self, rows: slice) -> "Observations":
        parameters = {name: series[rows] for name, series in self.parameters.items()}
        return replace(
            self, time=self.time[rows], values=self.values[rows], marks=self.marks[rows], parameters=parameters
        )

    def to_frame(self) -> pl.DataFrame:
        """A row per sample: `time`, and a column per compound id."""
        columns = [pl.Series(id, self.values[:, index]).fill_nan(None) for index, id in enumerate(self.compounds)]
        return pl.DataFrame([time_column("time", self.time), *columns])


def time_column(name: str, times: Times) -> pl.Series:
    return pl.Series(name, times.astype("datetime64[us]"))


def show_time(time: np.datetime64) -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")
