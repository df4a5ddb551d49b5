import os
from contextlib import closing

import numpy as np
import pytest

from ddframe import FeasibilityCut
from ddframe._benders.lp import plan, warm
from tests.benders.recourses import BOX, limits_at, opened, random_recourse, true_cost, value


@pytest.fixture(params=["stacked", "apart", "shrunk"])
def layout(request, monkeypatch):
    """Send small recourses down each of the paths that size would choose."""
    monkeypatch.setattr(plan, "_LEAST_SHARE_SIZE", 1)
    if request.param != "stacked":
        monkeypatch.setattr(plan, "_SMALL_SIZE", 0)
    if request.param == "shrunk":
        monkeypatch.setattr(warm, "_SCENARIOS_WORTH_SHRINKING", 0)
        monkeypatch.setattr(warm, "_ENTRIES_WORTH_SHRINKING", 1)
    return request.param


def check_outcome(recourse, outcome, point):
    """The values must be feasible, and the duals must prove them optimal."""
    duals = outcome.duals.toarray()
    for scenario in np.flatnonzero(np.isfinite(outcome.costs)):
        lower, upper = limits_at(recourse, scenario, point)
        solution, dual = outcome.values[scenario], duals[scenario]
        activity = recourse.matrix @ solution
        assert np.all((activity >= lower - 1e-6) & (activity <= upper + 1e-6))
        assert recourse.cost @ solution == pytest.approx(outcome.costs[scenario], abs=1e-6)
        reduced = recourse.cost - recourse.matrix.T @ dual
        bound = 0.0
        for prices, low, high in ((dual, lower, upper), (reduced, recourse.lower, recourse.upper)):
            bound += prices @ np.where(prices > 1e-9, low, np.where(prices < -1e-9, high, 0.0))
        assert bound == pytest.approx(outcome.costs[scenario], abs=1e-6)


def check_oracle(oracle, recourses, points, costs):
    for point, cost in zip(points, costs, strict=True):
        evaluation = oracle.evaluate(point)
        assert evaluation.cost == pytest.approx(cost, abs=1e-6)
        assert cost == np.inf or oracle.floor <= cost + 1e-9
        if cost == np.inf:
            assert evaluation.cuts
            for cut in evaluation.cuts:
                assert isinstance(cut, FeasibilityCut)
                assert value(cut, point) > 1e-6
                assert all(value(cut, p) <= 1e-7 for p, c in zip(points, costs, strict=True) if c < np.inf)
        elif cost > -np.inf:
            assert [cut.part for cut in evaluation.cuts] == list(range(len(oracle.floors)))
            here = np.array([value(cut, point) for cut in evaluation.cuts])
            assert here.sum() == pytest.approx(cost, abs=1e-6)
            assert np.all(oracle.floors <= here + 1e-6)
            for other, its_cost in zip(points, costs, strict=True):
                assert sum(value(cut, other) for cut in evaluation.cuts) <= its_cost + 1e-6
            for recourse, outcome in zip(recourses or (), evaluation.detail, strict=recourses is not None):
                check_outcome(recourse, outcome, point)


def random_points(rng):
    return [*rng.uniform(*BOX, (2, 3)), *rng.integers(BOX[0], BOX[1] + 1, (3, 3)).astype(float)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("DDFRAME_SEEDS", 25))))
def test_costs_cuts_and_outcomes_agree_with_plain_lps(seed, layout):
    rng = np.random.default_rng([seed, len(layout)])
    recourses = [random_recourse(rng) for _ in range(rng.integers(1, 3))]
    points = random_points(rng)
    oracle, _ = opened(
        recourses,
        workers=1 + seed % 3,
        normalised_cuts=seed % 2 == 0,
        warm_start=seed % 7 > 0,
        cut_groups=[None, 1, 2, 3, None][seed % 5],
    )
    with closing(oracle):
        check_oracle(oracle, recourses, points, [true_cost(recourses, point) for point in points])
