"""`ddframe solve`."""

from __future__ import annotations

import signal
import sys
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from ddframe._cli.arguments import add_solve_arguments, solve_keywords
from ddframe._cli.printing import say, warn
from ddframe._cli.summary import summary
from ddframe._host import job as jobs
from ddframe._host.discovery import discover
from ddframe._host.outputs import check_outputs, same_file
from ddframe._host.page import write_page
from ddframe._host.result import Result


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", type=Path, help="the problem")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    parser.add_argument("-o", "--output", metavar="RESULT.json", type=Path, help="write the result here")
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    add_solve_arguments(parser)


def run(arguments: Namespace) -> int:
    started = time.monotonic()
    output = arguments.output
    check_outputs({"result": output}, [arguments.file])
    # Whatever a plugin prints must not end up inside the JSON.
    with redirect_stdout(sys.stderr), _terminate_as_interrupt():
        try:
            job = jobs.prepare(arguments.file, **solve_keywords(arguments))
        except KeyboardInterrupt:
            job = None
            result = Result(status="interrupted", seconds=round(time.monotonic() - started, 4))
        if job is not None:
            check_outputs({**jobs.planned_outputs(job.options), "result": output}, job.inputs)
            for text in (*(str(fault.error) for fault in discover().faults), *job.warnings):
                warn(text)
            result = jobs.run(job, progress=not arguments.quiet)
            for text in result.warnings[len(job.warnings) :]:
                warn(text)
    try:
        if job:
            _write_files(job, result, output)
    finally:  # If a file cannot be written after all, the result is still shown.
        if arguments.json:
            sys.stdout.write(result.to_json())
        else:
            say(summary(result, saved=bool(output)))
    return 0 if result.solution is not None else 1


def _write_files(job: jobs.Job, result: Result, output: Path | None) -> None:
    start = job.settings.start
    if output and start and result.solution is None and same_file(start, output):
        warn(f"{output} is left as it is: it holds the start, and this solve has no solution")
    elif output:
        result.save(output)
    with redirect_stdout(sys.stderr):
        write_page(job, result)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM, which a batch system sends before it kills, as Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
