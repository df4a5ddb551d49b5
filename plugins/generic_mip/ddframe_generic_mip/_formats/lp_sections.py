"""Splits a file in the CPLEX LP format into sections of tokens."""

from __future__ import annotations

import re
from pathlib import Path

from attrs import Factory, define

from ddframe import files
from ddframe_generic_mip._formats.lines import LineReader, shown

_HEADERS = {
    "max": r"max(?:imi[sz]e|imum)?",
    "min": r"min(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.?|st\.?|lazy\s+constraints|user\s+cuts",
    "bounds": r"bounds?",
    "general_constraints": r"general\s+constraints?|gencons",
    "integer": r"generals?|gen|integers?",
    "binary": r"binary|binaries|bin",
    "semicontinuous": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "piecewise": r"pwlobj|pwl",
    "end": r"end",
}
_HEADER = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{kind}>{words})" for kind, words in _HEADERS.items()) + r")(?=\s|:|$)",
    re.IGNORECASE,
)
_UNSUPPORTED = {
    "general_constraints": "general constraints",
    "sos": "SOS constraints",
    "piecewise": "piecewise linear functions",
}
_UNSUPPORTED_TOKENS = {
    "[": "quadratic terms",
    "^": "quadratic terms",
    "->": "indicator constraints",
    "<->": "indicator constraints",
}
_LISTS = ("integer", "binary", "semicontinuous")
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*")
_TOKEN = re.compile(
    r"""(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?
    | [^\s0-9.,;/<>=+\-:*^\[\]] (?: [^\s<>=+\-:*^\[\]]+ | \[[^\s\[\]*^]*\] )*
    | <-> | -> | [<>=]= | =[<>] | \S""",
    re.VERBOSE,
)


@define
class Section:
    kind: str
    header: str
    tokens: list[str] = Factory(list)
    lines: list[int] = Factory(list)
    """The line of each token."""


def read_sections(path: Path) -> list[Section]:
    """Return the objective, whose kind is its sense, and the sections that follow up to End."""
    reader = LineReader(path)
    sections: list[Section] = []
    seen: set[str] = set()
    text = files.read_text(path)
    lines = (_COMMENT.sub(" ", text) if "\\" in text else text).rstrip().split("\n")
    for reader.line, line in enumerate(lines, 1):
        if sections and sections[-1].kind == "end" and line.strip():
            raise reader.error("there is text after End")
        header = _HEADER.match(line)
        if header and (not sections or _is_header(reader, header, sections[-1], seen, len(lines))):
            kind = str(header.lastgroup)
            if sections and kind in ("max", "min"):
                raise reader.unsupported("multiple objectives")
            if not sections and kind not in ("max", "min"):
                raise reader.error(f"expected Minimize or Maximize, not {shown(header[kind])}")
            sections.append(Section(kind, header[kind]))
            line = line[header.end() :].lstrip().removeprefix(":")
            if line.lower().startswith("multi-objective"):
                raise reader.unsupported("multiple objectives")
        if not (tokens := _TOKEN.findall(line)):
            continue
        if not sections:
            raise reader.error(f"expected Minimize or Maximize, not {shown(line.strip())}")
        section = sections[-1]
        if section.kind == "end":
            raise reader.error(f"expected nothing after End, not {shown(tokens[0])}")
        if section.kind in _UNSUPPORTED:
            raise reader.unsupported(_UNSUPPORTED[section.kind])
        if not _UNSUPPORTED_TOKENS.keys().isdisjoint(tokens):
            raise reader.unsupported(next(_UNSUPPORTED_TOKENS[t] for t in tokens if t in _UNSUPPORTED_TOKENS))
        if tokens[-1][-1] == ";" and len(sections) == 1:
            raise reader.error("this looks like lp_solve's format, not the CPLEX LP format: export it as MPS")
        section.tokens += tokens
        section.lines += [reader.line] * len(tokens)
        seen.update(tokens[2:] if tokens[1:2] == [":"] else tokens)
    if not sections or sections[-1].kind != "end":
        raise reader.error("the file ends without End: is it cut short?")
    return sections


def _is_header(reader: LineReader, found: re.Match[str], current: Section, seen: set[str], last: int) -> bool:
    """Tell a section's keyword from a row or variable of the same name, such as `gen` or `end`."""
    kind = str(found.lastgroup)
    word, rest = found[kind], found.string[found.end() :].strip()
    if kind == "rows" and current.kind in ("max", "min") and word not in seen:
        return True
    if kind == "end" and reader.line == last and not rest:
        return True
    if rest.startswith(":"):
        return rest == ":" and current.kind != "rows" and kind != "rows"
    if current.kind in _LISTS:
        if word not in seen:
            return True
        could_be_header = kind in (*_LISTS, "bounds") and kind != current.kind and found.start(kind) == 0
        if could_be_header and not rest and word.islower() == current.header.islower():
            raise reader.error(f"{shown(word)} may be a variable or start a section: rename the variable")
        return False
    if current.tokens and current.tokens[-1] in ("+", "-", ":", "<=", ">=", "*") and kind != "rows":
        return False
    if rest[:1] in ("<", ">", "=") or rest.lower() == "free":
        return False
    if rest[:1] in ("+", "-"):
        return kind in ("rows", "bounds") and word not in seen
    return True
