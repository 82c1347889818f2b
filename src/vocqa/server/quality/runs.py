"""The stored runs, for the audit and for control charts."""

from collections.abc import Iterator

import polars as pl
from django.db.models import Max

from vocqa.facts import Facts
from vocqa.metrology.checks import judge_checks, nmhc_checks
from vocqa.metrology.records import Records, runs_frame
from vocqa.metrology.study import prepared
from vocqa.server.clock import moment, seconds_of
from vocqa.server.quality.models import Evaluation, Run
from vocqa.server.stations.models import Station, pack, unpack

# Facts that say how runs are judged. They are stored with the runs, since a workbook may be what gave them.
_JUDGING = ("detector", "leak_limit", "nmhc_type")
_QUARTER_HOURS, _YEARLY_HOURS, _TESTING_HOURS = 24 * 100, 24 * 400, 24 * 14


def new_runs(evaluation: Evaluation, records: Records) -> Iterator[Run]:
    """Those with a time, unless the store's latest of that time and test is the same."""
    facts = {id: records.facts[id] for id in _JUDGING if id in records.facts}
    dated = records.runs.drop_nulls("time").filter(pl.col("test") != "air")
    for (time, test), own in dated.group_by("time", "test", maintain_order=True):
        columns = {each.name: each.to_list() for each in own.drop("time", "test") if each.null_count() < len(own)}
        known = {"station": evaluation.station, "time": seconds_of(time), "test": test}
        content = {"columns": columns, "facts": facts}
        if not (last := Run.objects.filter(**known).order_by("id").last()) or unpack(last.rows) != content:
            yield Run(**known, evaluation=evaluation, rows=pack(content))


def stored_runs(station: Station, first: int, stop: int) -> Records | None:
    """Of these hours. A later upload of one time, test and compound takes the earlier one's place."""
    frames = []
    facts: Facts = {}
    for run in Run.objects.filter(station=station, time__range=(first * 3600, stop * 3600)).order_by("id"):
        content = unpack(run.rows)
        facts |= content["facts"]
        known = {"time": pl.lit(moment(run.time)), "test": pl.lit(run.test), "stored": pl.lit(run.id, pl.Int64)}
        frames.append(pl.DataFrame(content["columns"]).with_columns(**known))
    if not frames:
        return None
    runs = runs_frame(pl.concat(frames, how="diagonal_relaxed"))
    runs = runs.filter(pl.col("stored") == pl.col("stored").max().over("time", "test", "compound")).drop("stored")
    return Records(runs.sort("time", maintain_order=True), facts | station.settings.facts)


def runs_around(station: Station, first: int, stop: int) -> Records | None:
    """Those that can speak for these hours: a quarter either way, and all since the yearly tests before them."""
    tests = Run.objects.filter(station=station, test="mdl", time__range=(3600 * (first - _YEARLY_HOURS), 3600 * first))
    yearly = (tests.aggregate(last=Max("time"))["last"] or 3600 * first) // 3600 - _TESTING_HOURS
    return stored_runs(station, min(first - _QUARTER_HOURS, yearly), stop + _QUARTER_HOURS)


def control_points(station: Station, first: int, stop: int) -> pl.DataFrame:
    """A row per check and compound: `time`, `compound`, `cause`, `observed`, `limit` and `failed`."""
    records = stored_runs(station, first, stop) or Records()
    runs = prepared(records.runs)
    checks = judge_checks(runs, records.facts, station.settings.detection_limits)
    daily = nmhc_checks(runs, records.facts).with_columns(cause=pl.lit("failed-check")).select(checks.columns)
    return pl.concat([checks, daily], how="vertical_relaxed").filter(pl.col("observed").is_finite()).sort("time")
