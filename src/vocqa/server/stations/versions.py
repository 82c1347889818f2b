"""The history of values that were replaced."""

from datetime import datetime

import numpy as np
import polars as pl
from ninja import Schema

from vocqa.chemistry.compounds import compound
from vocqa.server.ledger.chain import snapshot
from vocqa.server.ledger.models import Entry
from vocqa.server.stations.models import Sample, Station
from vocqa.server.stations.packing import aligned, current, layers


class Version(Schema):
    """Amounts are in nmol/mol."""

    time: datetime
    compound: str
    name: str
    version: int
    before: float
    after: float | None
    reason: str
    source: str
    by: str
    at: str


def versions(station: Station, days: range) -> pl.DataFrame:
    """The latest change first."""
    with snapshot():
        later = Sample.objects.filter(
            station=station, end__gt=86400 * days.start, end__lte=86400 * days.stop, version__gt=1
        )
        ends = list(later.values_list("end", flat=True))
        stack = layers(Sample, station, min(ends) - 1, max(ends)) if ends else []
        sources = Entry.objects.filter(number__in=later.values("entry")).values_list("number", "subject", "by", "at")
        entries = pl.DataFrame(
            list(sources), {"entry": pl.Int64, "source": pl.String, "by": pl.String, "at": pl.String}, orient="row"
        )
    frames = []
    for layer in (layer for layer in stack if layer.version > 1):
        new = layer.series
        old = aligned(current([each for each in stack if each.version < layer.version])[0], new)
        rows, columns = np.nonzero(new.is_set & ~np.isnan(old.values) & np.isin(new.columns, list(new.about)))
        names = [str(compound(id)) if id in new.about else "" for id in new.columns]
        changes = {
            "time": new.end[rows].astype("datetime64[s]").astype("datetime64[us]"),
            "compound": pl.Series(new.columns).gather(columns),
            "name": pl.Series(names).gather(columns),
            "version": np.full(len(rows), layer.version),
            "before": old.values[rows, columns],
            "after": pl.Series(new.values[rows, columns], nan_to_null=True),
            "reason": pl.Series(layer.reasons).gather(rows),
            "entry": layer.entries[rows],
        }
        frames.append(pl.DataFrame(changes))
    if not frames:
        return pl.DataFrame()
    return (
        pl.concat(frames)
        .join(entries, on="entry", maintain_order="left")
        .sort("entry", "time", descending=[True, False], maintain_order=True)
    )
