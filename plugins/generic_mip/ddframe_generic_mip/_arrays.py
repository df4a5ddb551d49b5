"""Names for the array types, and checked conversions of what users pass."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ddframe import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    Matrix: TypeAlias = csr_array[np.float64, tuple[int, int]]
else:
    Matrix = Any  # Every solve loads this module, and most never need scipy.

INFINITE = 1e20
"""Model files write infinity as a number of at least this size."""


def numbers(values: Any, name: str, size: int | None = None) -> Floats:
    """Return a fresh vector without NaN. Given a size, a scalar is repeated."""
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected numbers", place=name) from None
    if size is not None and array.shape == (1,):
        array = np.repeat(array, size)
    if array.ndim != 1 or (size is not None and len(array) != size):
        wanted = "a vector" if size is None else f"{size} values"
        raise InputError(f"expected {wanted}, not an array of shape {array.shape}", place=name)
    if np.isnan(array).any():
        raise InputError(f"entry {np.isnan(array).argmax()} is not a number", place=name)
    return array


def limits(values: Any, name: str, size: int) -> Floats:
    return with_infinities(numbers(values, name, size))


def with_infinities(values: Floats) -> Floats:
    return np.where(np.abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def flags(values: Any, name: str, size: int) -> Bools:
    array = numbers(values, name, size)
    if not np.isin(array, (0, 1)).all():
        raise InputError("expected True or False for each variable", place=name)
    return array.astype(bool)


def sparse(values: Any, name: str, columns: int) -> Matrix:
    """Return a fresh matrix in canonical form: sorted, and with no repeated entries or stored zeros."""
    from scipy.sparse import csr_array, issparse

    try:
        if not issparse(values):
            values = np.array(() if values is None else values, dtype=np.float64)
            values = values.reshape(0, columns) if values.shape == (0,) else np.atleast_2d(values)
        matrix: Matrix = csr_array(values, dtype=np.float64, copy=True)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected a matrix of numbers", place=name) from None
    if matrix.ndim != 2 or matrix.shape[1] != columns:
        raise InputError(f"expected {columns} columns, not a matrix of shape {matrix.shape}", place=name)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def from_entries(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Matrix:
    """Return the matrix of these entries. Those in one place add up."""
    from scipy.sparse import csr_array

    places = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
    matrix: Matrix = csr_array((np.asarray(values, dtype=np.float64), places), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def times(matrix: Matrix, values: Floats) -> Floats:
    return np.asarray(matrix @ values, dtype=np.float64)


def entry_rows(matrix: Matrix) -> Ints:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def touches(matrix: Matrix, columns: Bools) -> Bools:
    """Return which rows have an entry in any of the columns."""
    return np.bincount(entry_rows(matrix)[columns[matrix.indices]], minlength=matrix.shape[0]) > 0


def per_row(reduction: np.ufunc, matrix: Matrix, entries: Any, empty: float) -> Any:
    """Reduce a value per stored entry to one per row."""
    filled = np.diff(matrix.indptr) > 0
    result = np.full(matrix.shape[0], empty, dtype=entries.dtype)
    result[filled] = reduction.reduceat(entries, matrix.indptr[:-1][filled])
    return result


def whole_rows(matrix: Matrix, integer: Bools) -> Bools:
    """Return the rows whose value is always a whole number."""
    whole: Bools = per_row(np.logical_and, matrix, integer[matrix.indices] & (matrix.data % 1 == 0), True)
    return whole


def row_units(matrix: Matrix, integer: Bools) -> Floats:
    """Return the size that tolerances take as 1 in each row: 1, unless all entries are tiny or huge.

    A whole row counts in steps of its entries' common divisor, so that no step is lost in a tolerance.
    """
    sizes = np.abs(matrix.data)
    smallest, largest = per_row(np.minimum, matrix, sizes, 1), per_row(np.maximum, matrix, sizes, 1)
    units = np.clip(1.0, np.minimum(smallest, largest / 1e4), largest)
    divisors = per_row(np.gcd, matrix, np.ceil(np.minimum(sizes, 2**62)).astype(np.int64), 1)
    return np.asarray(np.where(whole_rows(matrix, integer), divisors, units), dtype=np.float64)
