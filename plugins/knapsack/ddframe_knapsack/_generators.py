"""Random problems, for experiments and for the conformance kit."""

from __future__ import annotations

import numpy as np

from ddframe import InputError
from ddframe_knapsack._problem import Knapsack, Overflow


def random(
    seed: int,
    items: int = 100,
    correlation: str = "weak",
    largest: int = 1000,
    dimensions: int = 1,
    copies: int = 1,
    fill: float = 0.5,
) -> Knapsack:
    """Draw weights up to `largest`, and profits that follow them as closely as `correlation` says."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, largest + 1, (dimensions, items))
    mean, spread = weights.mean(axis=0).round(), largest // 10
    profits = {
        "none": rng.integers(1, largest + 1, items),
        "weak": np.maximum(mean + rng.integers(-spread, spread + 1, items), 1),
        "strong": mean + spread,
        "full": mean,
    }
    if correlation not in profits:
        raise InputError(f"must be one of {', '.join(profits)}, not {correlation!r}", place="correlation")
    stock = rng.integers(1, copies + 1, items)
    return Knapsack(profits[correlation], weights, np.floor(fill * weights @ stock), copies=stock)


def stochastic(seed: int, items: int = 30, scenarios: int = 100, penalty: float = 4.0) -> Knapsack:
    """Draw weights that stray by about a fifth from their means, with no limit but the penalty."""
    rng = np.random.default_rng(seed)
    mean = rng.integers(10, 101, items)
    weights = (mean * rng.lognormal(0, 0.2, (scenarios, items))).round(1)
    return Knapsack(mean + rng.integers(0, 31, items), overflow=Overflow(weights, mean.sum() // 2, penalty))


def small(seed: int) -> Knapsack:
    """Draw a problem that can be enumerated. The seed decides which features it has."""
    rng = np.random.default_rng(seed)
    bounded, items = seed % 4 == 1, 5 if seed % 4 == 1 else 7
    unit = 10 if seed % 3 == 2 else 1
    weights = rng.integers(0, 20, (2 if seed % 4 == 2 else 1, items))
    copies = rng.integers(0, 4, items) if bounded else np.ones(items)
    overflow = Overflow(rng.integers(0, 20, (3, items)), 25, 1.5, [0.5, 0.3, 0.2]) if seed % 4 == 3 else None
    capacity = np.floor(weights @ copies * rng.uniform(0.3, 0.7))
    return Knapsack(
        rng.integers(-2, 30, items) / unit, weights / unit, capacity / unit, copies=copies, overflow=overflow
    )
