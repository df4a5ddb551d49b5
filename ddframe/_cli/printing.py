"""Printing text that may hold a user's names."""

from __future__ import annotations

import sys
from typing import TextIO

# A name in a file must not be able to move the cursor or recolour the terminal.
_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160)) if chr(code) not in "\n\t"}


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.translate(_CONTROLS).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def warn(text: str) -> None:
    say(f"warning: {text}", sys.stderr)
