"""What a reviewer looks for in a chromatogram (T/SHAEPI 028 6.2.2.2, 8.4; CNEMC 2019 5.1.2, 5.1.3, 4.3.6)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import ndimage

from vocqa.arrays import spans
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import ids_of
from vocqa.chromatography.identities import Method, drift_of
from vocqa.chromatography.integration import Survey, survey
from vocqa.chromatography.measuring import base_width, net, of_ion
from vocqa.chromatography.traces import Peak, Trace
from vocqa.i18n import Listing, Text
from vocqa.metrology import statistics
from vocqa.metrology.figures.peaks import PAIRS
from vocqa.metrology.protocols import criterion
from vocqa.standards import Clause, data, rule_limits
from vocqa.watching import ChromatographySettings

BFB = "460-00-4"
TITLES = {
    "baseline-drift": Text("Baseline drift"),
    "noise": Text("Baseline noise"),
    "hump": Text("Water hump"),
    "retention": Text("Retention-time drift"),
    "window-edge": Text("Peak at the edge of its window"),
    "heart-cut": Text("Peak at the heart-cut"),
    "resolution": Text("Resolution"),
    "bfb": Text("BFB ion abundances"),
    "carbon": Text("Response per carbon"),
}
STATES = {
    "passed": Text("In order"),
    "warning": Text("Warning"),
    "failed": Text("Failed"),
    "not-evaluated": Text("Not evaluated"),
}
_NO_STANDARD, _NO_METHOD = Text("There is no standard to compare with."), Text("No retention windows are known.")


@dataclass(frozen=True)
class Check:
    id: str
    state: str  # passed, warning, failed or not-evaluated
    text: Text
    value: float | None = None
    compounds: tuple[str, ...] = ()  # whose values it casts doubt on

    @property
    def clause(self) -> Clause:
        return Clause(*_limits()[self.id]["clause"])


def _limits() -> dict[str, dict[str, Any]]:
    return dict(data("shaepi-028")["chromatograms"])


@dataclass(frozen=True, eq=False)
class Run:
    trace: Trace
    peaks: Sequence[Peak]
    looks: Survey = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "looks", survey(self.trace.signal))

    @property
    def known(self) -> dict[str, Peak]:
        return {each.compound: each for each in self.peaks if each.compound}

    @property
    def drift(self) -> float:
        """Without humps, which spoil only the peaks that sit on them."""
        floor = ndimage.grey_opening(self.looks.floor, (int(80 * self.looks.width) | 1,), mode="nearest")
        return float(np.ptp(np.quantile(floor, (0.02, 0.98))))

    @property
    def noise(self) -> float:
        """From point to point in the quieter stretches, so that a standard's many peaks do not count."""
        squares = ndimage.uniform_filter1d(np.diff(self.trace.signal, 2) ** 2, 32)
        return float(np.sqrt(max(np.quantile(squares, 0.2), 1e-9 * squares.mean()) / 4.2))  # 4.2 σ² for white noise

    def humps(self, width: float) -> list[tuple[float, float, float]]:
        """Start, end and height of what is far wider than a peak, and yet comes down again."""
        narrow = ndimage.grey_opening(self.looks.smooth, (int(8 * width) | 1,), mode="nearest")
        rise = narrow - ndimage.grey_opening(narrow, (int(80 * width) | 1,), mode="nearest")
        time, least = self.trace.time, max(0.1 * float(rise.max()), 1e-300)
        return [(time[first], time[stop - 1], float(rise[first:stop].max())) for first, stop in spans(rise > least)]


