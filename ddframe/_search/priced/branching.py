"""Splitting one variable's labels in two, chosen by pseudo-costs that trial solves start."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from ddframe._benders.pricing.lp import Flow, PricingLp
from ddframe._model import tolerances
from ddframe._model.arrays import Floats, Ints, runs
from ddframe._model.domain import Domain
from ddframe._model.model import Model
from ddframe._search.priced.node import PricedNode, Step

RELIABLE = 2
TRIALS = 8
LOOKAHEAD = 4
STEPS = 60
FIRST = 1


@frozen(eq=False)
class Splits:
    """The ways to cut a flow in two: labels up to `label` of `variable`, and the rest."""

    key: Ints
    variable: Ints
    label: Ints
    above: Floats
    """The share of the flow on the upper side."""

    def __len__(self) -> int:
        return len(self.key)


class Branching:
    def __init__(self, model: Model, symmetry: bool) -> None:
        space = self._space = model.space
        self._choices = len(space.choice_label)
        keys = self._choices + len(space.intervals)
        self._gain, self._seen = np.zeros((2, keys)), np.zeros((2, keys))
        self._total_gain, self._total_seen = np.full(2, 1e-6), np.full(2, 1e-6)
        self._rank = np.argsort(model.order)
        self._twins: dict[int, list[Ints]] = {}
        self._block_of = np.full(len(space.stage), -1)
        self._blocks = model.blocks
        families: dict[object, list[Ints]] = {}
        for index, (block, variables) in enumerate(zip(model.master.blocks, model.blocks, strict=True)):
            self._block_of[variables] = index
            if symmetry and block.twin is not None:
                declared = np.array(block.variables)
                self._twins[index] = families.setdefault(block.twin, [])
                self._twins[index].append(declared)

    def splits(self, flow: Flow, domain: Domain, tolerance: float = tolerances.INTEGRALITY) -> Splits:
        space = self._space
        value = np.clip(flow.values[space.first_coordinate[space.intervals]], domain.lower, domain.upper)
        floor = np.floor(value)
        above = value - floor
        loose = np.flatnonzero((above > tolerance) & (above < 1 - tolerance))
        found = [self._choices + loose, space.intervals[loose], floor[loose].astype(np.int64), above[loose]]
        if self._choices:
            shared = np.flatnonzero((flow.mass > tolerance) & (flow.mass < 1 - tolerance) & domain.allowed)
            owner, total = space.choice_variable[shared], np.cumsum(flow.mass[shared])
            last = np.searchsorted(owner, owner, side="right") - 1
            inner = last > np.arange(len(shared))
            if FIRST and (first := inner & (shared == space.first_choice[owner])).any():
                inner = first
            listed = (
                shared[inner],
                owner[inner],
                space.choice_label[shared[inner]],
                (total[last] - total)[inner],
            )
            found = [np.concatenate(pair) for pair in zip(found, listed, strict=True)]
        return Splits(*found)

    def learn(self, step: Step, value: float) -> None:
        if math.isfinite(value) and math.isfinite(step.parent_value):
            gain, side = max(value - step.parent_value, 0.0) / max(step.distance, 1e-3), int(step.up)
            self._gain[side, step.key] += gain
            self._seen[side, step.key] += 1
            self._total_gain[side] += gain
            self._total_seen[side] += 1

    def split(
        self,
        node: PricedNode,
        domain: Domain,
        flow: Flow,
        splits: Splits,
        lp: PricingLp,
        value: float,
        room: float,
    ) -> list[PricedNode]:
        """Return the two children of the best split, the one to dive into first.

        `value` is the node's bound before rounding, and `room` the rise that would prune it.
        """
        distance = np.array([splits.above, 1 - splits.above])
        seen = self._seen[:, splits.key]
        average = (self._total_gain / self._total_seen)[:, None]
        gain = np.minimum(
            distance * np.where(seen > 0, self._gain[:, splits.key] / np.maximum(seen, 1), average), room
        )
        least = 1e-6 * max(float(gain.max()), 1e-3)
        score = np.maximum(gain, least).prod(axis=0)
        ranked = np.lexsort((self._rank[splits.variable], -score))
        best, trials, stale = int(ranked[0]), 0, 0
        ends = domain.ends(self._space)
        if len(ranked) > 1 and (seen[:, ranked[: 3 * TRIALS]] < RELIABLE).any():
            best_score = -1.0
            for index in ranked[: 3 * TRIALS].tolist():
                if seen[:, index].min() < RELIABLE:
                    trials += 1
                    for side, child in enumerate(self._halves(domain, ends, flow, splits, index)):
                        rise = min(lp.trial(child, STEPS) - flow.objective, room)
                        self.learn(Step(int(splits.key[index]), bool(side), distance[side, index], 0.0), rise)
                        gain[side, index] = rise
                    score[index] = np.clip(gain[:, index], least, 1e100).prod()
                stale += 1
                if score[index] > best_score:
                    best, best_score, stale = index, score[index], 0
                if trials >= TRIALS or (stale >= LOOKAHEAD and trials):
                    break
        children = [
            PricedNode.of(
                child,
                node.bound,
                node.depth + 1,
                Step(int(splits.key[best]), bool(side), distance[side, best], value),
            )
            for side, child in enumerate(self._halves(domain, ends, flow, splits, best))
        ]
        return children[::-1] if gain[1, best] <= gain[0, best] else children

    def _halves(
        self, domain: Domain, ends: tuple[Ints, Ints], flow: Flow, splits: Splits, index: int
    ) -> tuple[Domain, Domain]:
        variable, label = int(splits.variable[index]), int(splits.label[index])
        raised = lowered = np.array([variable])
        if len(orbit := self._orbit(domain, variable)) > 1:
            # Either at least so many twins take a higher label or fewer do. Which ones does not matter.
            space = self._space
            higher = [
                flow.mass[self._choices_of(v)][space.choice_label[self._choices_of(v)] > label].sum()
                for v in orbit
            ]
            orbit = orbit[np.argsort(-np.array(higher), kind="stable")]
            count = min(max(math.ceil(sum(higher) - tolerances.INTEGRALITY), 1), len(orbit))
            raised, lowered = orbit[:count], orbit[count - 1 :]
        return self._cut(domain, ends, lowered, raised, label)

    def _cut(
        self, domain: Domain, ends: tuple[Ints, Ints], lowered: Ints, raised: Ints, label: int
    ) -> tuple[Domain, Domain]:
        least, most = ends[0].copy(), ends[1].copy()
        most[lowered], least[raised] = label, label + 1
        return domain.between(self._space, ends[0], most), domain.between(self._space, least, ends[1])

    def _choices_of(self, variable: int) -> slice:
        return slice(*self._space.first_choice[variable : variable + 2])

    def _orbit(self, domain: Domain, variable: int) -> Ints:
        """Return the same variable in each twin block that the domain treats alike."""
        family = self._twins.get(int(self._block_of[variable]), [])
        if len(family) < 2:
            return np.array([variable])
        space = self._space
        own = next(twin for twin in family if variable in twin)
        masks = [
            domain.allowed[runs(space.first_choice[twin], space.choice_count[twin])]
            for twin in (own, *family)
        ]
        position = int(np.flatnonzero(own == variable)[0])
        return np.array(
            [
                twin[position]
                for twin, mask in zip(family, masks[1:], strict=True)
                if np.array_equal(mask, masks[0])
            ]
        )

    def split_blindly(self, node: PricedNode, domain: Domain, labels: Ints | None) -> list[PricedNode]:
        """Split the first open variable, next to `labels` if given, where the LP gives no lead."""
        least, most = ends = domain.ends(self._space)
        undecided = np.flatnonzero(least < most)
        variable = undecided[[np.argmin(self._rank[undecided])]]
        low, high = int(least[variable[0]]), int(most[variable[0]])
        label = (low + high) // 2 if labels is None else min(max(int(labels[variable[0]]), low), high - 1)
        return [
            PricedNode.of(half, node.bound, node.depth + 1)
            for half in self._cut(domain, ends, variable, variable, label)
        ]
