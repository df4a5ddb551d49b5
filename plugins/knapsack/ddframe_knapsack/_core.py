"""The linear relaxation, and what it gives: an order, a bound, and the core of undecided bundles."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from attrs import frozen

from ddframe_knapsack._bundles import Bundles, bundle
from ddframe_knapsack._problem import Floats, Ints, Knapsack, Overflow

MARGIN = 1e-12
"""A bound is raised by this share, so that rounding never puts it below what can be reached."""


@frozen(eq=False)
class Core:
    """The master's variables are the bundles in `free`. All others stay as the greedy packing has them."""

    bundles: Bundles
    greedy: Ints
    free: Ints
    profits: Floats
    """Shape (variables,)."""
    weights: Ints
    """Shape (variables, dimensions)."""
    capacity: Ints
    """What the fixed bundles leave."""
    fixed_profit: float
    prices: Floats
    """Shape (dimensions,): what a unit of capacity is worth in the relaxation."""
    step: float
    """Every profit is a multiple of this, so a bound may be rounded down to one. 0 if there is none."""

    def taken(self, labels: Ints) -> Ints:
        taken = self.greedy.copy()
        taken[self.free] = labels
        return taken

    def labels(self, taken: Ints) -> Ints:
        """A packing that departs from a fixed bundle is worse than the greedy one, which replaces it."""
        fits = np.array_equal(self.taken(taken[self.free]), taken)
        return (taken if fits else self.greedy)[self.free]

    def random_weights(self, overflow: Overflow) -> Floats:
        """Return shape (scenarios, variables). A problem with an overflow has no fixed bundles."""
        return overflow.weights[:, self.bundles.item] * self.bundles.size


@lru_cache(maxsize=1)  # Every hook of a solve asks for it.
def core_of(problem: Knapsack, *, reduce: bool) -> Core:
    """Reduction groups equal items, and fixes each bundle whose other choice cannot match the greedy."""
    bundles = bundle(problem, group=reduce)
    profits, weights, capacity = bundles.profits, bundles.weights, bundles.capacity
    prices = _prices(profits, weights, capacity)
    greedy, free = np.zeros(len(profits), dtype=np.int64), np.ones(len(profits), dtype=bool)
    if reduce:
        greedy = _greedy(bundles, by_efficiency(profits, weights @ prices))
        gain = profits - weights @ prices
        bound = capacity @ prices + gain[gain > 0].sum()
        free = bound * (1 + 1e3 * MARGIN) - np.abs(gain) >= profits @ greedy
    packed = (greedy == 1) & ~free
    room = capacity - weights[packed].sum(axis=0)
    fixed_profit, step = math.fsum(profits[packed]), _step(problem.profits)
    return Core(
        bundles, greedy, np.flatnonzero(free), profits[free], weights[free], room, fixed_profit, prices, step
    )


def by_efficiency(profits: Floats, loads: Floats) -> Ints:
    """Return the bundles of any profit, by falling profit per load."""
    useful = np.flatnonzero(profits > 0)
    return useful[np.argsort(loads[useful] / profits[useful], kind="stable")]


def _prices(profits: Floats, weights: Ints, capacity: Ints) -> Floats:
    """Return the duals of the relaxation. Any prices that are not negative give valid bounds."""
    if len(capacity) == 1:
        ranked = by_efficiency(profits, weights[:, 0].astype(float))
        left_out = ranked[weights[ranked, 0].cumsum() > capacity[0]]
        return profits[left_out[:1]] / weights[left_out[0]] if len(left_out) else np.zeros(1)
    if not (profits > 0).any():
        return np.zeros(len(capacity))

    from scipy.optimize import linprog

    size, top = np.maximum(capacity, 1), profits.max()
    solved = linprog(-np.maximum(profits, 0) / top, (weights / size).T, capacity / size, bounds=(0, 1))
    duals = np.maximum(-solved.ineqlin.marginals, 0) if solved.success else np.ones(len(capacity))
    return np.asarray(duals * top / size)


def _greedy(bundles: Bundles, ranked: Ints) -> Ints:
    taken = np.zeros(len(bundles.profits), dtype=np.int64)
    room = bundles.capacity.tolist()
    for index, weights in zip(ranked.tolist(), bundles.weights[ranked].tolist(), strict=True):
        left = [free - weight for free, weight in zip(room, weights, strict=True)]
        if min(left) >= 0:
            taken[index], room = 1, left
    return taken


def _step(profits: Floats) -> float:
    for places in range(7):
        units = np.rint(profits * 10**places)
        if np.abs(units).max(initial=0) < 2**53 and np.array_equal(units / 10**places, profits):
            return float(np.gcd.reduce(units.astype(np.int64)) / 10**places)
    return 0.0
