"""JSON and TOML, with faults told by their place."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from typing import Any

from attrs import frozen

from ddframe._files.text import SIZE_LIMIT, FilePath, read_text
from ddframe._model.errors import InputError

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000]")
_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?' r"|'[^'\n]*+'?")
_TOML_HINTS = {
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point and no thousands marks",
    r"=\s*(?i:true|false)\b": "write true and false in lower case",
    r'=\s*\[?\s*"[^"]*\\': "put a Windows path in single quotes",
    r"[“”‘’]": "use straight quotes",
    r"=\s*(#.*)?$": "the value is missing",
    r"=\s*[-+]?\.\d": "write a digit before the decimal point",
    r"=\s*[^\W\d]": "put text in quotes",
    r"^[\w\s-]+:": "write key = value",
}


@frozen
class _Fault:
    """Stands in for a bad value until its place in the document is known."""

    cause: str


def read_json(path: FilePath, *, limit: int = SIZE_LIMIT) -> Any:
    """Return a JSON document. NaN and repeated keys are refused, and `Infinity` is read as a float."""
    text = _plain_spaces(read_text(path, limit=limit))
    if not text.strip():
        raise InputError("the file is empty", path)
    faults: list[_Fault] = []

    def fault(cause: str) -> _Fault:
        faults.append(_Fault(cause))
        return faults[-1]

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            members[key] = fault("this key is given twice")
        return members

    def as_constant(word: str) -> float | _Fault:
        return fault("NaN is not a number") if word == "NaN" else float(word)

    try:
        document = json.loads(text, object_pairs_hook=as_object, parse_constant=as_constant, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(_json_cause(error), path, f"line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", path) from None
    except ValueError:
        raise InputError("a number has too many digits", path) from None
    if faults:
        _refuse_first_fault(document, path)
    return document


def read_toml(path: FilePath, *, limit: int = SIZE_LIMIT) -> dict[str, Any]:
    """Return a TOML document."""
    text = _plain_spaces(read_text(path, limit=limit))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the TOML is nested too deeply", path) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+)\)", str(error))
        cause = found[1] if found else str(error).removesuffix(" (at end of document)")
        lines = text.split("\n")
        number = int(found[3]) if found else len(lines)
        line = lines[number - 1].strip()[:200]
        hint = next((f": {hint}" for pattern, hint in _TOML_HINTS.items() if re.search(pattern, line)), "")
        if cause.startswith("Cannot overwrite"):
            hint = ": the key is given twice"
        shown = f" in {line[:60]!r}" if line else ""
        place = found[2] if found else f"line {number}"
        raise InputError(
            f"not valid TOML{shown} ({cause[:1].lower()}{cause[1:]}){hint}", path, place
        ) from None


def _plain_spaces(text: str) -> str:
    """Replace the no-break spaces of text copied from a web page, except within strings."""
    if text.isascii() or not _ODD_SPACE.search(text):
        return text
    pattern = f"({_STRING.pattern})|{_ODD_SPACE.pattern}"
    return re.sub(pattern, lambda match: match[1] or " ", text)


def _json_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    unfinished = re.fullmatch(r"[\w.+\\-]*", rest) and not error.msg.startswith("Extra")
    if unfinished or error.msg.startswith("Unterminated"):
        return "the JSON ends early: the file is truncated, or a bracket or quote is not closed"
    if "escape" in error.msg and not before[-1:].isascii():  # Shift JIS hides backslashes in its letters.
        return "a stray backslash, as when an East Asian code page is misread: save the file as UTF-8"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments: remove this one"
    if "trailing comma" in error.msg or (before.endswith(",") and rest[0] in "]}"):
        return "JSON allows no comma after the last item: remove it"
    return f"not valid JSON at {rest[:20].splitlines()[0]!r} ({error.msg[0].lower()}{error.msg[1:]})"


def _refuse_first_fault(document: Any, path: FilePath) -> None:
    pending: list[tuple[Any, tuple[str, ...]]] = [(document, ())]
    while pending:
        value, place = pending.pop()
        if isinstance(value, _Fault):
            raise InputError(value.cause, path, ", ".join(place))
        if isinstance(value, dict):
            pending += [(value[key], (*place, repr(key))) for key in reversed(value)]
        elif isinstance(value, list):
            pending += [(value[at], (*place, f"item {at + 1}")) for at in reversed(range(len(value)))]
