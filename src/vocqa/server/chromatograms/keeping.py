"""Stores chromatograms, and finds them again by their samples' times."""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from vocqa.chromatography import checks
from vocqa.chromatography.formats import read_traces
from vocqa.chromatography.identities import method_of, record_of
from vocqa.chromatography.traces import Peak, Trace
from vocqa.errors import InputError
from vocqa.evidence import Doubt
from vocqa.i18n import Text, Translated, in_both
from vocqa.readers.files import HeldFile
from vocqa.server.chromatograms.models import Chromatogram, Integration
from vocqa.server.clock import moment, seconds_of
from vocqa.server.ledger.chain import record, sm3
from vocqa.server.quality.models import Run
from vocqa.server.stations.importing import keep
from vocqa.server.stations.models import Job, Sample, Station, Upload, pack, unpack
from vocqa.server.stations.packing import Series, current, layers
from vocqa.standards.causes import CODE

_GAS_MARKS = [CODE[id] for id in ("standard", "curve")]
_PEAK_FIELDS = ("rt", "area", "height", "start", "end", "baseline", "name", "compound", "ion")
_LEAST_CYCLE = 120  # seconds. Shorter samples only repeat a chromatograph's last result.


def packed_peaks(peaks: Sequence[Peak]) -> bytes:
    return pack([{name: getattr(each, name) for name in _PEAK_FIELDS} for each in peaks])


def peaks_in(blob: bytes | memoryview) -> list[Peak]:
    return [Peak(**each | {"baseline": tuple(each["baseline"])}) for each in unpack(blob)]


@lru_cache(maxsize=8)
def _traces(digest: str) -> list[Trace]:
    upload = Upload.objects.filter(digest=digest)[0]
    return read_traces(HeldFile.of(upload.name, zlib.decompress(upload.content)))


def trace_of(row: Chromatogram) -> Trace:
    return _traces(Upload.objects.values_list("digest", flat=True).get(id=row.upload_id))[row.place]


def last_version(row: Chromatogram) -> Chromatogram | Integration:
    return Integration.objects.filter(chromatogram=row).order_by("id").last() or row


def lag_of(station: Station) -> int:
    return round(60 * station.settings.chromatography.lag_minutes)


def within(station: Station, after: int, until: int) -> QuerySet[Chromatogram]:
    """Those whose air was sampled from `after` up to `until`."""
    own = Chromatogram.objects.filter(
        station=station, acquired__gte=after + lag_of(station), acquired__lt=until + lag_of(station)
    )
    return own.order_by("acquired", "channel", "id")


@dataclass(frozen=True, eq=False)
class Matched:
    """The sample that a chromatogram belongs to: a stored one, or else its hour."""

    end: int
    seconds: int
    values: dict[str, float]
    marks: dict[str, int]


