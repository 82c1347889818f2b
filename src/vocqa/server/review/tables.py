"""A period's values by minute, cycle, hour or day, in any unit."""

from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from vocqa.auditing.period_records import PeriodRecords
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.units import State, Unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Observations
from vocqa.server.review.period import Period
from vocqa.standards.causes import FIRST_SUSPECT, Status, flag_table

Step = Literal["minute", "cycle", "hour", "day"]
STEPS = {"minute": Text("Minute"), "cycle": Text("Cycle"), "hour": Text("Hour"), "day": Text("Daily mean")}


def columns_of(period: Period, compounds: list[str]) -> list[int]:
    if absent := [compound(id) for id in compounds if id not in period.hours.compounds]:
        raise InputError(Text("The station has no data of {names} in this period.", names=Listing(absent)))
    return [period.hours.compounds.index(id) for id in dict.fromkeys(compounds or period.hours.compounds)]


def _fine(period: Period, hours: Observations, columns: list[int]) -> Observations:
    """The shortest samples of these compounds. One that has no mark of its own takes its hour's status."""
    for part in period.samples.parts():
        if part.duration < hours.duration and not np.isnan(part.values[:, columns]).all():
            of_hour = hours.marks[(part.time.astype(np.int64) - 1) // 3600 - period.first]
            return replace(
                part, marks=np.where((part.marks < FIRST_SUSPECT) & (of_hour >= FIRST_SUSPECT), of_hour, part.marks)
            )
    raise InputError(Text("These compounds have only hourly data in this period."))


def table_of(period: Period, columns: list[int], step: Step, unit: Unit, state: State) -> pl.DataFrame:
    """A row per time and compound: `time`, `compound`, `value`, `status` and `flag`, and `expected` for hours.

    Days have `min`, `max` and `hours`; an incomplete day is suspect.
    """
    settings, samples = period.station.settings, period.reviewed()
    samples = _fine(period, samples, columns) if step in ("minute", "cycle") else samples
    ids = tuple(samples.compounds[at] for at in columns)
    samples = replace(
        samples, compounds=ids, values=samples.values[:, columns], marks=samples.marks[:, columns], state=state
    )
    records = PeriodRecords(samples, settings, unit)
    if step not in records.periods:
        raise InputError(
            Text(
                "“{value}” is not one of {choices}",
                value=STEPS[step],
                choices=Listing(STEPS[each] for each in records.periods),
            )
        )
    table: pl.DataFrame = getattr(records, step)()
    if step == "day":
        status = (
            pl.when(pl.col("hours") == 0).then(pl.lit(Status.MISSING.id)).when("complete").then(pl.lit(Status.VALID.id))
        )
        days = table.with_columns(status=status.otherwise(pl.lit(Status.SUSPECT.id)), flag=pl.lit(None, pl.String))
        return days.select(
            pl.col("date").alias("time"),
            "compound",
            pl.col("mean").alias("value"),
            "status",
            "flag",
            "min",
            "max",
            "hours",
        )
    table = table.select("time", "compound", "value", "status", "flag")
    if step != "hour":
        return table
    factors = np.array([unit.factor(compound(id), state) for id in ids])
    flags = flag_table(settings.standard)[period.status[:, columns], period.cause[:, columns]]
    expected = pl.Series((period.expected[:, columns] / factors).ravel(), nan_to_null=True).round_sig_figs(3)
    return table.with_columns(flag=pl.Series(flags.ravel(), dtype=pl.String).replace("", None), expected=expected)
