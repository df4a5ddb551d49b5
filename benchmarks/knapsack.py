"""Knapsack: ddframe beside HiGHS and didppy, each in a process of its own, as a Markdown table.

    python benchmarks/knapsack.py [DATA] [--seconds 20] [--only TEXT]

Times are for the whole process, start-up and reading included. All three read with the same code and
are asked for a gap of 0. didppy comes with `pip install ".[peers]"`.
"""

from __future__ import annotations

import argparse
import csv
import importlib.util
import json
import math
import os
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np

from ddframe_knapsack import Knapsack, read_knapsack

SOLVERS = ("ddframe", "HiGHS", "didppy")


def solve_with_highs(problem: Knapsack, seconds: float) -> tuple[bool, float | None]:
    import highspy

    highs, count = highspy.Highs(), len(problem.profits)
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    columns = np.arange(count)
    highs.addVars(count, np.zeros(count), problem.copies)
    highs.changeColsCost(count, columns, -problem.profits)
    highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
    for weights, capacity in zip(problem.weights, problem.capacity, strict=True):
        highs.addRow(-np.inf, capacity, count, columns, weights)
    highs.run()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return proven, -highs.getInfo().objective_function_value


def solve_with_didppy(problem: Knapsack, seconds: float) -> tuple[bool, float | None]:
    """Items by efficiency, room as a resource for dominance, and didppy's own fractional bound."""
    import didppy as dp

    loads = (problem.weights / problem.capacity[:, None]).sum(axis=0)
    order = np.argsort(loads / problem.profits)
    profits, weights = problem.profits[order].tolist(), problem.weights[:, order].tolist()
    count = len(profits)

    model = dp.Model(maximize=True, float_cost=True)
    items = model.add_object_type(number=count)
    item = model.add_element_var(object_type=items, target=0)
    left = model.add_set_table([range(first, count) for first in range(count + 1)], object_type=items)
    profit = model.add_float_table(profits)
    take, fits = [(item, item + 1)], []
    for row, capacity in zip(weights, problem.capacity.tolist(), strict=True):
        room = model.add_float_resource_var(target=capacity, less_is_better=False)
        weight = model.add_float_table(row)
        take.append((room, room - weight[item]))
        fits.append(room >= weight[item])
        bound = dp.fractional_knapsack(left[item], room, profit, weight)
        model.add_dual_bound(bound if (problem.profits % 1).any() else dp.float(math.floor(bound + 1e-6)))
    rest = dp.FloatExpr.state_cost()
    model.add_transition(
        dp.Transition(name="take", cost=profit[item] + rest, effects=take, preconditions=fits)
    )
    model.add_transition(dp.Transition(name="leave", cost=rest, effects=take[:1]))
    model.add_base_case([item == count])
    solution = dp.CABS(model, time_limit=seconds, quiet=True).search()
    return solution.is_optimal, solution.cost


def measure(solver: str, path: Path, options: list[str], seconds: float, optimum: float) -> str:
    if solver == "didppy" and not importlib.util.find_spec("didppy"):
        return "not installed"
    if solver == "ddframe":
        program = Path(sysconfig.get_path("scripts")) / "ddframe"
        command = [program, "solve", path, "--json", "--time-limit", str(seconds), *options]
    else:
        command = [sys.executable, __file__, path, "--peer", solver, "--seconds", str(seconds), *options]
    start = time.perf_counter()
    try:
        run = subprocess.run(command, capture_output=True, text=True, timeout=1.5 * seconds + 10)
        answer = json.loads(run.stdout)
    except subprocess.TimeoutExpired:
        return f"no answer in {seconds:g} s"
    except ValueError:
        print(run.stderr, file=sys.stderr)
        return f"failed with exit code {run.returncode}"
    elapsed, objective = time.perf_counter() - start, answer["objective"]
    if answer["status"] != "optimal":
        return f"no proof in {seconds:g} s"
    return f"{elapsed:.2f} s" + (f", but says {objective:.12g}" if abs(objective - optimum) > 0.01 else "")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("DDFRAME_DATA"))
    parser.add_argument("--seconds", type=float, default=20.0, help="time limit of each run")
    parser.add_argument("--only", default="", help="run the files whose name holds this text")
    parser.add_argument("--peer", choices=SOLVERS[1:], help=argparse.SUPPRESS)
    parser.add_argument("--instance", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()

    if arguments.peer:
        solve = solve_with_highs if arguments.peer == "HiGHS" else solve_with_didppy
        proven, objective = solve(read_knapsack(arguments.data, arguments.instance), arguments.seconds)
        print(json.dumps({"status": "optimal" if proven else "time_limit", "objective": objective}))
        return
    if arguments.data is None or not (arguments.data / "expected.csv").is_file():
        parser.error("name the folder that holds expected.csv, or set DDFRAME_DATA")

    with (arguments.data / "expected.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["set"].startswith("knapsack")]
    print(f"| Instance | Optimum | {' | '.join(SOLVERS)} |\n|---|{'--:|' * (1 + len(SOLVERS))}")
    for row in rows:
        if arguments.only in row["file"]:
            path, options = arguments.data / row["file"], row["options"].split()
            cells = [
                measure(solver, path, options, arguments.seconds, float(row["low"])) for solver in SOLVERS
            ]
            name = path.name + (f", problem {options[1]}" if options else "")
            print(f"| {name} | {row['low']} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