def sample_at(station: Station, acquired: int) -> Matched:
    time = acquired - lag_of(station)
    series: Series = current(layers(Sample, station, time, time + 3600))[0]
    rows = np.flatnonzero((series.end - series.seconds <= time) & (series.seconds >= _LEAST_CYCLE))
    if not len(rows):
        return Matched(time // 3600 * 3600 + 3600, 3600, {}, {})
    # Where an hour is stored beside its cycles, the cycle is this run's.
    row = rows[np.argmin(series.seconds[rows])]
    own = [(id, at) for at, id in enumerate(series.columns) if id in series.about]
    values = {id: float(series.values[row, at]) for id, at in own if not np.isnan(series.values[row, at])}
    return Matched(
        int(series.end[row]), int(series.seconds[row]), values, {id: int(series.marks[row, at]) for id, at in own}
    )


def runs_in(station: Station, sample: Matched) -> QuerySet[Run]:
    """A run's time may be its sample's end, or any time within it."""
    return Run.objects.filter(station=station, time__gt=sample.end - sample.seconds, time__lte=sample.end).order_by(
        "id"
    )


def standard_for(station: Station, channel: str, acquired: int) -> Chromatogram | None:
    """The last one before that time whose own checks, and whose evaluation if it has one, did not fail."""
    among = Chromatogram.objects.filter(
        station=station, channel=channel, is_standard=True, is_sound=True, acquired__lt=acquired
    )
    for row in among.order_by("-acquired", "-id")[:20]:
        time = row.acquired - lag_of(station)
        runs = Run.objects.filter(station=station, test__in=("check", "curve"), time__range=(time - 3600, time + 3600))
        if runs.order_by("id").values_list("evaluation__verdict", flat=True).last() != "failed":
            return row
    return None


@lru_cache(maxsize=8)
def _standard_run(id: int, entry: int, digest: str) -> checks.Run:
    """`entry` and `digest` only tell versions and stores apart."""
    row = Chromatogram.objects.get(id=id)
    return checks.Run(trace_of(row), peaks_in(last_version(row).peaks))


def run_of(standard: Chromatogram | None) -> checks.Run | None:
    return _standard_run(standard.pk, last_version(standard).entry, sm3(bytes(standard.peaks))) if standard else None


def checked(station: Station, run: checks.Run, standard: checks.Run | None, is_standard: bool) -> list[dict[str, Any]]:
    own = station.settings.chromatography
    method = method_of(own, run.trace.channel, standard.peaks if standard else ())
    return [
        {"id": each.id, "state": each.state, "text": in_both(each.text.__str__)}
        | {"compounds": list(each.compounds) * (each.state in ("warning", "failed"))}
        for each in checks.checks(run, standard, method, own, is_standard)
    ]


def _time_of(station: Station, trace: Trace, name: str, given: datetime | None) -> int:
    digits = re.search(r"(20\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)", name)
    try:
        time = given or trace.acquired or (digits and datetime(*map(int, digits.groups())))  # type: ignore[arg-type]
    except ValueError:
        time = None
    if not time:
        raise InputError(Text("it does not say when it was run. Give the time, or put it in the file's name."), name)
    if seconds_of(time) > station.now() + 86400:
        raise InputError(
            Text("The data goes on until {time}, which is in the future. Check the dates.", time=time), name
        )
    return seconds_of(time)


def _add_one(
    by: str, station: Station, file: HeldFile, time: datetime | None, is_standard: bool
) -> Iterator[Chromatogram]:
    own, known = (
        station.settings.chromatography,
        Chromatogram.objects.filter(station=station, upload__digest=sm3(file.content)),
    )
    for place, trace in enumerate(read_traces(file)):
        acquired = _time_of(station, trace, file.name, time)
        # A run that comes again as a standard is stored again, since no record changes.
        if same := known.filter(place=place, acquired=acquired, is_standard__in={True, is_standard}).last():
            yield same
            continue
        sample = sample_at(station, acquired)
        is_marked = bool(sample.marks) and np.isin(list(sample.marks.values()), _GAS_MARKS).mean() > 0.5
        has_run = runs_in(station, sample).filter(test__in=("check", "curve")).exists()
        is_gas = bool(is_standard or is_marked or has_run or own.names_a_standard(trace.sample))
        standard = run_of(standard_for(station, trace.channel, acquired))
        run = checks.Run(
            trace, record_of(trace, method_of(own, trace.channel, standard.peaks if standard else ()), own)
        )
        results = checked(station, run, standard, is_gas)
        # A standard that differs from the last only in its times is the new reference: the column was cut, say.
        is_sound = all(each["state"] != "failed" or each["id"] == "retention" for each in results)
        row = Chromatogram(
            station=station, place=place, channel=trace.channel[:200], sample=trace.sample[:200], acquired=acquired
        )
        row.is_standard, row.is_sound, row.checks = is_gas, is_sound, results
        row.peaks, row.co2 = packed_peaks(run.peaks), checks.co2_signal(trace, own)
        row.upload_id = keep(by, station, [file])[0]["id"]
        record(by, "chromatogram", [row], station=station.code, subject=file.name, start=str(moment(acquired)))
        if any(each["compounds"] for each in results) and sample.values:
            Job.objects.create(
                station=station, kind="audit", first=(sample.end - 1) // 3600, stop=(sample.end - 1) // 3600 + 1
            )
        yield row


def add(
    by: str, station: Station, files: Sequence[HeldFile], time: datetime | None = None, is_standard: bool = False
) -> list[Chromatogram]:
    """All or none, and nothing twice. The earliest goes first, so that a standard serves the runs after it."""
    if time and len(files) > 1:
        raise InputError(Text("A time can be given for one file only."))
    times = [_time_of(station, read_traces(file)[0], file.name, time) for file in files]
    with transaction.atomic():
        ordered = sorted(zip(times, files, strict=True), key=lambda each: each[0])
        return [row for _time, file in ordered for row in _add_one(by, station, file, time, is_standard)]


def current_checks(rows: QuerySet[Chromatogram]) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """Each one's time, and the checks of its last version."""
    later = dict(
        Integration.objects.filter(chromatogram__in=rows.values("id"))
        .order_by("id")
        .values_list("chromatogram", "checks")
    )
    return ((acquired, later.get(id, own)) for id, acquired, own in rows.values_list("id", "acquired", "checks"))


def check_of(stored: dict[str, Any]) -> checks.Check:
    return checks.Check(stored["id"], stored["state"], Translated(stored["text"]), None, tuple(stored["compounds"]))


def doubts(station: Station, first: int, stop: int) -> tuple[Doubt, ...] | None:
    """Of these hours, for the audit. None if they have no chromatogram."""
    found = list(current_checks(within(station, 3600 * first, 3600 * stop)))
    failed = [(acquired, check_of(each)) for acquired, own in found for each in own if each["compounds"]]
    own = (
        Doubt(np.datetime64(acquired - lag_of(station), "s"), each.compounds, checks.doubt_of(each))
        for acquired, each in failed
    )
    return tuple(own) if found else None
