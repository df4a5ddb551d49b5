"""What a drawing shows, apart from where it goes on the page and in which format."""

from __future__ import annotations

import math
from collections.abc import Sequence

from attrs import frozen

INK, FAINT, PAPER = "#1f2933", "#66727f", "#ffffff"
NODE_FILL, MERGED_FILL, BEST = "#eef2f7", "#ffe0a3", "#0b62c4"


@frozen
class Node:
    text: str = ""
    merged: bool = False
    best: bool = False


@frozen
class Arc:
    tail: int
    """A position in the row above."""
    head: int
    text: str = ""
    line: str = "solid"
    """Or "dashed" for the label 0, or "band" for a whole interval of labels."""
    best: bool = False


@frozen
class Picture:
    title: str
    notes: Sequence[str]
    rows: Sequence[Sequence[Node]]
    """The layers of nodes, from the root to the terminal."""
    names: Sequence[str]
    """The variable that each layer of arcs decides."""
    arcs: Sequence[Sequence[Arc]]


def number(value: float) -> str:
    """Write a number briefly, but never with fewer digits than its whole part has."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    text = f"{value:.0f}" if 1000 <= abs(value) < 1e15 else f"{round(value, 10) + 0.0:.4g}"
    return text.replace("-", "−", 1) if value < 0 else text


def shortened(text: str, most: int = 30) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
