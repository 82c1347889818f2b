"""NMHC systems on real air: agreement, daily checks and validity (HJ 1419 7.19, 7.20)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from vocqa.chemistry.compounds import NMHC
from vocqa.i18n import Text
from vocqa.metrology.checks import NMHC_VOID_HOURS, nmhc_checks, voided
from vocqa.metrology.figures.nmhc import too_few
from vocqa.metrology.figures.trial import in_outages
from vocqa.metrology.protocols import Criterion
from vocqa.metrology.study import Figure, Study, figure

_HOUR = np.timedelta64(1, "h")


def hourly_means(study: Study) -> pl.DataFrame:
    """A row per instrument and hour, by its end."""
    air = study.runs.filter(test="air", compound=NMHC).drop_nulls(["time", "measured"])
    end = (pl.col("time") - pl.duration(microseconds=1)).dt.truncate("1h") + pl.duration(hours=1)
    return air.group_by("instrument", end, maintain_order=True).agg(pl.col("measured").mean())


def _agreement(study: Study, criterion: Criterion, is_relative: bool) -> Iterator[Figure]:
    """Formulas (21) to (25), over the hours that every instrument has."""
    means, options = hourly_means(study), criterion.options
    if means.is_empty():
        return
    count, measured = means["instrument"].n_unique(), pl.col("measured")
    hours = (
        means.filter(pl.len().over("time") == count).group_by("time").agg(mean=measured.mean(), spread=measured.std())
    )
    level = pl.col("mean").round_sig_figs(12)
    band = hours.filter(level > options["above"], level <= options["most"]).drop_nulls()
    spreads = (100 * band["spread"] / band["mean"] if is_relative else band["spread"]).to_numpy()
    problem = too_few(count)
    if not problem and np.ptp(means["time"].to_numpy()) / _HOUR + 1 < options["hours"]:
        problem = Text("the comparison is shorter than {hours} hours", hours=options["hours"])
    if not problem and len(band) < options["samples"]:
        problem = Text("{count} hours in this band, of the {least} needed", count=len(band), least=options["samples"])
    yield Figure(float(np.sqrt(np.mean(spreads**2))) if len(band) else None, NMHC, problem=problem)


@figure("agreement_low", Text("Agreement on real air, up to 200 nmol/mol"), "nmol/mol", 1, scope="found")
def agreement_low(study: Study, criterion: Criterion) -> Iterator[Figure]:
    return _agreement(study, criterion, is_relative=False)


@figure("agreement_high", Text("Agreement on real air, above 200 nmol/mol"), "%", 2, scope="found")
def agreement_high(study: Study, criterion: Criterion) -> Iterator[Figure]:
    return _agreement(study, criterion, is_relative=True)


@figure("nmhc.validity", Text("Share of valid hours"), "%", 1)
def validity(study: Study, criterion: Criterion) -> Iterator[Figure]:
    """Formula (26), over the 30 days from the first hour. An hour is lost once, whatever its causes."""
    means, checks, days = hourly_means(study), nmhc_checks(study.runs, study.facts), criterion.options["days"]
    if means.is_empty():
        return
    ends = means["time"].to_numpy().min() + _HOUR * np.arange(24 * days)
    latest = study.runs.filter(pl.col("test").is_in(["air", "check"]))["time"].drop_nulls().to_numpy().max()
    for (instrument,), own in means.group_by("instrument", maintain_order=True):
        checked = checks.filter(pl.col("instrument").eq_missing(instrument)).drop_nulls("time")
        lost = ~np.isin(ends, own["time"].to_numpy()) | in_outages(ends, study.facts, instrument)
        lost |= voided(ends, checked.filter("failed")["time"].to_numpy(), NMHC_VOID_HOURS, 0)
        problem = Text("no daily checks are given") if checked.is_empty() else None
        if latest <= ends[-1] - 24 * _HOUR:
            problem = Text("the run is shorter than {days} days", days=days)
        if 0 < (count := checked["day"].n_unique()) < days:
            text = Text("Checks are given for only {count} of the {days} days.", count=count, days=days)
            study.note("warnings", "daily-checks", text)
        yield Figure(100 * (1 - float(lost.mean())), NMHC, instrument=instrument, problem=problem)


@figure("nmhc.check_error", Text("Daily check"), "%", 2, advice=Text("Find the cause, and calibrate the system."))
def check_error(study: Study, criterion: Criterion) -> Iterator[Figure]:
    for row in nmhc_checks(study.runs, study.facts).iter_rows(named=True):
        yield Figure(row["observed"], NMHC, row["nominal"], row["instrument"], time=row["time"], within=row["limit"])
