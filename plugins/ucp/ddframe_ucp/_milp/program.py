"""A linear program, built from whole arrays of columns and rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ddframe_ucp._system import Floats, Ints

ABSENT = -1
"""Stands for a column or row that does not exist. Entries that name it are passed over."""

_NOISE = 1e-9
"""Coefficients below this are differences of limits that were meant to be equal."""


class Program:
    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[Floats] = [np.zeros((3, 0))]
        self._rows: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[tuple[Any, ...]] = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]

    def columns(self, cost: Any, lower: Any = 0.0, upper: Any = np.inf, where: Any = True) -> Ints:
        """Add a column per entry of the broadcast arguments, and return their numbers in that shape."""
        numbers, table = _numbered(self.width, where, cost, lower, upper)
        self._columns.append(table)
        self.width += table.shape[1]
        return numbers

    def rows(self, where: Any, lower: Any = -np.inf, upper: Any = np.inf) -> Ints:
        numbers, table = _numbered(self.height, where, lower, upper)
        self._rows.append(table)
        self.height += table.shape[1]
        return numbers

    def put(self, rows: Any, columns: Any, values: Any = 1.0) -> None:
        """Add entries. The arguments are broadcast together, and repeats add up."""
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        kept = (rows != ABSENT) & (columns != ABSENT) & (np.abs(values) > _NOISE)
        self._entries.append((values[kept], rows[kept], columns[kept]))

    def column_table(self) -> Floats:
        """Return the costs, the lower bounds and the upper bounds."""
        return np.hstack(self._columns)

    def row_table(self) -> Floats:
        """Return the lower limits and the upper limits."""
        return np.hstack(self._rows)

    def matrix(self) -> sparse.csr_array[np.float64, tuple[int, int]]:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.height, self.width))
        matrix.data[np.abs(matrix.data) <= _NOISE] = 0.0
        matrix.eliminate_zeros()
        return matrix


def shifted(table: Any, periods: int, fill: float = ABSENT) -> Any:
    """Return, in each period of the last axis, the entry that many periods later."""
    size = table.shape[-1]
    source = np.arange(size) + periods
    return np.where((source >= 0) & (source < size), table[..., source.clip(0, size - 1)], fill)


def _numbered(first: int, where: Any, *values: Any) -> tuple[Ints, Floats]:
    kept, *tables = np.broadcast_arrays(np.asarray(where, dtype=bool), *values)
    numbers = np.full(kept.shape, ABSENT)
    numbers[kept] = first + np.arange(kept.sum())
    return numbers, np.array([table[kept] for table in tables], dtype=float)
