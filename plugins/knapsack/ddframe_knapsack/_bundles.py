"""The problem as the diagram sees it: bundles of equal items to take or leave, with whole weights.

An item with k copies becomes bundles of 1, 2, 4, ... copies, which can make up any number up to k. A
million copies then take 20 layers, rather than a million arcs from each node.
"""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np
from attrs import frozen

from ddframe import InputError
from ddframe_knapsack._problem import Floats, Ints, Knapsack


@frozen(eq=False)
class Bundles:
    kind: Ints
    """Shape (items,): the first item that is the same as each."""
    item: Ints
    """Shape (bundles,): what the bundle is made of, as the first item of its kind."""
    size: Ints
    profits: Floats
    weights: Ints
    """Shape (bundles, dimensions), in units of 1 / `scale`, so that 0.1 + 0.2 fits into 0.3."""
    capacity: Ints
    scale: Floats

    def counts(self, taken: Ints, copies: Ints) -> Ints:
        """Return how often each item is packed. Of equal items, the first in the file go first."""
        left = np.zeros(len(copies), dtype=np.int64)
        np.add.at(left, self.item, self.size * taken)
        counts = np.zeros_like(left)
        for item in np.flatnonzero(left[self.kind]):
            counts[item] = min(copies[item], left[self.kind[item]])
            left[self.kind[item]] -= counts[item]
        return counts

    def taken(self, counts: Ints) -> Ints:
        """Return bundles that make up the counts: the inverse of `counts`."""
        left = np.zeros(len(counts), dtype=np.int64)
        np.add.at(left, self.kind, counts)
        taken = np.zeros(len(self.size), dtype=np.int64)
        for bundle in np.argsort(-self.size, kind="stable"):
            taken[bundle] = self.size[bundle] <= left[self.item[bundle]]
            left[self.item[bundle]] -= taken[bundle] * self.size[bundle]
        return taken


def bundle(problem: Knapsack, *, group: bool) -> Bundles:
    """With `group`, items that are equal in every way share their bundles."""
    kind = np.arange(len(problem.profits))
    if group:
        columns = np.vstack([problem.profits, problem.weights]).T
        _, first, inverse = np.unique(columns, axis=0, return_index=True, return_inverse=True)
        kind = first[inverse.ravel()]
    stock = np.bincount(kind, problem.copies, minlength=len(kind))
    for row, limit in zip(problem.weights, problem.capacity, strict=True):
        heavy = row * stock > 2 * limit  # Copies that could never fit need no layers.
        stock[heavy] = limit // row[heavy] + 1

    items, sizes = [], []
    for item, left in enumerate(stock.astype(np.int64).tolist()):
        size = 1
        while left:
            items.append(item)
            sizes.append(min(size, left))
            left, size = left - sizes[-1], 2 * size
    of, size_of = np.array(items, dtype=np.int64), np.array(sizes, dtype=np.int64)

    rows, scales = [], []
    for row, limit in zip(problem.weights, problem.capacity, strict=True):
        values = np.append(np.minimum(row[of], 2 * limit or 1), limit)
        whole, scale = _whole_units(values, np.append(size_of, 1))
        rows.append(whole)
        scales.append(scale)
    table = np.column_stack(rows)
    return Bundles(kind, of, size_of, problem.profits[of] * size_of, table[:-1], table[-1], np.array(scales))


def _whole_units(values: Floats, times: Ints) -> tuple[Ints, float]:
    """Return `values * times` in units of the last decimal place, and how many of those make one.

    The total must fit 64 bits. Decimals for which that leaves no room are cut off.
    """
    total, most = float(values @ times), 2.0**62
    if total > most:
        raise InputError(f"the weights add up to {total:.3g}, and the limit is {most:.3g}")
    if not (values % 1).any():
        return values.astype(np.int64) * times, 1.0
    decimals = [Decimal(repr(value)) for value in values.tolist()]
    written = max(-int(decimal.as_tuple().exponent) for decimal in decimals)
    places = min(written, int(math.log10(most) - math.log10(max(total, 1e-200))))
    return np.array([int(decimal.scaleb(places)) for decimal in decimals]) * times, 10.0**places
