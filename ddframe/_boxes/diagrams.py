"""Boxes as diagrams, the equivalence of Proposition 2, and maximising over either."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

import numpy as np
from attrs import evolve

from ddframe._boxes.sets import Box, positions
from ddframe._diagram.diagram import Diagram, Layer
from ddframe._diagram.layer import distinct
from ddframe._diagram.merging import least
from ddframe._diagram.reduction import reduce
from ddframe._model.arrays import Floats, Ints, as_floats
from ddframe._model.errors import InputError

MOST_PATHS = 1_000_000
"""The most that are listed one by one."""


def from_boxes(boxes: Iterable[Box], names: Sequence[str] | None = None) -> Diagram:
    """Return the reduced diagram of a union of boxes. An arc spans a whole side."""
    sides = [box.sides for box in boxes]
    sizes = {len(box) for box in sides} | ({len(names)} if names is not None else set())
    if len(sizes) != 1:
        raise InputError(
            "give one or more boxes, all with the same number of sides, and any names one per side"
        )
    ends = as_floats(sides).reshape(len(sides), sizes.pop(), 2)
    layers, node = [], np.zeros(len(ends), dtype=np.int64)
    for depth in range(ends.shape[1]):
        first, below = distinct(ends[:, depth, ::-1], node)
        low, high = ends[first, depth].T
        name = f"x{depth + 1}" if names is None else names[depth]
        layers.append(
            Layer(node[first], below[first], low, high, name=name, continuous=bool((low < high).any()))
        )
        node = below
    return reduce(Diagram(layers))


def end_labels(diagram: Diagram, convex: Iterable[int]) -> Diagram:
    """In the layers `convex`, keep only the least and the greatest label between each two nodes.

    By Proposition 2(i), this keeps the maximum of every function that is convex in those layers.
    """
    layers = list(diagram.layers)
    for depth in positions(convex, len(layers), "convex"):
        layer = layers[depth]
        pair = _pairs(diagram, depth)[1]
        starts = np.flatnonzero(np.diff(np.sort(pair), prepend=-1))
        lowest, highest = np.lexsort((layer.low, pair))[starts], np.lexsort((-layer.high, pair))[starts]
        highest = highest[layer.high[highest] > layer.low[lowest]]
        labels = np.concatenate([layer.low[lowest], layer.high[highest]])
        layers[depth] = layer.take(np.concatenate([lowest, highest]), low=labels, high=labels)
    return evolve(diagram, layers=layers)


def list_boxes(diagram: Diagram, convex: Iterable[int] = ()) -> list[Box]:
    """Return the box of each path, sorted and without repeats.

    In the layers `convex`, the arcs between two nodes count as one that spans them all: the virtual
    diagram of Proposition 2(ii).
    """
    layers = list(diagram.layers)
    for depth in positions(convex, len(layers), "convex"):
        layer = layers[depth]
        first, pair = _pairs(diagram, depth)
        low, high = least(layer.low, pair, len(first)), -least(-layer.high, pair, len(first))
        layers[depth] = layer.take(first, low=low, high=high)
    spanning = evolve(diagram, layers=layers).trimmed()
    _refuse_many(spanning.count_paths(), "boxes")
    sides = [list(zip(layer.low.tolist(), layer.high.tolist(), strict=True)) for layer in spanning.layers]
    return sorted({Box(*(sides[at][arc] for at, arc in enumerate(path.arcs))) for path in spanning.paths()})


def maximize(
    diagram: Diagram, function: Callable[[Floats], float] | Sequence[Callable[[float], float]]
) -> tuple[float, Floats]:
    """Return the maximum of a function over a diagram's points, and a point that has it.

    The function must be convex in the layers whose arcs span intervals, since only their ends are tried. A
    function of a point is tried at every corner. A sum, given as one function per layer, takes one longest
    path instead. The diagram's own costs play no part.
    """
    diagram = _single_labels(diagram.trimmed())
    if not diagram.sizes[-1]:
        raise InputError("the diagram has no path, so nothing has a maximum on it")
    if callable(function):
        _refuse_many(diagram.count_paths(), "corners; a sum of one function per layer has no such limit")
        return max(
            ((_checked(function, path.labels), path.labels) for path in diagram.paths()), key=itemgetter(0)
        )
    if len(function) != len(diagram.layers):
        raise InputError(f"give a function for each of the {len(diagram.layers)} layers, not {len(function)}")
    terms = zip(function, diagram.layers, strict=True)
    path = diagram.best_path([-as_floats([_checked(f, x) for x in layer.low.tolist()]) for f, layer in terms])
    path = path or evolve(next(diagram.paths()), cost=math.inf)  # Every point has the value -inf.
    return -path.cost + 0.0, path.labels


def _pairs(diagram: Diagram, depth: int) -> tuple[Ints, Ints]:
    """Return the first arc between each two nodes, and each arc's position among those."""
    layer = diagram.layers[depth]
    head = layer.head * (depth + 1 < len(diagram.layers))  # The last nodes are all the terminal.
    return distinct(head[:, None], layer.tail)


def _single_labels(diagram: Diagram) -> Diagram:
    layers = []
    for layer in diagram.layers:
        wide = np.flatnonzero(layer.low < layer.high)
        labels = np.concatenate([layer.low, layer.high[wide]])
        layers.append(layer.take(np.concatenate([np.arange(len(layer.low)), wide]), low=labels, high=labels))
    return Diagram(layers)


def _checked(function: Callable[..., float], argument: Floats | float) -> float:
    value = float(function(argument))
    if math.isnan(value):
        raise InputError(f"the function is NaN at {argument}")
    return value


def _refuse_many(count: float, what: str) -> None:
    if count > MOST_PATHS:
        raise InputError(f"the diagram has more than {MOST_PATHS:,} {what}")
