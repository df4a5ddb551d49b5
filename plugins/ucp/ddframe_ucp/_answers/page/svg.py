"""The few SVG shapes that the page needs. Every text passes through `escape` here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from ddframe_ucp._system import Floats

WIDTH, LEFT, RIGHT = 940, 130, 920
INK, FAINT, GRID = "#1f2933", "#616e7c", "#e4e7eb"


def figure(title: str, height: float, shapes: Sequence[str]) -> str:
    frame = f'viewBox="0 0 {WIDTH} {height:.0f}" width="{WIDTH}" font-size="12"'
    return f'<svg role="img" aria-label="{escape(title)}" {frame}>{"".join(shapes)}</svg>'


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = FAINT, hint: str = "") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{colour}"'
    return f"<text {place}>{escape(words)}{_hint(hint)}</text>"


def area(outline: str, colour: str, opacity: float = 1.0, hint: str = "") -> str:
    return f'<path d="{outline}" fill="{colour}" fill-opacity="{opacity:g}">{_hint(hint)}</path>'


def line(course: str, colour: str, width: float = 1.0, dashed: bool = False) -> str:
    dashes = ' stroke-dasharray="6 4"' if dashed else ""
    return f'<path d="{course}" fill="none" stroke="{colour}" stroke-width="{width:g}"{dashes}/>'


def box(x: float, y: float, width: float, height: float) -> str:
    return f"M{x:.1f} {y:.2f}h{width:.1f}v{height:.2f}h{-width:.1f}z"


def legend(entries: Sequence[tuple[str, str]]) -> str:
    """Return HTML for (the CSS of a swatch, its meaning)."""
    swatch = "display:inline-block;width:18px;margin-right:6px;vertical-align:middle"
    items = "".join(f'<span><i style="{swatch};{css}"></i>{escape(words)}</span>' for css, words in entries)
    layout = "display:flex;flex-wrap:wrap;gap:2px 18px;font-size:13px;margin:4px 0;overflow-wrap:anywhere"
    return f'<p style="{layout}">{items}</p>'


def filled(colour: str, opacity: float = 1.0) -> str:
    return f"height:12px;background:{colour};opacity:{opacity:g}"


def stroked(colour: str, dashed: bool = False) -> str:
    return f"border-top:2px {'dashed' if dashed else 'solid'} {colour}"


class Scale:
    """Maps values to pixels, between round numbers that hold them all."""

    def __init__(self, values: ArrayLike, start: float, end: float, ticks: int = 5) -> None:
        low, high = float(np.min(values)), float(np.max(values))
        if high - low <= 1e-9 * max(abs(high), 1.0):
            high = low + max(abs(low) / 10, 1.0)
        self._step = round_step((high - low) / ticks)
        first, last = math.floor(low / self._step), math.ceil(high / self._step)
        self.ticks: Floats = np.arange(first, last + 1, dtype=float) * self._step
        self._pixels = start, end

    def __call__(self, values: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(values, float), self.ticks[[0, -1]], self._pixels))

    def label(self, tick: float) -> str:
        return f"{tick + 0.0:,.{max(-math.floor(math.log10(self._step)), 0)}f}"

    def as_vertical_axis(self, title: str) -> list[str]:
        shapes = [text(LEFT - 8, self._pixels[1] - 14, title, "end", INK)]
        for tick, y in zip(self.ticks, self(self.ticks), strict=True):
            shapes += [line(f"M{LEFT} {y:.1f}H{RIGHT}", GRID), text(LEFT - 8, y + 4, self.label(tick), "end")]
        return shapes


def round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


class Periods:
    """The horizontal axis of time, on which each period is a step."""

    def __init__(self, count: int) -> None:
        self.edges: Floats = np.linspace(LEFT, RIGHT, count + 1)

    def axis(self, y: float) -> list[str]:
        count = len(self.edges) - 1
        step = next(
            (step for step in (1, 2, 4, 6, 12, 24) if count <= 24 * step), 24 * math.ceil(count / 400)
        )
        shown = range(step, count + 1, step)
        marks = [text(self.edges[period - 1 : period + 1].mean(), y + 16, str(period)) for period in shown]
        return [*marks, text((LEFT + RIGHT) / 2, y + 34, "Period", colour=INK)]

    def steps(self, heights: Floats) -> str:
        return "M" + self._corners(self.edges, heights)

    def band(self, lower: Floats, upper: Floats) -> str:
        return f"{self.steps(upper)}L{self._corners(self.edges[::-1], lower[::-1])}z"

    @staticmethod
    def _corners(edges: Floats, heights: Floats) -> str:
        moves = (f"V{y:.1f}H{x:.1f}" for x, y in zip(edges[1:], heights, strict=True))
        return f"{edges[0]:.1f} {heights[0]:.1f}{''.join(moves)}"


def _hint(words: str) -> str:
    return f"<title>{escape(words)}</title>" if words else ""
