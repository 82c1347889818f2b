"""The trial run: how many hours gave valid data."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from vocqa.arrays import HOUR, Codes, Mask, Times
from vocqa.facts import Facts
from vocqa.i18n import Text
from vocqa.metrology.checks import judge_checks, voided
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.records import Hourly
from vocqa.metrology.statistics import UndefinedError
from vocqa.metrology.study import Figure, Study, figure
from vocqa.metrology.validity import validity as validity_table
from vocqa.standards.causes import CODE, Status


def hourly(study: Study) -> Hourly:
    if study.hourly is None:
        raise UndefinedError(Text("no hourly data is given"))
    return study.hourly


def checks(study: Study) -> pl.DataFrame:
    return judge_checks(study.runs, study.facts, study.settings.detection_limits).filter(cause="failed-check")


def in_outages(ends: Times, facts: Facts, instrument: str | None = None) -> Mask:
    """The hours that a logged fault or maintenance touches."""
    touched = np.zeros(len(ends), bool)
    for outage in facts.get("outages", ()):
        if {"start", "end"} <= outage.keys() and instrument in (None, outage.get("instrument", instrument)):
            touched |= (ends > np.datetime64(outage["start"])) & (ends - HOUR < np.datetime64(outage["end"]))
    return touched


def trial_status(study: Study, criterion: Criterion) -> Codes:
    """Lost are the hours that are missing, certainly invalid, in a logged fault, or near a failed check.

    What the audit only suspects waits for a reviewer, and is not lost.
    """
    given = hourly(study)
    hours, status = given.hours, np.where(given.status == Status.SUSPECT, Status.VALID, given.status)
    lost = np.zeros(status.shape, bool)
    if "void_before" in criterion.options:
        failures = checks(study).filter("failed")
        for at, id in enumerate(hours.compounds):
            times = failures.filter(compound=id)["time"].to_numpy()
            lost[:, at] = voided(hours.time, times, criterion.options["void_before"], criterion.options["void_after"])
    else:
        lost = given.cause == CODE["failed-check"]  # from pass to pass, as the audit has it
    lost = lost | in_outages(hours.time, study.facts)[:, None]
    return np.where(lost & (status == Status.VALID), Status.INVALID, status).astype(np.uint8)


@figure("validity", Text("Share of valid hours"), "%", 1, advice=Text("Mend the cause, and go on with the trial run."))
def validity(study: Study, criterion: Criterion) -> Iterator[Figure]:
    given, settings = hourly(study), study.settings.model_copy(update={"standard": study.protocol.standard})
    table = validity_table(given.hours, trial_status(study, criterion), given.cause, settings)
    for compound, share in table.select("compound", "percent").iter_rows():
        yield Figure(share, compound, problem=Text("no hour is owed") if share is None else None)


@figure("trial_days", Text("Length of the trial run"), "d", 1, scope="found", advice=Text("Go on with the trial run."))
def trial_days(study: Study, criterion: Criterion) -> list[Figure]:
    return [Figure(len(hourly(study).hours.time) / 24)]


@figure("failed_checks", Text("Failed single-point checks"), "", 0)
def failed_checks(study: Study, criterion: Criterion) -> Iterator[Figure]:
    counts = checks(study).group_by("compound", maintain_order=True).agg(pl.col("failed").sum())
    return (Figure(float(count), compound) for compound, count in counts.iter_rows() if compound in study.compounds)
