"""Pages of small plots, as SVG. Lengths are in mm."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from xml.sax.saxutils import escape

import numpy as np

from vocqa.arrays import Floats
from vocqa.documents.model import Picture, clean

_WIDTH, _PAGE_HEIGHT = 174, 228


@dataclass(frozen=True, eq=False)
class Plot:
    x: Floats
    y: Floats
    title: str = ""
    line: tuple[float, float] | None = None  # slope and intercept
    limits: Sequence[float] = ()  # drawn dashed
    x_labels: Sequence[str] = field(default_factory=list)  # of the two ends, in place of numbers
    height: float = 24


def _text(x: float, y: float, text: str, anchor: str, size: float = 2.0) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size:.2f}" text-anchor="{anchor}">{escape(clean(text))}</text>'


def _path(steps: str, colour: str, width: float, more: str = "") -> str:
    return f'<path d="{steps}" fill="none" stroke="{colour}" stroke-width="{width}" {more}/>'


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):.10g}" if abs(value) < 1e5 else f"{value:.1e}".replace("+0", "")


def _draw(plot: Plot, left: float, top: float, width: float) -> Iterator[str]:
    if plot.title:
        fitting = 1.75 * (width - 1) / len(plot.title.encode("gb18030", "replace"))
        yield _text(left + width / 2, top + 2.6, plot.title, "middle", min(2.4, fitting))
    left, width = left + 8, width - 10
    top, height = top + (3.8 if plot.title else 0.8), plot.height - (6.8 if plot.title else 3.8)
    xs = (min(plot.x.min(), 0) if plot.line else plot.x.min(), plot.x.max())
    shown = [*plot.y, *plot.limits, *([0] if plot.line else [])]
    ys = min(shown), max(shown)

    def across(x: float) -> float:
        return float(left + 1 + (width - 2) * (x - xs[0]) / ((xs[1] - xs[0]) or 1))

    def up(y: float) -> float:
        return float(top + height - 1 - (height - 2) * (y - ys[0]) / ((ys[1] - ys[0]) or 1))

    yield _path(f"M{left:.1f} {top:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}z", "#777", 0.15)
    yield from (_text(left - 0.5, up(y) + 0.7, _number(y), "end") for y in dict.fromkeys(ys))
    for x, label, anchor in zip(xs, plot.x_labels or map(_number, xs), ("start", "end"), strict=True):
        yield _text(across(x), top + height + 2.3, label, anchor)
    for limit in plot.limits:
        yield _path(f"M{left:.1f} {up(limit):.2f}h{width:.1f}", "#b3261e", 0.15, 'stroke-dasharray=".8 .6"')
    if plot.line:
        ends = " ".join(
            f"{across(x):.2f} {np.clip(up(plot.line[0] * x + plot.line[1]), top, top + height):.2f}" for x in xs
        )
        yield _path(f"M{ends}", "#444", 0.2)
    points = dict.fromkeys(f"M{across(x):.1f} {up(y):.1f}h.01" for x, y in zip(plot.x, plot.y, strict=True))
    size = 0.9 if len(points) < 200 else 0.5
    yield _path("".join(points), "#1f5f9e", size, 'stroke-linecap="round"')


def pages(panels: Sequence[Sequence[Plot]], across: int) -> Iterator[Picture]:
    """Each panel is a stack of plots, and all are alike in height."""
    if not panels:
        return
    height, width = sum(plot.height for plot in panels[0]) + 1.5, _WIDTH / across
    on_a_page = across * int(_PAGE_HEIGHT // height)
    for first in range(0, len(panels), on_a_page):
        own = panels[first : first + on_a_page]
        parts: list[str] = []
        for number, panel in enumerate(own):
            top = number // across * height
            for plot in panel:
                parts += _draw(plot, number % across * width, top, width)
                top += plot.height
        total = math.ceil(len(own) / across) * height
        frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {total}"'
        yield Picture(f'<svg {frame} font-family="Noto Sans SC, sans-serif">{"".join(parts)}</svg>', _WIDTH, total)
