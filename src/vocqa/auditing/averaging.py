"""From samples to hours, and from hours to days."""

from dataclasses import dataclass, replace

import numpy as np

from vocqa.arrays import HOUR, Codes, Floats, Ints, Mask, Times, divide, median
from vocqa.i18n import Text
from vocqa.observations import Note, Observations
from vocqa.standards.causes import CODE, FIRST_SUSPECT


def hour_numbers(times: Times, seconds: int = 3600) -> Ints:
    """Hours since 1970. An hour holds the samples that end after its start, up to its end (HJ 1419 Table A.2)."""
    return -(-times.astype("datetime64[s]").astype(np.int64) // seconds)


@dataclass(frozen=True, eq=False)
class Days:
    """The days that a run of hours touches. A day is the hours ending 01:00 to 24:00."""

    dates: Times
    lead: int  # hours of the first day that come before the run
    hours: int

    @classmethod
    def of(cls, times: Times) -> "Days":
        starts = times[[0, -1]] - HOUR
        first, last = starts.astype("datetime64[D]")
        return cls(np.arange(first, last + 1), int((starts[0] - first) // HOUR), len(times))

    def split(self, values: Floats) -> Floats:
        """Hours × compounds as days × 24 × compounds."""
        whole = np.full((len(self.dates) * 24, *values.shape[1:]), np.nan)
        whole[self.lead : self.lead + self.hours] = values
        return whole.reshape(len(self.dates), 24, *values.shape[1:])

    @property
    def of_hour(self) -> Ints:
        """Each hour's day, to index a daily array with."""
        return (np.arange(self.hours) + self.lead) // 24


def to_periods(samples: Observations, impossible: Mask, seconds: int = 3600) -> tuple[Observations, Floats | None]:
    """Every hour (or other period), and the share of its usual cycles that each mean holds (None for hourly data).

    Marked and impossible cycles are left out of a mean (T/SHAEPI 028 8.5.1). An hour with no others keeps their
    mean and the gravest of their marks.
    """
    numbers = hour_numbers(samples.time, seconds)
    rows, firsts = np.unique(numbers - numbers[0], return_index=True)
    time = ((numbers[0] + np.arange(rows[-1] + 1)) * seconds).astype("datetime64[s]")

    def on_grid(values: Floats) -> Floats:
        if len(rows) == len(time):
            return values
        whole = np.full((len(time), *values.shape[1:]), np.nan)
        whole[rows] = values
        return whole

    def mean_of(values: Floats, among: Mask) -> tuple[Floats, Ints]:
        count = np.add.reduceat(among.astype(np.int64), firsts)
        return divide(np.add.reduceat(np.where(among, values, 0), firsts), count), count

    values, marks, share, notes = samples.values, samples.marks, None, samples.notes
    parameters = samples.parameters
    if len(rows) < len(numbers):
        present = ~np.isnan(values)
        good = present & (marks < FIRST_SUSPECT) & ~impossible
        (good_mean, good_count), (any_mean, count) = mean_of(values, good), mean_of(values, present)
        gravest = np.maximum(marks, impossible * np.where(values < 0, CODE["negative"], CODE["impossible"]))
        kept_marks = np.maximum.reduceat(np.where(good, marks, 0), firsts)
        # A mean is a non-detect only if all its cycles are.
        kept_marks[(kept_marks == CODE["not-detected"]) & (good_mean > 0)] = 0
        kept_marks[good_count < count] = np.maximum(kept_marks[good_count < count], CODE["partial-kept"])
        marks = np.where(good_count > 0, kept_marks, np.maximum.reduceat(gravest, firsts)).astype(np.uint8)
        values = np.where(good_count > 0, good_mean, any_mean)
        usual = np.floor(median(np.where(count > 0, count, np.nan)))
        share = on_grid(divide(good_count, usual))
        parameters = {name: mean_of(series, ~np.isnan(series))[0] for name, series in parameters.items()}
        text = Text(
            "{samples} samples were averaged to {hours} hours, without {dropped} invalid values (T/SHAEPI 028 8.5.1).",
            samples=len(numbers),
            hours=len(rows),
            dropped=int((present & ~good).sum()),
        )
        notes = (*notes, Note("assumed", "averaged", text))
    hourly_marks: Codes = np.zeros((len(time), len(samples.compounds)), np.uint8)
    hourly_marks[rows] = marks
    parameters = {name: on_grid(series) for name, series in parameters.items()}
    hours = replace(
        samples,
        time=time,
        values=on_grid(values),
        marks=hourly_marks,
        duration=np.timedelta64(seconds, "s"),
        parameters=parameters,
        notes=notes,
    )
    return hours, share
