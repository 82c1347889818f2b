"""Re-integration (T/SHAEPI 028 8.5.3; CNEMC 2019 8.2). The amounts get a new version, and the old ones stay."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from django.db import transaction

from vocqa.chemistry.compounds import compound
from vocqa.chromatography import amounts, checks
from vocqa.chromatography.amounts import Change, Response
from vocqa.chromatography.integration import integrate
from vocqa.chromatography.measuring import base_width, of_ion
from vocqa.chromatography.traces import Peak
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.readers.files import HeldFile
from vocqa.server.chromatograms import keeping
from vocqa.server.chromatograms.keeping import Matched
from vocqa.server.chromatograms.models import Chromatogram, Integration
from vocqa.server.clock import date_of, moment
from vocqa.server.ledger.chain import record
from vocqa.server.quality.evaluations import add_evaluation
from vocqa.server.quality.models import Evaluation, Run
from vocqa.server.quality.runs import stored_runs
from vocqa.server.refusals import RefusedError
from vocqa.server.review.days import sign_offs
from vocqa.server.stations.importing import VERSION_REASONS
from vocqa.server.stations.models import Job, Measurand, Sample, Station
from vocqa.server.stations.packing import Series
from vocqa.server.stations.storing import compare
from vocqa.standards.causes import CODE, FIRST_INVALID

MOST_RUNS = 200  # of one window correction
_CURVE_HOURS = 400 * 24
_MENDED = [CODE[id] for id in ("peak", "baseline")]  # the station's marks that a re-integration answers


@dataclass(frozen=True, eq=False)
class Edit:
    row: Chromatogram
    sample: Matched
    peaks: list[Peak]
    changes: list[Change]


def _run_values(station: Station, sample: Matched) -> dict[str, float]:
    """Of the QC runs in a sample, which the ambient record may lack."""
    hour = (sample.end - 1) // 3600
    if not keeping.runs_in(station, sample).exists() or not (records := stored_runs(station, hour, hour + 1)):
        return {}
    own = records.runs.filter(
        pl.col("time").is_between(moment(sample.end - sample.seconds), moment(sample.end), "right")
    )
    return dict(own.select("compound", pl.coalesce("reintegrated", "measured")).drop_nulls().iter_rows())


def values_of(station: Station, sample: Matched) -> dict[str, float]:
    return sample.values | _run_values(station, sample)


def _curves(station: Station, acquired: int) -> dict[str, Response]:
    curves = Run.objects.filter(station=station, test="curve", time__lte=acquired).exclude(evaluation__verdict="failed")
    last = curves.order_by("time").values_list("time", flat=True).last()
    records = (
        last and acquired - last < 3600 * _CURVE_HOURS and stored_runs(station, last // 3600 - 72, last // 3600 + 1)
    )
    return amounts.curves_in_force(station.settings, records.runs if records else None)


def _standard_responses(station: Station, row: Chromatogram) -> dict[str, Response]:
    if not (standard := keeping.standard_for(station, row.channel, row.acquired)):
        return {}
    values = values_of(station, keeping.sample_at(station, standard.acquired))
    areas = amounts.areas_of(keeping.peaks_in(keeping.last_version(standard).peaks))
    return {id: Response(area / values[id]) for id, area in areas.items() if area > 0 and values.get(id, 0) > 0}


def preview(row: Chromatogram, peaks: Sequence[Peak]) -> Edit:
    station, trace = row.station, keeping.trace_of(row)
    before, sample = keeping.peaks_in(keeping.last_version(row).peaks), keeping.sample_at(station, row.acquired)
    ids, known = [each.compound for each in peaks if each.compound], {(each.bounds, each.ion) for each in before}
    if twice := {id for id in ids if ids.count(id) > 1}:
        raise InputError(
            Text(
                "{names} would have two peaks. Merge them, or take the name from one.",
                names=Listing(map(compound, twice)),
            )
        )
    for peak in (each for each in peaks if (each.bounds, each.ion) not in known):
        if not trace.time[0] <= peak.bounds[0] < peak.bounds[1] <= trace.time[-1] or (peak.ion and not trace.spectra):
            raise InputError(Text("A peak must end after it starts, and lie within the trace."))
        # One within another is skimmed from it. One that only overlaps would be counted twice.
        start, end = peak.bounds
        for other in (each for each in peaks if each is not peak and each.ion == peak.ion):
            first, last = other.bounds
            if (
                first + 1e-6 < start < last - 1e-6 < end - 2e-6
                or start + 1e-6 < first < end - 1e-6 < last - 2e-6
                or other.bounds == peak.bounds
            ):
                raise InputError(
                    Text(
                        "The peak at {time} min overlaps its neighbour. Move a bound, or merge them.",
                        time=round((start + end) / 2, 2),
                    )
                )
    after = amounts.edited(trace, before, peaks)
    responses = _curves(station, row.acquired), _standard_responses(station, row)
    return Edit(row, sample, after, amounts.changes(before, after, values_of(station, sample), *responses))


def _store_values(station: Station, edit: Edit) -> list[Sample]:
    known = dict(Measurand.objects.filter(station=station).values_list("compound", "about"))
    own, sample = {each.compound: each.after for each in edit.changes if each.compound in known}, edit.sample
    if not own or not sample.marks:
        return []
    marks = [mark if (mark := sample.marks.get(id, 0)) >= FIRST_INVALID and mark not in _MENDED else 0 for id in own]
    values, about = np.array([list(own.values())], float), {id: known[id] for id in own}
    series = Series(
        np.array([sample.end]), np.array([sample.seconds]), list(own), values, np.array([marks], np.uint8), about
    )
    found = compare(Sample, station, series, VERSION_REASONS)
    return found.rows(["re-integration"]) if found.is_to_store.any() else []  # type: ignore[return-value]


def _grade_again(by: str, edit: Edit) -> Evaluation | None:
    """The evaluation that holds this run, with the new amounts beside the old (T/SHAEPI 028 Table 4)."""
    station, sample, trace = edit.row.station, edit.sample, keeping.trace_of(edit.row)
    if not edit.changes or not (run := keeping.runs_in(station, sample).select_related("evaluation").last()):
        return None
    first = Run.objects.filter(station=station, time=run.time, test=run.test).order_by("id")[0]
    times = set(
        Run.objects.filter(evaluation__in={run.evaluation_id, first.evaluation_id}).values_list("time", flat=True)
    )
    records = stored_runs(station, min(times) // 3600, max(times) // 3600 + 1)
    assert records
    peaks = {each.compound: each for each in edit.peaks if each.compound}

    def mapped(values: Mapping[str, float | None]) -> pl.Expr:
        is_own = pl.col("time") == moment(run.time)
        return pl.when(is_own).then(pl.col("compound").replace_strict(values, default=None, return_dtype=pl.Float64))

    changed = [each.compound for each in edit.changes if each.compound in peaks]
    widths = {id: base_width(of_ion(trace, each.ion), each) for id, each in peaks.items()}
    table = records.runs.filter(pl.col("time").is_in([moment(each) for each in times])).with_columns(
        reintegrated=pl.coalesce(mapped({each.compound: each.after for each in edit.changes}), "reintegrated"),
        area=pl.when(pl.col("area").is_not_null()).then(
            pl.coalesce(mapped({id: peaks[id].area for id in changed}), "area")
        ),
        rt=pl.coalesce(mapped({id: each.rt for id, each in peaks.items()}), "rt"),
        width=pl.coalesce(mapped(widths), "width"),
        unit=pl.lit("nmol/mol"),
    )
    table = table.select(each.name for each in table.drop("has_clock", "run") if each.null_count() < len(table))
    file = HeldFile.of(
        f"re-integrated-{moment(run.time):%Y%m%d-%H%M}.csv",
        table.write_csv(datetime_format="%Y-%m-%d %H:%M:%S").encode(),
    )
    return add_evaluation(by, station, run.evaluation.protocol, [file], None, facts=records.facts)


def _save(by: str, edit: Edit, reason: str, seen: int) -> Evaluation | None:
    row, sample, station = edit.row, edit.sample, edit.row.station
    hour, version = (sample.end - 1) // 3600, keeping.last_version(row)
    is_newer = Sample.objects.filter(station=station, end=sample.end, entry__gt=seen).exclude(reason="re-integration")
    if version.entry > seen or is_newer.exists():
        raise RefusedError(409, Text("This has changed since you opened it. Reload, and look again."))
    if sign_offs(station, range(hour // 24, hour // 24 + 1)):
        raise RefusedError(409, Text("Reopen these signed days first: {days}.", days=date_of(hour // 24)))
    if lacking := [
        compound(each.compound)
        for each in edit.changes
        if each.after is None and compound(each.compound).group != "internal"
    ]:
        raise InputError(
            Text(
                "No curve or response is known for {names}. Add a curve, or a standard's chromatogram.",
                names=Listing(lacking),
            )
        )
    standard = keeping.run_of(keeping.standard_for(station, row.channel, row.acquired))
    results = keeping.checked(station, checks.Run(keeping.trace_of(row), edit.peaks), standard, row.is_standard)
    changes = {each.compound: {"before": each.before, "after": each.after} for each in edit.changes}
    new = Integration(
        chromatogram=row, reason=reason, peaks=keeping.packed_peaks(edit.peaks), checks=results, changes=changes
    )
    about = {
        "period": [str(moment(sample.end - sample.seconds)), str(moment(sample.end))],
        "reason": reason,
        "changes": changes,
    }
    record(
        by,
        "re-integration",
        [new, *_store_values(station, edit)],
        station=station.code,
        subject=row.upload.name,
        **about,
    )
    if sample.marks:
        Job.objects.create(station=station, kind="audit", first=hour, stop=hour + 1)
    return _grade_again(by, edit)


@transaction.atomic
def save(by: str, row: Chromatogram, peaks: Sequence[Peak], reason: str, seen: int) -> tuple[Edit, Evaluation | None]:
    edit = preview(row, peaks)
    if keeping.packed_peaks(edit.peaks) == bytes(keeping.last_version(row).peaks):
        raise InputError(Text("Nothing was changed."))
    return edit, _save(by, edit, reason, seen)


def corrections(
    model: Chromatogram, windows: Mapping[str, tuple[float, float]], after: int, until: int
) -> Iterator[Edit]:
    """`windows` are times in the `model`. In each other run they move as the compounds around them have."""
    station = model.station
    rows = list(
        keeping.within(station, after, until)
        .filter(channel=model.channel)
        .select_related("upload")
        .defer("upload__content")[: MOST_RUNS + 1]
    )
    if len(rows) > MOST_RUNS:
        raise InputError(Text("Correct at most {most} chromatograms at a time.", most=MOST_RUNS))
    there = {each.compound: each.rt for each in keeping.peaks_in(keeping.last_version(model).peaks) if each.compound}
    for row in rows:
        row.station, before = station, keeping.peaks_in(keeping.last_version(row).peaks)
        shifts = [
            (each.rt, each.rt - there[each.compound])
            for each in before
            if each.compound in there.keys() - windows.keys()
        ]
        moved = {}
        for id, (first, last) in windows.items():
            nearest = [shift for _time, shift in sorted(shifts, key=lambda each: abs(each[0] - first))[:5]]
            moved[id] = (first + (shift := float(np.median(nearest or [0]))), last + shift)
        found = amounts.rewindowed(before, (), moved)
        if windows.keys() - amounts.areas_of(found).keys():
            found = amounts.rewindowed(before, integrate(keeping.trace_of(row)), moved)
        if found != before:
            yield preview(row, found)


@transaction.atomic
def save_all(by: str, edits: Sequence[Edit], reason: str, seen: int) -> None:
    if not edits:
        raise InputError(Text("Nothing was changed."))
    for edit in edits:
        _save(by, edit, reason, seen)
