"""Minute, cycle, hour and day records, as HJ 1419 Appendix A has them."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats, Mask, Times
from vocqa.auditing.averaging import hour_numbers, to_periods
from vocqa.auditing.means import daily_means
from vocqa.auditing.rules.single_values import possible_range
from vocqa.chemistry.compounds import METHANE, NMHC, THC, compound
from vocqa.chemistry.rounding import rounded_all
from vocqa.chemistry.units import NMOL_PER_MOL, Unit
from vocqa.errors import InputError
from vocqa.evidence import StatusReadings
from vocqa.i18n import Text
from vocqa.observations import Note, Observations, time_column
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.standards.causes import CAUSES, CODE, FIRST_SUSPECT, Status, flag_table

_MINUTE = np.timedelta64(60, "s")
_VOC_DECIMALS = 3  # T/SHAEPI 028 8.2.1


def with_totals(samples: Observations, method: str | None) -> Observations:
    """The difference method gives NMHC, and the direct method THC (4.1). Without a `method`, what is absent is made."""
    has = set(samples.compounds)
    method = method or (
        "difference" if NMHC not in has and {THC, METHANE} <= has else "direct" if THC not in has else ""
    )
    made, source, sign = (NMHC, THC, -1) if method == "difference" else (THC, NMHC, 1)
    if not method or not {source, METHANE} <= has:
        if method == "difference":
            raise InputError(Text("the difference method needs THC and methane"), next(iter(samples.sources), None))
        return samples
    given = [samples.compounds.index(id) for id in (source, METHANE)]
    kept = [at for at, id in enumerate(samples.compounds) if id != made]
    values = (samples.values[:, given[0]] + sign * samples.values[:, given[1]]).round(9)
    text = Text("NMHC is THC less methane (the difference method).") if sign < 0 else Text("THC is methane plus NMHC.")
    return replace(
        samples,
        compounds=(*(samples.compounds[at] for at in kept), made),
        values=np.column_stack([samples.values[:, kept], values]),
        marks=np.column_stack([samples.marks[:, kept], samples.marks[:, given].max(axis=1)]),
        resolution=np.append(samples.resolution[kept], samples.resolution[given].max()),
        units=(*(samples.units[at] for at in kept), NMOL_PER_MOL),
        notes=(*samples.notes, Note("assumed", "method", text, method)),
    )


def _in_state(status: StatusReadings, is_on: Floats | Mask, samples: Observations) -> Mask:
    """A state that is logged only when it changes holds until the next reading."""
    order = np.argsort(status.start, kind="stable")
    start, end, is_on = status.start[order], status.end[order], is_on[order] > 0
    following = np.append(start[1:], end[-1])
    end = np.where((start == end) & (following - start > samples.duration), following, end)
    first = np.where(start == end, np.searchsorted(samples.time, start), np.searchsorted(samples.time, start, "right"))
    stop = np.searchsorted(samples.start, end)
    count = len(samples.time) + 1
    edges = np.bincount(first[is_on], minlength=count) - np.bincount(np.maximum(stop, first)[is_on], minlength=count)
    return np.cumsum(edges)[:-1] > 0


def with_marks(samples: Observations, status: StatusReadings | None, settings: Settings) -> Observations:
    """5.4.1.4: beside the file's own marks, what cannot be air, and what the status log shows."""
    low, high = possible_range(samples.compounds, **settings.limits_of("absurd"))
    is_impossible = (samples.values < low) | (samples.values > high)
    found = np.where(samples.values < 0, CODE["negative"], CODE["impossible"] * is_impossible)
    marks: Codes = np.maximum(samples.marks, found).astype(np.uint8)
    if status:
        states = [("fault", raised) for raised in status.alarms.values()] + [("power", status.power_off)]
        for cause, is_on in [*states, *status.work.items()]:
            marks = np.maximum(marks, _in_state(status, is_on, samples)[:, None] * np.uint8(CODE[cause]))
    return replace(samples, marks=marks, notes=samples.notes + (status.notes if status else ()))


