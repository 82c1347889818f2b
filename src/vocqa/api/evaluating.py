"""The public `evaluate`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import polars as pl

from vocqa.metrology.evaluation import Evaluation, run
from vocqa.metrology.protocols import protocol as find_protocol
from vocqa.metrology.records import Hourly, Records, runs_frame, substance
from vocqa.observations import Observations, time_column
from vocqa.readers.quality.cells import Reading, unknown_test
from vocqa.readers.quality.headings import test_named
from vocqa.readers.quality.records import read_records
from vocqa.readers.station import PathLike, as_paths, read
from vocqa.settings import Settings


def evaluate(
    protocol: str,
    paths: PathLike | Iterable[PathLike],
    settings: Settings | None = None,
    *,
    data: Observations | PathLike | Iterable[PathLike] | None = None,
    test: str | None = None,
    instrument: str | None = None,
    **options: Any,
) -> Evaluation:
    """Evaluate a protocol on quality-control files. `options` are fields of Settings, such as `standard` or `facts`.

    `data` is the station's ambient data. `test` says which test a table holds if it does not say so itself, and
    `instrument` picks one of several. Raises InputError.
    """
    settings = (settings or Settings()).override(**options)
    chosen = find_protocol(protocol, settings.standard)
    if test and not test_named(test):
        raise unknown_test(test, "--test")
    named = test_named(test or "") or ""
    reading = Reading(settings, [], chosen.default_test, named, instrument or "", chosen.as_carbon, chosen.side_by_side)
    records = read_records(as_paths(paths), reading, chosen.takes_hours)
    if data:
        ambient = data if isinstance(data, Observations) else read(data, settings.model_copy(update={"sheets": []}))
        records = replace(records, hours=ambient)
    if records.hours is None:
        return Evaluation(run(chosen, records, settings))
    hourly = _audited(records.hours, records, settings)
    notes = records.notes + tuple(note for note in records.hours.notes if note.topic != "other-column")
    runs = pl.concat([records.runs, _internal_standards(hourly.hours)])
    return Evaluation(run(chosen, replace(records, runs=runs, notes=notes), settings, hourly))


def _audited(ambient: Observations, records: Records, settings: Settings) -> Hourly:
    # Imported here, since most evaluations have no ambient data and need none of the audit.
    from vocqa.auditing import pipeline
    from vocqa.auditing.alignment import build_context
    from vocqa.evidence import Evidence

    dated = replace(records, runs=records.runs.drop_nulls("time"), notes=())
    audited = pipeline.run(build_context(ambient, settings, Evidence(records=dated if len(dated.runs) else None)))
    return Hourly(audited.hours, audited.status, audited.screening.cause)


def _internal_standards(hours: Observations) -> pl.DataFrame:
    """The responses that ambient data carries beside its compounds, as runs of air."""
    frames = [
        pl.DataFrame({"time": time_column("time", hours.time), "area": pl.Series(areas, nan_to_null=True)})
        .with_columns(test=pl.lit("air"), compound=pl.lit(id))
        .drop_nulls("area")
        for id, areas in hours.parameters.items()
        if substance(id).group == "internal"
    ]
    return pl.concat([runs_frame(), *map(runs_frame, frames)])
