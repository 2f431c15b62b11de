"""Numbers as people type them: decimal points or commas, grouped digits, missing values."""

import math
import re
from collections.abc import Iterable

MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "#n/d", "nan", "null", "none"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# 1,234 or 1.234: either a decimal fraction or a thousand and more.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '’])\d{3}((?P=group)\d{3})*(?!(?P=group))([.,]\d*)?")
_TIDY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "D": "e", "d": "e"})


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be using as its decimal mark."""
    marks = set()
    for cell in cells:
        for mark in ".,":
            if mark not in marks and cell.count(mark) == 1:
                text = cell.translate(_TIDY)
                last = max(text.rfind("."), text.rfind(","))
                numeric = _PLAIN.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text)
                if numeric and text[last] == mark and not _EITHER.fullmatch(text):
                    marks.add(mark)
    return marks


def parse_number(cell: str, marks: set[str]) -> float:
    """The cell's value, NaN if it is missing. `marks` are the decimal marks that its table uses.

    Raises ValueError with the cause and the remedy.
    """
    if cell.lower() in MISSING:
        return math.nan
    text = cell.translate(_TIDY)
    if _EITHER.fullmatch(text):
        if marks != {text[-4]}:
            raise ValueError("is ambiguous; save the table with one decimal mark and no thousands separators")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number; correct it, or leave the cell empty")
    return float(text)
