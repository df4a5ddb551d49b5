"""The usual text formats of knapsack benchmarks, and a JSON format for everything that `Knapsack` holds."""

from __future__ import annotations

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from ddframe import InputError
from ddframe.files import read_json, read_text
from ddframe_knapsack._problem import LARGEST, Knapsack, Overflow

SIZE_LIMIT = 64_000_000
"""Bytes, after unpacking."""

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_JSON = re.compile(r'"profits"\s*:|^\s*\{\s*("format"\s*:\s*\d+\s*,\s*)?"(weights|overflow|copies)"')
_QUOTED = re.compile(r'"([^",;]*)"')
_FIELDS = re.compile(r"[^\s,;]+")


@frozen
class _Line:
    number: int
    fields: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(cause, place=f"line {self.number}")

    def values(self, meaning: str = "", *lengths: int) -> list[float]:
        if lengths and len(self.fields) not in lengths:
            raise self.error(f"expected {meaning}, but found {' '.join(self.fields)[:60]!r}")
        for field in self.fields:
            if not _NUMBER.fullmatch(field):
                raise self.error(f"{field[:40]!r} is not a number")
            if abs(float(field)) > LARGEST:
                raise self.error(f"{field[:40]} is larger than {LARGEST:g}")
        return [float(field) for field in self.fields]

    def count(self, value: float, meaning: str) -> int:
        if value < 0 or value % 1:
            raise self.error(f"{meaning} cannot be {value:g}")
        return int(value)


def recognise(path: Path, head: str) -> bool:
    if head.lstrip().startswith("{"):
        return bool(_JSON.search(head))
    lines = _lines(head[:4000])[:3]
    numeric = bool(lines) and all(_NUMBER.fullmatch(field) for field in lines[0].fields)
    return (numeric and len(lines[0].fields) <= 3) or _is_named(lines)


def read(path: str | PathLike[str], instance: int | None = None) -> Knapsack:
    """Read a file in any of the formats. Of several problems, `instance` picks one, counting from 1."""
    text = read_text(path, limit=SIZE_LIMIT)
    try:
        if text.lstrip().startswith("{"):
            _pick(1, instance)
            return _from_json(read_json(path))
        if not (lines := _lines(text)):
            raise InputError("the file is empty")
        return _format_of(lines)(lines, instance)
    except InputError as error:
        raise InputError(error.cause, path, error.place) from None


def _lines(text: str) -> list[_Line]:
    """A comma parts fields only where nothing else does, so that 12,5 is never read as two numbers."""
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        line = _QUOTED.sub(r"\1", line.partition("#")[0]).strip()
        fields = re.sub(r";|,(?=\s|$)", " ", line).split()
        if len(fields) == 1:
            fields = _FIELDS.findall(line)
        if fields:
            lines.append(_Line(number, fields))
    return lines


def _is_named(lines: list[_Line]) -> bool:
    return [line.fields[0].lower() for line in lines[1:3] if len(line.fields) == 2] == ["n", "c"]


def _format_of(lines: list[_Line]) -> Callable[[list[_Line], int | None], Knapsack]:
    if _is_named(lines):
        return _pisinger
    if len(lines[0].fields) == 2:
        return _plain
    # Only Jooken's rows are numbered. A row of zero items is no problem of the OR-Library.
    numbers = [line.fields[0] for line in lines[1:3] if len(line.fields) == 3]
    if len(lines[0].fields) == 1 and (len(lines) <= 3 or numbers[:1] == ["0"] or numbers == ["1", "2"]):
        return _jooken
    return _or_library


def _pick(count: int, instance: int | None) -> int:
    holds = "one problem" if count == 1 else f"{count} problems"
    if instance is None and count > 1:
        raise InputError(f"the file holds {holds}: choose one with --instance, from 1 to {count}")
    if not 1 <= (1 if instance is None else instance) <= count:
        raise InputError(f"there is no instance {instance or 0}: the file holds {holds}, counted from 1")
    return (instance or 1) - 1


def _rows(header: _Line, count: float, lines: list[_Line], meaning: str, *lengths: int) -> Any:
    """Read the rows of the items, which must all be as long as the first."""
    count = header.count(count, "the number of items")
    if len(lines) < count:
        raise header.error(f"{count} items are announced, but only {len(lines)} lines follow")
    width = len(lines[0].values(meaning, *lengths)) if count else lengths[0]
    rows = np.array([line.values(meaning, width) for line in lines[:count]]).reshape(count, width)
    column = meaning.strip("`").split().index("weight")
    if (negative := (rows[:, column:] < 0).any(axis=1)).any():
        raise lines[negative.argmax()].error("only a profit may be negative")
    return rows


