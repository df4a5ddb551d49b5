"""Reduction: nodes with the same completions become one."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from ddframe._diagram.diagram import Diagram
from ddframe._diagram.layer import distinct
from ddframe._model.arrays import offsets


def reduce(diagram: Diagram) -> Diagram:
    """Return the same paths at the same costs, with no two nodes whose arcs are alike.

    A layer in which nodes were united no longer has states.
    """
    diagram = diagram.trimmed()
    if not diagram.sizes[-1]:
        return diagram
    united = np.zeros(diagram.sizes[-1], dtype=np.int64)  # The new number of each node below the layer.
    layers = []
    for layer, size in zip(diagram.layers[::-1], diagram.sizes[-2::-1], strict=True):
        head = united[layer.head]
        _, kind = distinct(np.column_stack([head, layer.cost, layer.high, layer.low]))
        arcs, _ = distinct(kind[:, None], layer.tail)
        tail = layer.tail[arcs]
        degree = np.bincount(tail, minlength=size)
        signature = np.full((size, degree.max()), -1)
        signature[tail, np.arange(len(arcs)) - offsets(degree)[tail]] = kind[arcs]
        first, united_above = distinct(signature)
        arcs = arcs[first[united_above[tail]] == tail]

        exact = np.bincount(united, ~layer.exact) == 0
        states = (
            layer.states[united.argsort()] if layer.states is not None and len(exact) == layer.size else None
        )
        layers.append(
            layer.take(arcs, tail=united_above[layer.tail[arcs]], head=head[arcs], exact=exact, states=states)
        )
        united = united_above
    return evolve(diagram, layers=layers[::-1])
