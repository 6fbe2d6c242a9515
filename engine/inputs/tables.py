"""Finds the header and the rows of a table in a text file."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from engine.base.errors import InputError, listing, shortened
from engine.inputs.numbers import as_number
from engine.inputs.table_headers import (
    answer_rows,
    count_filled,
    header_index,
    is_data,
    qualtrics_note,
    qualtrics_rows,
)
from engine.inputs.text import (
    Row,
    Text,
    counts_from_0,
    folded,
    sniff_delimiter,
    split_rows,
    usual_width,
)

_INSPECTED_ROWS = 200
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
    doubts: list[str] = field(default_factory=list)  # complete once the rows are read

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


def _is_column_of_words(head: list[Row], delimiter: str, answers: Sequence[str]) -> bool:
    if delimiter != " ":
        return False
    found, is_ragged = answer_rows(head, answers), len({len(cells) for _, cells in head}) > 1
    if any(len(head[at][1]) > 1 for at in found[1:]):
        return is_ragged or len(found) > len(head) / 2
    has_number = any(as_number(cell) is not None for _, cells in head for cell in cells)
    return not has_number and is_ragged


def _is_one_column(head: list[Row], delimiter: str, wanted: list[str]) -> bool:
    """Whether what looks like a delimiter is a decimal comma, or a space in the header."""
    data = [cells for _, cells in head if is_data(cells)]
    if delimiter == " ":
        return bool(data) and all(len(cells) == 1 for cells in data)
    if delimiter != "," or len(wanted) > 1 or not data or max(map(len, data)) > 2:
        return False
    labels = [cells for _, cells in head if not is_data(cells)]
    if labels:
        return len(labels[-1]) == 1
    return all(_FRACTION_WITH_COMMA.fullmatch(",".join(cells)) for cells in data)


def _checked(text: Text, rows: Iterator[Row], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if any(cells[width:]) or len(cells) == 1 < width:
            problem = f"{len(cells)} field{'s' * (len(cells) > 1)}, where the table has {width}."
            raise text.error(line, problem)
        yield line, cells + [""] * (width - len(cells))


def _with_gaps(text: Text, rows: Iterator[Row], width: int, doubts: list[str]) -> Iterator[Row]:
    """Between blanks an empty cell is hard to see. R and pandas leave a space on each side."""
    lines: list[str] = []
    is_told = False
    for line, cells in rows:
        if len(cells) < width:
            lines = lines or text.content.split("\n")
            spaced = re.sub(r'"[^"]*"', "quoted", lines[line - 1]).split(" ")
            if len(spaced) == width and count_filled(spaced) == len(cells):
                given = iter(cells)
                cells = [each and next(given) for each in spaced]
            elif not is_told:
                is_told = True
                doubts.append(
                    f"{text.path.name}, line {line}: {len(cells)} fields for {width} columns, so "
                    "the last were taken to be empty. If others are, or a column's name has a "
                    "space, put commas or tabs between the columns."
                )
        yield line, cells


def _doubts_on_header(
    text: Text, head: list[Row], header: int | None, wanted: list[str]
) -> list[str]:
    line, cells = head[header or 0]
    place = f"{text.path.name}, {text.unit} {line}"
    is_saved_table = text.unit == "line" or (text.unit == "row" and not text.content)  # no array
    if header is None and counts_from_0(cells) and is_saved_table and len(head) > 1:
        return [
            f"{place}: {shortened(','.join(cells))} was read as data. If it is the header that "
            "pandas gives unnamed columns, delete it. If not, a header above it settles that."
        ]
    if header and len(cells) == 1 and not wanted and head[header - 1][0] == line - 1:
        return [
            f"{place}: '{shortened(cells[0])}' was read as the header, below a title. If it is an "
            "answer, list the scale with --answers."
        ]
    return []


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
    if len(head) == 1 and not wanted and is_data(head[0][1]):
        line, cells = head[0]
        return Table(text, delimiter, ["1"], ((line, [cell]) for cell in cells), notes)
    width = usual_width(head)
    header = header_index(head, width, wanted, answers)
    extra, variables = 0, {}
    if header is None:
        names = [str(number) for number in range(1, width + 1)]
        start = next(at for at, (_, cells) in enumerate(head) if len(cells) == width)
        start = min([start, *(at for at, (_, cells) in enumerate(head) if is_data(cells))])
    else:
        names, start = [name.strip("'") for name in head[header][1]], header + 1
        if extra := qualtrics_rows(names, head[start:]):
            notes += qualtrics_note(extra)
            variables = {at: Variable(title) for at, title in enumerate(head[start][1])}
            start += extra
        # R writes row names without a heading of their own.
        body = [cells for _, cells in head[start:]]
        if body and all(len(cells) == len(names) + 1 and cells[0] for cells in body):
            names = ["", *names] if any(cells[-1] for cells in body) else names
        while (
            len(names) > 1
            and not names[-1]
            and not any(count_filled(c[len(names) - 1 :]) for c in body)
        ):
            names.pop()
    if titles := start - extra - (header is not None):
        notes.append(f"{titles} title line{'s' * (titles > 1)} skipped")
    if header is not None and len(names) == 1:
        notes.append(f"header '{shortened(names[0])}'")
    elif header is not None and any(as_number(name) is not None for name in names):
        notes.append(f"{text.unit} {head[header][0]} read as the header")
    doubts, rows = (
        _doubts_on_header(text, head, header, wanted),
        itertools.chain(head[start:], rows),
    )
    if delimiter == " " and len(names) > 1:
        rows = _with_gaps(text, rows, len(names), doubts)
    rows = _checked(text, rows, len(names))
    first_line = head[start][0] if start < len(head) else 0
    height = len(head) - start if header is None and len(head) < _INSPECTED_ROWS else 0
    return Table(text, delimiter, names, rows, notes, None, variables, first_line, height, doubts)
