"""A restricted diagram over the product of some blocks, grown stage by stage."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from ddframe._benders.pricing.prices import Prices
from ddframe._benders.pricing.rows import RowSet
from ddframe._diagram.blocks import BlockDiagrams
from ddframe._model import tolerances
from ddframe._model.arrays import Bools, Floats, Ints, offsets, runs
from ddframe._model.clock import Clock
from ddframe._model.space import Space
from ddframe._search.priced.guide import Guide


@frozen(eq=False)
class Neighbourhood:
    """Where a restricted diagram searches."""

    mass: Floats
    """Shape (choices,): what stands in for each variable until it is decided."""
    point: Floats
    labels: Ints
    """The labels of the variables that are not free."""
    arcs: Bools
    """The open arcs of the free blocks. Each lies on a path of open arcs."""


class Restriction:
    """A node is a node of each free block. It is ranked by its cost so far, the priced cost to go, and
    the guide's value for the current stage with the undecided variables left at their mass.
    """

    def __init__(
        self,
        space: Space,
        diagrams: BlockDiagrams,
        prices: Prices,
        guide: Guide,
        hard: RowSet,
        near: Neighbourhood,
    ) -> None:
        self._space, self._near = space, near
        arcs = np.flatnonzero(near.arcs)
        nodes, tail = np.unique(diagrams.tail[arcs], return_inverse=True)
        self._head = np.searchsorted(nodes, diagrams.head[arcs])
        self._first_arc = offsets(np.bincount(tail))
        self._degree = np.diff(self._first_arc)
        self._choices, self._choice = np.unique(diagrams.choice[arcs], return_inverse=True)
        self._roots = np.flatnonzero(diagrams.depth[nodes] == 0)
        keys = np.random.default_rng(0).integers(2**62, size=len(nodes) + 1 + len(self._choices))
        self._node_key, self._choice_key = keys[: len(nodes) + 1], keys[len(nodes) + 1 :]
        self._arc_key = self._node_key[self._head] - self._node_key[tail] + self._choice_key[self._choice]

        weight = prices.weight[arcs]
        if guide:
            weight = diagrams.cost[arcs] + space.choice_values(guide.linear)[diagrams.choice[arcs]]
        to_go = prices.to_terminal
        self._rise = weight + to_go[diagrams.head[arcs]] - to_go[diagrams.tail[arcs]]

        # Shape (free variables,):
        self._variables, first, owner = np.unique(
            space.choice_variable[self._choices], return_index=True, return_inverse=True
        )
        self._owner = owner
        sample = np.zeros(len(self._variables), dtype=np.int64)
        sample[owner[self._choice]] = diagrams.tail[arcs]
        self._column = np.searchsorted(nodes[self._roots], diagrams.block[sample])
        self._stage = np.zeros(len(sample), dtype=np.int64)
        if guide:
            self._stage = space.stage[self._variables]
        self._depth = diagrams.depth[sample]
        self._certainty = np.maximum.reduceat(near.mass[self._choices], first)

        self._plane_start, self._plane_change = self._planes(guide)
        self._slack_start, self._slack_change = self._slacks(hard, first)

    def _planes(self, guide: Guide) -> tuple[Floats, Floats]:
        """Return each plane's value per stage, and its change per free choice."""
        space, near = self._space, self._near
        if not guide:
            return np.zeros((1, 1)), np.zeros((len(self._choices), 1))
        stage = space.stage[space.coordinate_variable]
        start, change = [], []
        for slopes, intercepts in zip(guide.slopes, guide.intercepts, strict=True):
            shares = slopes * near.point
            start.append(np.bincount(stage, shares, len(intercepts)) + intercepts)
            current = np.bincount(space.coordinate_variable, shares)[self._variables]
            value = slopes[space.choice_coordinate[self._choices]] * space.choice_amount[self._choices]
            change.append(value - current[self._owner])
        return np.array(start).T, np.ascontiguousarray(np.array(change).T)

    def _slacks(self, hard: RowSet, first: Ints) -> tuple[Floats, Floats]:
        """Return the most slack that each side of a hard row can have, and its loss per free choice."""
        space, near = self._space, self._near
        fixed = np.zeros(hard.matrix.shape[1])
        fixed[: space.dimension] = np.where(
            np.isin(space.coordinate_variable, self._variables), 0.0, near.point
        )
        activity = hard.matrix @ fixed
        value = hard.matrix[:, space.choice_coordinate[self._choices]].toarray().T
        value *= space.choice_amount[self._choices, None]
        value, slack = (
            np.hstack([value, -value]),
            np.concatenate([activity - hard.lower, hard.upper - activity]),
        )
        best, worst = np.maximum.reduceat(value, first), np.minimum.reduceat(value, first)
        slack += tolerances.FEASIBILITY
        breakable = slack + worst.sum(axis=0) < 0
        return (slack + best.sum(axis=0))[breakable], (value - best[self._owner])[:, breakable]

    def best_labels(self, width: int, clock: Clock) -> Ints | None:
        """Return the best path of the diagram with at most `width` nodes per layer, if it has one."""
        nodes, score, slack = self._roots[None, :], np.zeros(1), self._slack_start[None, :]
        trail: list[tuple[Ints, Ints]] = []
        self.work = 0.0
        # Within a stage the most decided blocks go first, and each keeps its own order.
        block_certainty = np.zeros((int(self._stage.max()) + 1, len(self._roots)))
        np.add.at(block_certainty, (self._stage, self._column), self._certainty - 1)
        order = np.lexsort(
            (self._depth, self._column, -block_certainty[self._stage, self._column], self._stage)
        )
        for layers in np.split(order, np.flatnonzero(np.diff(self._stage[order])) + 1):
            stage = self._stage[layers[0]]
            rows = np.flatnonzero(self._slack_change[self._stage[self._owner] == stage].any(axis=0))
            start = self._plane_start[stage]
            planes = len(start)
            change = np.hstack([self._plane_change, self._slack_change[:, rows]])
            level = np.hstack([np.tile(start, (len(nodes), 1)), slack[:, rows]])
            key, ancestor = self._node_key[nodes].sum(axis=1), np.arange(len(nodes))
            for column in self._column[layers].tolist():
                clock.check()
                tails = nodes[:, column]
                degree = self._degree[tails]
                parent, arc = np.repeat(np.arange(len(tails)), degree), runs(self._first_arc[tails], degree)
                level = level[parent]
                level += change[self._choice[arc]]
                score, key = score[parent] + self._rise[arc], key[parent] + self._arc_key[arc]
                self.work += 50 + level.size / 200
                if len(arc) > width or (len(rows) and level[:, planes:].min() < 0):
                    kept = np.argsort(score + level[:, :planes].max(axis=1))
                    if len(rows):
                        kept = kept[(level[:, planes:].min(axis=1) >= 0)[kept]]
                    kept = _first_distinct(kept, key)[:width]
                    if not len(kept):
                        return None
                    parent, arc, level, score, key = (
                        parent[kept],
                        arc[kept],
                        level[kept],
                        score[kept],
                        key[kept],
                    )
                nodes, ancestor = nodes[parent], ancestor[parent]
                nodes[:, column] = self._head[arc]
                trail.append((parent, arc))
            score = score + level[:, :planes].max(axis=1)
            slack = slack[ancestor]
            slack[:, rows] = level[:, planes:]
            kept = _first_distinct(np.argsort(score), self._node_key[nodes].sum(axis=1))
            nodes, score, slack = nodes[kept], score[kept], slack[kept]
            trail[-1] = trail[-1][0][kept], trail[-1][1][kept]

        labels, node = self._near.labels.copy(), 0
        for parent, arc in reversed(trail):
            choice = self._choices[self._choice[arc[node]]]
            labels[self._space.choice_variable[choice]] = self._space.choice_label[choice]
            node = parent[node]
        return labels


def _first_distinct(ranked: Ints, key: Ints) -> Ints:
    _, first = np.unique(key[ranked], return_index=True)
    return ranked[np.sort(first)]
