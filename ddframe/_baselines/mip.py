"""One MIP for HiGHS, solved with a running commentary."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal

import highspy
import numpy as np
from attrs import evolve, frozen

from ddframe._benders.highs import Status, as_array, new_highs, pass_model, set_options
from ddframe._model import tolerances
from ddframe._model.arrays import Bools, Floats, Matrix
from ddframe._model.errors import SolverError

STRICT = 1e-9
"""The tolerance for a second try, when the usual one has let a big-M row leak."""


@frozen(eq=False, kw_only=True)
class Mip:
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    constant: float
    reported: int
    """How many leading columns a solution lists."""
    gap: float
    tolerance: float = tolerances.FEASIBILITY
    start: Floats | None = None


@frozen(eq=False)
class News:
    """`running` news has a better solution or a better bound. Any other is the last."""

    status: Literal["running", "optimal", "infeasible", "unbounded", "stopped"]
    bound: float = -math.inf
    columns: Floats | None = None
    objective: float = math.inf
    nodes: int = 0


@frozen
class Limits:
    seconds: float
    threads: int
    seed: int


def solve_mip(mip: Mip, limits: Limits, tell: Callable[[News], None], halted: Callable[[], bool]) -> News:
    """Return the last news. The calling thread must not have run HiGHS with another number of threads."""
    status, news = _run(mip, limits, tell, halted)
    cheapest = np.where(mip.cost > 0, mip.lower, np.where(mip.cost < 0, mip.upper, 0.0))
    if status == Status.kInfeasible and np.isfinite(cheapest).all():
        return News("infeasible", math.inf, nodes=news.nodes)
    if status in (Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible):
        # Presolve does not tell these apart reliably. Without an objective only one of them is possible.
        verdict, found = _run(evolve(mip, cost=0 * mip.cost, start=None), limits, lambda _: None, halted)
        if verdict in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return News("infeasible", math.inf, nodes=news.nodes)
        if verdict != Status.kOptimal:
            status, news = verdict, News("stopped")
        else:
            relaxed = evolve(mip, integer=np.zeros_like(mip.integer), start=None)
            status, _ = _run(relaxed, limits, lambda _: None, halted, presolve="off")
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible, Status.kUnknown):
                return News("unbounded", columns=found.columns, objective=-math.inf, nodes=news.nodes)
            status, news = _run(mip, limits, tell, halted, presolve="off")
    elif status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        status, news = _run(mip, limits, tell, halted, presolve="off")
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        raise SolverError(f"HiGHS could not solve the MIP ({status.name[1:]}): try rescaling the model")
    return news


def _run(
    mip: Mip,
    limits: Limits,
    tell: Callable[[News], None],
    halted: Callable[[], bool],
    presolve: str = "choose",
) -> tuple[Status, News]:
    highs = new_highs(threads=limits.threads, random_seed=limits.seed % 2**31, presolve=presolve)
    set_options(highs, time_limit=limits.seconds, mip_feasibility_tolerance=mip.tolerance)
    set_options(highs, mip_rel_gap=mip.gap, mip_abs_gap=0.0)
    sides = mip.row_lower, mip.row_upper
    pass_model(
        highs, mip.cost, mip.lower, mip.upper, mip.matrix, *sides, integer=mip.integer, offset=mip.constant
    )
    if mip.start is not None:
        highs.setSolution(len(mip.start), np.arange(len(mip.start), dtype=np.int32), mip.start)
    best_bound = -math.inf

    def on_solution(event: Any) -> None:
        data = event.data_out
        columns = np.array(data.mip_solution[: mip.reported])
        tell(News("running", best_bound, columns, data.objective_function_value, data.mip_node_count))

    def on_pause(event: Any) -> None:
        nonlocal best_bound
        # An infinite bound may be a false verdict of infeasibility, so only the last news may carry one.
        if best_bound < event.data_out.mip_dual_bound < math.inf:
            best_bound = event.data_out.mip_dual_bound
            tell(News("running", best_bound, nodes=event.data_out.mip_node_count))
        if halted():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    try:
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        optimal = status == Status.kOptimal
        columns, objective = None, math.inf
        if optimal or info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible):
            columns = as_array(highs.getSolution().col_value[: mip.reported])
            objective = info.objective_function_value
        if optimal:
            best_bound = info.mip_dual_bound if mip.integer.any() else objective
        news = News(
            "optimal" if optimal else "stopped", best_bound, columns, objective, max(info.mip_node_count, 0)
        )
        return status, news
    finally:
        highs.clear()  # The instance is in a reference cycle, and would hold the model until a collection.
