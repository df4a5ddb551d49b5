"""A warm LP, for deriving bounds and cuts before the search and for checking solutions after it."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import highspy
import numpy as np

from ddframe_generic_mip._arrays import Floats, Ints, Matrix

Status: TypeAlias = Literal["optimal", "infeasible", "unbounded", "unknown"]

_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}


class LinearProgram:
    """Minimises. It needs a column. All its solves together stop after `seconds`, or `pivots`."""

    def __init__(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        matrix: Matrix,
        limits: tuple[Floats, Floats],
        seconds: float = np.inf,
        pivots: int = 2**31 - 1,
    ) -> None:
        self._pivots_left = pivots
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        # Presolve can leave "infeasible or unbounded" open, and gives no basis to start from.
        for option, value in (("output_flag", False), ("presolve", "off"), ("time_limit", float(seconds))):
            self.highs.setOptionValue(option, value)
        self._columns = np.arange(len(cost), dtype=np.int32)
        self._loaded = self.highs.addVars(len(cost), *bounds) != highspy.HighsStatus.kError
        self.set_cost(cost)
        self.add_rows(matrix, *limits)

    def set_cost(self, cost: Floats) -> None:
        self.highs.changeColsCost(len(cost), self._columns, cost)

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self.highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def add_rows(self, matrix: Matrix, lower: Floats, upper: Floats) -> None:
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self._loaded &= self.highs.addRows(len(lower), lower, upper, *entries) != highspy.HighsStatus.kError

    def delete_rows(self, rows: Ints) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))

    def solve(self) -> Status:
        for _ in range(2 if self._loaded else 0):
            self.highs.setOptionValue("simplex_iteration_limit", max(self._pivots_left, 0))
            self.highs.run()
            self._pivots_left -= max(self.highs.getInfo().simplex_iteration_count, 0)
            if status := _STATUSES.get(self.highs.getModelStatus()):
                return status
            self.highs.clearSolver()  # A stale basis is the usual cause of a failure.
        return "unknown"

    def objective(self) -> float:
        return float(self.highs.getObjectiveValue())

    def values(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)

    def basic_columns(self) -> Ints:
        """Return the column at each position of the basis, or a negative number for a row."""
        return np.asarray(self.highs.getBasicVariables()[1], dtype=np.int64)

    def tableau_multipliers(self, position: int) -> Floats:
        """Return the weights with which the rows add up to one row of the simplex tableau."""
        return np.asarray(self.highs.getBasisInverseRow(position)[1], dtype=np.float64)
