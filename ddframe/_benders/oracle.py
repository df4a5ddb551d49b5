"""The subproblem as the search sees it, whoever wrote it and wherever it runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from ddframe._model.arrays import Floats
from ddframe._model.cuts import Cut, Evaluation


class Oracle(Protocol):
    floors: Floats
    """Shape (parts,): a least cost of each part, which may be -inf. Cuts name their part by position."""
    floor: float
    """A least cost of the sum."""
    fractional: bool
    cuts: Sequence[Cut]
    """Known before the search."""

    def evaluate(self, point: Floats) -> Evaluation:
        """Solve the subproblem, counting calls and cuts in the tracker. Raises `Stop` when time is up.

        A finite cost comes with at most one optimality or staged cut per part.
        """

    def close(self) -> None: ...