@dataclass(frozen=True, eq=False)
class PeriodRecords:
    """Each table has a row per period and compound. Values are rounded once, from unrounded means."""

    samples: Observations
    settings: Settings
    unit: Unit = NMOL_PER_MOL
    cycle_minutes: int | None = None
    areas: dict[str, Floats] | None = None  # of the samples, where the amounts were calculated from them

    @property
    def periods(self) -> list[str]:
        step = self.samples.duration
        has_cycles = _MINUTE < step < 60 * _MINUTE or bool(self.cycle_minutes) or self._changes.mean() <= 0.5
        return ["minute"] * bool(step <= _MINUTE) + ["cycle"] * bool(has_cycles) + ["hour", "day"]

    @cached_property
    def _changes(self) -> Mask:
        values, marks = np.nan_to_num(self.samples.values, nan=np.inf), self.samples.marks
        return np.append(True, ((values[1:] != values[:-1]) | (marks[1:] != marks[:-1])).any(axis=1))

    @cached_property
    def _hours(self) -> Observations:
        return self._averaged(3600)

    @property
    def nmhc_type(self) -> str:
        return str(self.settings.facts.get("nmhc_type", "I"))

    def decimals(self, id: str) -> int:
        """Table A.1, and as many more as a larger unit needs."""
        own = _VOC_DECIMALS if compound(id).is_voc else data("hj-1419")["type_decimals"][self.nmhc_type]
        return int(own + 3 * (self.unit.symbol in ("µmol/mol", "mg/m³")))

    def _shown(self, values: Floats) -> pl.Series:
        columns = [
            rounded_all(values[:, at] / self.unit.factor(compound(id), self.samples.state), self.decimals(id))
            for at, id in enumerate(self.samples.compounds)
        ]
        return pl.Series(np.column_stack(columns).ravel() + 0.0, nan_to_null=True)

    def _lead(self, times: Times, labels: pl.Series) -> list[pl.Series]:
        count = len(self.samples.compounds)
        rows = np.repeat(np.arange(len(times)), count)
        names = pl.Series("compound", self.samples.compounds).gather(np.tile(np.arange(count), len(times)))
        return [labels.alias("label").gather(rows), time_column("time", times).gather(rows), names]

    def _table(self, periods: Observations, digits: int) -> pl.DataFrame:
        time = time_column("time", periods.time).dt
        parts = [time.year().cast(pl.Int64), time.month(), time.day(), time.hour(), time.minute()][: digits // 2 - 1]
        labels = reduce(lambda label, part: 100 * label + part, parts)
        status = np.array([cause.status for cause in CAUSES], np.uint32)[periods.marks]
        status[np.isnan(periods.values)] = Status.MISSING
        flags = flag_table(self.settings.standard)
        return pl.DataFrame(
            [
                *self._lead(periods.time, labels.cast(pl.String)),
                self._shown(periods.values).alias("value"),
                pl.Series("status", [each.id for each in Status]).gather(status.ravel()),
                pl.Series("flag", flags.ravel())
                .replace("", None)
                .gather((status * flags.shape[1] + periods.marks).ravel()),
                pl.Series("cause", [None, *(cause.id for cause in CAUSES[1:])]).gather(periods.marks.ravel()),
            ]
        )

    def _averaged(self, seconds: int) -> Observations:
        return to_periods(self.samples, np.zeros(self.samples.values.shape, bool), seconds)[0]

    def _as_read(self, rows: Mask | slice = slice(None)) -> pl.DataFrame:
        samples = self.samples
        table = self._table(
            replace(samples, time=samples.time[rows], values=samples.values[rows], marks=samples.marks[rows]), 12
        )
        if not self.areas:
            return table
        absent = np.full(len(samples.time), np.nan)
        areas = np.column_stack([self.areas.get(id, absent) for id in samples.compounds])[rows]
        return table.with_columns(pl.Series("area", areas.ravel(), nan_to_null=True))

    def minute(self) -> pl.DataFrame:
        return self._as_read() if self.samples.duration == _MINUTE else self._table(self._averaged(60), 12)

    def cycle(self) -> pl.DataFrame:
        """Minute data that repeats each result until the next gives its cycles where the values change."""
        if self.cycle_minutes:
            return self._table(self._averaged(60 * self.cycle_minutes), 12)
        return self._as_read(self._changes if self.samples.duration <= _MINUTE else slice(None))

    def hour(self) -> pl.DataFrame:
        hours = self._hours
        is_good = ~np.isnan(self.samples.values) & (self.samples.marks < FIRST_SUSPECT)
        rows = hour_numbers(self.samples.time) - hour_numbers(self.samples.time[:1])
        counts = np.column_stack([np.bincount(rows, column, len(hours.time)) for column in is_good.T]).astype(np.int64)
        usual = 3600 // max(int(self.samples.duration / np.timedelta64(1, "s")), 1)
        is_complete = counts >= self.settings.limits_of("incomplete")["hour_share"] * usual
        return self._table(hours, 10).with_columns(count=counts.ravel(), complete=is_complete.ravel())

    def day(self) -> pl.DataFrame:
        """Formula (A.2): the mean of the valid hours' means."""
        hours = self._hours
        valid = np.where(hours.marks < FIRST_SUSPECT, hours.values, np.nan)
        days = daily_means(hours, valid, self.settings.limits_of("incomplete")["day_hours"])
        shape = -1, len(hours.compounds)
        figures = [self._shown(days[name].to_numpy().reshape(shape)).alias(name) for name in ("mean", "min", "max")]
        return days.select(
            pl.col("date").dt.strftime("%Y%m%d").alias("label"), "date", "compound", *figures, "hours", "complete"
        )
