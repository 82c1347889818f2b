"""Makes samples, status readings and checks of the frames that were kept. Doing it twice stores nothing new."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
from django.db import transaction

from vocqa.hj212.readings import Reader
from vocqa.hj212.records import AVERAGES, Record, is_log, records_of
from vocqa.i18n import Text
from vocqa.observations import Observations
from vocqa.readers.plausibility import unit_warnings
from vocqa.server.clock import moment, seconds_of
from vocqa.server.ledger.chain import SYSTEM, record
from vocqa.server.link import back_fill, problems
from vocqa.server.link.clocks import NOTICEABLE, Clock
from vocqa.server.link.models import Frame, Presence
from vocqa.server.link.registry import link_of
from vocqa.server.operations.returns import evaluate_return
from vocqa.server.stations import roster
from vocqa.server.stations.importing import LINK_REASONS
from vocqa.server.stations.models import Packed, Sample, Station, StatusReading
from vocqa.server.stations.packing import Series, aligned, current, layers
from vocqa.server.stations.series import of_observations, of_status
from vocqa.server.stations.storing import compare
from vocqa.standards.causes import CODE

# `fill` follows a new code, and changes no value. `reread` follows a wrong setting, and withdraws what that gave.
# `release` does the same, and believes a clock that was far off.
_REREADINGS = ("reread", "release")
MODES = ("unpack", "fill", *_REREADINGS)
_MOST_CODES, _MARGIN = 2000, 3 * 3600


def unpack(station: Station, first: int, stop: int, mode: str) -> None:
    """A day at a time. For a rereading the hours are those of the samples, and otherwise those of the labels."""
    labels = Frame.objects.filter(station=station, label__lt=3600 * stop + _MARGIN).order_by("label")
    unpacker, at = _Unpacker(station, mode), first
    while at < stop and (
        label := labels.filter(label__gte=3600 * at - _MARGIN).values_list("label", flat=True).first()
    ):
        at = max(at, (label - _MARGIN) // 3600)
        unpacker.read(3600 * at, 3600 * min(at + 24, stop))
        at += 24
    roster.restart(station, unpacker.withdrawn)
    with transaction.atomic():
        problems.report((station.pk, kind, "", text) for kind, text in unpacker.reader.problems.items())
        unpacker.note_latest()
        if mode == "unpack" and unpacker.has_averages:
            back_fill.ask(link_of(station), unpacker.incomplete)


class _Unpacker:
    def __init__(self, station: Station, mode: str) -> None:
        self.station, self.mode, self.clock = station, mode, Clock(station, is_believed=mode == "release")
        self.reader = Reader(link_of(station).dialect, station.settings)
        self.incomplete: set[int] = set()
        self.withdrawn: set[str] = set()
        self.has_averages = False
        self._latest: dict[str, list[str]] = {}

    def read(self, after: int, until: int) -> None:
        margin, reader = _MARGIN * (self.mode in _REREADINGS), self.reader
        own = Frame.objects.filter(station=self.station).exclude(kind="other")
        frames = []
        for frame in own.filter(label__gte=after - margin, label__lt=until + margin).order_by("id"):
            if doubt := self.clock.doubt(frame):
                reader.problems["held"] = doubt
            else:
                frames.append(frame)
        records, last = records_of(each.packet for each in frames), {(each.kind, each.label): each for each in frames}
        # Real-time values repeat an analyser's last result, so they count only where a station sends nothing better.
        has_averages = own.filter(kind__in=AVERAGES, label__range=(after - 2 * 86400, until + 2 * 86400)).exists()
        self.has_averages |= has_averages
        made = []
        for kind in AVERAGES if has_averages else ("real-time",):
            alike = [each for each in records if each.kind == kind]
            if samples := reader.samples(alike):
                sources = {seconds_of(reader.end_of(each)): last[kind, seconds_of(each.label)] for each in alike}
                self._check_unit(samples)
                series = of_observations(samples)
                series = series.at((series.end > after) & (series.end <= until)) if margin else series
                self._store(Sample, series, [sources[end].is_back_fill for end in series.end.tolist()], kind == "hour")
                made.append(series)
                if any(end > self.station.time_at(each.received) + 2 * NOTICEABLE for end, each in sources.items()):
                    text = Text("Data came before its period had ended. Does this station label periods by their end?")
                    reader.problems["label"] = text
            self.incomplete |= {(seconds_of(reader.end_of(each)) - 1) // 3600 for each in alike if not each.is_whole}
        if status := reader.status(each for each in records if each.kind != "day"):
            self._store(StatusReading, series := of_status(status), [False] * len(series.end), False)
        if margin:
            self._withdraw(made, after, until)
        for each in sorted(records, key=lambda each: each.label):
            self._note(each)
            if each.kind == "check" and each.is_whole:
                evaluate_return(self.station, reader, each)

    def _check_unit(self, samples: Observations) -> None:
        """One compound can be absurd for an hour in a plume. A wrong unit makes several so."""
        notes = unit_warnings(replace(samples, values=np.where(samples.marks == 0, samples.values, np.nan)))
        if len(notes) >= min(2, len(samples.compounds)):
            text = Text("{doubt} If the link's unit was wrong, change it and read the frames again.")
            self.reader.problems["unit"] = text.fill(doubt=notes[0].text)

    @transaction.atomic
    def _store(self, model: type[Packed], series: Series, is_back_fill: list[bool], is_urgent: bool) -> None:
        if not len(series.end):
            return
        found = compare(model, self.station, series, LINK_REASONS)
        found = replace(found, is_news=found.is_news & ~found.was_set) if self.mode == "fill" else found
        if found.is_to_store.any():
            rows = found.rows(["link-back-fill" if each else "link" for each in is_back_fill])
            found.owe_audit(timedelta(minutes=0 if is_urgent or self.mode != "unpack" else 10))
            about = {"kind": "data" if model is Sample else "status", **found.counts}
            period = [str(moment(3600 * hour)) for hour in series.hours]
            record(SYSTEM, "unpack", rows, station=self.station.code, subject="HJ 212", period=period, **about)

    def _withdraw(self, made: list[Series], after: int, until: int) -> None:
        """Values that came over the link, and that the frames no longer give."""
        stack = layers(Sample, self.station, after, until)
        stored, entries = current(stack)
        ours = [
            entry
            for each in stack
            for entry, why in zip(each.entries, each.reasons, strict=True)
            if why in LINK_REASONS
        ]
        is_stale = ~np.isnan(stored.values) & np.isin(entries, ours)
        for series in made:
            is_stale &= ~aligned(series, stored).is_set
        marks = (is_stale * CODE["not-measured"]).astype(np.uint8)
        blanks = replace(stored, values=np.full(marks.shape, np.nan), marks=marks).at(np.flatnonzero(marks.any(axis=1)))
        self._store(Sample, blanks, [False] * len(blanks.end), True)
        self.withdrawn.update(blanks.about if len(blanks.end) else ())

    def _note(self, one: Record) -> None:
        time: datetime = self.reader.end_of(one)
        for code, entry in one.entries.items():
            if one.kind != "check" and not is_log(code) and len(code) <= 64 and (text := one.text_of(code)) is not None:
                self._latest[code] = [text[:40], entry.get("flag", "")[:8], time.isoformat(), one.kind]

    def note_latest(self) -> None:
        presence, _is_new = Presence.objects.get_or_create(station=self.station)
        news = {code: new for code, new in self._latest.items() if new[2] >= presence.latest.get(code, new)[2]}
        newest = sorted((presence.latest | news).items(), key=lambda item: item[1][2])[-_MOST_CODES:]
        Presence.objects.filter(station=self.station).update(latest=dict(newest))
