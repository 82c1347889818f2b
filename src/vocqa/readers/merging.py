"""Puts the tracks of one compound on the station's time axis, and reports the times that occur twice."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vocqa.arrays import Codes, Floats, Ints
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.observations import Note, show_time
from vocqa.readers.tracks import Track
from vocqa.standards.causes import CODE, FIRST_INVALID

# More disagreement than this is not a slip but a second station, instrument or time step.
_MOST_CONFLICTS, _MOST_CONFLICTING_SHARE = 5, 0.2


@dataclass(frozen=True, eq=False)
class Series:
    """A track that has been read: nmol/mol, and each sample's end in seconds."""

    track: Track
    ends: Ints
    values: Floats
    marks: Codes


@dataclass
class Merger:
    times: Ints
    repeated: set[int] = field(default_factory=set)
    conflicting: set[int] = field(default_factory=set)
    example: dict[str, object] = field(default_factory=dict)

    def merge(self, parts: Sequence[Series]) -> tuple[Floats, Codes]:
        """Of two values for one time, the first that is not marked invalid is kept."""
        rows = np.searchsorted(self.times, np.concatenate([part.ends for part in parts]))
        values = np.concatenate([part.values for part in parts])
        marks = np.concatenate([part.marks for part in parts])
        merged, merged_marks = np.full(len(self.times), np.nan), np.zeros(len(self.times), np.uint8)
        if np.bincount(rows).max() == 1:
            merged[rows], merged_marks[rows] = values, marks
            return merged, merged_marks
        order = np.lexsort((marks >= FIRST_INVALID, np.isnan(values), rows))
        is_first = np.r_[True, np.diff(rows[order]) > 0]
        kept, extra = order[is_first], order[~is_first]
        merged[rows[kept]], merged_marks[rows[kept]] = values[kept], marks[kept]
        extra = extra[~np.isnan(values[extra])]
        same = np.isclose(values[extra], merged[rows[extra]], rtol=1e-6, atol=0)
        np.maximum.at(merged_marks, rows[extra[same]], marks[extra[same]])
        differing = extra[~same & (marks[extra] < FIRST_INVALID)]
        np.maximum.at(merged_marks, rows[differing], CODE["conflict"])

        def describe(index: int) -> dict[str, object]:
            places = [(part.track.grid, cell) for part in parts for cell in part.track.cells]
            first = kept[np.searchsorted(rows[kept], rows[index])]
            time = show_time(np.datetime64(int(self.times[rows[index]]), "s"))
            first_place, second_place = (places[at][0].place(places[at][1]) for at in (first, index))
            return {"time": time, "first": first_place, "second": second_place}

        smallest = min(len(part.values) for part in parts) if len(parts) > 1 else len(kept)
        if len(differing) > max(_MOST_CONFLICTS, _MOST_CONFLICTING_SHARE * smallest):
            cause = Text(
                "{count} times have two different values of “{name}”, such as {time} at {first} and at {second}. "
                "These may be two stations or instruments, which are never merged. Audit each by itself."
            )
            raise InputError(cause.fill(count=len(differing), name=parts[0].track.label.text, **describe(differing[0])))
        if (len(differing) and not self.conflicting) or (len(extra) and not self.example):
            self.example = describe(differing[0] if len(differing) else extra[0])
        self.repeated.update(rows[extra].tolist())
        self.conflicting.update(rows[differing].tolist())
        return merged, merged_marks

    def notes(self) -> list[Note]:
        if not self.repeated:
            return []
        text = Text(
            "Duplicate times: {count}, such as {time} at {first} and at {second}. Each counts once. "
            "At {conflicting} of them the values differ; there the first is kept, as suspect.",
            count=len(self.repeated),
            conflicting=len(self.conflicting),
            **self.example,
        )
        return [Note("warnings", "duplicate-times", text)]
