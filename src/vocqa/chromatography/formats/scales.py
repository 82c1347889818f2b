"""Puts a vendor's table in its trace's units: some give areas in µV·s beside a trace in volts, and do not say so."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vocqa.chromatography.integration import integrate
from vocqa.chromatography.measuring import measured, with_baselines
from vocqa.chromatography.traces import Peak, Trace
from vocqa.i18n import Text
from vocqa.observations import Note

_NEAR = math.log10(1.2)


def round_factor(ratios: Sequence[float], others: Sequence[float] = ()) -> float | None:
    """The power of ten, or one of `others` times it, that the ratios lie at."""
    if not (logs := [math.log10(each) for each in ratios if 0 < each < math.inf]):
        return None
    for base in (1, *others):
        own = float(np.median(logs)) - math.log10(base)
        if abs(own - round(own)) < _NEAR / (1 if base == 1 else 2):
            return float(base * 10.0 ** round(own))
    return None


def _ours(trace: Trace, peaks: Sequence[Peak]) -> list[tuple[Peak, Peak]]:
    """The larger half of the vendor's peaks, each with what the trace gives for it."""
    if all(each.has_bounds for each in peaks):
        pairs = list(zip(peaks, measured(trace, with_baselines(trace, peaks)), strict=True))
    else:
        found = integrate(trace)
        pairs = [(each, own) for each in peaks for own in found if own.bounds[0] <= each.rt <= own.bounds[1]]
    return sorted((pair for pair in pairs if pair[1].area and pair[1].height), key=lambda pair: pair[0].area)[
        len(pairs) // 2 :
    ]


def with_table(trace: Trace, peaks: Sequence[Peak]) -> Trace:
    if not peaks:
        return trace
    pairs, notes = _ours(replace(trace, peaks=tuple(peaks)), peaks), list(trace.notes)
    per_second = 1 / 60 / float(np.median(np.diff(trace.time)))
    ratios = [given.area / own.area for given, own in pairs] or [0]
    factor, middle = round_factor(ratios, (1 / 60, per_second)), float(np.median(ratios))
    if factor is None and 0.3 < middle < 3:  # two integrators can differ so much
        factor = 1
    elif factor is None and len(ratios) > 2 and np.ptp(ratios) < 0.1 * middle:  # a converter's own counts
        factor = float(f"{middle:.3g}")
    tall = round_factor([given.height / own.height for given, own in pairs if given.height and own.height])
    if factor is None:
        text = Text("The table's areas do not fit the trace in any round unit. They are given as the file has them.")
        notes.append(Note("warnings", "area-scale", text))
    elif factor != 1:
        text = Text(
            "The table's areas are {factor} times signal·seconds, and were divided by that.", factor=f"{factor:.6g}"
        )
        notes.append(Note("assumed", "area-scale", text))
    scaled = (
        replace(
            each,
            area=each.area / (factor or 1),
            stated_area=each.area if factor not in (None, 1) else None,
            height=each.height and each.height / (tall or 1),
        )
        for each in peaks
    )
    return replace(trace, peaks=tuple(scaled), notes=tuple(notes))
