"""People's decisions, laid over what the audit made of the values (T/SHAEPI 028 8.3).

Hours are counted from 1970 by their start, so hour // 24 is the day.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vocqa.arrays import Codes, Ints, Mask, runs
from vocqa.auditing.events import Owners
from vocqa.auditing.result import Audited
from vocqa.observations import Observations
from vocqa.standards.causes import CODE, FIRST_INVALID, Status

Span = tuple[list[str], int, int]  # compounds, the first hour, and the hour after the last


def first_hour(hours: Observations) -> int:
    return int(hours.start[0].astype("datetime64[h]").astype(np.int64))


def spans_of(mask: Mask, compounds: Sequence[str], first: int) -> list[Span]:
    """`first` is the hour of the mask's first row."""
    alike = defaultdict(list)
    for column, start, stop in zip(*(each.tolist() for each in runs(mask)), strict=True):
        alike[first + start, first + stop].append(compounds[column])
    return [(ids, start, stop) for (start, stop), ids in sorted(alike.items())]


def places(spans: Iterable[Span], compounds: Sequence[str], first: int) -> Iterator[tuple[slice, list[int]]]:
    """The rows and columns of the spans, in an array that begins at the hour `first`."""
    column_of = {id: at for at, id in enumerate(compounds)}
    for ids, start, stop in spans:
        if stop > first:
            yield slice(max(start - first, 0), stop - first), [column_of[id] for id in ids if id in column_of]


def mask_of(spans: Iterable[Span], compounds: Sequence[str], first: int, stop: int) -> Mask:
    mask = np.zeros((stop - first, len(compounds)), bool)
    for place in places(spans, compounds, first):
        mask[place] = True
    return mask


def overlap(some: Iterable[Span], others: Sequence[Span]) -> bool:
    return any(a < d and c < b and not set(ids).isdisjoint(theirs) for ids, a, b in some for theirs, c, d in others)


def event_cells(audited: Audited) -> Iterator[Mask]:
    """Of each event, over its own hours: the values that it gives their status, or those that it explains."""
    findings = audited.findings.filter("is_own").select("event", "column", "first", "stop").rows_by_key("event")
    for number, event in enumerate(audited.events):
        rows = slice(event.first, event.stop)
        if event.status != Status.VALID:
            yield audited.event_of[rows] == number
            continue
        mask = np.zeros(audited.status[rows].shape, bool)
        found = [(slice(first, stop), [column]) for column, first, stop in findings.get(number, ())]
        for own, columns in [*event.parts, *found]:
            mask[max(own.start - event.first, 0) : own.stop - event.first, columns] = True
        yield mask & (audited.status[rows] == Status.VALID)


@dataclass(frozen=True)
class Ruling:
    spans: list[Span]
    status: Status  # MISSING gives a gap its cause
    cause: str
    order: int  # comparable with the order in which the values were stored


def apply_rulings(
    hours: Observations, stored_at: Ints, status: Codes, cause: Codes, rulings: Sequence[Ruling]
) -> tuple[Codes, Codes, Owners]:
    """Status, cause, and the number of the ruling that gave them (−1 for none). The later ruling counts.

    To be safe either way, "valid" holds only for the values that were stored at the time, and "invalid" also for
    those that replace them, unless they were integrated anew: that is how a confirmed fault is mended.
    """
    ruled_status, ruled_cause, owner = status.copy(), cause.copy(), np.full(status.shape, -1, np.int32)
    for number, ruling in enumerate(rulings):
        for place in places(ruling.spans, hours.compounds, first_hour(hours)):
            applies = (status[place] == Status.MISSING) == (ruling.status == Status.MISSING)
            own = cause[place]
            if ruling.status == Status.VALID:
                applies &= stored_at[place] < ruling.order
            elif ruling.status == Status.INVALID:
                applies &= (stored_at[place] < ruling.order) | (hours.marks[place] != CODE["corrected"])
            # A plain rejection keeps the audit's more exact cause, such as a failed check.
            keeps_cause = (own >= FIRST_INVALID) & (ruling.cause == "rejected")
            ruled_status[place] = np.where(applies, ruling.status.value, ruled_status[place])
            ruled_cause[place] = np.where(applies, np.where(keeps_cause, own, CODE[ruling.cause]), ruled_cause[place])
            owner[place] = np.where(applies, number, owner[place])
    return ruled_status, ruled_cause, owner


def unexplained_gaps(status: Codes, cause: Codes) -> Mask:
    """The hours with no value at all, and no cause."""
    return np.asarray((status == Status.MISSING).all(axis=1) & (cause < FIRST_INVALID).all(axis=1))
