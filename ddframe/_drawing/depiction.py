"""The words and marks that stand for a diagram's states, labels and best path."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ddframe._diagram.diagram import Diagram, Layer, Path
from ddframe._drawing.picture import Arc, Node, Picture, number


def depict(diagram: Diagram, title: str, notes: Sequence[str] = (), whole: bool = True) -> Picture:
    """`diagram` is trimmed. Unless it is `whole`, its last nodes are shown apart, with their states."""
    diagram = evolve(diagram, layers=[_joined(layer) for layer in diagram.layers])
    layers = diagram.layers
    if not diagram.sizes[-1]:
        reason = (
            "there is no solution" if diagram.complete else "the restriction dropped every solution, if any"
        )
        return Picture(title, [f"The diagram has no path: {reason}.", *notes], [[Node("root")]], [], [])
    # A diagram of boxes is a set of points, and none of its paths is better than another.
    valued = any(layer.variable is not None or layer.slope or layer.cost.any() for layer in layers)
    path = diagram.best_path() if valued else None
    binary = all(_is_binary(layer) for layer in layers if layer.variable is not None)
    root = "root" if diagram.root is None else diagram.show_state(diagram.root[0])
    rows, arcs = [[Node(root, best=valued)]], []
    for depth, layer in enumerate(layers):
        taken = -1 if path is None else int(path.arcs[depth])
        by_label = np.lexsort((layer.low, layer.tail)).tolist()
        terminal = whole and depth == len(layers) - 1
        arcs.append([_arc(diagram, layer, arc, binary, terminal, arc == taken) for arc in by_label])
        texts = [""] * layer.size if layer.states is None else map(diagram.show_state, layer.states)
        reached = -1 if path is None else layer.head[taken]
        nodes = [Node(text, not layer.exact[node], node == reached) for node, text in enumerate(texts)]
        rows.append([Node("end", best=valued)] if terminal else nodes)
    legend = _legend(diagram, path, rows, arcs)
    return Picture(title, [*legend, *notes], rows, [layer.name for layer in layers], arcs)


def _joined(layer: Layer) -> Layer:
    """Make one arc of the adjacent pieces of an integer domain that nothing tells apart."""
    if layer.continuous or not (layer.low < layer.high).any():
        return layer
    layer = layer.take(np.lexsort((layer.low, layer.head, layer.tail)))
    keys = np.column_stack([layer.tail, layer.head, layer.cost])
    follows = (keys[1:] == keys[:-1]).all(axis=1) & (layer.low[1:] == layer.high[:-1] + 1)
    return layer.take(np.append(True, ~follows), high=layer.high[np.append(~follows, True)])


def _is_binary(layer: Layer) -> bool:
    return bool(((layer.low >= 0) & (layer.high <= 1)).all())


def _is_z(layer: Layer) -> bool:
    return layer.continuous and layer.variable is None and bool(layer.slope)


def _arc(diagram: Diagram, layer: Layer, arc: int, binary: bool, terminal: bool, best: bool) -> Arc:
    low, high, cost = layer.low[arc], layer.high[arc], layer.cost[arc]
    if low < high:
        line = "band"
        label = f"[{number(low)}, {number(high)}]" if layer.continuous else f"{number(low)}…{number(high)}"
    else:
        line = "dashed" if low == 0 and layer.variable is not None else "solid"
        label = "" if binary and layer.variable is not None else number(low)
    values = []
    if not _is_z(layer):
        fixed, rate = (cost, layer.slope) if low < high else (cost + layer.slope * low, 0.0)
        values += [_signed(diagram.sign * fixed)] if fixed else []
        values += [f"{_signed(diagram.sign * rate)} each"] if rate else []
    text = f"{label}: {' '.join(values)}" if label and values else label or " ".join(values)
    return Arc(int(layer.tail[arc]), 0 if terminal else int(layer.head[arc]), text, line, best)


def _signed(value: float) -> str:
    return "+" * bool(value > 0) + number(value)


def _legend(diagram: Diagram, path: Path | None, rows: list[list[Node]], arcs: list[list[Arc]]) -> list[str]:
    lines = []
    if path is not None:
        value = diagram.sign * path.cost + 0.0
        total = f"{value:.10g}".replace("-", "−") if np.isfinite(value) else number(value)
        lines.append(f"Blue: the {'shortest' if diagram.sign > 0 else 'longest'} path, of value {total}.")
    decided = [layer for layer in diagram.layers if layer.variable is not None]
    if decided:
        if all(map(_is_binary, decided)):
            lines.append("Dashed arcs: label 0. Solid arcs: label 1. Signed numbers: values.")
        else:
            lines.append("Arcs give their label, then any value. Those of label 0 are dashed.")
    if any(node.merged for row in rows for node in row):
        lines.append("Amber boxes: merged nodes, and the nodes below them.")
    if any(arc.line == "band" for layer in arcs for arc in layer):
        lines.append("Thick arcs: every label of an interval.")
    if any(map(_is_z, diagram.layers)):
        lines.append(f"z: the subproblem's cost, which is {'added' if diagram.sign > 0 else 'subtracted'}.")
    return lines
