"""Saving a search, and taking it up again.

A checkpoint is a NumPy `.npz` archive of numeric arrays: a JSON header as bytes, the best solution's
labels, whatever the strategy saves, and a SHA-256 checksum of them all. Nothing in it is ever unpickled.
"""

from __future__ import annotations

import hashlib
import io
import json
import time
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict, frozen
from numpy.typing import NDArray

from ddframe._model.arrays import Ints
from ddframe._model.errors import InputError, InputWarning
from ddframe._model.tracker import Tracker
from ddframe._search.strategy import NodeT, Strategy
from ddframe.files import write_atomically

FORMAT = 1
_STRATEGY = "strategy."
_PAUSE_PER_SAVE = 10
"""The search runs at least this many times as long as a save took, however short the interval."""


@frozen(kw_only=True)
class _Header:
    """Values are costs, as in `Tracker`."""

    format: int
    fingerprint: str
    strategy: str
    gap: float
    objective: float
    bound: float
    discarded: float
    stats: dict[str, float]


class Checkpoint:
    """Takes the bound and the counts from the file at once, and refuses a damaged or foreign one."""

    def __init__(self, path: Path, fingerprint: str, tracker: Tracker, interval: float) -> None:
        self._path, self._fingerprint, self._tracker, self._interval = path, fingerprint, tracker, interval
        self._due = time.monotonic() + interval
        self._header: _Header | None = None
        self._arrays: dict[str, NDArray[Any]] = {}
        if path.exists():
            self._header, self._arrays = _read(path, fingerprint)
            tracker.stats.update(self._header.stats)
            tracker.prove(self._header.bound)
        self.labels: Ints | None = self._arrays.get("labels")
        """The stored best solution. The caller prices it and offers it, which also restores its detail."""

    def resume(self, strategy: Strategy[NodeT]) -> list[NodeT] | None:
        """Restore the strategy. Return the open nodes, or None for the root."""
        header, tracker = self._header, self._tracker
        if header is None:
            return None
        if header.strategy != type(strategy).__name__:
            raise _refusal(self._path, "it was saved with another refinement setting")
        arrays = {name.removeprefix(_STRATEGY): a for name, a in self._arrays.items() if _STRATEGY in name}
        self._arrays = {}
        if tracker.gap < header.gap and header.discarded < _cutoff(tracker, header.objective):
            return None  # What the wider gap let go may hold the answer, and only a new search finds it.
        # Nodes were also pruned for being no better than the stored solution.
        tracker.discard(min(header.discarded, header.objective))
        try:
            return strategy.load(arrays)
        except (KeyError, IndexError, ValueError) as error:
            raise _refusal(self._path, f"its nodes do not fit this search ({error})") from error

    def save_if_due(self, strategy: Strategy[NodeT], open_nodes: Callable[[], Sequence[NodeT]]) -> None:
        if time.monotonic() >= self._due:
            self.save(strategy, open_nodes())

    def save(self, strategy: Strategy[NodeT], nodes: Sequence[NodeT]) -> None:
        """Replace the file in one step. A failure is a warning: it must not cost the solve its result."""
        started, tracker = time.monotonic(), self._tracker
        objective, labels = tracker.objective, tracker.labels
        if self._header and self._header.objective < objective:  # Time ran out before it was priced again.
            objective, labels = self._header.objective, self.labels
        header = _Header(
            format=FORMAT,
            fingerprint=self._fingerprint,
            strategy=type(strategy).__name__,
            gap=tracker.gap,
            objective=float(objective),
            bound=float(tracker.bound),
            discarded=float(tracker.discarded),
            stats={name: np.asarray(count).item() for name, count in tracker.stats.items()},
        )
        arrays = {_STRATEGY + name: np.asarray(array) for name, array in strategy.save(nodes).items()}
        if labels is not None:
            arrays["labels"] = labels
        try:
            _write(self._path, header, arrays)
        except (InputError, OSError) as error:
            warnings.warn(f"the checkpoint was not saved: {error}", InputWarning, stacklevel=1)
        now = time.monotonic()
        self._due = now + max(self._interval, _PAUSE_PER_SAVE * (now - started))


def _cutoff(tracker: Tracker, objective: float) -> float:
    """Return the cutoff that `tracker` would have with this objective."""
    probe = Tracker(tracker.clock, tracker.gap)
    probe.noise, probe.objective = tracker.noise, objective
    return probe.cutoff


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(f"{cause}; the file is left as it is, so remove it or name another", path)


def _checksum(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return digest.digest()


def _write(path: Path, header: _Header, arrays: dict[str, Any]) -> None:
    arrays = {"header": np.frombuffer(json.dumps(asdict(header)).encode(), dtype=np.uint8), **arrays}
    if any(array.dtype.hasobject for array in arrays.values()):
        raise TypeError("a checkpoint holds numeric arrays only")
    buffer = io.BytesIO()
    np.savez(buffer, checksum=np.frombuffer(_checksum(arrays), dtype=np.uint8), **arrays)
    write_atomically(path, buffer.getvalue())


def _read(path: Path, fingerprint: str) -> tuple[_Header, dict[str, NDArray[Any]]]:
    try:
        with path.open("rb") as file:
            arrays = _read_arrays(file, path.stat().st_size)
        facts = json.loads(arrays["header"].tobytes())
        if facts["format"] != FORMAT:
            raise _refusal(path, f"this version reads checkpoints of format {FORMAT}, not {facts['format']}")
        if arrays.pop("checksum").tobytes() != _checksum(arrays):
            raise ValueError("wrong checksum")
        if facts["fingerprint"] != fingerprint:
            raise _refusal(path, "it is the checkpoint of another problem, ordering or set of plugin options")
        return _Header(**facts), arrays
    except InputError:
        raise
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from error
    except Exception as error:  # Damage can surface from zipfile, NumPy or json as almost anything.
        raise _refusal(path, "it is damaged, or not a checkpoint") from error


def _read_arrays(file: io.BufferedReader, size: int) -> dict[str, NDArray[Any]]:
    arrays = {}
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > size:
            raise ValueError("ours are not compressed, so this could unpack to any size")
        for member in members:
            with archive.open(member) as stream:
                name = member.filename.removesuffix(".npy")
                arrays[name] = np.lib.format.read_array(stream, allow_pickle=False)
    return arrays
