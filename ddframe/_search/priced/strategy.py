"""What the priced strategy does with a node."""

from __future__ import annotations

import math, os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddframe._benders.oracle import Oracle
from ddframe._benders.pricing.pool import CutPool
from ddframe._benders.pricing.pricer import Pricer, Pricing
from ddframe._diagram.blocks import BlockDiagrams
from ddframe._model.domain import Domain
from ddframe._model.linear import LinearSubproblem, Recourse
from ddframe._model.model import Model
from ddframe._model.settings import Settings
from ddframe._model.tracker import Tracker
from ddframe._search.priced.branching import Branching
from ddframe._search.priced.filtering import Pruning
from ddframe._search.priced.incumbents import Incumbents
from ddframe._search.priced.node import PricedNode, load_nodes, save_nodes
from ddframe._search.priced.propagation import Propagation
from ddframe._search.priced.separation import Separation

DEBUG = os.environ.get("DBG2")
E = lambda k, d: float(os.environ.get(k, d))
_INLINE_COLUMNS = 20_000


def _inlined(model: Model, settings: Settings) -> Sequence[Recourse]:
    subproblem = model.subproblem
    if not settings.inline or not isinstance(subproblem, LinearSubproblem) or settings.scheduler is not None:
        return ()
    if subproblem.stage is not None and not E("INL", 0):
        return ()
    columns = sum(len(lp.weights) * len(lp.cost) for lp in subproblem.recourses)
    single = all(len(lp.weights) == 1 for lp in subproblem.recourses) and len(subproblem.recourses) == 1
    return subproblem.recourses if columns <= _INLINE_COLUMNS or single else ()


