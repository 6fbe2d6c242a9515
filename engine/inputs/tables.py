"""Finds the header and the rows of a table in a text file."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from engine.base.errors import InputError, listing, shortened, suggestion
from engine.inputs.numbers import as_number, is_blank
from engine.inputs.text import Row, Text, folded, sniff_delimiter, split_rows

_INSPECTED_ROWS = 200
_SPOILT = re.compile(
    r"^(#|[+-]?inf\b|\d+\S{0,2}$)|\d[.,]\d", re.IGNORECASE
)  # a value, not a header
_FRACTION_WITH_COMMA = re.compile(r"0(,\d+([eE]-\d+)?)?|1(,0+)?|\d,\d+[eE]-\d+")


@dataclass(frozen=True)
class Table:
    text: Text
    delimiter: str
    names: list[str]  # column numbers from 1, if there is no header
    rows: Iterator[Row]
    notes: list[str]

    def column(self, flag: str, name: str) -> int:
        """The index of the column with this name, or else this number."""
        for matches in (
            [at for at, each in enumerate(self.names) if each == name],
            [at for at, each in enumerate(self.names) if folded(each) == folded(name)],
        ):
            if len(matches) == 1:
                return matches[0]
        if matches:
            numbers = listing(str(at + 1) for at in matches)
            raise InputError(f"{flag} {name}: columns {numbers} have that name. Give the number.")
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        hint = suggestion(name, self.names)
        hint += f" Its columns are {listing(self.names)}." if hint.endswith("?") else ""
        raise InputError(f"{flag} {shortened(name)}: {self.text.path} has no such column. {hint}")


def _is_data(cells: list[str]) -> bool:
    numbers = [as_number(cell) is not None for cell in cells if not is_blank(cell)]
    return all(numbers)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _usual_width(head: list[Row]) -> int:
    return Counter(len(cells) for _, cells in reversed(head)).most_common(1)[0][0]


def _is_one_column(head: list[Row], delimiter: str, wanted: list[str]) -> bool:
    """Whether what looks like a delimiter is a decimal comma, or a space in the header."""
    data = [cells for _, cells in head if _is_data(cells)]
    if delimiter == " ":
        return bool(data) and all(len(cells) == 1 for cells in data)
    if delimiter != "," or len(wanted) > 1 or not data or max(map(len, data)) > 2:
        return False
    labels = [cells for _, cells in head if not _is_data(cells)]
    if labels:
        return len(labels[-1]) == 1
    return all(_FRACTION_WITH_COMMA.fullmatch(",".join(cells)) for cells in data)


def _header_index(head: list[Row], width: int, wanted: list[str]) -> int | None:
    keys = {folded(name) for name in wanted}
    labelled = [at for at, (_, cells) in enumerate(head) if not _is_data(cells)]
    first_data = next((at for at in range(len(head)) if at not in labelled), len(head))
    above = [at for at in labelled if at < first_data]
    names = {key for key in keys if not key.isdecimal()}
    if found := [at for at in above if names & set(map(folded, head[at][1]))]:
        return max(found, key=lambda at: _filled(head[at][1]))
    if width == 1:
        return next((at for at in reversed(above) if not _SPOILT.search(head[at][1][0])), None)
    most = max((_filled(head[at][1]) for at in above), default=0)
    header = next((at for at in above if _filled(head[at][1]) >= max(most - 1, min(2, most))), None)
    if header is None or len(head[header][1]) < max(2, width - 1):
        return None
    cells = head[header][1]
    numeric = [as_number(cell) is not None for cell in cells]
    below = [as_number(cell) is not None for cell in head[min(header + 1, len(head) - 1)][1]]
    return None if any(numeric) and numeric == below else header


def _checked(text: Text, rows: Iterator[Row], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if any(cells[width:]) or len(cells) == 1 < width:
            problem = f"{len(cells)} field{'s' * (len(cells) > 1)}, where the table has {width}."
            raise text.error(line, problem)
        yield line, cells + [""] * (width - len(cells))


def open_table(text: Text, wanted: list[str]) -> Table:
    """`wanted` holds the column names that the user gave; they help to find the header."""
    delimiter = sniff_delimiter(text)
    rows = split_rows(text, delimiter)
    head = list(itertools.islice(rows, _INSPECTED_ROWS))
    if not head:
        raise InputError(f"{text.path}: holds no data.")
    notes = text.notes()
    if _is_one_column(head, delimiter, wanted):
        rows = split_rows(text, "\n")
        head = list(itertools.islice(rows, _INSPECTED_ROWS))
        delimiter = ";" if delimiter == "," else delimiter
    elif len(head) == 1 and not wanted and _is_data(head[0][1]):
        line, cells = head[0]
        return Table(text, delimiter, ["1"], ((line, [cell]) for cell in cells), notes)
    width = _usual_width(head)
    header = _header_index(head, width, wanted)
    if header is None:
        names = [str(number) for number in range(1, width + 1)]
        start = next(at for at, (_, cells) in enumerate(head) if len(cells) == width)
        start = min([start, *(at for at, (_, cells) in enumerate(head) if _is_data(cells))])
    else:
        names, start = [name.strip("'") for name in head[header][1]], header + 1
        # R writes row names without a heading of their own.
        body = [cells for _, cells in head[start:]]
        if body and all(len(cells) == len(names) + 1 and cells[0] for cells in body):
            names = ["", *names] if any(cells[-1] for cells in body) else names
        while (
            len(names) > 1 and not names[-1] and not any(_filled(c[len(names) - 1 :]) for c in body)
        ):
            names.pop()
    if titles := start - (header is not None):
        notes.append(f"{titles} title line{'s' * (titles > 1)} skipped")
    if header is not None and len(names) == 1:
        notes.append(f"header '{shortened(names[0])}'")
    body_rows = _checked(text, itertools.chain(head[start:], rows), len(names))
    return Table(text, delimiter, names, body_rows, notes)
