"""A station's hours as they stand: the samples, the audit's statuses, and the decisions over them."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vocqa.arrays import Codes, Floats
from vocqa.auditing.findings import RULE_BITS
from vocqa.auditing.result import Audited
from vocqa.auditing.review import Ruling, apply_rulings, first_hour
from vocqa.observations import Observations
from vocqa.server.ledger.chain import head, snapshot
from vocqa.server.review.models import AuditedDay, Decision
from vocqa.server.stations.models import Layout, Station, unpack
from vocqa.server.stations.packing import recoded
from vocqa.server.stations.series import Samples
from vocqa.standards.causes import CODE, FIRST_INVALID, FIRST_SUSPECT, Status

# An audited day is these four arrays of 24 hours × compounds, one after the other.
_ARRAYS = {"status": "u1", "cause": "u1", "broken": "<u8", "expected": "<f2"}


def packed_days(audited: Audited, days: range) -> Iterator[tuple[int, bytes]]:
    first, status = first_hour(audited.hours), audited.status
    expected = np.full(status.shape, np.nan) if audited.expected is None else audited.expected.clip(0, 6e4)
    margins = (first % 24, -(first + len(status)) % 24), (0, 0)
    given: dict[str, NDArray[Any]] = {"status": status, "cause": audited.screening.cause, "broken": audited.broken}
    blanks = {"status": Status.MISSING.value, "expected": np.nan}
    arrays = [
        np.pad(array.astype(_ARRAYS[name]), margins, constant_values=blanks.get(name, 0))
        for name, array in (given | {"expected": expected}).items()
    ]
    for row in range(0, len(arrays[0]), 24):
        if (day := (first + row) // 24) in days:
            yield day, zlib.compress(b"".join(array[row : row + 24].tobytes() for array in arrays))


def unpacked_day(content: bytes | memoryview, layout: dict[str, Any]) -> dict[str, NDArray[Any]]:
    raw, count, arrays, offset = zlib.decompress(content), 24 * len(layout["compounds"]), {}, 0
    for name, kind in _ARRAYS.items():
        arrays[name] = np.frombuffer(raw, kind, count, offset).reshape(24, -1)
        offset += arrays[name].nbytes
    arrays["cause"] = recoded(arrays["cause"], layout["causes"])
    if layout["rules"] != list(RULE_BITS):
        bits = [
            (arrays["broken"] >> np.uint64(at) & np.uint64(1)) * RULE_BITS[id] for at, id in enumerate(layout["rules"])
        ]
        arrays["broken"] = np.bitwise_or.reduce(bits)
    return arrays


class Period:
    """Whole days, as far as the station has data. A value that no audit has seen yet is suspect."""

    def __init__(self, station: Station, first: int, stop: int) -> None:
        self.station, self.first, self.stop = station, first, stop
        self.seen = head().number
        self.samples = Samples(station, first, stop)
        self.settings = self.samples.settings
        self.hours, self.cycle_share = self.samples.hourly()
        self.stored_at = self.samples.stored_at()
        self._read_audits()
        self.read_decisions()

    @classmethod
    def of(cls, station: Station, first_day: int, stop_day: int) -> "Period | None":
        with snapshot():
            first, stop = station.extent() or (0, 0)
            first, stop = max(first, 24 * first_day), min(stop, 24 * stop_day)
            return cls(station, first, stop) if first < stop else None

    @property
    def days(self) -> range:
        return range(self.first // 24, (self.stop + 23) // 24)

    def rows_of(self, day: int) -> slice:
        return slice(max(24 * day - self.first, 0), min(24 * day + 24, self.stop) - self.first)

    def _read_audits(self) -> None:
        hours, shape = self.hours, self.hours.values.shape
        days = AuditedDay.objects.filter(station=self.station, day__gte=self.days.start, day__lt=self.days.stop)
        self.audited_days = {each.day: each for each in days}
        layouts = Layout.objects.filter(id__in={each.layout_id for each in self.audited_days.values()})
        self.layouts = {each.id: unpack(each.content) for each in layouts}
        arrays: dict[str, NDArray[Any]] = {name: np.zeros(shape, kind) for name, kind in _ARRAYS.items()}
        arrays["expected"] = np.full(shape, np.nan)
        seen = np.full(shape, -1)
        column_of = {id: at for at, id in enumerate(hours.compounds)}
        for day, row in self.audited_days.items():
            layout, rows = self.layouts[row.layout_id], self.rows_of(day)
            known = [at for at, id in enumerate(layout["compounds"]) if id in column_of]
            columns = [column_of[layout["compounds"][at]] for at in known]
            lead = (self.first + rows.start) % 24
            for name, array in unpacked_day(row.content, layout).items():
                arrays[name][rows, columns] = array[lead : lead + rows.stop - rows.start, known]
            seen[rows, columns] = row.seen
        is_new = self.stored_at > seen
        self.is_waiting = is_new & (self.stored_at > 0)
        own = np.where(hours.marks >= FIRST_INVALID, Status.INVALID, Status.SUSPECT)
        status = np.where(np.isnan(hours.values), Status.MISSING, np.where(is_new, own, arrays["status"]))
        self.audited_status: Codes = status.astype(np.uint8)
        self.audited_cause: Codes = np.where(is_new, hours.marks, arrays["cause"])
        self.broken, self.expected = arrays["broken"] * ~is_new, arrays["expected"]

    def read_decisions(self) -> None:
        """Sets `status` and `cause`, and `decided`: which of `decisions` gave them, or −1."""
        among = Decision.objects.filter(station=self.station, stop__gt=self.first, first__lt=self.stop)
        self.decisions = list(among.exclude(status="").order_by("id"))
        rulings = [Ruling(each.spans, Status[each.status.upper()], each.cause, each.entry) for each in self.decisions]
        self.status, self.cause, self.decided = apply_rulings(
            self.hours, self.stored_at, self.audited_status, self.audited_cause, rulings
        )
        self.__dict__.pop("valid", None)

    @cached_property
    def valid(self) -> Floats:
        return np.where(self.status == Status.VALID, self.hours.values, np.nan)

    def reviewed(self) -> Observations:
        """The hours, with marks that give each value its status."""
        marks = np.select(
            [
                (self.status == Status.SUSPECT) & ((self.cause < FIRST_SUSPECT) | (self.cause >= FIRST_INVALID)),
                (self.status == Status.INVALID) & (self.cause < FIRST_INVALID),
            ],
            [np.uint8(CODE["doubted"]), np.uint8(CODE["rejected"])],
            self.cause,
        )
        return replace(self.hours, marks=marks)