class PricedStrategy:
    def __init__(
        self,
        model: Model,
        diagrams: BlockDiagrams,
        oracle: Oracle | None,
        settings: Settings,
        tracker: Tracker,
    ) -> None:
        self._model, self._space, self._oracle = model, model.space, oracle
        self._settings, self._tracker = settings, tracker
        pool = CutPool(model, oracle, _inlined(model, settings))
        self._pricer = Pricer(model, diagrams, pool, settings, tracker)
        self._pruning = Pruning(model, diagrams, tracker)
        self._propagation = Propagation(model.space, pool) if settings.propagation else None
        self._branching = Branching(model, settings.symmetry)
        self._separation = Separation(model, oracle, self._pricer, tracker)
        self._incumbents = Incumbents(model, self._pricer, self._separation, settings, tracker)
        self._started = False
        self._shortfall = 0.0
        self._searches = 0
        self._eagerness = E("EAGER", 0.3)

    def root(self) -> PricedNode:
        return PricedNode.of(Domain.whole(self._space), -math.inf)

    def dives(self, child: PricedNode, best_bound: float) -> bool:
        return child.bound - best_bound <= E("DIVE", 0.3) * (self._tracker.cutoff - best_bound) or math.isinf(
            self._tracker.cutoff
        )

    def process(self, node: PricedNode) -> list[PricedNode]:
        domain: Domain | None = node.domain(self._space)
        if self._propagation and domain:
            domain = self._propagation.tightened(domain)
        if domain is None or self._settled(domain):
            return []
        if not self._started:
            self._start()
        pricing = self._price(node, domain)
        if node.step:
            self._branching.learn(node.step, min(pricing.bound, self._tracker.objective))
        if node.depth == 0:
            pricing, domain = self._strengthen_root(node, domain, pricing)
        asked = 0
        while self._is_open(node) and pricing.flow is not None:
            splits = self._branching.splits(pricing.flow, domain)
            if not len(splits.key):
                if not self._separation.at_labels(self._branching.labels(pricing.flow)):
                    break
            elif asked < 3 and self._worth_asking(node, pricing):
                asked += 1
                depth = self._separation.at_flow(pricing.flow)
                if math.isfinite(depth):
                    self._shortfall += 0.3 * (depth - self._shortfall)
                if not depth:
                    break
            else:
                break
            pricing = self._price(node, domain)
        children = self._branch(node, domain, pricing) if self._is_open(node) else []
        if not children and not self._is_open(node):
            self._tracker.discard(node.bound)
        if DEBUG and self._tracker.stats["nodes"] % int(E("EVERY", 50)) == 0:
            print(
                f"node {self._tracker.stats['nodes']} {self._tracker.clock.elapsed():.2f} d {node.depth} b {self._tracker.bound:.1f} inc {self._tracker.objective:.1f} rows {len(self._pricer.lp.rows)} cols {len(self._pricer.lp.pieces)} lprows {self._pricer.lp._highs.getNumRow()} staged {12 - self._pricer.pool.staged.count(None)} short {self._shortfall:.1f} work {self._pricer.work / 1e6:.2f} {self._separation.work / 1e6:.2f} {self._incumbents.work / 1e6:.2f}"
            )
        self._pricer.drop_idle()
        return children

    def _is_open(self, node: PricedNode) -> bool:
        return node.bound < self._tracker.cutoff

    def _settled(self, domain: Domain) -> bool:
        """Return whether the domain holds at most one path, which is then evaluated."""
        least, most = domain.ends(self._space)
        if np.array_equal(least, most):
            self._separation.at_labels(least)
            return True
        return bool(np.any(least > most))

    def _worth_asking(self, node: PricedNode, pricing: Pricing) -> bool:
        separation = self._separation
        if not separation.fractional or separation.work > E("OSH", 0.5) * self._pricer.work:
            return False
        return (
            self._shortfall > E("OTH", 0.2) * (self._tracker.cutoff - pricing.bound)
            or separation.work < 0.05 * self._pricer.work
        )

    def _price(self, node: PricedNode, domain: Domain) -> Pricing:
        tracker = self._tracker

        def slack(bound: float) -> float:
            room = self._pruning.threshold - bound
            floor = tracker.noise * abs(bound) / 4
            if node.depth == 0 or math.isinf(room):
                return (
                    max(floor, 0.03 * min(max(tracker.gap, 1e-4) * abs(bound), room))
                    if math.isfinite(bound)
                    else 0.0
                )
            return max(floor, E("SL", 0.1) * room)

        def on_bound(bound: float) -> bool:
            node.bound = max(node.bound, self._pruning.rounded(bound))
            if node.depth == 0:
                tracker.prove(node.bound)
            return not self._is_open(node)

        pricing = self._pricer.price(domain, slack, on_bound)
        on_bound(pricing.bound)
        return pricing

    def _start(self) -> None:
        """Give the LP the known cuts, and paths and planes from the lowest labels to the highest."""
        self._started = True
        space, pricer, diagrams = self._space, self._pricer, self._pricer.diagrams
        pool = pricer.pool
        extremes, paths = [], []
        for sign, ends in ((1.0, space.lowest), (-1.0, space.highest)):
            weight = sign * space.choice_label[diagrams.choice]
            paths.append(diagrams.shortest_paths(weight, diagrams.to_terminal(weight)))
            labels, chosen = ends.copy(), diagrams.choice[paths[-1]]
            labels[space.choice_variable[chosen]] = space.choice_label[chosen]
            extremes.append(space.point(labels))
        self._extremes = extremes
        if self._oracle is not None and pool.parts:
            pricer.add_cuts(self._oracle.cuts, extremes[1])
        reference = paths[0]
        if pool.staged and (cut := pool.staged[0]):
            # Frank-Wolfe steps are far cheaper than LP solves, and find most of the paths that matter.
            folding, point = pricer.folding(Domain.whole(space)), extremes[1]
            steps = int(E("FW", 30))
            planes = []
            mean = np.zeros(space.dimension)
            for step in range(steps):
                self._tracker.clock.check()
                slopes, intercepts = cut.tangents(point)
                share = 2 / (step + 2)
                path = diagrams.shortest_paths(*folding.paths(cut.coefficients + slopes))
                chosen = diagrams.choice[path]
                target = point.copy()
                target[space.choice_coordinate] = 0.0
                target[space.choice_coordinate[chosen]] = space.choice_amount[chosen]
                point = point + 2 / (step + 4) * (target - point)
                if step >= steps - E("FWK", 8):
                    paths.append(path)
                    planes.append(pool.planes(0, slopes, intercepts, np.arange(space.stage_count)))
                    mean += slopes
            if planes:
                reference = diagrams.shortest_paths(*folding.paths(cut.coefficients + mean / len(planes)))
            pricer.rebuild(
                diagrams,
                np.zeros(diagrams.terminal + 1, bool),
                diagrams.choice[reference],
                np.concatenate([reference, *paths]),
            )
            for rows in planes:
                pricer.add_rows(rows)
        else:
            pricer.rebuild(diagrams, diagrams.junctions(), diagrams.choice[reference], np.concatenate(paths))

    def _search(self, pricing: Pricing, width: int, extra: int, around_best: bool = False) -> bool:
        if pricing.flow is None or pricing.prices is None:
            return False
        return self._incumbents.search(
            pricing.flow, pricing.prices, self._branching.labels(pricing.flow), width, extra, around_best
        )

    def _strengthen_root(self, node: PricedNode, domain: Domain, pricing: Pricing) -> tuple[Pricing, Domain]:
        tracker, separation = self._tracker, self._separation
        log = lambda s: (
            DEBUG
            and print(
                f"root {s} {tracker.clock.elapsed():.2f} b {node.bound:.1f} inc {tracker.objective:.1f} rounds {tracker.stats['pricing_rounds']}"
            )
        )
        log("lp")
        staged = any(self._pricer.pool.staged)
        if staged and self._is_open(node):
            self._search(pricing, int(E("W0", 100)), int(E("X0", 10)))
            log("beam")
            if self._is_open(node):
                pricing = self._price(node, domain)
        inner = (
            None
            if staged or not self._settings.stabilisation
            else (self._extremes[0] + self._extremes[1]) / 2
        )
        stalls = 0
        for _ in range(200):
            if not (separation.fractional and self._is_open(node) and pricing.flow):
                break
            before = pricing.bound
            depth = separation.at_flow(pricing.flow, inner)
            if inner is not None:
                inner = (inner + pricing.flow.values[: self._space.dimension]) / 2
            pricing = self._price(node, domain)
            log("cut")
            room = min(tracker.cutoff - pricing.bound, 0.01 * abs(pricing.bound))
            if math.isfinite(depth):
                self._shortfall = depth
            stalls = stalls + 1 if pricing.bound - before < 0.02 * room else 0
            if depth <= E("RD", 0.1) * room or (stalls >= 3 and math.isfinite(depth)):
                if inner is None:
                    break
                inner, stalls = None, 0
        self._incumbents.forget_guide()
        for width, extra, around in ((int(E("W1", 300)), 20, False), (300, 12, True)):
            if self._is_open(node) and self._search(pricing, width, extra, around) and self._is_open(node):
                pricing = self._price(node, domain)
            log("beam")
        if self._is_open(node) and pricing.prices and self._pricer.diagrams.block_count:
            domain = self._shrink(domain, pricing)
            pricing = self._price(node, domain)
            log(f"shrunk arcs {len(self._pricer.diagrams.tail)}")
        return pricing, domain

    def _shrink(self, domain: Domain, pricing: Pricing) -> Domain:
        """Rebuild the LP for the tree, on the arcs that survive filtering."""
        pricer, diagrams, prices = self._pricer, self._pricer.diagrams, pricing.prices
        assert prices is not None
        kept = np.isfinite(prices.weight)
        if self._settings.filtering and math.isfinite(prices.bound):
            kept = self._pruning.open_arcs(diagrams, prices)
        if (subset := diagrams.subset(kept)) is None:
            return domain
        smaller, old_arc = subset
        new_arc = np.full(len(kept), -1)
        new_arc[old_arc] = np.arange(len(old_arc))
        weight = prices.weight[old_arc]
        best = smaller.shortest_paths(weight, smaller.to_terminal(weight))
        paths = [best]
        pieces = pricer.lp.pieces
        if any(pricer.pool.staged):
            whole = pieces[pieces.sums((new_arc[pieces.arcs] < 0) * 1.0) == 0]
            paths.append(new_arc[whole.arcs])
        junctions = smaller.junctions() if E("JUN", 1) else np.zeros(smaller.terminal + 1, bool)
        pricer.rebuild(smaller, junctions, smaller.choice[best], np.concatenate(paths))
        allowed = np.zeros_like(domain.allowed)
        allowed[smaller.choice] = True
        return Domain(allowed, domain.lower, domain.upper)

    def _branch(self, node: PricedNode, domain: Domain, pricing: Pricing) -> list[PricedNode]:
        flow, prices, pricer = pricing.flow, pricing.prices, self._pricer
        if flow is None or prices is None:
            return [] if self._settled(domain) else self._branching.split_blindly(node, domain, None)
        if node.depth and self._incumbents.work < self._eagerness * pricer.work:
            self._searches += 1
            found = self._search(pricing, int(E("W2", 100)), 12, self._searches % 3 == 0)
            self._eagerness = E("EAGER", 0.3) if found else max(0.95 * self._eagerness, 0.05)
            if not self._is_open(node):
                return []
        if self._settings.filtering:
            domain = self._pruning.filtered(domain, pricer.diagrams, prices)
        if self._settled(domain):
            return []
        splits = self._branching.splits(flow, domain)
        if not len(splits.key):
            splits = self._branching.splits(flow, domain, 1e-12)
        if not len(splits.key):
            return self._branching.split_blindly(node, domain, self._branching.labels(flow))
        room = self._tracker.objective - pricing.bound
        return self._branching.split(node, domain, flow, splits, pricer.lp, pricing.bound, room)

    def save(self, nodes: Sequence[PricedNode]) -> dict[str, NDArray[Any]]:
        return save_nodes(nodes)

    def load(self, arrays: Mapping[str, NDArray[Any]]) -> list[PricedNode]:
        return load_nodes(arrays)
