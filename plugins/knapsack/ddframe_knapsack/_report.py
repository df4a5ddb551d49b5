"""Solutions in the user's terms, and a check of them that shares nothing with the solver's model."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ddframe import InputError, Report, Verdict
from ddframe_knapsack._core import Core
from ddframe_knapsack._problem import Floats, Ints, Knapsack

_CUT_DECIMALS = 1e-17
"""The most that the solver cuts off a weight with too many decimals, as a share of all the weights."""


def report(problem: Knapsack, core: Core) -> Report:
    def describe(labels: Ints, detail: Any) -> dict[str, Any]:
        counts = core.bundles.counts(core.taken(labels), problem.copies)
        items = np.flatnonzero(counts)
        solution: dict[str, Any] = {"items": items.tolist()}
        if (problem.copies > 1).any():
            solution["counts"] = counts[items].tolist()
        solution["weight"] = [float(_total(row, counts)) for row in problem.weights]
        if problem.overflow is not None:
            solution["expected_penalty"] = _expected_penalty(problem, counts)
        return solution

    def labels(solution: Mapping[str, Any]) -> Ints:
        return core.labels(core.bundles.taken(_counts(problem, solution)))

    return Report(describe=describe, labels=labels, verify=lambda solution: _verify(problem, solution))


def _verify(problem: Knapsack, solution: Mapping[str, Any]) -> Verdict:
    try:
        counts = _counts(problem, solution)
    except InputError as error:
        return Verdict(None, [str(error)])
    violations = []
    for dimension, (row, limit) in enumerate(zip(problem.weights, problem.capacity.tolist(), strict=True)):
        weight = _total(row, counts)
        cut = (
            _CUT_DECIMALS
            * counts[row % 1 > 0].sum()
            * (np.minimum(row * problem.copies, 2 * limit or 1).sum() + limit)
        )
        if weight - Fraction(repr(limit)) > cut:
            where = f" in dimension {dimension}" if len(problem.capacity) > 1 else ""
            violations.append(
                f"the items weigh {float(weight):.16g}{where}, and the capacity is {limit:.16g}"
            )
    return Verdict(float(_total(problem.profits, counts)) - _expected_penalty(problem, counts), violations)


def _counts(problem: Knapsack, solution: Mapping[str, Any]) -> Ints:
    items = solution.get("items")
    if not isinstance(items, list):
        raise InputError('the solution has no list of "items"')
    packed = solution.get("counts", [1] * len(items))
    if not isinstance(packed, list) or len(packed) != len(items):
        raise InputError('the solution needs as many "counts" as "items"')
    counts = np.zeros(len(problem.profits), dtype=np.int64)
    for item, count in zip(items, packed, strict=True):
        if type(item) is not int or not 0 <= item < len(counts):
            raise InputError(f"there is no item {item!r}: the {len(counts)} items count from 0")
        if type(count) is not int or count < 0:
            raise InputError(f"item {item} cannot be packed {count!r} times")
        if (total := int(counts[item]) + count) > problem.copies[item]:
            raise InputError(f"item {item} is packed {total} times, and its limit is {problem.copies[item]}")
        counts[item] = total
    return counts


def _total(values: Floats, counts: Ints) -> Fraction:
    """Add up the decimals as they were written, with no rounding."""
    pairs = zip(values[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True)
    return Fraction(
        sum((int(value) if value.is_integer() else Fraction(repr(value))) * n for value, n in pairs)
    )


def _expected_penalty(problem: Knapsack, counts: Ints) -> float:
    if (overflow := problem.overflow) is None:
        return 0.0
    excess = np.maximum(overflow.weights @ counts - overflow.capacity, 0)
    return overflow.penalty * float(overflow.probabilities @ excess)
