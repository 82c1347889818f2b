"""Imports files: all of them or none, and nothing twice."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from django.db import transaction

from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note, Observations
from vocqa.readers.files import HeldFile
from vocqa.readers.station import read
from vocqa.readers.status import read_status
from vocqa.server.clock import moment
from vocqa.server.ledger.chain import record, sm3
from vocqa.server.stations.models import Import, Packed, Sample, Station, StatusReading, Upload
from vocqa.server.stations.registry import READING, as_options
from vocqa.server.stations.series import of_observations, of_status
from vocqa.server.stations.storing import Comparison, compare

Kind = Literal["data", "status"]
Reason = Literal["import", "back-fill", "manual", "re-integration"]
KINDS = {"data": Text("Monitoring data"), "status": Text("Instrument status")}
REASONS = {
    "import": Text("Routine import"),
    "back-fill": Text("Back-fill"),
    "manual": Text("Manual upload"),
    "re-integration": Text("Re-integration"),
}
LINK_REASONS = {"link": Text("Received live"), "link-back-fill": Text("Back-fill over the link")}
VERSION_REASONS = REASONS | LINK_REASONS | {"reread": Text("File read again")}
STRAY = "stray-times"
_MOST_YEARS = 25


def _uploads(station: Station, files: Sequence[HeldFile]) -> list[Upload]:
    """Those that the store lacks are not saved yet."""
    uploads = {}
    for file in files:
        known = {"station": station, "name": file.name, "digest": sm3(file.content), "size": len(file.content)}
        found = Upload.objects.filter(**known).defer("content").first()
        uploads[file.name, known["digest"]] = found or Upload(**known, content=zlib.compress(file.content, 4))
    return list(uploads.values())


def keep(by: str, station: Station, files: Sequence[HeldFile]) -> list[dict[str, Any]]:
    """Stores the files, within the caller's transaction, and returns the id and the name of each."""
    uploads = _uploads(station, files)
    if new := [upload for upload in uploads if upload.pk is None]:
        names = ", ".join(upload.name for upload in new)
        record(by, "upload", new, station=station.code, subject=names, sm3=[upload.digest for upload in new])
    return [{"id": upload.pk, "name": upload.name} for upload in uploads]


class Delivery:
    """Files that have been read. `options` are settings, for these files alone."""

    def __init__(
        self, station: Station, files: Sequence[HeldFile], kind: Kind, reason: Reason, options: dict[str, Any]
    ) -> None:
        self.station, self.files, self.kind, self.reason = station, files, kind, reason
        self.settings = station.settings.override(**options)
        self.model: type[Packed] = Sample if kind == "data" else StatusReading
        self.observations: Observations | None = None
        if kind == "data":
            self.observations = self._read_data()
            self.series, self.notes = of_observations(self.observations), list(self.observations.notes)
        elif len(files) == 1:
            status = read_status(files[0], self.settings.model_copy(update={"sheets": []}))
            self.series, self.notes = of_status(status), list(status.notes)
        else:
            raise InputError(Text("Import status logs one at a time."))
        self.first, self.stop = self.series.hours
        self._check_times()
        self._check_label()

    @property
    def named_station(self) -> str:
        return self.observations.station if self.observations else ""

    def _read_data(self) -> Observations:
        """A file of several stations gives the one with this station's name."""
        station, wanted = self.station, self.settings.station
        found = read(self.files, self.settings.override(station=wanted or station.name))
        if found.station == station.name or wanted:
            return found
        earlier = set(Import.objects.filter(station=station, kind="data").values_list("named_station", flat=True))
        if earlier - {station.name} and plain(found.station) not in map(plain, (*earlier, station.code)):
            cause = Text(
                "the data is of the station “{found}”, but earlier files were of “{earlier}”. If that is right, name "
                "it with --station, or as the station in the file."
            )
            raise InputError(cause.fill(found=found.station, earlier=Listing(earlier)), Listing(self.files))
        return replace(found, notes=tuple(note for note in found.notes if note.topic != "station"))

    def _check_times(self) -> None:
        """Nothing can be deleted, so a mistyped year must not get in."""
        first, stop = self.station.extent() or (self.first, self.stop)
        if max(stop, self.stop) - min(first, self.first) > _MOST_YEARS * 8766:
            cause = Text("with the stored data, these would span over {years} years. Check the dates.")
            raise InputError(cause.fill(years=_MOST_YEARS), Listing(self.files))
        text = Text("The data goes on until {time}, which is in the future. Check the dates.")
        if (last := int(self.series.end[-1])) > self.station.now() + 86400:
            self.notes.insert(0, Note("warnings", STRAY, text.fill(time=moment(last))))
        # A few samples, with no others within a year of them.
        stored = np.linspace(3600 * first, 3600 * stop, (stop - first) // 24 + 2 if self.station.extent() else 0)
        times = np.sort(np.append(self.series.end, stored))
        groups = np.split(times, np.flatnonzero(np.diff(times) > 366 * 86400) + 1)
        for group in sorted(groups, key=lambda each: each[-1] - each[0])[:-1]:
            if group[-1] - group[0] <= 86400 and np.isin(self.series.end, group).any():
                text = Text("The data of {time} lies over a year from all the rest. Check the dates.")
                self.notes.insert(0, Note("warnings", STRAY, text.fill(time=moment(group[0]))))

    def _check_label(self) -> None:
        last = Import.objects.filter(station=self.station, kind="data", stop__gt=self.first, first__lt=self.stop).last()
        if last and (before := last.options.get("time_label", "end")) != (self.settings.time_label or "end"):
            text = Text("These hours were imported before with times as the sample's {label}. Check --time-label.")
            label = Text("start") if before == "start" else Text("end")
            self.notes.insert(0, Note("warnings", "time-label", text.fill(label=label)))

    def compare(self) -> Comparison:
        """A routine import skips what any version holds, so that an old export cannot undo a correction."""
        return compare(self.model, self.station, self.series, () if self.reason == "import" else VERSION_REASONS)

    @transaction.atomic
    def store(self, by: str, *, is_forced: bool = False) -> dict[str, int]:
        for note in (note for note in self.notes if note.topic == STRAY and not is_forced):
            cause = Text("{doubt} Nothing can be deleted later. If the dates are right, give --force.")
            raise InputError(cause.fill(doubt=note.text), Listing(self.files))
        found, station = self.compare(), self.station
        if not found.counts["samples"]:
            return found.counts
        options = {key: value for key, value in as_options(self.settings).items() if key in (*READING, "state")}
        # The same file, read with a corrected unit or time label, is no manual entry.
        is_known = all(upload.pk for upload in _uploads(station, self.files))
        source = Import(
            station=station,
            kind=self.kind,
            reason=self.reason,
            files=keep(by, station, self.files),
            options=options,
            named_station=self.named_station,
            counts=found.counts,
            first=self.first,
            stop=self.stop,
        )
        reasons = np.where(found.replaces & (self.reason == "import"), "reread" if is_known else "manual", self.reason)
        rows = [source, *found.rows(reasons.tolist(), source)]
        found.owe_audit()
        period = [str(moment(hour * 3600)) for hour in (self.first, self.stop)]
        about = {"kind": self.kind, "reason": self.reason, "period": period, **found.counts}
        record(by, "import", rows, station=station.code, subject=", ".join(file.name for file in self.files), **about)
        return found.counts
