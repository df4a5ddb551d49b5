"""Small plugins that are right, for the tests to make wrong one hook at a time."""

import random

import numpy as np

import ddframe
from ddframe import Evaluation, FeasibilityCut, OptimalityCut


def small(seed):
    draw = random.Random(seed).randint
    items = range(draw(3, 5))
    return {
        "room": draw(5, 9),
        "weights": [draw(1, 6) for _ in items],
        "profits": [draw(1, 9) for _ in items],
    }


def later(order, item):
    return list(order)[list(order).index(item) + 1 :]


class Plain:
    """A knapsack whose state is the room left."""

    def ddframe_generators(self):
        return {"small": small}

    def ddframe_master(self, problem):
        variables = ddframe.binaries(len(problem["weights"]))
        return ddframe.Master(variables, problem["room"], any_order=True, sense="max")

    def ddframe_transition(self, problem):
        def transition(room, item, taken):
            left = room - taken * problem["weights"][item]
            return (left, taken * problem["profits"][item]) if left >= 0 else None

        return transition

    def ddframe_merge(self):
        return lambda rooms, item: max(rooms)

    def ddframe_rough_bound(self, problem, order):
        return lambda room, item: sum(problem["profits"][i] for i in later(order, item))

    def ddframe_dominance(self):
        return lambda room, item: (None, (room,))

    def ddframe_linear_model(self, problem):
        count = len(problem["weights"])
        return ddframe.LinearModel(
            cost=np.negative(problem["profits"]),
            lower=np.zeros(count),
            upper=np.ones(count),
            integer=np.ones(count, dtype=bool),
            rows=ddframe.Rows([problem["weights"]], [-np.inf], [problem["room"]]),
            labels=lambda columns: columns.round().astype(int),
        )

    def ddframe_report(self, problem):
        return ddframe.Report(
            describe=lambda labels, detail: {"taken": labels},
            labels=lambda solution: solution["taken"],
            verify=lambda solution: ddframe.Verdict(np.dot(solution["taken"], problem["profits"])),
        )


class Arrays:
    """The same knapsack in the array form."""

    ddframe_generators = Plain.ddframe_generators
    ddframe_master = Plain.ddframe_master

    def ddframe_transition(self, problem):
        weights, profits = np.array(problem["weights"]), np.array(problem["profits"])

        @ddframe.vectorized
        def transition(rooms, items, taken):
            left = self.left(rooms, (taken * weights[items])[:, None])
            return left, taken * profits[items], left[:, 0] >= 0

        return transition

    def left(self, rooms, used):
        return rooms - used

    def ddframe_merge(self):
        return ddframe.vectorized(lambda rooms, item: rooms.max(axis=0))


class Overtime:
    """Two like machines run for 0 to 2 hours in each of two shifts, at most 3 hours each in all.

    In each of two scenarios, every hour of a shift's work that they leave undone costs 5. More than 3 hours
    in the first shift are infeasible.
    """

    SHIFT = np.array([0, 1, 0, 1])

    def ddframe_generators(self):
        return {"small": lambda seed: np.random.default_rng(seed).integers(1, 5, (2, 2))}

    def ddframe_master(self):
        variables = [ddframe.Variable(f"h{i}", range(3), cost=2, stage=i % 2) for i in range(4)]
        return ddframe.Master(variables, blocks=[ddframe.Block([i, i + 1], 0, twin="like") for i in (0, 2)])

    def ddframe_transition(self):
        return lambda worked, variable, hours: (worked + hours, 0) if worked + hours <= 3 else None

    def ddframe_oracle(self, problem):
        def evaluate(point, share):
            if point[0] + point[2] > 3:
                return Evaluation(np.inf, [self.barrier()])
            work = problem[share.start : share.stop]
            undone = np.maximum(work - np.bincount(self.SHIFT, point), 0)
            cost = self.weight(share) * 5 * undone.sum()
            return Evaluation(cost, [self.cut(point, work, self.weight(share) * 5)])

        return ddframe.Subproblem(evaluate, self.floor, True, self.known, scenarios=2)

    floor = 0
    known = (OptimalityCut([0, 0, 0, 0], 0), FeasibilityCut([1, 0, 1, 0], -4))

    def weight(self, share):
        return 0.5

    def barrier(self):
        return FeasibilityCut([1, 0, 1, 0], -3)

    def planes(self, point, work, price):
        short = work > np.bincount(self.SHIFT, point)
        return -price * short.sum(axis=0)[self.SHIFT], price * (work * short).sum(axis=0)

    def cut(self, point, work, price):
        slopes, intercepts = self.planes(point, work, price)
        return OptimalityCut(slopes, intercepts.sum())


class StagedOvertime(Overtime):
    def cut(self, point, work, price):
        return ddframe.StagedCut(np.zeros(4), 0, lambda other: self.planes(other, work, price))


class LinearOvertime(Overtime):
    def ddframe_oracle(self, problem):
        recourse = ddframe.Recourse(
            cost=[5, 5],
            matrix=np.eye(2),
            technology=np.tile(np.eye(2), 2),
            row_lower=[0, 0],
            row_upper=[np.inf, np.inf],
            lower=[0, 0],
            upper=[2, 2],
            weights=[0.5, 0.5],
            random_rows=[0, 1],
            scenario_lower=problem,
            scenario_upper=np.full((2, 2), np.inf),
        )
        return ddframe.LinearSubproblem([recourse], self.floor)
