"""The two steps of growing any diagram by a layer: follow every label, and unite equal states."""

from __future__ import annotations

import numpy as np

from ddframe._model.arrays import Floats, Ints, States, runs
from ddframe._model.model import Model


def expand(model: Model, states: States, variables: Ints) -> tuple[Ints, Ints, States, Floats]:
    """Return the (tail, choice, next state, cost) of each arc that decides `variables[i]` in `states[i]`."""
    space = model.space
    counts = space.choice_count[variables]
    tail = np.repeat(np.arange(len(states)), counts)
    choice = runs(space.first_choice[variables], counts)
    reached, cost, allowed = model.transition(states[tail], variables[tail], space.choice_label[choice])
    return tail[allowed], choice[allowed], reached[allowed], cost[allowed]


def distinct(states: States, group: Ints | None = None) -> tuple[Ints, Ints]:
    """Return the first row of each distinct state, and each row's position among those.

    Equal states stay apart if their `group` differs, and the result is sorted by group.
    """
    keys = [*states.T] if group is None else [*states.T, group]
    if not keys or not len(states):
        return np.arange(min(len(states), 1)), np.zeros(len(states), dtype=np.int64)
    order = np.lexsort(keys)
    fresh = np.zeros(len(order), dtype=bool)
    fresh[0] = True
    for key in keys:
        ranked = key[order]
        fresh[1:] |= ranked[1:] != ranked[:-1]
    position = np.empty(len(order), dtype=np.int64)
    position[order] = np.cumsum(fresh) - 1
    return order[fresh], position
