"""Runs the compiled strategy in the search loop, checking every bound on the way."""

import math

import pytest

from ddframe._model.clock import Clock
from ddframe._model.settings import Settings
from ddframe._model.tracker import Tracker
from ddframe._search.compiled import CompiledStrategy
from ddframe._search.loop import Search


def solve(model, optimum, oracle=None, hook=None, *, resume=False, clock=None, **settings):
    """With `resume`, a new strategy takes over from saved arrays after every node."""
    settings = Settings(**{"gap": 0, **settings})

    def watch(tracker):
        assert tracker.bound <= optimum + 1e-9 <= tracker.objective + 2e-9

    tracker = Tracker(clock or Clock(30), settings.gap, watch)
    strategy = CompiledStrategy(model, oracle, settings, tracker, hook)
    search = Search(strategy, [strategy.root()], tracker, settings)
    while True:
        try:
            search.run(_pause if resume else lambda: None)
            break
        except _Pause:
            arrays = strategy.save(search.open_nodes())
            assert all(array.dtype.kind in "iuf" for array in arrays.values())
            strategy = CompiledStrategy(model, oracle, settings, tracker, hook)
            search = Search(strategy, strategy.load(arrays), tracker, settings)
    assert tracker.finished
    if not settings.gap or not math.isfinite(optimum):
        assert tracker.objective == pytest.approx(optimum, abs=1e-9)
        assert tracker.bound == tracker.objective
    return tracker


class _Pause(Exception):
    pass


def _pause():
    raise _Pause
