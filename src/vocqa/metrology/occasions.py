"""Finds whole curves and target compound tests among a station's dated runs, and judges each by its protocol."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from vocqa.i18n import Text
from vocqa.metrology.checks import WEEK, detection_limit_tests
from vocqa.metrology.judging import judge
from vocqa.metrology.protocols import Criterion, Protocol, protocol
from vocqa.metrology.study import ENDS_A_SERIES, Study
from vocqa.settings import Settings

_SCHEMA = pl.Schema(
    {
        "time": pl.Datetime("us"),
        "compound": pl.String(),
        "observed": pl.Float64(),
        "limit": pl.Float64(),
        "failed": pl.Boolean(),
    }
)
_TIME, _DAY = pl.col("time"), pl.col("day")
_PERIOD_DAYS = 7


@dataclass(frozen=True, eq=False)
class Results:
    """Of one criterion. `rows` has one per occasion and compound: `time`, `observed`, `limit` and `failed`."""

    criterion: Criterion
    title: Text
    unit: str
    rows: pl.DataFrame


def _judged(
    own: Protocol, criteria: list[Criterion], occasions: Iterable[pl.DataFrame], settings: Settings
) -> list[Results]:
    studies = [Study(own, runs, settings.facts, settings) for runs in occasions] if criteria else []
    found = []
    for criterion in criteria if studies else ():
        rows = []
        for study in studies:
            judgement, end = judge(study, criterion), study.runs["time"].max()
            has_flags = bool(judgement.flagged)
            rows += [
                (end, id, each.figure.value, next(iter(each.bounds.values())), has_flags and not each.met)
                for each in judgement.verdicts
                for id in (each.figure.compound, each.figure.partner)
                if id and each.met is not None
            ]
        frame = pl.DataFrame(rows, _SCHEMA, orient="row")
        found.append(Results(criterion, judgement.title, judgement.recipe.unit, frame))
    return found


def curve_results(runs: pl.DataFrame, settings: Settings) -> list[Results]:
    """By the criteria beside r. They count a share of the compounds, so those drawn together are judged together."""
    own = protocol("curve", settings.standard)
    points = runs.filter(test="curve").with_columns(last_day=_DAY.max().over("compound", "curve"))
    points = points.with_columns(nth=pl.col("curve").rank("dense").over("compound", "last_day"))
    criteria = [each for each in own.criteria if each.cause == "failed-curve" and each.figure != "r"]
    return _judged(own, criteria, points.partition_by("last_day", "nth"), settings)


def _target_tests(runs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each test of detection limits, with the runs that CNEMC 2019 6.4.2 puts before and after it."""
    tests = [own.frame.with_columns(began=_TIME.min(), ended=_DAY.max()) for own in detection_limit_tests(runs)]
    if not tests:
        return
    every = pl.concat(tests).with_columns(nth=pl.col("began").rank("dense").over("compound", "ended"))
    for own in every.sort("time", maintain_order=True).partition_by("ended", "nth"):
        began: datetime = own["time"][0]
        near = runs.filter(_TIME.is_between(began - WEEK, began + 2 * WEEK))
        curve = near.filter(began >= _TIME, test="curve")
        curve = curve.filter(pl.col("curve") == pl.col("curve").max().over("compound"))
        # A weekly blank is no part of the test: its own comes before its curve.
        blank = near.filter(curve["time"][0] >= _TIME, test="blank") if len(curve) else curve
        last = [
            part.filter(ENDS_A_SERIES.over("compound")).unique("compound", keep="last", maintain_order=True)
            for part in (blank, near.filter(test="residue"))
        ]
        checks = near.filter(began <= _TIME, test="check")
        days = set(checks["day"])
        first = min((day for day in days if all(day + n in days for n in range(_PERIOD_DAYS))), default=None)
        period = checks.clear() if first is None else checks.filter(_DAY.is_between(first, first + _PERIOD_DAYS - 1))
        yield pl.concat([*last, curve, own.select(runs.columns), period, near.filter(test="resolution")])


def target_results(runs: pl.DataFrame, settings: Settings) -> list[Results]:
    """By each criterion that takes a compound off the target list, which only CNEMC 2019 has."""
    own = protocol("target-list", settings.standard)
    criteria = [each for each in own.criteria if each.cause and own.standard == settings.standard]
    runs = runs.with_columns(measured=pl.coalesce("reintegrated", "measured"))
    return _judged(own, criteria, _target_tests(runs), settings)