def _plain(lines: list[_Line], instance: int | None) -> Knapsack:
    """`n capacity`, a row per item, and perhaps a stored solution, which is not used."""
    _pick(1, instance)
    count, capacity = lines[0].values()
    rows = _rows(lines[0], count, lines[1:], "`profit weight [copies]`", 2, 3)
    rest = lines[1 + len(rows) :]
    stored = rest[0].values() if rest else []
    if len(stored) == len(rows) and set(stored) <= {0, 1}:
        rest = rest[1:]
    if rest:
        raise rest[0].error(f"the file goes on after the {len(rows)} items that it announces")
    return Knapsack(rows[:, 0], rows[:, 1], capacity, copies=rows[:, 2] if rows.shape[1] == 3 else 1)


def _jooken(lines: list[_Line], instance: int | None) -> Knapsack:
    """`n`, a row per item, and the capacity."""
    _pick(1, instance)
    rows = _rows(lines[0], lines[0].values()[0], lines[1:], "`id profit weight`", 3)
    rest = lines[1 + len(rows) :]
    if not rest:
        raise lines[-1].error("the file ends without the capacity")
    capacity = rest[0].values(f"the capacity after {len(rows)} items", 1)
    if len(rest) > 1:
        raise rest[1].error("the file goes on after the capacity")
    return Knapsack(rows[:, 1], rows[:, 2], capacity)


def _pisinger(lines: list[_Line], instance: int | None) -> Knapsack:
    """For each problem: a name, the lines `n`, `c`, `z` and `time`, a row per item, and dashes."""
    starts = [at for at, line in enumerate(lines) if line.fields[0].lower() == "n"]
    index = _pick(len(starts), instance)
    own = lines[starts[index] : starts[index + 1] - 1 if index + 1 < len(starts) else None]
    if not _is_named([own[0], *own]):
        raise own[0].error("expected the lines `n items` and `c capacity`")
    (count,), (capacity,) = (_Line(line.number, line.fields[1:]).values() for line in own[:2])
    body = [line for line in own[2:] if line.fields[0].lower().strip("-") not in ("z", "time", "")]
    rows = _rows(own[0], count, body, "`index profit weight [chosen]`", 4, 3)
    if len(body) > len(rows):
        raise body[len(rows)].error(f"the problem goes on after the {len(rows)} items that it announces")
    return Knapsack(rows[:, 1], rows[:, 2], capacity)


def _or_library(lines: list[_Line], instance: int | None) -> Knapsack:
    """A stream of numbers: how many problems, and for each `n m optimum`, profits, weights, capacities."""
    numbers = [value for line in lines for value in line.values()]
    line_of = [line for line in lines for _ in line.fields]
    counted = len(lines[0].fields) != 3  # A file with one problem may leave out the count.
    at, problems = int(counted), []
    for problem in range(1, 1 + (lines[0].count(numbers[0], "the number of problems") if counted else 1)):
        if at + 3 > len(numbers):
            raise lines[-1].error(f"the file ends before problem {problem}")
        items = line_of[at].count(numbers[at], "the number of items")
        dimensions = line_of[at].count(numbers[at + 1], "the number of dimensions")
        start, at = at + 3, at + 3 + items * (dimensions + 1) + dimensions
        if at > len(numbers):
            raise lines[-1].error(
                f"the file ends within problem {problem}, of {items} items in {dimensions} dimensions"
            )
        problems.append((items, dimensions, numbers[start:at]))
    if at < len(numbers):
        raise line_of[at].error(f"the file goes on after problem {len(problems)}, its last")
    items, dimensions, own = problems[_pick(len(problems), instance)]
    table = np.reshape(own[: len(own) - dimensions], (dimensions + 1, items))
    return Knapsack(table[0], table[1:], own[len(own) - dimensions :])


def _from_json(document: dict[str, Any]) -> Knapsack:
    if (version := document.pop("format", 1)) != 1:
        raise InputError(f"only format 1 is known, not {version!r}", place="format")
    _check_keys(document, "the top level", ["profits"], ["weights", "capacity", "copies", "overflow"])
    if (overflow := document.pop("overflow", None)) is not None:
        _check_keys(overflow, "overflow", ["weights", "capacity", "penalty"], ["probabilities"])
        overflow = Overflow(**overflow)
    return Knapsack(**document, overflow=overflow)


def _check_keys(table: Any, place: str, required: list[str], optional: list[str]) -> None:
    if not isinstance(table, dict):
        raise InputError("expected an object", place=place)
    if unknown := [key for key in table if key not in required + optional]:
        raise InputError(f"{unknown[0]!r} is none of {', '.join(required + optional)}", place=place)
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{missing[0]!r} is missing", place=place)
