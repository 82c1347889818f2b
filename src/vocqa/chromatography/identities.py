"""Which peak is which compound: by retention windows that follow the drift, and for MS by ion ratios."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vocqa.arrays import Floats
from vocqa.chemistry.names import ids_of, match
from vocqa.chromatography.integration import integrate
from vocqa.chromatography.measuring import net, of_ion, with_baselines
from vocqa.chromatography.traces import Peak, Trace
from vocqa.watching import ChromatographySettings, Window

Method = Mapping[str, Window]  # by compound
# Where a method marks no references: compounds that ambient air always holds (T/SHAEPI 028 6.2.2.2).
_COMMON = ("propane", "isopentane", "toluene", "n-butane", "benzene", "ethane", "m/p-xylene", "dichloromethane")
_REACH, _WITNESSES = 0.8, 5  # minutes within which a reference is looked for; windows on either side that confirm it


@dataclass(frozen=True, eq=False)
class Drift:
    """Minutes by which peaks come late, measured at the method's `times`."""

    times: Floats
    shifts: Floats

    def at(self, time: float) -> float:
        """Beyond the outer references, the run's overall trend goes on."""
        if len(self.times) < 2:
            return float(self.shifts.sum())
        trend = (self.shifts[-1] - self.shifts[0]) / max(self.times[-1] - self.times[0], self.times[-1] / 4)
        beyond = time - np.clip(time, self.times[0], self.times[-1])
        return float(np.interp(time, self.times, self.shifts) + trend * beyond)


def named(peaks: Iterable[Peak]) -> list[Peak]:
    """By the vendor's names. Of two with one name, the larger is the compound."""
    found = [replace(each, compound=match(each.name) if each.name else None) for each in peaks]
    largest = {each.compound: each for each in sorted(found, key=lambda each: each.area)}
    return [each if largest[each.compound] is each else replace(each, compound=None) for each in found]


def method_of(settings: ChromatographySettings, channel: str, standard: Iterable[Peak] = ()) -> dict[str, Window]:
    """The station's windows, and for other compounds their times in a standard."""
    own = {
        id: each for id, each in settings.windows.items() if (each.channel or channel).casefold() == channel.casefold()
    }
    seen = {
        each.compound: Window(rt=max(each.rt, 0))
        for each in standard
        if each.compound and each.compound not in settings.windows
    }
    return dict(sorted((seen | own).items(), key=lambda item: item[1].rt))


def _references(method: Method) -> list[str]:
    """Else one for each of the early, middle and late parts."""
    if marked := [id for id, each in method.items() if each.reference]:
        return marked
    thirds = [each.tolist() for each in np.array_split(np.array(list(method)), 3) if len(each)]
    return [next((id for id in ids_of(*_COMMON) if id in own), own[len(own) // 2]) for own in thirds]


def drift_of(peaks: Sequence[Peak], method: Method) -> Drift:
    """A reference is the peak near its time that best lines its neighbours up too; of equals, the tallest."""
    times, expected = np.array([each.rt for each in peaks]), np.array([each.rt for each in method.values()])
    heights, found = np.array([each.height or each.area for each in peaks]), {}
    for id in _references(method) if len(peaks) else ():
        place = list(method).index(id)
        near = expected[max(place - _WITNESSES, 0) : place + _WITNESSES + 1]
        if not len(candidates := np.flatnonzero(np.abs(times - expected[place]) <= _REACH)):
            continue
        shifts = times[candidates] - expected[place]
        tolerance = max(0.02, 0.1 * float(np.median(np.diff(near)))) if len(near) > 1 else 0.02
        apart = np.abs(near[None, :, None] + shifts[:, None, None] - times).min(axis=2)
        votes = np.exp(-((apart / np.minimum(tolerance, 0.06)) ** 2)).sum(axis=1)
        best = np.flatnonzero(votes >= votes.max() - 0.5)
        # With many witnesses and no agreement, the reference itself is missing.
        if votes.max() >= min(len(near), 7) / 3 or method[id].reference:
            found[float(expected[place])] = float(shifts[best[np.argmax(heights[candidates[best]])]])
    return Drift(np.array(sorted(found)), np.array([found[each] for each in sorted(found)]))


def _ratios_fit(trace: Trace, peak: Peak, window: Window, tolerance: float) -> bool:
    """Each qualifier's area over the same bounds, against the first ion's."""
    (_first, base), *others = window.ions.items()

    def area(ion: int) -> float:
        time, signal = net(of_ion(trace, ion), replace(peak, baseline=None))
        return float(np.trapezoid(signal, time))

    whole = area(peak.ion or 0)
    return whole > 0 and all(abs(area(ion) / whole / (share / base) - 1) <= tolerance for ion, share in others)


def identified(trace: Trace, peaks: Sequence[Peak], method: Method, settings: ChromatographySettings) -> list[Peak]:
    """Each window takes at most one peak, and each peak one window. An MS compound gets a peak of its own first ion."""
    from scipy.optimize import linear_sum_assignment

    drift, found = drift_of(peaks, method), list(peaks)
    by_ion = {id: each for id, each in method.items() if each.ions and trace.spectra}
    by_time = [id for id in method if id not in by_ion]

    def costs(own: Sequence[Peak], window: Window) -> Floats:
        """Nearness first, but a speck beside the true peak must not win."""
        apart = np.abs(np.array([each.rt for each in own]) - window.rt - drift.at(window.rt)) / (
            window.window or settings.window
        )
        sizes = np.array([max(each.area, 1e-300) for each in own])
        return np.where(
            apart <= 1, apart - 0.25 * np.log10(sizes / sizes[apart <= 1].max(initial=1e-300)).clip(-3), 1e3
        )

    if by_time and found:
        table = np.array([costs(found, method[id]) for id in by_time])
        for row, column in zip(*linear_sum_assignment(table), strict=True):
            if table[row, column] < 1e3:
                found[column] = replace(found[column], compound=by_time[row])
    ions = {ion: integrate(of_ion(trace, ion)) for ion in {next(iter(each.ions)) for each in by_ion.values()}}
    for id, window in by_ion.items():
        own = [replace(each, ion=ion, compound=id) for ion in list(window.ions)[:1] for each in ions[ion]]
        ranked = sorted(zip(costs(own, window).tolist(), range(len(own)), strict=True)) if own else []
        fitting = (
            at for cost, at in ranked if cost < 1e3 and _ratios_fit(trace, own[at], window, settings.ion_tolerance)
        )
        if (at := next(fitting, None)) is not None:
            found.append(own[at])
            del ions[own[at].ion or 0][at]
    return sorted(found, key=lambda each: each.rt)


def record_of(trace: Trace, method: Method, settings: ChromatographySettings) -> list[Peak]:
    """The peaks that an edit starts from: the vendor's, with vocqa's bounds and names only where it gives none."""
    peaks = named(trace.peaks) or integrate(trace)
    if not all(each.has_bounds for each in peaks):
        ours = integrate(trace)
        for at, peak in enumerate(peaks):
            if not peak.has_bounds:
                own = min(ours, key=lambda each: abs(each.rt - peak.rt), default=None)
                if (
                    not own
                    or not own.bounds[0] < peak.rt < own.bounds[1]
                    or any(each.bounds == own.bounds for each in peaks)
                ):
                    step = 2 * float(trace.time[1] - trace.time[0])
                    own = Peak(peak.rt, 0, None, peak.rt - step, peak.rt + step)
                peaks[at] = replace(peak, start=own.start, end=own.end, baseline=own.baseline)
    peaks = with_baselines(trace, peaks)
    return peaks if any(each.compound for each in peaks) else identified(trace, peaks, method, settings)
