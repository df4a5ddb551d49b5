"""Runs the compiled strategy in the search loop, checking every bound on the way."""

import math

import pytest

from ddframe._model.clock import Clock
from ddframe._model.settings import Settings
from ddframe._model.tracker import Tracker
from ddframe._search.compiled import CompiledStrategy
from ddframe._search.loop import Search


class Pause(Exception):
    pass


class Pausing(CompiledStrategy):
    """Gives up before its second node, and within its first whenever that finds a better solution."""

    busy = False

    def process(self, node):
        if self.busy:
            raise Pause
        self.busy = True
        return super().process(node)


def solve(model, optimum, oracle=None, hook=None, *, resume=False, clock=None, **settings):
    """With `resume`, a new strategy takes over from saved arrays at every pause."""
    settings, objectives = Settings(**{"gap": 0, **settings}), {math.inf}

    def watch(tracker):
        assert tracker.bound <= optimum + 1e-9 <= tracker.objective + 2e-9
        if resume and tracker.objective not in objectives:
            objectives.add(tracker.objective)
            raise Pause

    tracker = Tracker(clock or Clock(), settings.gap, watch)
    arrays = None
    while True:
        strategy = (Pausing if resume else CompiledStrategy)(model, oracle, settings, tracker, hook)
        search = Search(
            strategy, [strategy.root()] if arrays is None else strategy.load(arrays), tracker, settings
        )
        try:
            search.run()
            break
        except Pause:
            arrays = strategy.save(search.open_nodes())
            assert all(array.dtype.kind in "iuf" for array in arrays.values())
    assert tracker.finished
    if not settings.gap or not math.isfinite(optimum):
        assert tracker.objective == pytest.approx(optimum, abs=1e-9)
        assert tracker.bound == tracker.objective
    return tracker
