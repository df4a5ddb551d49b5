"""`ddframe solve`."""

from __future__ import annotations

import signal
import sys
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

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
    with redirect_stdout(sys.stderr), _handling(_as_interrupt, signal.SIGTERM):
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
        with _undisturbed():
            if arguments.json:
                sys.stdout.write(result.to_json())
            else:
                say(summary(result, saved=bool(output)))
            sys.stdout.flush()
    return 0 if result.solution is not None else 1


def _write_files(job: jobs.Job, result: Result, output: Path | None) -> None:
    start = job.settings.start
    if output and start and result.solution is None and same_file(start, output):
        warn(f"{output} is left as it is: it holds the start, and this solve has no solution")
    elif output:
        with _undisturbed():
            result.save(output)
    with redirect_stdout(sys.stderr):
        write_page(job, result)


def _as_interrupt(number: int, frame: object) -> None:
    """Treat SIGTERM, which a batch system sends before it kills, as Ctrl-C."""
    signal.raise_signal(signal.SIGINT)


def _undisturbed() -> AbstractContextManager[None]:
    """A signal that was meant to end the search must not cut its result short."""
    return _handling(signal.SIG_IGN, signal.SIGINT, signal.SIGTERM)


@contextmanager
def _handling(handler: Any, *numbers: signal.Signals) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        numbers = ()
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, before in previous.items():
            signal.signal(number, before)
