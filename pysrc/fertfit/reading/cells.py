"""Cells as numbers: missing marks, flags, decimal commas and digit groups."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fertfit.errors import InputError
from fertfit.inputs import Array

_MISSING = re.compile(
    r"|[-.:…–—−*/?_ ]+|: ?[a-z@]+|n\.?/?[ad]\.?|nan|null|none|missing|#[a-z/0]+[!?]?|<na>|"
    r"not a[vp]\w+|suppressed|unreliable|[xfzcs]|\([a-z]+\)|\[[a-z]+\]|< ?[\d.,]+",
    re.I,
)
_NUMBER = re.compile(
    r"[(\[]?([-+−]?(?:\d[\d.,]*(?:[ '’\xa0\u202f\u2009]\d{3}(?!\d)[\d.,]*)*|[.,]\d+)"
    r"(?:e[-+]?\d+)?)[)\]]?"
    r"(?: ?[%‰*†‡¹²³]+| ?[(\[]\w{1,3}[)\]]| (?!ans?$|yrs?$|ar$)[a-z]{1,3}|[a-z])?",
    re.I,
)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}


@lru_cache(maxsize=4096)
def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def digits(cell: str) -> str | None:
    """The number in a cell, without flags or blanks, but with its points and commas."""
    if cell.isascii() and cell.replace(".", "", 1).isdigit():
        return cell
    found = _NUMBER.fullmatch(cell.translate(_FULL_WIDTH)) if len(cell) < 60 else None
    return re.sub(r"[\s'’]", "", found[1]).replace("−", "-") if found else None


def decimal_mark(cells: Sequence[str], delimiter: str, counts: bool) -> str:
    """Point or comma, from any cell that can be read in only one way."""
    undecided, unmarked = {}, False
    for text in filter(None, map(digits, dict.fromkeys(cells))):
        marks = [mark for mark in ".," if mark in text]
        if len(marks) == 2:
            return max(marks, key=text.rindex)
        if not marks:
            unmarked |= text != "0"
        elif text.count(marks[0]) > 1:
            return ".,".replace(marks[0], "")
        elif not _GROUPED[marks[0]].fullmatch(text):
            return marks[0]
        else:
            undecided[marks[0]] = text
    if "," in undecided:
        if counts or (unmarked and delimiter != ";"):
            return "."
        if delimiter == ";":
            return ","
    elif not (undecided and counts and unmarked):
        return "."
    example = next(iter(undecided.values()))
    raise InputError(
        f"{example} may have a decimal mark or a thousands mark: say which this file uses "
        "for decimals, with --decimal . or --decimal ,"
    )


def numbers(cells: Sequence[str], decimal: str) -> tuple[Array, list[int]]:
    """NaN where missing or garbled, and the positions of the garbled."""
    if decimal == ".":
        try:
            values = np.array(cells, dtype=float)
            if not np.isinf(values).any():
                return values, []
        except ValueError:
            pass
    known = {cell: _number(cell, decimal) for cell in dict.fromkeys(cells)}
    parsed = [known[cell] for cell in cells]
    return np.array(parsed, dtype=float), [i for i, value in enumerate(parsed) if value is None]


def _number(cell: str, decimal: str) -> float | None:
    try:
        if decimal == "." or "." not in cell:
            value = float(cell.replace(decimal, "."))
            return None if math.isinf(value) else value
    except ValueError:
        pass
    if is_missing(cell):
        return math.nan
    whole, mark, fraction = (digits(cell) or "?").partition(decimal)
    grouping = ".,".replace(decimal, "")
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    try:
        return None if grouping in whole + fraction else float(f"{whole}{mark and '.'}{fraction}")
    except ValueError:
        return None
