"""Tells which character parts the cells of a table, when others may stand inside its cells."""

import re
from collections import Counter

from engine.model.data_settings import DATA

BLANKS = " "  # as a delimiter, any run of spaces and tabs
# Those that seldom stand inside a cell come first.
_USUAL = "\t;|,"
_BY_NAME = {"tab": "\t", "\\t": "\t", "space": BLANKS}
_DECIMAL_COMMA = r"[+-]?\d[\d. ']*,\d+([eE][+-]?\d+)?( ?[%€])?"


def delimiter_name(delimiter: str) -> str:
    """As --delimiter takes it."""
    return {"\t": "tab", BLANKS: "space"}.get(delimiter, delimiter)


def parse_delimiter(given: object) -> str:
    delimiter = _BY_NAME.get(str(given).lower(), str(given))
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0':
        reason = "give one character such as ';', or the word tab or space."
        raise DATA["delimiter"].refuse(given, reason)
    return delimiter


def _count_fields(lines: list[str], delimiter: str) -> list[int]:
    if delimiter == BLANKS:
        return [len(line.split()) for line in lines]
    return [line.count(delimiter) + 1 for line in lines]


def _usual_width(widths: list[int]) -> int:
    return Counter(reversed(widths)).most_common(1)[0][0]


def _parts_most(lines: list[str], delimiter: str) -> bool:
    """The first quarter of the lines may be titles."""
    widths = _count_fields(lines[len(lines) // 4 :], delimiter)
    return widths.count(1) < len(widths) / 2


def _is_punctuation(mark: str, cell: str) -> bool:
    """As in "Lee, Ann", but not in "10, 11"."""
    follows_number = mark in cell and cell.partition(mark)[0].isdecimal()
    return mark not in cell.replace(f"{mark} ", "") and not follows_number


def _is_within_cells(mark: str, lines: list[str], delimiter: str) -> bool:
    """Whether a mark is always punctuation, or the comma of a number."""
    cells = (cell.strip() for line in lines for cell in line.split(delimiter))
    return all(_is_punctuation(mark, cell) or re.fullmatch(_DECIMAL_COMMA, cell) for cell in cells)


def _compared(lines: list[str], favourite: str, rival: str) -> list[str]:
    """The one of two delimiters under which the header and the rows are equally wide, or both."""
    own_widths = _count_fields(lines, favourite)
    rival_widths = _count_fields(lines, rival)
    own_start = own_widths.index(_usual_width(own_widths))
    rival_start = rival_widths.index(_usual_width(rival_widths))
    if own_start < rival_start:
        return [favourite]
    looks_inside = _is_within_cells(rival, lines[rival_start:], favourite)
    if rival_start < own_start:
        # The favourite would leave a line above the table, which is a header or else a title.
        is_one_table = len(set(rival_widths[rival_start : own_start + 1])) == 1
        if not is_one_table:
            return [favourite]
        return [favourite, rival] if looks_inside else [rival]
    is_own_even = len(set(own_widths[own_start:])) == 1
    is_rival_even = len(set(rival_widths[rival_start:])) == 1
    if not is_rival_even or (looks_inside and is_own_even):
        return [favourite]
    return [favourite, rival] if looks_inside or is_own_even else [rival]


def _may_be_blanks(lines: list[str], delimiter: str) -> bool:
    """Whether blanks part all lines alike, where the header lacks the delimiter or that is only
    the comma of numbers."""
    widths = set(_count_fields(lines, BLANKS))
    if len(widths) > 1 or widths == {1} or any(f"{delimiter} " in line for line in lines):
        return False
    return delimiter not in lines[0] or _is_within_cells(delimiter, lines, BLANKS)


def likely_delimiters(lines: list[str]) -> list[str]:
    """One, or two if that leaves a doubt. The lines have had their quoted cells taken out."""
    candidates = [each for each in _USUAL if _parts_most(lines, each)]
    if not candidates:
        return [BLANKS]
    best, *rivals = candidates
    if best == "\t":
        return [best]
    for rival in rivals:
        found = _compared(lines, best, rival)
        if len(found) > 1:
            return found
        best = found[0]
    return [best, BLANKS] if _may_be_blanks(lines, best) else [best]