def _baseline(run: Run, standard: Run | None) -> Iterator[Check]:
    """Every method has its own bleed and noise, so they are judged against the last good standard."""
    ids, limits = tuple(run.known), _limits()
    if standard:
        usual = {"baseline-drift": max(standard.drift, 10 * standard.noise), "noise": standard.noise}
    for id, own in (("baseline-drift", run.drift), ("noise", run.noise)):
        if not standard or not usual[id]:
            yield Check(id, "not-evaluated", _NO_STANDARD, own)
            continue
        text = Text(
            "{value} {unit}, which is {times} times the standard's.",
            value=own,
            unit=run.trace.unit,
            times=own / usual[id],
        )
        yield Check(id, "failed" if own > limits[id]["times"] * usual[id] else "passed", text, own, ids)
    width = (standard or run).looks.width
    heights = [each.height for each in (standard or run).peaks if each.height]
    usual_hump = max((height for _start, _end, height in standard.humps(width)), default=0) if standard else 0
    least = max(limits["hump"]["noises"] * run.noise, limits["hump"]["times"] * usual_hump)
    least = max(least, limits["hump"]["share"] * float(np.median(heights)) if heights else 0)
    if humps := [each for each in run.humps(width) if each[2] > least]:
        start, end, height = max(humps, key=lambda each: each[2])
        text = Text("A hump of {height} {unit} lies from {start} to {end} min.", height=height, unit=run.trace.unit)
        on = tuple(
            id for id, peak in run.known.items() if any(first <= peak.rt <= last for first, last, _height in humps)
        )
        # Without a standard, it may be the method's own bleed or solvent.
        yield Check(
            "hump", "failed" if standard else "warning", text.fill(start=float(start), end=float(end)), height, on
        )
    else:
        yield Check("hump", "passed", Text("None."))


def _retention(run: Run, method: Method, settings: ChromatographySettings) -> Iterator[Check]:
    drift = drift_of([each for each in run.peaks if not each.ion], method)
    if not len(drift.times):
        reason = Text("No reference peak was found.") if method else _NO_METHOD
        yield from (Check(id, "not-evaluated", reason) for id in ("retention", "window-edge"))
        return
    thirds = [part for part in np.array_split(np.array([each.rt for each in method.values()]), 3) if len(part)]
    shifts = [round(drift.at(float(np.median(part))), 3) + 0.0 for part in thirds]
    warning, fault = (float(criterion("shaepi-028", id).within) for id in ("rt-warning", "rt-fault"))  # type: ignore[arg-type]
    worst = max([*shifts, *drift.shifts.tolist()], key=abs)
    state = "failed" if abs(worst) > fault else "warning" if abs(worst) > warning else "passed"
    late = tuple(id for id, each in method.items() if abs(drift.at(each.rt)) > warning)
    yield Check("retention", state, Text("Early, middle and late: {shifts} min.", shifts=Listing(shifts)), worst, late)
    # Against where the drift puts it: a peak that has moved alone is probably another compound.
    near = tuple(
        id
        for id, peak in run.known.items()
        if (own := method.get(id))
        and abs(peak.rt - own.rt - drift.at(own.rt))
        > _limits()["window-edge"]["share"] * (own.window or settings.window)
    )
    yield _listed("window-edge", near)


def _listed(id: str, ids: tuple[str, ...]) -> Check:
    text = Text("{names}.", names=Listing(map(compound, ids))) if ids else Text("None.")
    return Check(id, "warning" if ids else "passed", text, None, ids)


def _heart_cut(run: Run, settings: ChromatographySettings) -> Iterator[Check]:
    def is_cut(peak: Peak, cut: float) -> bool:
        return (
            abs(peak.rt - cut) < (base_width(of_ion(run.trace, peak.ion), peak) or 0)
            if peak.bounds[0] - 0.2 < cut < peak.bounds[1] + 0.2
            else False
        )

    if settings.heart_cuts:
        yield _listed(
            "heart-cut",
            tuple(id for id, peak in run.known.items() if any(is_cut(peak, cut) for cut in settings.heart_cuts)),
        )


def resolution(trace: Trace, first: Peak, second: Peak) -> float | None:
    """CNEMC 2019 formula (7), from the widths between tangents."""
    one, other = (base_width(of_ion(trace, each.ion), each) for each in (first, second))
    return statistics.resolution(first.rt, one, second.rt, other) if one and other else None


