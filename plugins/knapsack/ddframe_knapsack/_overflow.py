"""The subproblem of the stochastic knapsack: the smallest example of a hand-written oracle."""

from __future__ import annotations

from ddframe import Evaluation, OptimalityCut, Subproblem
from ddframe_knapsack._problem import Floats, Overflow


def expected_penalty(overflow: Overflow, weights: Floats) -> Subproblem:
    """`weights` has shape (scenarios, variables)."""
    prices = overflow.penalty * overflow.probabilities

    def evaluate(point: Floats) -> Evaluation:
        excess = weights @ point - overflow.capacity
        # To charge only the scenarios that overflow here is exact here, and never too much elsewhere.
        duals = prices * (excess > 0)
        return Evaluation(duals @ excess, [OptimalityCut(duals @ weights, -duals.sum() * overflow.capacity)])

    return Subproblem(evaluate, floor=0.0, fractional=True)
