"""Thinning a layer to the nodes that can still matter, where no cut or row tells their prefixes apart."""

from __future__ import annotations

import numpy as np

from ddframe._diagram.layer import distinct
from ddframe._diagram.merging import least
from ddframe._model.arrays import Floats, Ints, States

_COMPARISONS = 1 << 15
"""Pairs of nodes compared per layer when there are several resources, but at least two per node."""


def cheapest_per_state(states: States, cost: Floats) -> Ints:
    """Return one row of least cost for each distinct state."""
    first, group = _hashed(states) if len(states) > 200 else distinct(states)
    cheapest = np.flatnonzero(cost == least(cost, group, len(first))[group])
    first[group[cheapest]] = cheapest
    return first


def _hashed(states: States) -> tuple[Ints, Ints]:
    """Do the work of `distinct` with one sort rather than one per column. Any row may stand for its state."""
    words = states.astype(np.float64).view(np.uint64) if states.dtype.kind == "f" else states
    digest = np.zeros(len(states), dtype=np.uint64)
    for column in words.T:
        digest = (digest ^ digest >> np.uint64(29) ^ column.astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
    order = np.argsort(digest)
    digest, fresh = digest[order], np.ones(len(order), dtype=bool)
    fresh[1:] = digest[1:] != digest[:-1]
    repeats = np.flatnonzero(~fresh)
    if (states.take(order[repeats], axis=0) != states.take(order[repeats - 1], axis=0)).any():
        return distinct(states)
    group = np.empty(len(order), dtype=np.int64)
    group[order] = fresh.cumsum() - 1
    return order[fresh], group


def undominated(states: States, keys: States | None, resources: States, cost: Floats) -> Ints:
    """Return rows such that every other row has one among them that is at least as good.

    With one resource none of them dominates another. With several, a wide layer may keep some that do.
    """
    group = None if keys is None else distinct(keys)[1]
    if resources.shape[1] == 1:
        return _staircase(group, resources[:, 0], cost)
    rows = cheapest_per_state(states, cost)
    if len(rows) * len(rows) <= _COMPARISONS:  # Among equal costs, a row must follow those that beat it.
        rows = rows[np.lexsort((-resources[rows].sum(axis=1, dtype=float), cost[rows]))]
    else:
        rows = rows[np.argsort(cost[rows])]
    if group is not None:
        rows = rows[np.argsort(group[rows], kind="stable")]

    # Each row meets those just before it, which cost no more.
    window = min(len(rows) - 1, max(2, _COMPARISONS // len(rows)))
    rival = np.arange(len(rows)) - np.arange(1, window + 1)[:, None]
    beaten = rival >= 0
    if group is not None:
        beaten &= group[rows][rival] == group[rows]
    for resource in resources.take(rows, axis=0).T:
        beaten &= resource[rival] >= resource
    return rows[~beaten.any(axis=0)]


def _staircase(group: Ints | None, resource: States, cost: Floats) -> Ints:
    """Return the rows that are cheaper than all with more of the resource, by rising resource."""
    if group is None:
        # The last layer came out sorted, so this one is a few sorted runs, which a stable sort just merges.
        order = np.argsort(resource, kind="stable")
        level: Floats | Ints = cost[order]
    else:
        order = np.lexsort((resource, group))
        # Later groups lie wholly above earlier ones, so that they beat none of them.
        level = (np.unique(cost, return_inverse=True)[1] + group * len(cost))[order]
    steps = np.ones(len(order), dtype=bool)
    steps[:-1] = level[:-1] < np.minimum.accumulate(level[::-1])[-2::-1]
    order = order[steps]
    # Of steps with the same resource the first is the cheapest.
    amount, fresh = resource[order], np.ones(len(order), dtype=bool)
    fresh[1:] = amount[1:] != amount[:-1]
    if group is not None:
        fresh[1:] |= np.diff(group[order]) != 0
    return order[fresh]
