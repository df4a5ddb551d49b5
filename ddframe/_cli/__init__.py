"""The `ddframe` command. Each subcommand is a module with `configure(parser)` and `run(arguments)`."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    # BLAS threads would only compete with the workers. This counts only before NumPy loads.
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from ddframe._cli.dispatch import dispatch

        return dispatch(list(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        print("ddframe: interrupted", file=sys.stderr)
        return 1
