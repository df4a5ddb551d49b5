"""Upper bounds on the profit that the bundles below a layer can add."""

from __future__ import annotations

import numpy as np

from ddframe_knapsack._core import MARGIN, Core, by_efficiency
from ddframe_knapsack._problem import Floats, Ints


class Filling:
    """Dantzig's bound: fill the room with the most efficient bundles left, and a fraction of the next.

    Several dimensions are added up into one load, at the relaxation's prices.
    """

    def __init__(self, core: Core, values: Floats, depth: Ints) -> None:
        loads = core.weights @ core.prices
        ranked = by_efficiency(values, loads)
        self._loads, self._values, self._depth = loads[ranked], values[ranked], depth[ranked]

    def __call__(self, load: Floats, layer: int) -> Floats:
        below = self._depth > layer
        filled, gained = np.append(0, self._loads[below]).cumsum(), np.append(0, self._values[below]).cumsum()
        return np.asarray(np.interp(load, filled, gained)) * (1 + MARGIN)


class ProfitBound:
    """Dantzig's bound, sharpened by the whole number of items that can fit.

    Take a `bonus` out of every item's profit, and pay it back for as many items as fit at most. That
    removes the fractional item's bonus, which is the whole gap if profit is weight plus a constant.
    """

    def __init__(self, core: Core, order: Ints) -> None:
        self._core, self._depth = core, np.argsort(order)
        self._sizes = core.bundles.size[core.free].astype(float)
        self._count = Filling(core, self._sizes, self._depth)
        self._bonus = self._best_bonus()
        self._rest = self._without(self._bonus)

    def __call__(self, room: Ints, bundle: int) -> Floats:
        load, layer, step = room.dot(self._core.prices), self._depth[bundle], self._core.step
        bound = self._rest(load, layer)
        if self._bonus:
            bound += self._bonus * np.floor(self._count(load, layer)) * (1 + MARGIN)
        return np.floor(bound / step) * step if step else bound

    def _without(self, bonus: float) -> Filling:
        return Filling(self._core, self._core.profits - bonus * self._sizes, self._depth)

    def _best_bonus(self) -> float:
        """Any bonus gives a valid bound. The one at the root is convex in it: search for its least."""
        load = np.array([self._core.capacity @ self._core.prices])
        count = np.floor(self._count(load, -1))

        def at_root(bonus: float) -> float:
            return float((self._without(bonus)(load, -1) + bonus * count)[0])

        low, high = 0.0, (self._core.profits / self._sizes).max(initial=0)
        if at_root(1e-4 * high) >= at_root(0):
            return 0.0
        for _ in range(60):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, right) if at_root(left) <= at_root(right) else (left, high)
        return float(low)
