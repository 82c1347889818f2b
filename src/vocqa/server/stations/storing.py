"""Compares a series with what is stored, and makes rows of what is new. Files and links both store through this."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from vocqa.arrays import Ints, Mask
from vocqa.server.clock import stamp
from vocqa.server.ledger.chain import snapshot
from vocqa.server.ledger.models import Sealed
from vocqa.server.stations.models import Import, Job, Measurand, Packed, Station
from vocqa.server.stations.packing import CAUSE_IDS, Series, aligned, layers, layout_of, packed
from vocqa.server.stations.series import PARAMETER


@dataclass(frozen=True, eq=False)
class Comparison:
    model: type[Packed]
    station: Station
    series: Series
    is_news: Mask
    was_set: Mask
    is_known: Mask
    versions: Ints  # how many each row has in the store

    @property
    def _is_counted(self) -> Mask:
        return np.array([name[0] != PARAMETER for name in self.series.columns])

    @property
    def replaces(self) -> Mask:
        """By row."""
        return np.asarray((self.is_news & self.was_set & self._is_counted).any(axis=1))

    @property
    def is_to_store(self) -> Mask:
        return np.asarray(self.is_news.any(axis=1) | (self.versions == 0))

    @property
    def counts(self) -> dict[str, int]:
        has_value = ~np.isnan(self.series.values)
        masks = {
            "new": self.is_news & ~self.was_set & has_value,
            "changed": self.is_news & self.was_set,
            "same": self.is_known & has_value,
        }
        counts = {name: int((mask & self._is_counted).sum()) for name, mask in masks.items()}
        return counts | {"samples": int(self.is_to_store.sum())}

    @property
    def _news(self) -> Series:
        new, is_news = self.series.at(self.is_to_store), self.is_news[self.is_to_store]
        return replace(new, values=np.where(is_news, new.values, np.nan), marks=new.marks * is_news)

    def rows(self, reasons: Sequence[str], source: Import | None = None) -> list[Sealed]:
        """To be recorded. `reasons` has one for each row of the series."""
        news, at = self._news, self.is_to_store
        layout = layout_of({"columns": news.columns, "causes": CAUSE_IDS, "about": news.about})
        columns = (each.tolist() for each in (news.end, news.seconds, self.versions[at] + 1, np.array(reasons)[at]))
        shared = {"station_id": self.station.pk, "source": source, "layout": layout}
        rows: list[Sealed] = [layout] * (layout.pk is None)
        known, first = {each.compound: each for each in Measurand.objects.filter(station=self.station)}, news.hours[0]
        for id, about in news.about.items():
            if id not in known or first < known[id].first:
                rows.append(row := known.get(id) or Measurand(station=self.station, compound=id, about=about))
                row.first = first
        return rows + [
            self.model(end=end, seconds=seconds, version=version, reason=reason, values=values, marks=marks, **shared)
            for end, seconds, version, reason, (values, marks) in zip(*columns, packed(news), strict=True)
        ]

    def owe_audit(self, wait: timedelta = timedelta()) -> None:
        """Call it before the rows are recorded: a gap up to the stored data is news too."""
        first, stop = self.series.at(self.is_to_store).hours
        if self.series.about and (extent := self.station.extent()):
            first, stop = min(first, extent[1]), max(stop, extent[0])
        Job.objects.create(station=self.station, kind="audit", first=first, stop=stop, due=stamp(-wait) if wait else "")


def compare(model: type[Packed], station: Station, new: Series, undoes: Collection[str]) -> Comparison:
    """A value that was stored once is news again only if it was replaced for one of the reasons that it `undoes`."""
    was_set, is_known = np.zeros((2, *new.values.shape), bool)
    versions = np.zeros(len(new.end), np.int64)
    with snapshot():
        stack = layers(model, station, int(new.end[0]) - 1, int(new.end[-1]))
    for layer in stack:
        _keys, rows, own_rows = np.intersect1d(new.keys, layer.series.keys, assume_unique=True, return_indices=True)
        own = new.at(rows)
        old = aligned(layer.series, own)
        is_equal = (old.values == own.values) | (np.isnan(old.values) & np.isnan(own.values))
        is_undone = old.is_set & np.isin(np.array(layer.reasons)[own_rows], list(undoes))[:, None]
        is_known[rows] = (is_known[rows] & ~is_undone) | (is_equal & (old.marks == own.marks))
        was_set[rows] |= ~np.isnan(old.values)
        versions[rows] = layer.version
    return Comparison(model, station, new, new.is_set & ~is_known, was_set, is_known, versions)
