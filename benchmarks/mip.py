"""Mixed integer programs: ddframe beside HiGHS and SCIP, each in a process of its own, as Markdown tables.

    python benchmarks/mip.py [DATA] [--seconds 60] [--two-stage-seconds 300] [--only TEXT]

Times are for the whole process, start-up and reading included. All are asked for a gap of 1e-6 on the
two-stage programs and 1e-4 on MIPLIB. HiGHS gets the extensive form as stated, without our presolve. SCIP
reads the SMPS files itself and uses its Benders decomposition; it comes with `pip install ".[peers]"`.
"""

from __future__ import annotations

import argparse
import csv
import importlib.util
import json
import os
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

Answer = tuple[bool, float | None, float | None]
"""Whether the gap was met, the objective and the bound."""


def solve_with_highs(path: Path, gap: float, seconds: float) -> Answer:
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": gap, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    if path.suffix == ".cor":
        import numpy as np

        from ddframe_generic_mip import read
        from ddframe_generic_mip._form import working_form

        form = working_form(read(path), written_out=True)
        matrix, columns = form.matrix, np.arange(len(form.cost))
        highs.addVars(len(columns), form.lower, form.upper)
        highs.changeColsCost(len(columns), columns, form.cost)
        highs.changeColsIntegrality(len(columns), columns, form.integer.astype(np.uint8))
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        highs.addRows(matrix.shape[0], form.row_lower, form.row_upper, *entries)
    else:
        highs.readModel(str(path))
    highs.run()
    info = highs.getInfo()
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (
        proven,
        info.objective_function_value if info.primal_solution_status == 2 else None,
        info.mip_dual_bound,
    )


def solve_with_scip(path: Path, gap: float, seconds: float) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"reading/storeader/usebenders": True, "limits/gap": gap, "limits/time": seconds})
    model.readProblem(str(path.with_suffix(".smps")))
    model.optimize()
    proven = model.getStatus() in ("optimal", "gaplimit")
    return proven, model.getPrimalbound() if model.getNSols() else None, model.getDualbound()


PEERS = {"HiGHS": solve_with_highs, "SCIP": solve_with_scip}


def measure(solver: str, path: Path, gap: float, seconds: float, optimum: float) -> tuple[str, float | None]:
    """Return a table cell, and the time if the run proved the right optimum."""
    if solver == "SCIP" and not importlib.util.find_spec("pyscipopt"):
        return "not installed", None
    if solver == "ddframe":
        program = Path(sysconfig.get_path("scripts")) / "ddframe"
        command = [program, "solve", path, "--json", "--time-limit", str(seconds)]
    else:
        command = [sys.executable, __file__, path, "--peer", solver, "--seconds", str(seconds)]
    start = time.perf_counter()
    try:
        run = subprocess.run(
            [*command, "--gap", str(gap)], capture_output=True, text=True, timeout=1.5 * seconds + 10
        )
        answer = json.loads(run.stdout if solver == "ddframe" else run.stdout.rstrip().rpartition("\n")[2])
    except subprocess.TimeoutExpired:
        return f"no answer in {seconds:g} s", None
    except ValueError:
        print(run.stderr, file=sys.stderr)
        return f"failed with exit code {run.returncode}", None
    elapsed, objective, bound = time.perf_counter() - start, answer["objective"], answer["bound"]
    if objective is None or bound is None:
        return f"no {'solution' if objective is None else 'bound'} in {seconds:g} s", None
    if answer["status"] != "optimal":
        return f"{abs(objective - bound) / max(abs(objective), 1e-9):.2%} left at {seconds:g} s", None
    if abs(objective - optimum) > 2 * gap * max(abs(optimum), 1):
        return f"{elapsed:.2f} s, but says {objective:.10g}", None
    return f"{elapsed:.2f} s", elapsed


def print_table(
    data: Path, rows: list[dict[str, str]], peers: dict[str, str], gap: float, seconds: float
) -> None:
    if not rows:
        return
    print(f"| Instance | Optimum | ddframe | {' | '.join(peers.values())} |")
    print(f"|---|{'--:|' * (2 + len(peers))}")
    for row in rows:
        path = data / row["file"]
        cell, ours = measure("ddframe", path, gap, seconds, float(row["low"]))
        cells = [path.name.partition(".")[0], row["low"], cell]
        for peer in peers:
            cell, theirs = measure(peer, path, gap, seconds, float(row["low"]))
            cells.append(f"{cell} ({theirs / ours:.2f}× ours)" if ours and theirs else cell)
        print(f"| {' | '.join(cells)} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("DDFRAME_DATA"))
    parser.add_argument("--seconds", type=float, default=60.0, help="time limit of each MIPLIB run")
    parser.add_argument("--two-stage-seconds", type=float, default=300.0, help="and of each two-stage run")
    parser.add_argument("--only", default="", help="run the files whose path holds this text")
    parser.add_argument("--peer", choices=PEERS, help=argparse.SUPPRESS)
    parser.add_argument("--gap", type=float, help=argparse.SUPPRESS)
    arguments = parser.parse_args()

    if arguments.peer:
        proven, objective, bound = PEERS[arguments.peer](arguments.data, arguments.gap, arguments.seconds)
        print(
            json.dumps(
                {"status": "optimal" if proven else "time_limit", "objective": objective, "bound": bound}
            )
        )
        return
    if arguments.data is None or not (arguments.data / "expected.csv").is_file():
        parser.error("name the folder that holds expected.csv, or set DDFRAME_DATA")

    with (arguments.data / "expected.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if arguments.only in row["file"]]
    facility = [row for row in rows if row["file"].startswith("mip/facility/")]
    peers = {"HiGHS": "HiGHS, extensive form", "SCIP": "SCIP, Benders"}
    print_table(arguments.data, facility, peers, 1e-6, arguments.two_stage_seconds)
    miplib = [row for row in rows if row["set"] == "mip-miplib"]
    print_table(arguments.data, miplib, {"HiGHS": "HiGHS"}, 1e-4, arguments.seconds)


if __name__ == "__main__":
    main()
