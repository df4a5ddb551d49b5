"""A 0-1 knapsack with plain Python states: the room that is left."""

import ddframe


class Knapsack:
    @ddframe.hookimpl
    def ddframe_master(self, problem):
        return ddframe.Master(ddframe.binaries(len(problem["items"])), root=problem["capacity"], sense="max")

    @ddframe.hookimpl
    def ddframe_transition(self, problem):
        def transition(room, item, taken):
            profit, weight = problem["items"][item]
            if taken * weight <= room:
                return room - taken * weight, taken * profit

        return transition


if __name__ == "__main__":
    problem = {"capacity": 10, "items": [(10, 5), (40, 4), (30, 6), (50, 3)]}
    result = ddframe.solve(problem, plugin=Knapsack(), gap=0)
    print(result.objective, result.solution)
