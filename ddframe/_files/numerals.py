"""Numbers as spreadsheets in different countries write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

_SIGNS = str.maketrans("−–’", "--'")
_CURRENCY = re.compile(r"[$€£¥₹]|usd|eur|gbp")
_UNIT_WORDS = {"hours": "h", "hour": "h", "hrs": "h", "hr": "h", "periods": "h", "period": "h", "per": "/"}
_CELL = re.compile(
    r"(?P<sign>[-+]?) ?(?P<currency>[$€£¥₹]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d))*+)"
    r"(?P<exponent>[eE][-+]?\d+)?(?P<minus>-?) ?(?P<unit>\D*)"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMAL_MARK = {
    decimal: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}((?P=mark)\d{{3}})*"
        rf"|[1-9]\d?(,\d\d)+,\d{{3}}(?!,))"  # Lakhs: 12,34,567.
        rf"([{decimal}]\d*)?"
    )
    for decimal, thousands in ((".", ","), (",", "."))
}


def unit_key(unit: str) -> str:
    """Spell a unit one way: every currency is "$", and a period is "h"."""
    text = _CURRENCY.sub("$", unicodedata.normalize("NFKC", unit).casefold()).strip("()[] ")
    return re.sub(r"[a-z]+", lambda word: _UNIT_WORDS.get(word[0], word[0]), text).replace(" ", "")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that cells prove: 12,5 proves the comma, but 1,234 proves nothing."""
    marks: set[str] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and (parts := _split(cell)):
            readings = _readings(parts)
            if len(readings) == 1:
                marks.update(readings)
    return marks


def parse_number(cell: str, marks: set[str]) -> tuple[float, str]:
    """Return a cell's value and the unit typed with it, given its table's decimal marks.

    Raises `ValueError` with the cause.
    """
    if re.fullmatch(r"(?i)\+?(inf|infinity|∞)", cell):
        return float("inf"), ""
    parts = _split(cell)
    readings = _readings(parts) if parts else {}
    if not parts or not readings:
        raise ValueError(f"{cell[:40]!r} is not a number")
    if len(set(readings.values())) > 1:
        if len(marks) != 1:
            whole = re.sub("[.,]", "", parts["digits"])
            raise ValueError(
                f"{cell!r} is ambiguous, since its mark may be a decimal or a thousands mark: "
                f"write {whole} or {parts['digits']}0"
            )
        readings = {mark: readings[mark] for mark in marks}
    value = next(iter(readings.values()))
    return -value if "-" in (parts["sign"], parts["minus"]) else value, parts["currency"] + parts["unit"]


def _split(cell: str) -> re.Match[str] | None:
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    return _CELL.fullmatch(text)


def _readings(parts: re.Match[str]) -> dict[str, float]:
    """Return the value under each decimal mark that makes sense of the digits."""
    digits, exponent = parts["digits"], parts["exponent"] or ""
    readings = {}
    for mark, pattern in _WITH_DECIMAL_MARK.items():
        if pattern.fullmatch(digits) and not (exponent and mark not in digits and _EITHER.fullmatch(digits)):
            readings[mark] = float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
    return readings
