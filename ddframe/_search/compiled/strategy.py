"""The choice between the two kinds of search node."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from ddframe._benders.oracle import Oracle
from ddframe._model.model import Model
from ddframe._model.settings import Settings
from ddframe._model.tracker import Tracker
from ddframe._search.compiled.by_prefix import PrefixSearch
from ddframe._search.compiled.by_state import StateSearch
from ddframe._search.compiled.precision import sharpen
from ddframe._search.strategy import Strategy


class CompiledStrategy:
    """Lines 4 to 24 of Algorithm 1.

    A cut or a row can tell apart two prefixes that reach the same state, so with either the search
    branches on every prefix. Without them the cheapest prefix stands for its state, which opens the
    way to dominance and the state cache.
    """

    def __init__(
        self,
        model: Model,
        oracle: Oracle | None,
        settings: Settings,
        tracker: Tracker,
        refinement: Callable[..., Any] | None = None,
    ) -> None:
        rows = model.master.rows
        self._search: Strategy[Any]
        if oracle is None and (rows is None or not len(rows.lower)):
            self._search = StateSearch(model, settings, tracker)
        else:
            self._search = PrefixSearch(model, oracle, settings, tracker, refinement)
        if oracle is None:
            sharpen(tracker)

    def root(self) -> Any:
        return self._search.root()

    def process(self, node: Any) -> list[Any]:
        return self._search.process(node)

    def dives(self, child: Any, best_bound: float) -> bool:
        return self._search.dives(child, best_bound)

    def save(self, nodes: Sequence[Any]) -> dict[str, NDArray[Any]]:
        return self._search.save(nodes)

    def load(self, arrays: Mapping[str, NDArray[Any]]) -> list[Any]:
        return self._search.load(arrays)
