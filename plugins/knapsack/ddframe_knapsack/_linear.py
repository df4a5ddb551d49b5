"""The problem as a MILP, for the baseline methods."""

from __future__ import annotations

import numpy as np

from ddframe import LinearModel, Recourse, Rows
from ddframe_knapsack._core import Core
from ddframe_knapsack._problem import Floats, Overflow


def linear_model(core: Core, overflow: Overflow | None) -> LinearModel:
    count, scale = len(core.profits), core.bundles.scale
    recourses = []
    if overflow is not None:
        scenarios = zip(core.random_weights(overflow), overflow.probabilities, strict=True)
        recourses = [_excess(weights, probability, overflow) for weights, probability in scenarios]
    return LinearModel(
        cost=-core.profits,
        constant=-core.fixed_profit,
        lower=np.zeros(count),
        upper=np.ones(count),
        integer=np.ones(count, dtype=bool),
        rows=Rows((core.weights / scale).T, np.full(len(scale), -np.inf), core.capacity / scale),
        labels=lambda columns: np.rint(columns).astype(np.int64),
        recourses=recourses,
    )


def _excess(weights: Floats, probability: float, overflow: Overflow) -> Recourse:
    """Minimise `penalty * excess` subject to `weights @ point - excess <= capacity`."""
    return Recourse(
        cost=[overflow.penalty],
        matrix=[[-1.0]],
        technology=[weights],
        row_lower=[-np.inf],
        row_upper=[overflow.capacity],
        lower=[0.0],
        upper=[np.inf],
        weights=[probability],
    )
