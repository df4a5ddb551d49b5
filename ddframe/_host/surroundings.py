"""What a solve borrows from its process and gives back: Ctrl-C and the handling of warnings."""

from __future__ import annotations

import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ddframe._model.clock import Clock
from ddframe._model.errors import InputWarning

_PATIENCE = 2.0
"""Seconds before a second Ctrl-C counts. A terminal and a wrapper often both pass on the first."""


@contextmanager
def interruptible(clock: Clock) -> Iterator[None]:
    """Let Ctrl-C stop the clock. If that does not end the solve, another raises `KeyboardInterrupt`."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return
    first: list[float] = []

    def interrupt(*_: object) -> None:
        clock.interrupted = True
        if not first:
            first.append(time.monotonic())
        elif time.monotonic() - first[0] > _PATIENCE:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


class _Collector:
    """The filters of `warnings` are global, so solves in several threads share one change to them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: list[tuple[int, dict[str, None]]] = []
        self._restore = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[dict[str, None]]:
        """Gather the texts of `InputWarning`s, each once, as the keys of a dict."""
        entry: tuple[int, dict[str, None]] = (threading.get_ident(), {})
        with self._lock:
            if not self._open:
                self._divert()
            self._open = [*self._open, entry]
        try:
            yield entry[1]
        finally:
            with self._lock:
                self._open = [other for other in self._open if other is not entry]
                if not self._open:
                    self._restore.close()

    def _divert(self) -> None:
        self._restore.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", InputWarning)
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            entries = self._open
            if not issubclass(category, InputWarning) or not entries:
                return show_others(message, category, *where, **more)
            own = [entry for entry in entries if entry[0] == threading.get_ident()]
            (own or entries)[-1][1][str(message)] = None

        warnings.showwarning = show


collected_warnings = _Collector()
