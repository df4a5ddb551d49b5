"""The exceptions that ddframe raises."""

from __future__ import annotations

from os import PathLike


class Error(Exception):
    """The base of every exception that ddframe raises on purpose."""


class InputError(Error, ValueError):
    """A file, a problem object or a setting is wrong. Reads as "file: place: cause"."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        super().__init__(cause, file, place)
        self.cause, self.file, self.place = cause, file, place

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)


class PluginError(Error):
    """A plugin failed to load, raised, or broke a hook's contract."""


class SolverError(Error):
    """The LP solver or a cluster failed in a way that leaves no trustworthy answer."""


class InputWarning(UserWarning):
    """The input was read, but its owner should know something. A solve lists these in its result."""
