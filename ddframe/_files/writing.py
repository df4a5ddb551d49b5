"""Writing a file whole or not at all."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from ddframe._files.text import FilePath
from ddframe._model.errors import InputError


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, so that a crash leaves the old content or the new. Text is UTF-8."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # Such as /dev/stdout: never replace it.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except FileNotFoundError:
        raise InputError("cannot be written: its folder does not exist", path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
