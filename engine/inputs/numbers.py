"""Reads a column of numbers written with decimal points or decimal commas."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, shortened
from engine.files.text import folded

Blame = Callable[[int, str], InputError]  # the error for a problem with the cell of that index

_BLANKS = {"", "na", "n/a", "#n/a", "#null!", "nan", "null", "none", "<na>", "."}
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CODED = re.compile(
    r"(?:[(\[]([+-]?[0-9]{1,9})[)\]]|([+-]?[0-9]{1,9})"
    r"(?:\s?[.):=]|\s[-\u2013]\s|\s(?=\()))\s*+"
    r"((?![eE][+-]?\d)[(\"']?[^\W\d].*)",
    re.DOTALL,
)


def split_code(cell: str) -> tuple[str, str] | None:
    """The code and label of an answer such as "1. Far left", "(1) Far left" or "1 = Far left"."""
    if not (found := _CODED.fullmatch(cell)):
        return None
    return found[1] or found[2], found[3][1:-1] if found[3][0] + found[3][-1] == "()" else found[3]


def _tidy(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return cell
    cell = folded(cell.removeprefix("=")).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", cell)


def is_blank(cell: str) -> bool:
    return not cell[-1:].isdigit() and folded(cell) in _BLANKS


def _finite(number: str) -> float | None:
    value = float(number)
    return value if math.isfinite(value) else None


def as_number(cell: str, decimal: str | None = None) -> float | None:
    """The number in a cell, if there is one. Without `decimal`, either mark will do."""
    if decimal != "," and _NUMBER.fullmatch(cell):
        return _finite(cell)
    cell = _tidy(cell)
    decimal = decimal or ("," if cell.rfind(",") > cell.rfind(".") else ".")
    thousands = "." if decimal == "," else ","
    if _GROUPED[thousands].fullmatch(cell.partition(decimal)[0]):
        cell = cell.replace(thousands, "")
    if thousands in cell or not _NUMBER.fullmatch(cell := cell.replace(decimal, ".")):
        return None
    return _finite(cell)


def _decimal_mark(cells: Sequence[str], delimiter: str, blame: Blame) -> str:
    """The column's decimal mark, told from cells such as 0,5 that can be read only one way."""
    doubtful: dict[str, tuple[int, str]] = {}
    for at, cell in enumerate(cells):
        tidy = _tidy(cell)
        mark = max(".,", key=tidy.rfind)
        if mark not in tidy:
            continue
        if not _GROUPED[mark].fullmatch(tidy):
            return mark
        if tidy.count(mark) > 1:
            return "." if mark == "," else ","
        doubtful.setdefault(mark, (at, cell))
    usual = "," if delimiter == ";" else "."
    for mark, (at, cell) in doubtful.items():
        if mark != usual:
            raise blame(
                at,
                f"{cell} could be {cell.replace(mark, '')} or {cell.replace(mark, '.')}. "
                f"Save the numbers with '{usual}' for decimals and no thousands separator.",
            )
    return usual


def parse_column(cells: Sequence[str], delimiter: str, blame: Blame) -> Floats:
    """Whether 1,234 is above a thousand depends on the other cells."""
    decimal, values = _decimal_mark(cells, delimiter, blame), np.empty(len(cells))
    for at, cell in enumerate(cells):
        value = as_number(cell, decimal)
        if value is None and as_number(cell) is not None:
            raise blame(at, f"{cell} has another decimal mark than the rest of its column.")
        if value is None:
            raise blame(at, f"'{shortened(cell)}' is not a number.")
        values[at] = value
    return values
