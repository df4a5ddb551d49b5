"""The dispatch rows that tie one period to another."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ddframe_ucp._diagrams.fleet import SLACK_MW, Fleet
from ddframe_ucp._diagrams.supply import Matrix, Reach, matrix
from ddframe_ucp._system import Floats, Ints


class Ramps:
    """Rows `output @ p + reserve @ r <= allowance @ point`, with `p` and `r` given per variable.

    They hold through starts and stops alike, whatever the start and stop limits are, because `p` is
    the output above the minimum. Rows that cannot bind are left out.
    """

    def __init__(self, fleet: Fleet, reach: Reach, reserve_limit: str, labels_tell_reach: bool) -> None:
        self._variables = fleet.size * fleet.periods
        self._rows: list[tuple[Matrix, Matrix, Matrix]] = []
        unit, period = np.divmod(np.arange(self._variables), fleet.periods)
        has_last, has_next = period > 0, period < fleet.periods - 1
        span = fleet.span.ravel()
        rises_with_reserve = reserve_limit != "capacity"

        for ramp, has_neighbour, step, with_reserve in (
            (fleet.ramp_up[unit], has_last, -1, rises_with_reserve),
            (fleet.ramp_down[unit], has_next, 1, reserve_limit == "ramp-down"),
        ):
            bound = np.flatnonzero(has_neighbour & (ramp < span - SLACK_MW))
            most = np.minimum(reach.room if with_reserve else reach.output, ramp[reach.variable])
            allowance = reach.by_variable(most)[bound]
            self._add(self._pick(bound) - self._pick(bound + step), bound, with_reserve, allowance)

        if not labels_tell_reach:
            first = np.where(fleet.history > 0, fleet.initial_reach[:, 0], fleet.start_reach[:, 0])
            start = np.where(has_last, fleet.start_reach.ravel(), first[unit])
            self._add_edge(start, span, np.where(has_last, -1, 0), rises_with_reserve)
            stop = np.where(has_next, fleet.stop_room.ravel(), np.inf)
            self._add_edge(stop, span, has_next.astype(np.int64), reserve_limit == "stop")

        self.output, self.reserve, self.allowance = (
            sparse.csr_array(sparse.vstack(side)) for side in zip(*self._rows, strict=True)
        )

    def _add_edge(self, limit: Floats, span: Floats, step: Ints, with_reserve: bool) -> None:
        """Hold output to `limit` unless the unit also runs `step` periods away, which is not 0."""
        bound = np.flatnonzero(limit < span - SLACK_MW)
        rest = (span - limit)[bound] * (step[bound] != 0)
        allowance = self._pick(bound, limit[bound]) + self._pick(bound + step[bound], rest)
        self._add(self._pick(bound), bound, with_reserve, allowance)

    def _add(self, output: Matrix, bound: Ints, with_reserve: bool, allowance: Matrix) -> None:
        self._rows.append((output, self._pick(bound, float(with_reserve)), allowance))

    def _pick(self, variables: Ints, values: Floats | float = 1.0) -> Matrix:
        return matrix(values, np.arange(len(variables)), variables, (len(variables), self._variables))
