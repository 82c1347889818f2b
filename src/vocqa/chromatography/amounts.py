"""From peak areas to amounts, and from an edit to the amounts that it changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from vocqa.chromatography.measuring import measured
from vocqa.chromatography.traces import Peak, Trace
from vocqa.i18n import Text
from vocqa.metrology.figures.curves import Curve
from vocqa.metrology.statistics import UndefinedError
from vocqa.metrology.study import Runs, prepared
from vocqa.settings import Settings

BASES = {
    "curve": Text("By the curve in force"),
    "run": Text("By this run's own response"),
    "standard": Text("By the standard's response"),
    "none": Text("No curve or response is known"),
}
_AGREES = 0.1  # a curve that does not give the stored value back is not the one that the station used


@dataclass(frozen=True)
class Response:
    """area = slope × amount + intercept, or the same of the ratio to an internal standard's area."""

    slope: float
    intercept: float = 0.0
    internal: str | None = None

    def amount(self, area: float, areas: Mapping[str, float]) -> float | None:
        if self.internal and areas.get(self.internal, 0) <= 0:
            return None
        return (
            max((area / (areas[self.internal] if self.internal else 1) - self.intercept) / self.slope, 0.0)
            if area > 0
            else 0.0
        )


def curves_in_force(settings: Settings, runs: pl.DataFrame | None) -> dict[str, Response]:
    """Each compound's last curve among these runs, or else the settings'."""
    found = {id: Response(each.slope, each.intercept) for id, each in settings.curves.items()}
    if runs is None:
        return found
    points = prepared(runs.filter(test="curve").drop_nulls(["area", "nominal"]))
    for (id,), own in (
        Runs(points.filter(pl.col("curve") == pl.col("curve").max().over("compound"))).by("compound").items()
    ):
        try:
            curve = Curve.of(own, through_zero=settings.standard == "cnemc-2019")
        except UndefinedError:
            continue
        window = settings.chromatography.windows.get(id)
        internal = own.first("internal") or (window.internal if window else None)
        if (own.first("is_area") is None or internal) and curve.line.slope > 0:
            by_ratio = own.first("is_area") is not None
            found[id] = Response(
                curve.line.slope / float(curve.scale.mean()), curve.line.intercept, internal if by_ratio else None
            )
    return found


def areas_of(peaks: Sequence[Peak]) -> dict[str, float]:
    return {each.compound: each.area for each in peaks if each.compound}


def edited(trace: Trace, before: Sequence[Peak], after: Sequence[Peak]) -> list[Peak]:
    """`after`, measured. A peak whose bounds and baseline were left alone keeps the area on record."""

    def key(peak: Peak) -> tuple[float, ...]:
        return tuple(float(f"{each:.9g}") for each in (*peak.bounds, *(peak.baseline or ()), peak.ion or 0))

    known = {key(given): (given, own) for given, own in zip(before, measured(trace, before), strict=True)}
    found = []
    for peak in measured(trace, after):
        if key(peak) in known:
            given, own = known[key(peak)]
            # What is skimmed from it may have changed.
            peak = replace(given, compound=peak.compound, area=given.area + (peak.area - own.area))
        found.append(peak)
    return sorted(found, key=lambda each: each.rt)


@dataclass(frozen=True)
class Change:
    compound: str
    before: float | None
    after: float | None
    basis: str


def changes(
    before: Sequence[Peak],
    after: Sequence[Peak],
    values: Mapping[str, float],
    curves: Mapping[str, Response],
    standard: Mapping[str, Response],
) -> list[Change]:
    """Of the compounds whose area, or whose internal standard's, has changed. `values` are the amounts on record."""
    old, new, found = areas_of(before), areas_of(after), []

    def has_changed(id: str | None) -> bool:
        return bool(id) and not np.isclose(old.get(id or "", 0), new.get(id or "", 0), 1e-7, 0)

    for id in dict.fromkeys([*new, *old]):
        curve, value = curves.get(id), values.get(id)
        if not (has_changed(id) or (curve and has_changed(curve.internal))):
            continue
        own = Response(old[id] / value) if value and value > 0 and old.get(id, 0) > 0 else None
        given_back = curve.amount(old.get(id, 0), old) if curve else None
        is_other = own and value and (given_back is None or abs(given_back - value) > _AGREES * value + 0.005)
        choices = {"curve": None if is_other else curve, "run": own, "standard": standard.get(id)}
        basis, response = next(((name, each) for name, each in choices.items() if each), ("none", None))
        amount = response.amount(new.get(id, 0), new) if response else None if id in new else 0.0
        found.append(
            Change(
                id, value, None if amount is None else float(f"{amount:.6g}"), basis if response or id in new else "run"
            )
        )
    return found


def rewindowed(peaks: Sequence[Peak], spare: Sequence[Peak], windows: Mapping[str, tuple[float, float]]) -> list[Peak]:
    """Each compound gets the largest peak in its window of times: one on record, or else a `spare` one beside those."""
    found = [replace(each, compound=None) if each.compound in windows else each for each in peaks]
    ions = {each.compound: each.ion for each in peaks}
    for id, (first, last) in windows.items():
        inside = [at for at, each in enumerate(found) if first <= each.rt <= last and each.compound not in windows]
        if inside := [at for at in inside if found[at].ion == ions.get(id, found[at].ion)]:
            at = max(inside, key=lambda at: found[at].area)
            found[at] = replace(found[at], compound=id)
            continue
        free = [
            each
            for each in spare
            if first <= each.rt <= last and not any(own.bounds[0] < each.rt < own.bounds[1] for own in found)
        ]
        found += [replace(max(free, key=lambda each: each.area), compound=id)] if free else []
    return found
