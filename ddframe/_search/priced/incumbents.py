"""Finding solutions: restricted diagrams propose paths, and the oracle prices the promising ones."""

from __future__ import annotations

import math, os

import numpy as np

from ddframe._benders.pricing.lp import Flow
from ddframe._benders.pricing.pool import value_at
from ddframe._benders.pricing.pricer import Pricer
from ddframe._benders.pricing.prices import Prices
from ddframe._benders.pricing.rows import Kind
from ddframe._model import tolerances
from ddframe._model.arrays import Bools, Floats, Ints
from ddframe._model.model import Model
from ddframe._model.settings import Settings
from ddframe._model.tracker import Tracker
from ddframe._search.priced.guide import Guide
from ddframe._search.priced.restriction import Neighbourhood, Restriction
from ddframe._search.priced.separation import Separation

DEBUG = os.environ.get("DBG2")
_MOST_CELLS = 20_000_000
"""Hard rows times free choices that a restricted diagram holds as a dense table."""


class Incumbents:
    def __init__(
        self, model: Model, pricer: Pricer, separation: Separation, settings: Settings, tracker: Tracker
    ) -> None:
        self._model, self._pricer, self._separation = model, pricer, separation
        self._settings, self._tracker = settings, tracker
        self._random = np.random.default_rng(settings.seed)
        self._guide: Guide | None = None
        self._proposed: set[bytes] = set()
        self.work = 0.0

    def forget_guide(self) -> None:
        self._guide = None

    def search(
        self, flow: Flow, prices: Prices, labels: Ints, width: int, extra: int, around_best: bool = False
    ) -> bool:
        """Free the undecided blocks and `extra` more, and return whether that gave a better solution.

        `labels` is the rounded flow. With `around_best`, the other blocks follow the best solution.
        """
        space, diagrams, tracker = self._model.space, self._pricer.diagrams, self._tracker
        if not self._settings.restriction or not diagrams.block_count:
            return False
        detours = diagrams.detours(prices.weight, prices.to_terminal)
        mass, point = flow.mass, flow.values[: space.dimension].copy()
        point[space.first_coordinate[space.intervals]] = labels[space.intervals]
        undecided = (mass > tolerances.INTEGRALITY) & (mass < 1 - tolerances.INTEGRALITY)
        if around_best and tracker.labels is not None:
            labels, point, mass = tracker.labels, space.point(tracker.labels), np.zeros_like(mass)
            mass[space.chosen(labels)] = 1.0
            undecided = np.abs(mass - flow.mass) > tolerances.INTEGRALITY
        free = self._free_blocks(detours, mass, undecided, extra, around_best)
        room = tracker.objective - prices.bound
        open_arcs = free[diagrams.block[diagrams.tail]] & (detours < room)
        open_arcs = self._on_paths(open_arcs)
        if not open_arcs.any():
            return False
        near = Neighbourhood(mass, point, labels, open_arcs)
        guide = self._guided(flow, near)
        rows = self._pricer.lp.rows
        hard = rows[
            (rows.kind <= Kind.FEASIBILITY) & (abs(rows.matrix[:, space.dimension :]).sum(axis=1) == 0)
        ]
        choices = len(np.unique(diagrams.choice[open_arcs]))
        hard = hard[np.arange(min(len(hard), _MOST_CELLS // choices))]

        restriction = Restriction(space, diagrams, prices, guide, hard, near)
        found = restriction.best_labels(self._settings.width or width, tracker.clock)
        self.work += restriction.work + len(diagrams.tail) / 10
        tracker.stats["restricted_diagrams"] += 1
        if DEBUG:
            print(
                f"   beam {tracker.clock.elapsed():.2f} free {free.sum()} w {width} around {around_best} found {found is not None}"
            )
        if found is None or found.tobytes() in self._proposed:
            return False
        self._proposed.add(found.tobytes())
        point = space.point(found)
        if guide:
            guide.touch(point)
        cost = self._model.master_cost(found)
        estimates = [
            value_at(cut, point) for cut in self._pricer.pool.staged if cut and self._pricer.pool.parts == 1
        ]
        if DEBUG:
            print(f"   est {cost + max(estimates, default=-math.inf):.1f} inc {tracker.objective:.1f}")
        if cost + max(estimates, default=-math.inf) >= tracker.objective:
            return False
        before = tracker.objective
        self._separation.at_labels(found, cost)
        return tracker.objective < before

    def _on_paths(self, arcs: Bools) -> Bools:
        """Drop the arcs that rounding has left without a whole path."""
        diagrams = self._pricer.diagrams
        weight = np.where(arcs, 0.0, np.inf)
        return np.isfinite(
            diagrams.from_root(weight)[diagrams.tail] + weight + diagrams.to_terminal(weight)[diagrams.head]
        )

    def _free_blocks(
        self, detours: Floats, mass: Floats, undecided: Bools, extra: int, sample: bool
    ) -> Bools:
        diagrams = self._pricer.diagrams
        block = diagrams.block[diagrams.tail]
        free = np.zeros(diagrams.block_count, dtype=bool)
        free[block[undecided[diagrams.choice]]] = True
        change = np.full(diagrams.block_count, np.inf)
        unused = mass[diagrams.choice] < 0.5
        np.minimum.at(change, block[unused], np.maximum(detours[unused], 0.0))
        if sample:
            contested = self._random.permutation(np.flatnonzero(free))
            free[contested[extra:]] = False
            extra = extra // 2 + max(extra - len(contested), 0)
        others = np.flatnonzero(~free & np.isfinite(change))
        noisy = (change[others] + 1e-9) * self._random.lognormal(0.0, 1.0, len(others))
        free[others[np.argsort(noisy)[:extra]]] = True
        return free

    def _guided(self, flow: Flow, near: Neighbourhood) -> Guide:
        space, diagrams = self._model.space, self._pricer.diagrams
        if self._guide is None:
            self._guide = Guide(self._pricer.pool, self._pricer.lp.rows, flow)
            if self._guide:
                choices = np.unique(diagrams.choice[near.arcs])
                extremes = near.labels.copy(), near.labels.copy()
                for labels, ordered in zip(extremes, (choices, choices[::-1]), strict=True):
                    labels[space.choice_variable[ordered]] = space.choice_label[ordered]
                self._guide.surround(near.point, (space.point(extremes[0]), space.point(extremes[1])))
        elif self._guide:
            self._guide.touch(near.point)
        return self._guide
