"""Reads a column of numbers written with decimal points or decimal commas."""

import math
import re

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import shortened
from engine.inputs.text import Text, folded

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


def _decimal_mark(text: Text, first_lines: dict[str, int], delimiter: str) -> str:
    """The column's decimal mark, told from cells such as 0,5 that can be read only one way."""
    doubtful: dict[str, str] = {}
    for cell in first_lines:
        tidy = _tidy(cell)
        mark = max(".,", key=tidy.rfind)
        if mark not in tidy:
            continue
        if not _GROUPED[mark].fullmatch(tidy):
            return mark
        if tidy.count(mark) > 1:
            return "." if mark == "," else ","
        doubtful.setdefault(mark, cell)
    usual = "," if delimiter == ";" else "."
    for mark, cell in doubtful.items():
        if mark != usual:
            raise text.error(
                first_lines[cell],
                f"{cell} could be {cell.replace(mark, '')} or {cell.replace(mark, '.')}. "
                f"Save the numbers with '{usual}' for decimals and no thousands separator.",
            )
    return usual


def first_lines_of(lines: list[int], cells: list[str]) -> dict[str, int]:
    """The distinct cells in order, and where each first stands."""
    return dict.fromkeys(cells, 0) | dict(zip(reversed(cells), reversed(lines), strict=True))


def parse_column(text: Text, lines: list[int], cells: list[str], delimiter: str) -> Floats:
    first_lines = first_lines_of(lines, cells)
    decimal = _decimal_mark(text, first_lines, delimiter)
    values = {}
    for cell, line in first_lines.items():
        value = as_number(cell, decimal)
        if value is None and as_number(cell) is not None:
            raise text.error(line, f"{cell} has another decimal mark than the rest of its column.")
        if value is None:
            raise text.error(line, f"'{shortened(cell)}' is not a number.")
        values[cell] = value
    return np.array([values[cell] for cell in cells])
