"""Bounds that follow from single rows."""

from __future__ import annotations

import numpy as np

from ddframe_generic_mip._arrays import Bools, Floats, Matrix, entry_rows
from ddframe_generic_mip._form import Form, Infeasible

FEASIBILITY = 1e-6
"""The engine's tolerance: nothing that it would accept is cut off here."""

_NOISE = 1e-15
"""The rounding error of a sum, relative to the sizes of its terms."""

_LARGEST_BOUND = 1e12
"""A derived bound beyond this is of no use to an LP."""


class Sides:
    """Rows as inequalities `a @ x <= limit`: one for each finite limit."""

    def __init__(self, matrix: Matrix, lower: Floats, upper: Floats, integer: Bools) -> None:
        above, below = np.flatnonzero(upper < np.inf), np.flatnonzero(lower > -np.inf)
        # Shape (sides,):
        self.row = np.append(above, below)
        self.sign = np.append(np.ones(len(above)), -np.ones(len(below)))
        self.limit = np.append(upper[above], -lower[below])
        # Shape (entries,):
        matrix = matrix[self.row]
        self.side, self.column = entry_rows(matrix), matrix.indices.astype(np.int64)
        self.value = matrix.data * self.sign[self.side]
        self.rising = self.value > 0
        self.integer = integer

    @classmethod
    def of(cls, form: Form, limits: tuple[Floats, Floats] | None = None) -> Sides:
        return cls(form.matrix, *(limits or (form.row_lower, form.row_upper)), form.integer)

    def total(self, terms: Floats) -> Floats:
        return np.bincount(self.side, terms, len(self.limit)).astype(np.float64)

    def terms(self, if_rising: Floats, if_falling: Floats) -> Floats:
        """Return each entry's least term given (lower, upper), and its greatest given (upper, lower)."""
        terms: Floats = self.value * np.where(self.rising, if_rising[self.column], if_falling[self.column])
        return terms

    def thresholds(self, terms: Floats, endless_term: float) -> tuple[Floats, Floats]:
        """Return where each entry's variable meets the limit, given the others' terms, and the error."""
        endless = np.isinf(terms)
        finite = np.where(endless, 0.0, terms)
        rest = self.total(finite)[self.side] - finite
        rest[self.total(endless.astype(np.float64))[self.side] > endless] = endless_term
        error = _NOISE * self.total(np.abs(finite))[self.side] / np.abs(self.value)
        return (self.limit[self.side] - rest) / self.value, error

    def propagate(self, lower: Floats, upper: Floats, rounds: int = 20) -> tuple[Floats, Floats]:
        """Return tighter bounds that every solution within these keeps to, or raise `Infeasible`."""
        whole = self.integer[self.column]
        direction = np.where(self.rising, 1.0, -1.0)
        for _ in range(rounds):
            terms = self.terms(lower, upper)
            allowance = FEASIBILITY + 1e3 * _NOISE * self.total(np.abs(np.where(np.isinf(terms), 0, terms)))
            for side in np.flatnonzero(self.total(terms) > self.limit + allowance):
                raise Infeasible(row=int(self.row[side]))
            # Mirrored, so that every entry gives an upper bound.
            bound, error = self.thresholds(terms, -np.inf)
            bound *= direction
            leeway = np.maximum(allowance[self.side] / np.abs(self.value), FEASIBILITY)
            bound = np.where(whole, np.floor(bound + leeway), bound)
            size = np.maximum(np.abs(bound), 1.0)
            old = np.where(self.rising, upper[self.column], -lower[self.column])
            usable = np.flatnonzero((size < _LARGEST_BOUND) & (whole | (error < 1e-11 * size)))
            # Small steps on continuous variables could go on for ever.
            better = usable[old[usable] - bound[usable] > np.where(whole, 0.5, 1e-3 * size)[usable]]
            if not len(better):
                break
            rising, falling = better[self.rising[better]], better[~self.rising[better]]
            new_lower, new_upper = lower.copy(), upper.copy()
            np.minimum.at(new_upper, self.column[rising], bound[rising])
            np.maximum.at(new_lower, self.column[falling], -bound[falling])
            for column in np.flatnonzero(self.integer & (new_lower > new_upper)):
                raise Infeasible(column=int(column))
            # Continuous bounds that cross become a point, and the next round judges the rows there.
            upper = np.maximum(new_upper, lower)
            lower = np.minimum(new_lower, upper)
        return lower, upper


def check_limits(form: Form) -> None:
    """Round the integers' bounds, and raise `Infeasible` if some bounds or limits leave no value."""
    form.lower = np.where(form.integer, np.ceil(form.lower - FEASIBILITY), form.lower)
    form.upper = np.where(form.integer, np.floor(form.upper + FEASIBILITY), form.upper)

    def empty(lower: Floats, upper: Floats) -> Floats:
        return np.nonzero((lower > upper + 1e-9) | (lower == np.inf) | (upper == -np.inf))[-1]  # type: ignore[return-value]

    for column in empty(form.lower, form.upper):
        raise Infeasible(column=int(column))
    for row in empty(form.row_lower, form.row_upper):
        raise Infeasible(row=int(row))
    for position in empty(form.scenario_lower, form.scenario_upper):
        raise Infeasible(row=int(form.random_rows[int(position)]))
    form.lower, form.row_lower = (
        np.minimum(form.lower, form.upper),
        np.minimum(form.row_lower, form.row_upper),
    )
