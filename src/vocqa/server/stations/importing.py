"""Imports files: all of them or none, and nothing twice."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from django.db import transaction

from vocqa.arrays import Ints, Mask
from vocqa.chemistry.names import plain
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note, Observations
from vocqa.readers.files import HeldFile
from vocqa.readers.station import read
from vocqa.readers.status import read_status
from vocqa.server.clock import moment
from vocqa.server.ledger.chain import record, sm3, snapshot
from vocqa.server.ledger.models import Sealed
from vocqa.server.stations.models import Import, Job, Packed, Sample, Station, StatusReading, Upload
from vocqa.server.stations.packing import CAUSE_IDS, Series, aligned, layers, layout_of, packed
from vocqa.server.stations.registry import READING, as_options
from vocqa.server.stations.series import PARAMETER, of_observations, of_status

Kind = Literal["data", "status"]
Reason = Literal["import", "back-fill", "manual", "re-integration"]
KINDS = {"data": Text("Monitoring data"), "status": Text("Instrument status")}
REASONS = {
    "import": Text("Routine import"),
    "back-fill": Text("Back-fill"),
    "manual": Text("Manual upload"),
    "re-integration": Text("Re-integration"),
}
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


@dataclass(frozen=True, eq=False)
class Comparison:
    is_news: Mask
    replaces: Mask
    versions: Ints  # how many each row has in the store
    counts: dict[str, int]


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
        self.first = int((self.series.end - np.maximum(self.series.seconds, 1)).min() // 3600)
        self.stop = int((self.series.end[-1] - 1) // 3600 + 1)
        self._check_times()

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
        if self.series.end[-1] > self.station.now() + 86400:
            text = Text("The data goes on until {time}, which is in the future. Check the dates.")
            self.notes.insert(0, Note("warnings", "future", text.fill(time=moment(int(self.series.end[-1])))))

    def compare(self) -> Comparison:
        """A routine import skips what any version holds, so that an old export cannot undo a correction."""
        new = self.series
        was_set, is_known = np.zeros((2, *new.values.shape), bool)
        versions = np.zeros(len(new.end), np.int64)
        with snapshot():
            stack = layers(self.model, self.station, int(new.end[0]) - 1, int(new.end[-1]))
        for layer in stack:
            rows = np.flatnonzero(np.isin(new.keys, layer.series.keys))
            own = replace(
                new, end=new.end[rows], seconds=new.seconds[rows], values=new.values[rows], marks=new.marks[rows]
            )
            old = aligned(layer.series, own)
            is_equal = (old.values == own.values) | (np.isnan(old.values) & np.isnan(own.values))
            stays = is_known[rows] & (~old.is_set | (self.reason == "import"))
            is_known[rows] = stays | (is_equal & (old.marks == own.marks))
            was_set[rows] |= ~np.isnan(old.values)
            versions[rows] = layer.version
        is_news = new.is_set & ~is_known
        is_counted = np.array([name[0] != PARAMETER for name in new.columns])
        replaces = is_news & was_set & is_counted
        masks = {
            "new": is_news & ~was_set & ~np.isnan(new.values),
            "changed": replaces,
            "same": is_known & ~np.isnan(new.values),
        }
        counts = {name: int((mask & is_counted).sum()) for name, mask in masks.items()}
        counts["samples"] = int((is_news.any(axis=1) | (versions == 0)).sum())
        return Comparison(is_news, replaces, versions, counts)

    @transaction.atomic
    def store(self, by: str) -> dict[str, int]:
        found, new, station = self.compare(), self.series, self.station
        if not found.counts["samples"]:
            return found.counts
        options = {key: value for key, value in as_options(self.settings).items() if key in (*READING, "state")}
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
        layout = layout_of({"columns": new.columns, "causes": CAUSE_IDS, "about": new.about})
        at = np.flatnonzero(found.is_news.any(axis=1) | (found.versions == 0))
        is_news = found.is_news[at]
        news = Series(
            new.end[at],
            new.seconds[at],
            new.columns,
            np.where(is_news, new.values[at], np.nan),
            new.marks[at] * is_news,
        )
        reasons = np.where(found.replaces[at].any(axis=1) & (self.reason == "import"), "manual", self.reason)
        columns = (each.tolist() for each in (news.end, news.seconds, found.versions[at] + 1, reasons))
        shared = {"station_id": station.pk, "source": source, "layout": layout}
        rows: list[Sealed] = [source, *[layout] * (layout.pk is None)]
        rows += (
            self.model(end=end, seconds=seconds, version=version, reason=reason, values=values, marks=marks, **shared)
            for end, seconds, version, reason, (values, marks) in zip(*columns, packed(news), strict=True)
        )
        first, stop = int((news.end - np.maximum(news.seconds, 1)).min() // 3600), int((news.end[-1] - 1) // 3600 + 1)
        if self.kind == "data" and (extent := station.extent()):  # a gap up to the stored data is news too
            first, stop = min(first, extent[1]), max(stop, extent[0])
        period = [str(moment(hour * 3600)) for hour in (self.first, self.stop)]
        about = {"kind": self.kind, "reason": self.reason, "period": period, **found.counts}
        record(by, "import", rows, station=station.code, subject=", ".join(file.name for file in self.files), **about)
        Job.objects.create(station=station, kind="audit", first=first, stop=stop)
        return found.counts
