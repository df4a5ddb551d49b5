"""How time and memory grow with the scenarios, and what more workers can do about it, as Markdown tables.

    python benchmarks/scale.py [DATA] [--counts 1000 10000] [--seconds 300]

Each row is one `ddframe solve` of a 50-unit fleet to 0.1%, in a process of its own, start-up included.
"""

from __future__ import annotations

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FLEET = "ucp/orlib/50_0_1_w.json.gz"
MANY_WORKERS = 64


@dataclass
class Run:
    seconds: float
    shared_seconds: float
    """Spent on the step that the workers share: the scenarios' LPs, and the sums of their duals."""
    megabytes: float
    result: dict[str, Any]

    @property
    def call_seconds(self) -> float:
        stats = self.result["stats"]
        return stats["oracle_milliseconds"] / 1000 / max(stats.get("oracle_calls", 0), 1)


def solve_with_stopwatch(arguments: list[str]) -> None:
    """Be the measured process: run the command line, and then print what only it can know."""
    from ddframe._benders.crew import Threads
    from ddframe._cli import main as ddframe

    ask, times = Threads.ask, []

    def timed_ask(crew: Threads, request: Any) -> list[Any]:
        start = time.perf_counter()
        try:
            return ask(crew, request)
        finally:
            times.append(time.perf_counter() - start)

    Threads.ask = timed_ask
    code = ddframe(arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(sum(times), peak / 1e6, file=sys.stderr)
    sys.exit(code)


def measure(fleet: Path, scenarios: Path, workers: int, limit: float) -> Run:
    command = [sys.executable, __file__, "solve", str(fleet), "--scenarios", str(scenarios), "--json"]
    command += ["--surplus-penalty=1000", f"--workers={workers}", f"--time-limit={limit}"]
    start = time.perf_counter()
    process = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if not process.stdout:
        sys.exit(process.stderr)
    shared_seconds, megabytes = map(float, process.stderr.splitlines()[-1].split())
    return Run(seconds, shared_seconds, megabytes, json.loads(process.stdout))


def solve_row(count: int, workers: int, run: Run) -> list[str]:
    result = run.result
    gap = "none" if result["gap"] is None else f"{result['gap']:.3%}"
    calls = str(result["stats"].get("oracle_calls", 0))
    figures = f"{run.seconds:.1f}", f"{1000 * run.seconds / count:.1f}", f"{run.megabytes:.0f}"
    return [f"{count:,}", str(workers), result["status"], gap, calls, *figures]


def workers_row(count: int, alone: Run, paired: Run) -> list[str]:
    serial = 1 - alone.shared_seconds / alone.seconds
    ceiling = 1 / (serial + (1 - serial) / MANY_WORKERS)
    calls = f"{alone.call_seconds:.2f}", f"{paired.call_seconds:.2f}"
    speed_up = alone.call_seconds / max(paired.call_seconds, 1e-9)
    return [f"{count:,}", *calls, f"{speed_up:.2f}×", f"{serial:.1%}", f"{ceiling:.1f}×"]


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cells), "|")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, default=os.environ.get("DDFRAME_DATA"))
    parser.add_argument("--counts", nargs="+", type=int, default=[1000, 10000], help="numbers of scenarios")
    parser.add_argument("--seconds", type=float, default=300, help="the time limit of each solve")
    arguments = parser.parse_args()
    if arguments.data is None or not (arguments.data / FLEET).is_file():
        parser.error(f"name the folder that holds {FLEET}, here or in DDFRAME_DATA")
    fleet = arguments.data / FLEET

    solves, workers = [], []
    with tempfile.TemporaryDirectory() as folder:
        for count in arguments.counts:
            scenarios = Path(folder, f"{count}.csv")
            draw = ["scenarios", str(fleet), f"--count={count}", "--seed=0", "-o", str(scenarios)]
            subprocess.run([sys.executable, "-m", "ddframe", *draw], check=True, capture_output=True)
            alone, paired = (measure(fleet, scenarios, threads, arguments.seconds) for threads in (1, 2))
            solves += [solve_row(count, 1, alone), solve_row(count, 2, paired)]
            workers.append(workers_row(count, alone, paired))

    outcome = ["Scenarios", "Workers", "Status", "Gap", "Oracle calls"]
    print_table([*outcome, "Seconds", "ms per scenario", "Peak MB"], solves)
    calls = ["Seconds per oracle call, 1 worker", "2 workers", "Speed-up"]
    print_table(["Scenarios", *calls, "Serial share", f"Ceiling for {MANY_WORKERS} workers"], workers)
    print(
        "The serial share is the part of the one-worker process spent outside the scenario LPs. The ceiling\n"
        "is Amdahl's law for the whole solve. It is not a measurement, and counts no network and no\n"
        "contention for Python's interpreter lock, which threads have and worker processes do not."
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["solve"]:
        solve_with_stopwatch(sys.argv[1:])
    main()
