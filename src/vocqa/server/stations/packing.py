"""Series as rows with their values packed, and back. A sample's versions lie over one another."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from vocqa.arrays import Codes, Floats, Ints, Mask, distinct
from vocqa.server.ledger.chain import sm3
from vocqa.server.stations.models import Layout, Packed, Station, pack, unpack
from vocqa.standards.causes import CAUSES, CODE

# The mark that a value gets from the reason of its version, if the file gave it none.
_MARKS = {"manual": CODE["manual"], "re-integration": CODE["corrected"]}
LONGEST = 2**27 - 1  # seconds, so that a row's end and length make one number
CAUSE_IDS = [cause.id for cause in CAUSES]


@dataclass(frozen=True, eq=False)
class Series:
    """Rows in the order of their `keys`. `about` holds what else is known of a column."""

    end: Ints
    seconds: Ints
    columns: list[str]
    values: Floats
    marks: Codes
    about: dict[str, Any] = field(default_factory=dict)

    @property
    def keys(self) -> Ints:
        return self.end * (LONGEST + 1) + self.seconds

    @property
    def is_set(self) -> Mask:
        return ~np.isnan(self.values) | (self.marks > 0)

    @property
    def hours(self) -> tuple[int, int]:
        """The first that it touches, and the one after the last."""
        return int((self.end - np.maximum(self.seconds, 1)).min() // 3600), int((self.end[-1] - 1) // 3600 + 1)

    def blank(self, columns: list[str]) -> "Series":
        shape = len(self.end), len(columns)
        return Series(self.end, self.seconds, columns, np.full(shape, np.nan), np.zeros(shape, np.uint8))

    def at(self, rows: Ints | Mask) -> "Series":
        end, seconds, values, marks = self.end[rows], self.seconds[rows], self.values[rows], self.marks[rows]
        return replace(self, end=end, seconds=seconds, values=values, marks=marks)


@dataclass(frozen=True, eq=False)
class Layer:
    """The rows of one version and layout."""

    series: Series
    version: int
    entries: Ints
    reasons: tuple[str, ...]


def layout_of(content: dict[str, Any]) -> Layout:
    """A new one is not saved yet."""
    blob = pack(content)
    digest = sm3(zlib.decompress(blob))
    return Layout.objects.filter(digest=digest).first() or Layout(digest=digest, content=blob)


def recoded(codes: Codes, ids: list[str]) -> Codes:
    """Stored causes are places in their layout's list, since a later release may order its own otherwise."""
    return codes if ids == CAUSE_IDS else np.array([CODE[id] for id in ids], np.uint8)[codes]


def packed(series: Series) -> Iterator[tuple[bytes, bytes]]:
    """The shortest decimals that give each float back deflate to less than half its bytes."""
    texts = pl.Series(series.values.ravel()).cast(pl.String).reshape(series.values.shape).arr.join(",")
    for text, marks in zip(texts, series.marks, strict=True):
        yield zlib.compress(text.encode()), zlib.compress(marks.tobytes()) if marks.any() else b""


def _numbers(packed: Sequence[bytes]) -> Floats:
    texts = pl.Series(list(map(zlib.decompress, packed))).cast(pl.String)
    return texts.str.split(",").explode().cast(pl.Float64).to_numpy(writable=True)


def layers(model: type[Packed], station: Station, after: int, until: int) -> list[Layer]:
    """Of the rows that end in this span, the earliest version first."""
    fields = ("version", "layout_id", "end", "seconds", "entry", "reason", "values", "marks")
    rows = sorted(model._default_manager.filter(station=station, end__gt=after, end__lte=until).values_list(*fields))
    layouts = {each.id: unpack(each.content) for each in Layout.objects.filter(id__in={row[1] for row in rows})}
    found = []
    for (version, id), own in groupby(rows, lambda row: row[:2]):
        end, seconds, entries, reasons, values, marks = list(zip(*own, strict=True))[2:]
        layout = layouts[id]
        shape, unmarked = (len(end), len(layout["columns"])), bytes(len(layout["columns"]))
        numbers = _numbers(values).reshape(shape)
        codes = np.frombuffer(b"".join(zlib.decompress(each) if each else unmarked for each in marks), np.uint8)
        codes = recoded(codes.reshape(shape), layout["causes"])
        series = Series(np.array(end), np.array(seconds), layout["columns"], numbers, codes, layout["about"])
        found.append(Layer(series, version, np.array(entries), reasons))
    return found


def aligned(series: Series, to: Series) -> Series:
    """On the other's rows and columns."""
    if series.columns == to.columns and np.array_equal(series.keys, to.keys):
        return series
    _keys, rows, own_rows = np.intersect1d(to.keys, series.keys, assume_unique=True, return_indices=True)
    column_of = {name: at for at, name in enumerate(series.columns)}
    columns = [at for at, name in enumerate(to.columns) if name in column_of]
    here, there = (rows[:, None], columns), (own_rows[:, None], [column_of[to.columns[at]] for at in columns])
    values, marks = np.full(to.values.shape, np.nan), np.zeros(to.values.shape, np.uint8)
    values[here], marks[here] = series.values[there], series.marks[there]
    return replace(to, values=values, marks=marks)


def current(stack: list[Layer]) -> tuple[Series, Ints]:
    """The latest of every value, and the entry that stored it."""
    keys = distinct(np.concatenate([np.zeros(0, np.int64), *(layer.series.keys for layer in stack)]))
    column_of = {name: 0 for layer in stack for name in layer.series.columns}
    column_of = {name: at for at, name in enumerate(column_of)}
    shape = len(keys), len(column_of)
    values, marks, entries = np.full(shape, np.nan), np.zeros(shape, np.uint8), np.zeros(shape, np.int64)
    about: dict[str, Any] = {}
    for layer in stack:
        own = layer.series
        rows, columns = np.nonzero(is_set := own.is_set)
        place = np.searchsorted(keys, own.keys)[rows], np.array([column_of[name] for name in own.columns])[columns]
        by_reason = np.array([_MARKS.get(reason, 0) for reason in layer.reasons], np.uint8)[rows]
        values[place], entries[place] = own.values[is_set], layer.entries[rows]
        marks[place] = np.where(own.marks[is_set] > 0, own.marks[is_set], by_reason)
        about = own.about | about
    end, seconds = np.divmod(keys, LONGEST + 1)
    return Series(end, seconds, list(column_of), values, marks, about), entries