def _resolutions(run: Run) -> Iterator[Check]:
    for ids in (tuple(ids_of(*names)) for names in PAIRS):
        if all(id in run.known for id in ids):
            names = {"first": compound(ids[0]), "second": compound(ids[1])}
            if (found := resolution(run.trace, run.known[ids[0]], run.known[ids[1]])) is None:
                yield Check(
                    "resolution", "not-evaluated", Text("{first} and {second}: a width cannot be measured.", **names)
                )
                continue
            text, least = (
                Text("{first} and {second}: {value}.", value=found, **names),
                criterion("cnemc-2019", "resolution").least,
            )
            yield Check("resolution", "passed" if found >= least else "failed", text, found, ids)  # type: ignore[operator]


def bfb_spectrum(trace: Trace, peak: Peak) -> dict[int, float]:
    """The apex and its two neighbours, less the scan before the peak."""
    assert trace.spectra
    top, before = (int(np.abs(trace.time - each).argmin()) for each in (peak.rt, peak.bounds[0]))
    background, first = trace.spectra.mean(before, before + 1), max(top - 1, 0)
    own = trace.spectra.mean(first, min(top + 2, len(trace.time)))
    return {mass: max(each - background.get(mass, 0), 0) for mass, each in own.items()}


def bfb_ions() -> dict[tuple[int, int], tuple[float, float]]:
    """By ion and base, the limits in percent (the VOC calibration specification, 5.1.2)."""
    own: list[Any] = [criterion("jjf-voc", id) for id in data("protocols/jjf-voc")["criteria"] if id.startswith("ion-")]
    pairs = ((each.options["label"].split("/"), each) for each in own)
    return {(int(ion), int(base)): (each.least or 0, each.most or each.below) for (ion, base), each in pairs}


def _bfb(run: Run) -> Iterator[Check]:
    if not run.trace.spectra or BFB not in run.known:
        return
    ions = bfb_spectrum(run.trace, run.known[BFB])
    shares = {(ion, base): 100 * ions.get(ion, 0) / (ions.get(base) or np.inf) for ion, base in bfb_ions()}
    outside = [
        f"{ion}/{base} = {shares[ion, base]:.1f} %"
        for (ion, base), (low, high) in bfb_ions().items()
        if not low <= shares[ion, base] <= high
    ]
    outside += [f"95 < {base}"] if ions and (base := max(ions, key=ions.__getitem__)) not in (95, 174, 176) else []
    text = (
        Text("Outside the limits: {names}.", names=Listing(outside))
        if outside
        else Text("All are within their limits.")
    )
    yield Check("bfb", "failed" if outside else "passed", text, None, tuple(run.known))


def _carbon(run: Run) -> Iterator[Check]:
    """In a standard of equal amounts, an FID gives each hydrocarbon about the same area per carbon."""
    limits, entries = rule_limits()["carbon-response"], {id: compound(id) for id in run.known}
    own = {
        id: run.known[id].area / each.carbons
        for id, each in entries.items()
        if each.group in ("alkane", "alkene", "aromatic")
    }
    if (
        run.trace.spectra
        or "ms" in run.trace.channel.lower()
        or len(own) < limits["least_compounds"]
        or (middle := np.median(list(own.values()))) <= 0
    ):
        return
    yield _listed("carbon", tuple(id for id, each in own.items() if abs(each / middle - 1) > limits["deviation"]))


def checks(
    run: Run, standard: Run | None, method: Method, settings: ChromatographySettings, is_standard: bool
) -> list[Check]:
    """Those that do not apply are left out: resolution and the response per carbon take a standard's large peaks."""
    found = [*_baseline(run, standard), *_retention(run, method, settings), *_heart_cut(run, settings), *_bfb(run)]
    return found + ([*_resolutions(run), *_carbon(run)] if is_standard else [])


def co2_signal(trace: Trace, settings: ChromatographySettings) -> float | None:
    """The area within the station's CO₂ window: of m/z 44 for MS."""
    if (
        not settings.co2_window
        or not trace.time[0] <= settings.co2_window[0] < settings.co2_window[1] <= trace.time[-1]
    ):
        return None
    time, signal = net(of_ion(trace, 44 if trace.spectra else None), Peak(0, 0, None, *settings.co2_window))
    return 60 * float(np.trapezoid(signal, time))


def doubt_of(check: Check) -> Text:
    return Text("In the chromatogram: {title}. {text}", title=TITLES[check.id], text=check.text)
