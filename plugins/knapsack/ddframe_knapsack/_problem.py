"""The problem as its user states it."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from ddframe import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

LARGEST = 1e15
"""Whole numbers up to this size are exact as floats."""


@frozen(eq=False, init=False)
class Overflow:
    """Weights that are known only after packing. Each unit beyond `capacity` then costs `penalty`."""

    weights: Floats
    """Shape (scenarios, items)."""
    capacity: float
    penalty: float
    probabilities: Floats
    """Shape (scenarios,). Equal unless given."""

    def __init__(
        self, weights: ArrayLike, capacity: float, penalty: float, probabilities: ArrayLike | None = None
    ) -> None:
        table = np.atleast_2d(_numbers("overflow weights", weights, axes=2))
        if not len(table):
            raise InputError("there is no scenario", place="overflow weights")
        equal = np.full(len(table), 1 / len(table))
        chances = equal if probabilities is None else _numbers("probabilities", probabilities, axes=1)
        _expect_shape("probabilities", chances, equal.shape, "one per scenario")
        if abs(chances.sum() - 1) > 1e-6:
            raise InputError(f"they add up to {chances.sum():g}, not 1", place="probabilities")
        limit, price = _numbers("overflow capacity", capacity, axes=0), _numbers("penalty", penalty, axes=0)
        self.__attrs_init__(table, float(limit), float(price), chances)


@frozen(eq=False, init=False)
class Knapsack:
    """Pack the items of most profit whose weights stay within the capacity, in every dimension.

    For one dimension, `weights` may be a vector and `capacity` a number. With an `overflow`, whose
    expected penalty comes off the profit, both may be left out.
    """

    profits: Floats
    """Shape (items,)."""
    weights: Floats
    """Shape (dimensions, items)."""
    capacity: Floats
    """Shape (dimensions,)."""
    copies: Ints
    """Shape (items,): how often each item may be packed. Once unless given."""
    overflow: Overflow | None

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        *,
        copies: ArrayLike = 1,
        overflow: Overflow | None = None,
    ) -> None:
        gains = np.atleast_1d(_numbers("profits", profits, axes=1, least=-LARGEST))
        count = len(gains)
        if overflow is not None:
            shape = (len(overflow.weights), count)
            _expect_shape(
                "overflow weights", overflow.weights, shape, "a row per scenario, a column per item"
            )
            if weights is None and capacity is None:
                weights, capacity = np.zeros(count), 0
        if weights is None or capacity is None:
            raise InputError("a knapsack needs both weights and a capacity")
        table = np.atleast_2d(_numbers("weights", weights, axes=2))
        limits = np.atleast_1d(_numbers("capacity", capacity, axes=1))
        _expect_shape("weights", table, (max(len(limits), 1), count), "a row per capacity, a column per item")
        _expect_shape("capacity", limits, (len(table),), "one per row of weights")
        stock = _numbers("copies", copies, axes=1)
        stock = stock if stock.ndim else np.full(count, stock)
        _expect_shape("copies", stock, (count,), "one per item")
        if (stock % 1).any():
            raise InputError(f"{stock[(stock % 1).argmax()]:g} is not a whole number", place="copies")
        self.__attrs_init__(gains, table, limits, stock.astype(np.int64), overflow)


def _numbers(name: str, values: Any, *, axes: int, least: float = 0) -> Floats:
    expected = ["a number", "a list of numbers", "numbers, in rows of one length"][axes]
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"expected {expected}", place=name) from None
    if array.ndim > axes:
        raise InputError(f"expected {expected}", place=name)
    valid = (array >= least) & (array <= LARGEST)
    if not valid.all():
        index = np.unravel_index(valid.argmin(), array.shape)
        place = name + "".join(f"[{position}]" for position in index)
        raise InputError(f"{array[index]:g} is not between {least:g} and {LARGEST:g}", place=place)
    array.flags.writeable = False
    return array


def _expect_shape(name: str, array: Floats, shape: tuple[int, ...], meaning: str) -> None:
    if array.shape != shape:
        raise InputError(f"expected shape {shape}, {meaning}, but found {array.shape}", place=name)
