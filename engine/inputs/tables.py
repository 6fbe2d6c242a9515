"""Finds the header and the rows of a table in a text file."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from engine.base.errors import InputError, listing, shortened
from engine.inputs.numbers import as_number, is_blank, split_code
from engine.inputs.text import Row, Text, folded, sniff_delimiter, split_rows

_INSPECTED_ROWS = 200
_SPOILT = re.compile(
    r"^(#|[+-]?inf\b|\d+\S{0,2}$)|\d[.,]\d", re.IGNORECASE
)  # a value, not a header
_QUALTRICS_PAIRS = {
    ("StartDate", "Start Date"),
    ("ResponseId", "Response ID"),
    ("V1", "ResponseID"),
}
_FRACTION_WITH_COMMA = re.compile(r"0(,\d+([eE]-\d+)?)?|1(,0+)?|\d,\d+[eE]-\d+")


@dataclass(frozen=True)
class Variable:
    """What a file declares about a column."""

    title: str = ""
    labels: dict[str, str] = field(default_factory=dict)  # by code
    missing_codes: tuple[str, ...] = ()
    missing_ranges: tuple[tuple[float, float], ...] = ()
    order: tuple[str, ...] = ()  # its answers, from low to high

    def is_missing(self, cell: str) -> bool:
        if self.missing_ranges and (number := as_number(cell)) is not None:
            return cell in self.missing_codes or any(
                a <= number <= b for a, b in self.missing_ranges
            )
        return cell in self.missing_codes


@dataclass(frozen=True)
class Table:
    text: Text
    delimiter: str
    names: list[str]  # column numbers from 1, if there is no header
    rows: Iterator[Row]
    notes: list[str]
    pick: Callable[[list[int], int | None], Iterator[Row]] | None = None  # stands in for `rows`
    variables: dict[int, Variable] = field(default_factory=dict)
    first_line: int = 0  # of the rows, if the delimiter splits them
    height: int = 0  # known for a short table without a header

    def cells(self, indices: list[int], most: int | None = None) -> Iterator[Row]:
        """These columns of the first `most` rows. A table can be read once."""
        if self.pick:
            return self.pick(indices, most)
        rows = itertools.islice(self.rows, most)
        return ((line, [cells[at] for at in indices]) for line, cells in rows)

    def variable(self, index: int) -> Variable:
        return self.variables.get(index) or Variable()

    def find(self, flag: str, name: str) -> int | None:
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
        is_number = name.isdecimal() and 1 <= float(name) <= len(self.names)
        return int(name) - 1 if is_number else None


def _is_data(cells: list[str]) -> bool:
    numbers = [as_number(cell) is not None for cell in set(cells) if not is_blank(cell)]
    return all(numbers)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _usual_width(head: list[Row]) -> int:
    return Counter(len(cells) for _, cells in reversed(head)).most_common(1)[0][0]


def _answer_rows(head: list[Row], answers: Sequence[str], joint: str = " ") -> list[int]:
    """The rows that are one answer in words. A numbered question is none."""
    keys, lines = set(map(folded, answers)), [joint.join(cells) for _, cells in head]
    coded = [
        at
        for at, line in enumerate(lines)
        if split_code(line) and line[-1] not in "?:" and not line[-1].isdigit()
    ]
    listed = [at for at, line in enumerate(lines) if folded(line) in keys and not _is_data([line])]
    return listed or (coded if len(coded) > 1 else [])


def _is_column_of_words(head: list[Row], delimiter: str, answers: Sequence[str]) -> bool:
    if delimiter != " ":
        return False
    if any(len(head[at][1]) > 1 for at in _answer_rows(head, answers)[1:]):
        return True
    has_number = any(as_number(cell) is not None for _, cells in head for cell in cells)
    return not has_number and len({len(cells) for _, cells in head}) > 1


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


def _header_index(
    head: list[Row], width: int, wanted: list[str], answers: Sequence[str]
) -> int | None:
    keys = {folded(name) for name in wanted}
    labelled = [at for at, (_, cells) in enumerate(head) if not _is_data(cells)]
    first_data = next((at for at in range(len(head)) if at not in labelled), len(head))
    if width == 1:
        first_data = min([first_data, *_answer_rows(head, answers)])
    above = [at for at in labelled if at < first_data]
    names = {key for key in keys if not key.isdecimal()}
    if found := [at for at in above if names & set(map(folded, set(head[at][1])))]:
        return max(found, key=lambda at: _filled(head[at][1]))
    if width == 1 and first_data == len(head):
        return 0
    if width == 1:
        return next((at for at in reversed(above) if not _SPOILT.search(head[at][1][0])), None)
    most = max((_filled(head[at][1]) for at in above), default=0)
    header = next((at for at in above if _filled(head[at][1]) >= max(most - 1, min(2, most))), None)
    if header is None or len(head[header][1]) < max(2, width - 1):
        return None
    cells = head[header][1]
    if set(map(folded, answers)) & {folded(c) for c in cells if as_number(c) is None}:
        return None
    numeric = [as_number(cell) is not None for cell in cells]
    below = [as_number(cell) is not None for cell in head[min(header + 1, len(head) - 1)][1]]
    return None if any(numeric) and numeric == below else header


def _checked(text: Text, rows: Iterator[Row], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if any(cells[width:]) or len(cells) == 1 < width:
            problem = f"{len(cells)} field{'s' * (len(cells) > 1)}, where the table has {width}."
            raise text.error(line, problem)
        yield line, cells + [""] * (width - len(cells))


def _qualtrics_rows(header: list[str], below: list[Row]) -> int:
    """Qualtrics puts the questions under the names, and in a CSV its own ids under those."""
    for count, (_, cells) in enumerate(below[:2], 1):
        if any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in cells):
            return count
    pairs = set(zip(header, below[0][1], strict=False)) if below else set()
    return int(bool(pairs & _QUALTRICS_PAIRS))


def open_table(text: Text, wanted: list[str], answers: Sequence[str] = ()) -> Table:
    """`wanted` holds the column names that the user gave; they help to find the header."""
    delimiter = sniff_delimiter(text)
    rows = split_rows(text, delimiter)
    head = list(itertools.islice(rows, _INSPECTED_ROWS))
    if _is_one_column(head, delimiter, wanted) or (
        len(wanted) < 2 and _is_column_of_words(head, delimiter, answers)
    ):
        rows, delimiter = split_rows(text, "\n"), ";" if delimiter == "," else delimiter
        table = table_of_rows(text, delimiter, rows, wanted, answers, text.notes())
        return replace(table, first_line=0)
    return table_of_rows(
        text, delimiter, itertools.chain(head, rows), wanted, answers, text.notes()
    )


def table_of_rows(
    text: Text,
    delimiter: str,
    rows: Iterator[Row],
    wanted: list[str],
    answers: Sequence[str],
    notes: list[str],
) -> Table:
    head = list(itertools.islice(rows, _INSPECTED_ROWS))
    if not head:
        raise InputError(f"{text.path}: holds no data.")
    if len(head) == 1 and not wanted and _is_data(head[0][1]):
        line, cells = head[0]
        return Table(text, delimiter, ["1"], ((line, [cell]) for cell in cells), notes)
    width = _usual_width(head)
    header = _header_index(head, width, wanted, answers)
    extra, variables = 0, {}
    if header is None:
        names = [str(number) for number in range(1, width + 1)]
        start = next(at for at, (_, cells) in enumerate(head) if len(cells) == width)
        start = min([start, *(at for at, (_, cells) in enumerate(head) if _is_data(cells))])
    else:
        names, start = [name.strip("'") for name in head[header][1]], header + 1
        if extra := _qualtrics_rows(names, head[start:]):
            notes.append(f"{extra} more header row{'s' * (extra > 1)} of Qualtrics skipped")
            variables = {at: Variable(title) for at, title in enumerate(head[start][1])}
            start += extra
        # R writes row names without a heading of their own.
        body = [cells for _, cells in head[start:]]
        if body and all(len(cells) == len(names) + 1 and cells[0] for cells in body):
            names = ["", *names] if any(cells[-1] for cells in body) else names
        while (
            len(names) > 1 and not names[-1] and not any(_filled(c[len(names) - 1 :]) for c in body)
        ):
            names.pop()
    if titles := start - extra - (header is not None):
        notes.append(f"{titles} title line{'s' * (titles > 1)} skipped")
    if header is not None and len(names) == 1:
        notes.append(f"header '{shortened(names[0])}'")
    body_rows = _checked(text, itertools.chain(head[start:], rows), len(names))
    first_line = head[start][0] if start < len(head) else 0
    height = len(head) - start if header is None and len(head) < _INSPECTED_ROWS else 0
    return Table(text, delimiter, names, body_rows, notes, None, variables, first_line, height)
