"""The open nodes, best bound first."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Generic

from ddframe._search.strategy import NodeT


class Frontier(Generic[NodeT]):
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, int, NodeT]] = []
        self._ticket = itertools.count(0, -1)  # Among equal bounds the newest goes first: it is deepest.
        self.nbytes = 0

    def __len__(self) -> int:
        return len(self._heap)

    def __iter__(self) -> Iterator[NodeT]:
        return (entry[-1] for entry in self._heap)

    @property
    def bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def push(self, node: NodeT) -> None:
        size = node.nbytes
        heapq.heappush(self._heap, (node.bound, next(self._ticket), size, node))
        self.nbytes += size

    def pop(self) -> NodeT:
        _, _, size, node = heapq.heappop(self._heap)
        self.nbytes -= size
        return node
