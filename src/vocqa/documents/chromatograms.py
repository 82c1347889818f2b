"""A chromatogram as ANDI, as CSV, or as a picture (HJ 1419 5.4.1.2)."""

from collections.abc import Sequence
from xml.sax.saxutils import escape

import numpy as np
import polars as pl

from vocqa.chemistry.compounds import compound
from vocqa.chromatography.formats import andi
from vocqa.chromatography.measuring import thinned
from vocqa.chromatography.traces import Peak, Trace
from vocqa.documents.model import Picture, clean
from vocqa.i18n import _

FORMATS = ("cdf", "csv", "svg", "png")
_WIDTH, _HEIGHT, _LEFT, _TOP, _RIGHT, _BOTTOM = 280, 120, 20, 9, 276, 108  # mm


def _ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / 8 or 1
    step = min(each for each in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough)) if each >= rough)
    return list((np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0).tolist())


def picture(trace: Trace, peaks: Sequence[Peak]) -> Picture:
    time, signal = thinned(trace, 2000)
    low, high = float(signal.min()), float(signal.max() + 0.25 * (np.ptp(signal) or 1))

    def point(x: float, y: float) -> tuple[float, float]:
        return np.interp(x, time[[0, -1]], (_LEFT, _RIGHT)).item(), _BOTTOM - 2 - (_BOTTOM - _TOP - 2) * (y - low) / (
            high - low
        )

    def line(points: Sequence[tuple[float, float]], colour: str) -> str:
        steps = "L".join(f"{x:.2f} {y:.2f}" for x, y in points)
        return f'<path d="M{steps}" fill="none" stroke="{colour}" stroke-width="0.18"/>'

    def text(x: float, y: float, words: object, anchor: str, size: float = 3, turn: int = 0) -> str:
        place = f'transform="translate({x:.2f} {y:.2f}) rotate({turn})"'
        return f'<text {place} font-size="{size}" text-anchor="{anchor}">{escape(clean(words))}</text>'

    title = " · ".join(map(str, filter(None, (trace.sample, trace.channel, trace.acquired))))
    parts = [
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="#fff"/>',
        line([(_LEFT, _TOP), (_LEFT, _BOTTOM), (_RIGHT, _BOTTOM)], "#777"),
        text(_WIDTH / 2, 5, title, "middle", 3.5),
        text(2, 6, trace.unit, "start"),
        text(_WIDTH / 2, _HEIGHT - 2, _("Retention time") + " (min)", "middle"),
        *(text(point(each, 0)[0], _BOTTOM + 4, f"{each:.6g}", "middle") for each in _ticks(time[0], time[-1])),
        *(text(_LEFT - 1, point(0, each)[1] + 1, f"{each:.6g}", "end") for each in _ticks(low, high)),
        line(list(map(point, time.tolist(), signal.tolist())), "#1f5f9e"),
    ]
    parts += [
        line(list(map(point, each.bounds, each.baseline)), "#ab2a21")
        for each in peaks
        if each.baseline and not each.ion
    ]
    taken: list[float] = []
    for peak in sorted(peaks, key=lambda each: (not each.compound, -each.area))[:200]:
        x, y = point(peak.rt, trace.at(peak.rt))
        if all(abs(x - each) > 2.3 for each in taken) and (peak.compound or len(taken) < 30):
            taken.append(x)
            parts.append(
                text(
                    x + 0.7,
                    y - 1,
                    str(compound(peak.compound) if peak.compound else peak.name or f"{peak.rt:.2f}")[:24],
                    "start",
                    2.1,
                    -90,
                )
            )
    frame = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" width="{_WIDTH}mm" height="{_HEIGHT}mm"'
    frame += ' font-family="Noto Sans CJK SC, Noto Sans SC, sans-serif"'
    return Picture(f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>{"".join(parts)}</svg>', _WIDTH, _HEIGHT)


def exported(trace: Trace, peaks: Sequence[Peak], format: str) -> bytes:
    if format == "cdf":
        return andi.write(trace, [each for each in peaks if not each.ion])
    if format == "csv":
        unit = "".join(each for each in trace.unit if each.isalnum() or each == " ")
        table = pl.DataFrame({"time (min)": trace.time, f"signal ({unit})" if unit else "signal": trace.signal})
        return table.write_csv(include_bom=True).encode()
    if format == "svg":
        return picture(trace, peaks).svg.encode()
    from vocqa.documents.renderers.pdf import as_png

    return as_png(picture(trace, peaks))
