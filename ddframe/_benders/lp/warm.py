"""The LP that one share keeps, from scenario to scenario and from point to point."""

from __future__ import annotations

import numpy as np

from ddframe._benders.highs import Status, as_array, new_highs, pass_model, run, set_options
from ddframe._benders.lp.form import PRIMAL_NOISE, Form, Position, activity_range
from ddframe._model import tolerances
from ddframe._model.arrays import Floats, Ints
from ddframe._model.clock import Clock

DECIDED = (Status.kOptimal, Status.kInfeasible, Status.kUnbounded)

_Options = dict[str, bool | int | float | str]
_USUAL: _Options = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 1,
    "primal_feasibility_tolerance": PRIMAL_NOISE,
}
RETRIES: tuple[_Options, ...] = (
    {},
    {"simplex_strategy": 4},
    {"presolve": "on"},
    {"primal_feasibility_tolerance": tolerances.FEASIBILITY},
    {"solver": "ipm"},
)
"""Cold starts to try in turn when an answer is missing or cannot be confirmed."""

_SCENARIOS_WORTH_SHRINKING = 16
_ENTRIES_WORTH_SHRINKING = 2_000


class WarmLp:
    """With many scenarios it is rebuilt at each point without its fixed columns and slack rows.

    HiGHS passes over the whole LP several times in every solve, which costs more than the few pivots
    between two similar scenarios.
    """

    def __init__(self, form: Form, scenarios: int, warm: bool) -> None:
        self._form, self._warm = form, warm
        self._shrinks = (
            scenarios >= _SCENARIOS_WORTH_SHRINKING and form.matrix.nnz >= _ENTRIES_WORTH_SHRINKING
        )
        self.highs = new_highs(**_USUAL)
        self._position: Position | None = None
        # The general rows and the columns that HiGHS has:
        self.rows: Ints = np.arange(len(form.rows))
        self._columns: Ints = np.arange(len(form.cost))

    def move(self, position: Position) -> None:
        if position is self._position:
            return
        form, highs = self._form, self.highs
        shift = form.row_shift(position)
        if self._shrinks:
            shift = self._load_shrunk(position, shift)
        elif self._position is None:
            limits = form.row_lower - shift, form.row_upper - shift
            pass_model(
                highs, form.cost * form.cost_scale, position.lower, position.upper, form.matrix, *limits
            )
        else:
            columns, rows = self._columns.astype(np.int32), self.rows.astype(np.int32)
            highs.changeColsBounds(len(columns), columns, position.lower, position.upper)
            self._set_rows(rows, form.row_lower - shift, form.row_upper - shift)
        self._position = position
        self._random = np.searchsorted(self.rows, form.random).astype(np.int32)
        self._random_shift = shift[form.random]
        self._at_rest = np.where(np.isfinite(position.lower), position.lower, 0.0)

    def solve(self, scenario: int, clock: Clock) -> Status:
        form = self._form
        if not len(form.cost):
            return Status.kOptimal
        if len(self._random):
            shift = self._random_shift
            self._set_rows(
                self._random, form.scenario_lower[scenario] - shift, form.scenario_upper[scenario] - shift
            )
        if not self._warm:
            self.highs.clearSolver()
        return run(self.highs, clock)

    def retry(self, options: _Options, clock: Clock) -> Status:
        self.highs.clearSolver()
        set_options(self.highs, **options)
        try:
            return run(self.highs, clock)
        finally:
            set_options(self.highs, **_USUAL)

    def objective(self) -> float:
        return self.highs.getObjectiveValue() / self._form.cost_scale

    def read(self, duals: Floats, with_values: bool) -> Floats:
        """Write the duals of `rows`, times the cost scale. Return all columns' values if asked."""
        if not len(self._form.cost):
            return self._at_rest
        solution = self.highs.getSolution()
        duals[:] = as_array(solution.row_dual)
        if with_values:
            self._at_rest[self._columns] = as_array(solution.col_value)
        return self._at_rest

    def ray(self) -> Floats | None:
        """Return the multipliers of the general rows with which the simplex method gave up."""
        if not self.highs.getDualRayExist()[1]:  # type: ignore[attr-defined]
            return None
        ray = np.zeros(len(self._form.rows))
        ray[self.rows] = self.highs.getDualRay()[2]  # type: ignore[attr-defined]
        return ray

    def _set_rows(self, rows: np.typing.NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        self.highs.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]

    def _load_shrunk(self, position: Position, shift: Floats) -> Floats:
        """Pass HiGHS what can still move, and return the shift with the fixed columns' share in it."""
        form, lower, upper = self._form, position.lower, position.upper
        least, greatest = activity_range(form.matrix, lower, upper)
        noise = PRIMAL_NOISE / 100
        needed = (least + shift < form.row_lower - noise) | (greatest + shift > form.row_upper + noise)
        needed[form.random] = True
        free = lower < upper
        free[0] = True  # HiGHS ignores the rows of an LP without columns.
        fixed = np.where(free, 0.0, lower)
        shift = shift + form.matrix @ fixed
        rows, columns = self.rows, self._columns = np.flatnonzero(needed), np.flatnonzero(free)
        pass_model(
            self.highs,
            form.cost[columns] * form.cost_scale,
            lower[columns],
            upper[columns],
            form.transposed[columns][:, rows].T,
            (form.row_lower - shift)[rows],
            (form.row_upper - shift)[rows],
            offset=float(form.cost @ fixed) * form.cost_scale,
        )
        return shift
