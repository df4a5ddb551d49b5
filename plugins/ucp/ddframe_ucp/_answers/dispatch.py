"""Who produces what under a given commitment, in every scenario."""

from __future__ import annotations

import attrs
import numpy as np

import ddframe
from ddframe_ucp._milp import Milp
from ddframe_ucp._milp.program import ABSENT
from ddframe_ucp._system import Bools, Floats, Ints, System


@attrs.frozen(eq=False, kw_only=True)
class Dispatch:
    """The first axis of every array is the scenario, and the last is the period."""

    costs: Floats
    """Shape (scenarios,): everything but starts and the cost of running at the minimum."""
    output: Floats
    """By unit, with the minimum included."""
    held: Floats
    """By reserve and unit."""
    renewables: Floats
    """By source. Sources of one price are curtailed in proportion."""
    shed: Floats
    surplus: Floats
    shortfall: Floats
    """By reserve."""
    prices: Floats


def dispatch(system: System, on: Bools, workers: int) -> Dispatch:
    milp = Milp(system, strong=False)
    generation = milp.generation
    wanted = [generation.output, generation.held, milp.shed, milp.surplus, milp.shortfall]
    watched = np.unique(np.concatenate([*wanted, *(pool.columns for pool in milp.pools)], axis=None))
    watched = watched[watched != ABSENT]
    recourse = attrs.evolve(
        milp.recourse, watched_columns=watched - milp.first_width, watched_rows=milp.balance_rows
    )
    outcome = ddframe.solve_recourse(recourse, milp.point(on), workers=workers)
    if not np.isfinite(outcome.costs).all():
        raise ddframe.SolverError(f"scenario {np.isfinite(outcome.costs).argmin() + 1} has no dispatch")
    padded = np.column_stack([outcome.values, np.zeros(len(outcome.costs))])

    def values(columns: Ints) -> Floats:
        return padded[:, np.where(columns == ABSENT, -1, np.searchsorted(watched, columns))]

    renewables = np.zeros((len(padded), len(system.renewables), system.periods))
    for pool in milp.pools:
        used, width = values(pool.columns) - pool.minimum, pool.maximum - pool.minimum
        share = np.divide(used, width, out=np.zeros_like(used), where=width > 0).clip(0.0, 1.0)
        for index in pool.sources:
            source = system.renewables[index]
            renewables[:, index] = source.minimum + share * (source.maximum - source.minimum)
    output, held, shed, surplus, shortfall = (np.maximum(values(columns), 0.0) for columns in wanted)
    return Dispatch(
        costs=outcome.costs,
        output=(output + milp.limits.minimum) * on,
        held=held,
        renewables=renewables,
        shed=shed,
        surplus=surplus,
        shortfall=shortfall,
        prices=outcome.duals.toarray(),
    )
