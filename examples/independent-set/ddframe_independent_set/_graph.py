"""Graphs, and the DIMACS text format."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from ddframe import InputError, InputWarning
from ddframe.files import read_text

MOST_VERTICES = 20_000
_HEAVIEST = 1e11
"""With this limit, a total of whole weights is exact."""

_LINES = {"p": "`p edge vertices edges`", "e": "`e vertex vertex`", "n": "`n vertex weight`"}


@frozen(eq=False, init=False)
class Graph:
    """The vertices are numbered from 1 to `size`. A vertex with a loop cannot be chosen."""

    adjacent: NDArray[np.bool_]
    """Shape (size, size), counting from 0."""
    weights: NDArray[np.float64]

    def __init__(self, size: int, edges: ArrayLike, weights: ArrayLike | None = None) -> None:
        if not isinstance(size, int | np.integer) or not 0 <= size <= MOST_VERTICES:
            raise InputError(f"a graph has 0 to {MOST_VERTICES:,} vertices, not {size}")
        try:
            ends = np.array(edges, dtype=float)
            values = np.ones(size) if weights is None else np.array(weights, dtype=float)
        except (TypeError, ValueError):
            raise InputError("edges must be pairs of numbers, and weights numbers") from None
        if ends.size and (ends.shape[1:] != (2,) or not np.isin(ends, np.arange(1, size + 1)).all()):
            raise InputError(f"an edge is a pair of vertices from 1 to {size}", place="edges")
        if values.shape != (size,) or not (np.abs(values) <= _HEAVIEST).all():
            raise InputError(f"expected {size} numbers no larger than {_HEAVIEST:g}", place="weights")
        one, other = ends.reshape(-1, 2).astype(np.int64).T - 1
        adjacent = np.zeros((size, size), dtype=bool)
        adjacent[one, other] = adjacent[other, one] = True
        self.__attrs_init__(adjacent, values)

    def complement(self) -> Graph:
        """Return the graph whose independent sets are the cliques of this one."""
        graph = Graph(len(self.weights), [], self.weights)
        np.logical_not(self.adjacent, out=graph.adjacent)
        np.fill_diagonal(graph.adjacent, False)
        return graph


def recognise(path: Path, head: str) -> bool:
    return bool(re.search(r"(?mi)^\s*p\s+(edges?|col|clq)\s", head))


def read_dimacs(path: Path) -> Graph:
    size, announced = -1, 0
    edges: list[tuple[int, int]] = []
    weights: dict[int, float] = {}
    for number, line in enumerate(read_text(path).lower().split("\n"), start=1):
        kind, *fields = line.split() or ["c"]
        if kind.startswith("c"):
            continue
        try:
            if kind not in _LINES:
                raise ValueError(f"a line starts with c, p, e or n, not {kind[:20]!r}")
            if len(fields) != 2 + (kind == "p"):
                raise ValueError(f"expected {_LINES[kind]}")
            if (kind == "p") != (size < 0):
                raise ValueError(f"there must be one line {_LINES['p']}, before all others")
            if kind == "p":
                size = _whole(fields[1], 0, MOST_VERTICES, "a number of vertices")
                announced = _whole(fields[2], 0, MOST_VERTICES**2, "a number of edges")
            elif kind == "e":
                edges.append((_whole(fields[0], 1, size), _whole(fields[1], 1, size)))
            else:
                vertex, weight = _whole(fields[0], 1, size), _weight(fields[1])
                if weights.setdefault(vertex, weight) != weight:
                    raise ValueError(f"vertex {vertex} already has another weight")
        except ValueError as error:
            raise InputError(str(error), path, f"line {number}") from None
    if size < 0:
        raise InputError(f"there is no line {_LINES['p']}", path)
    mismatch = f"{announced} edges are announced, and {len(edges)} are listed"
    if len(edges) < announced:
        raise InputError(f"{mismatch}: is the file cut short?", path)
    if len(edges) not in (announced, 2 * announced):  # Some files list each edge from both ends.
        warnings.warn(f"{path}: {mismatch}; all are used", InputWarning, stacklevel=2)
    return Graph(size, edges, [weights.get(vertex, 1.0) for vertex in range(1, size + 1)])


def _whole(text: str, least: int, most: int, meaning: str = "a vertex") -> int:
    if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
        raise ValueError(f"expected {meaning} from {least} to {most:,}, not {text[:20]!r}")
    return int(text)


def _weight(text: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) or abs(float(text)) > _HEAVIEST:
        raise ValueError(f"expected a weight no larger than {_HEAVIEST:g}, not {text[:20]!r}")
    return float(text)
