"""Asking the oracle: for the true cost of a path, and for cuts at the LP's point."""

from __future__ import annotations

import math, os

import numpy as np

from ddframe._benders.oracle import Oracle
from ddframe._benders.pricing.lp import Flow
from ddframe._benders.pricing.pool import value_at
from ddframe._benders.pricing.pricer import Pricer
from ddframe._model import tolerances
from ddframe._model.arrays import Floats, Ints
from ddframe._model.cuts import FeasibilityCut
from ddframe._model.linear import LinearSubproblem
from ddframe._model.model import Model
from ddframe._model.tracker import Tracker

DEBUG = os.environ.get("DBG2")


class Separation:
    def __init__(self, model: Model, oracle: Oracle | None, pricer: Pricer, tracker: Tracker) -> None:
        self._model, self._oracle, self._pricer, self._tracker = model, oracle, pricer, tracker
        self._evaluated: set[bytes] = set()
        self.fractional = oracle is not None and oracle.fractional and pricer.pool.parts > 0
        self.work = 0.0
        self.call_work = 1000.0
        if isinstance(model.subproblem, LinearSubproblem):
            self.call_work += sum(
                len(lp.weights) * (150 + 0.05 * lp.matrix.nnz) for lp in model.subproblem.recourses
            )

    def at_labels(self, labels: Ints, master_cost: float | None = None) -> bool:
        """Offer a path as a solution, and return whether it gave the LP new cuts."""
        if labels.tobytes() in self._evaluated:
            return False
        cost = self._model.master_cost(labels) if master_cost is None else master_cost
        cuts = ()
        if self._oracle is None:
            self._tracker.offer(labels, cost)
        elif cost < math.inf:
            point = self._model.space.point(labels)
            evaluation = self._oracle.evaluate(point)
            self.work += self.call_work
            if DEBUG:
                print(f"   oracle {self._tracker.clock.elapsed():.2f} int {cost + evaluation.cost:.1f}")
            self._tracker.offer(labels, cost + evaluation.cost, evaluation.detail)
            if self._pricer.pool.parts:
                cuts = evaluation.cuts
                self._pricer.add_cuts(cuts, point)
        self._evaluated.add(labels.tobytes())
        return bool(cuts)

    def at_flow(self, flow: Flow, inner: Floats | None = None) -> float:
        """Take cuts at the flow's point, or halfway to `inner`, and return how far they cut it off."""
        assert self._oracle is not None
        pool = self._pricer.pool
        point = flow.values[: pool.dimension]
        asked = point if inner is None else (point + inner) / 2
        cuts = self._oracle.evaluate(asked).cuts
        self.work += self.call_work
        depth, useful = 0.0, []
        for cut in cuts:
            excess = value_at(cut, point)
            if isinstance(cut, FeasibilityCut):
                excess = (
                    math.inf
                    if excess > tolerances.FEASIBILITY * min(np.abs(cut.coefficients).max(initial=0), 1)
                    else 0.0
                )
            elif pool.grounded:
                excess -= flow.values[pool.dimension + cut.part]
            else:
                excess = math.inf
            if excess > tolerances.FEASIBILITY:
                depth += excess
                useful.append(cut)
        if DEBUG:
            print(f"   oracle {self._tracker.clock.elapsed():.2f} frac depth {depth:.1f} cuts {len(useful)}")
        self._pricer.add_cuts(useful, point)
        return depth
