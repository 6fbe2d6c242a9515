"""A table of any format, and how the rows of a text or a sheet become one."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError, plural, shortened
from engine.files.text import (
    NumberedLine,
    Text,
    commented_headers,
    counts_from_0,
    folded,
    skipped,
    sniff_delimiter,
    split_rows,
    usual_width,
    with_progress,
)
from engine.inputs.columns import (
    FEW_WORDS,
    Column,
    Mask,
    columns_of_rows,
    find_column,
    read_in_bulk,
)
from engine.inputs.foreign import OPINIONS, foreign_format, refusal_of_text
from engine.inputs.numbers import as_number
from engine.inputs.surveys import headers
from engine.inputs.surveys.headers import answer_rows, count_filled, is_data
from engine.inputs.surveys.selection import Selection
from engine.inputs.titles import check_titles, with_tabs_restored, with_whole_comments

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
        number = as_number(cell) if self.missing_ranges else None
        if number is not None and any(a <= number <= b for a, b in self.missing_ranges):
            return True
        return cell in self.missing_codes


@dataclass(frozen=True)
class SurveyTable:
    text: Text
    delimiter: str
    names: list[str]  # column numbers from 1, if there is no header
    read: Callable[[list[int], int | None], list[Column]]  # these columns, of so many rows or all
    line_of: Callable[[int], int]  # where the row of this index stands in the file
    notes: list[str] = field(default_factory=list)
    variables: dict[int, Variable] = field(default_factory=dict)
    height: int = 0  # known for a short table without a header
    doubts: list[str] = field(default_factory=list)  # complete once the rows are read

    def variable(self, index: int) -> Variable:
        return self.variables.get(index) or Variable()

    def find(self, flag: str, name: str) -> int | None:
        """The index of the column with this name, or else this number or title."""
        found = find_column(self.names, flag, name, len(self.names))
        titles = [self.variable(at).title for at in range(len(self.names))]
        return find_column(titles, flag, name, 0) if found is None and name else found


@dataclass(frozen=True)
class Cells:
    """A column's cells in the rows that are used."""

    table: SurveyTable
    variable: Variable
    column: Column
    kept: Mask  # among all rows

    def line_of(self, word: int) -> int:
        """Where the column's word of this index first stands."""
        return self.line_of_row(int(np.argmax(self.column.cells == word)))

    def line_of_row(self, row: int) -> int:
        return self.table.line_of(int(np.flatnonzero(self.kept)[row]))

    def error(self, word: int, problem: str) -> InputError:
        return self.table.text.error(self.line_of(word), problem)


def as_cell(value: Any) -> str:
    """A value as a text file would hold it, so that one reader serves all formats."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()


def table_of_columns(
    path: Path,
    names: list[str],
    fetch: Callable[[list[int]], Sequence[Sequence[Any]]],
    variables: dict[int, Variable],
    first_row: int = 1,
) -> SurveyTable:
    """`fetch` gives the values of the columns with these indices, so that no others are read."""

    def read(indices: list[int], most: int | None) -> list[Column]:
        return [Column.of(map(as_cell, values[:most])) for values in fetch(indices)]

    if not names:
        raise InputError(f"{path}: holds no data.")
    return SurveyTable(
        Text(path, "", unit="row"), ",", names, read, first_row.__add__, [], variables
    )


def _is_column_of_words(head: list[NumberedLine], delimiter: str, answers: Sequence[str]) -> bool:
    if delimiter != " ":
        return False
    found, is_ragged = answer_rows(head, answers), len({len(cells) for _, cells in head}) > 1
    if any(len(head[at][1]) > 1 for at in found[1:]):
        return is_ragged or len(found) > len(head) / 2
    has_number = any(as_number(cell) is not None for _, cells in head for cell in cells)
    return not has_number and is_ragged


def _is_one_column(head: list[NumberedLine], delimiter: str, wanted: list[str]) -> bool:
    """Whether what looks like a delimiter is a decimal comma, or a space in the header."""
    data = [cells for _, cells in head if is_data(cells)]
    if delimiter == " ":
        return bool(data) and all(len(cells) == 1 for cells in data)
    if delimiter != "," or len(wanted) > 1 or not data or max(map(len, data)) > 2:
        return False
    labels = [cells for _, cells in head if not is_data(cells)]
    if labels:
        return len(labels[-1]) == 1 and not any("." in "".join(cells[1:]) for cells in data)
    return all(_FRACTION_WITH_COMMA.fullmatch(",".join(cells)) for cells in data)


def _checked(text: Text, rows: Iterator[NumberedLine], width: int) -> Iterator[NumberedLine]:
    for line, cells in rows:
        if any(cells[width:]) or len(cells) == 1 < width:
            raise text.error(line, f"{plural(len(cells), 'field')}, where the table has {width}.")
        yield line, cells + [""] * (width - len(cells))


def _with_gaps(
    text: Text, rows: Iterator[NumberedLine], width: int, doubts: list[str]
) -> Iterator[NumberedLine]:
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
    text: Text, head: list[NumberedLine], header: int | None, wanted: list[str]
) -> list[str]:
    line, cells = head[header or 0]
    place = f"{text.path.name}, {text.unit} {line}"
    is_saved_table = text.unit == "line" or (text.unit == "row" and not text.content)  # no array
    if header is None and counts_from_0(cells) and is_saved_table and len(head) > 1:
        return [
            f"{place}: {shortened(','.join(cells))} was read as data. If it is the header that "
            "pandas gives unnamed columns, delete it. If not, a header above it settles that."
        ]
    if head[0][1][0].startswith(headers.BEHAVIOR_SPACE) and "[step]" not in wanted:
        runs = [row[0] for _, row in head[header:]]
        if len(set(runs)) < len(runs):
            return [
                f"{text.path.name}: has a row for each step of a run, and all were read. "
                "--where '[step]=N' keeps one step."
            ]
    if header and len(cells) == 1 and not wanted and head[header - 1][0] == line - 1:
        return [
            f"{place}: '{shortened(cells[0])}' was read as the header, below a title. If it is an "
            "answer, list the scale with --answers."
        ]
    return []


def _check_commas(text: Text, rows: list[NumberedLine], column: str) -> None:
    """Without a header, 4,1;2 may be 4.1 and 2, or the answer 4 and the two ticks 1;2."""
    if text.delimiter or text.content.startswith("sep=") or not column.isdecimal():
        return
    at = int(column[:9]) - 1
    chosen = [cells[at] for _, cells in rows if 0 <= at < len(cells) and len(cells) > 1]
    has_one_comma_a_row = all("".join(cells).count(",") == 1 for _, cells in rows)
    are_fractions = all(cell.startswith("0,") or cell in ("1,0", "1,00") for cell in chosen)
    if has_one_comma_a_row and any("," in cell for cell in chosen) and not are_fractions:
        raise text.error(
            0,
            f"has no header, so '{shortened(chosen[0])}' may be one number or two cells. Set "
            "--delimiter to ';' or ','.",
        )


def transposed(text: Text, rows: list[NumberedLine]) -> tuple[Text, list[NumberedLine]]:
    width = max((len(cells) for _, cells in rows), default=0)
    for line, cells in rows:
        if len(cells) != width:
            raise text.error(line, f"{len(cells)} fields, but --transpose needs {width} in each.")
    columns = enumerate(map(list, zip(*(cells for _, cells in rows), strict=True)), 1)
    turned = Text(text.path, "", (*text.notes(), "transposed"), "column")
    return turned, [(number, cells) for number, cells in columns if any(cells)]


def _first_rows(text: Text, delimiter: str) -> list[NumberedLine]:
    return list(itertools.islice(split_rows(text, delimiter), _INSPECTED_ROWS))


def _has_one_cell_a_line(text: Text, delimiter: str, selection: Selection) -> bool:
    head = _first_rows(text, delimiter)
    wanted = selection.wanted
    if text.delimiter or not head:
        return False
    names = _names_in_comment(text, delimiter, head, wanted) if wanted else []
    if len(names) < 2 and _is_one_column(head, delimiter, wanted):
        return True
    return len(wanted) < 2 and _is_column_of_words(head, delimiter, selection.answers)


def open_table(text: Text, selection: Selection) -> SurveyTable:
    title = foreign_format(text)
    if title and headers.behavior_space_header(_first_rows(text, ",")) is None:
        raise refusal_of_text(text, title, OPINIONS)
    text = with_whole_comments(text)
    delimiter = sniff_delimiter(text)
    if delimiter == "\t":
        text = with_tabs_restored(text, _first_rows(text, delimiter))
    if selection.options.get("transpose"):
        turned, rows = transposed(text, list(split_rows(text, delimiter)))
        return table_of_rows(turned, delimiter, rows.__iter__, selection)
    if _has_one_cell_a_line(text, delimiter, selection):
        like = ";" if delimiter == "," else delimiter  # its commas are decimal marks
        return table_of_rows(text, like, lambda: split_rows(text, "\n"), selection)
    return table_of_rows(text, delimiter, lambda: split_rows(text, delimiter), selection, True)


def _names_in_comment(
    text: Text, delimiter: str, head: list[NumberedLine], wanted: list[str]
) -> list[str]:
    """A comment is the header if it has a name that the user gave and the first rows lack."""
    width = usual_width(head)
    line = next(line for line, cells in head if len(cells) == width)
    found = list(commented_headers(text, line, delimiter, width))
    names = {folded(name) for name in wanted if not name.isdecimal() or float(name) > width}
    unseen = names.difference(*(map(folded, cells) for _, cells in head)) if found else names
    for cells in found:
        if unseen.intersection(map(folded, cells)):
            return cells
    # Without a header, any such comment helps to choose a column.
    is_choosing = width > 1 and bool(names or not wanted)
    if found and is_choosing and headers.header_index(head, width, wanted, ()) is None:
        return found[0]
    return []


def _fitted_names(names: list[str], body: list[list[str]]) -> list[str]:
    """R writes row names without a heading of their own, and sheets end in empty columns."""
    width = len(names) + 1
    if all(len(row) == width and row[0] for row in body) and any(row[-1] for row in body):
        names = ["", *names]
    while len(names) > 1 and not names[-1] and not any(any(row[len(names) - 1 :]) for row in body):
        names = names[:-1]
    return names


@dataclass(frozen=True)
class _Top:
    """What stands above a table's data."""

    names: list[str]
    titles: list[str]
    start: int  # the index of the first row of data
    has_header_row: bool
    notes: list[str]
    doubts: list[str]


def _read_top(text: Text, delimiter: str, head: list[NumberedLine], selection: Selection) -> _Top:
    wanted = selection.wanted
    width = usual_width(head)
    commented = _names_in_comment(text, delimiter, head, wanted)
    at = None if commented else headers.header_index(head, width, wanted, selection.answers)
    doubts = [] if commented else _doubts_on_header(text, head, at, wanted)
    if at is None:
        names = commented or [str(number) for number in range(1, width + 1)]
        start = next(at for at, (_, row) in enumerate(head) if len(row) == width or is_data(row))
        if delimiter == ";":
            _check_commas(text, head[start:], selection.options.get("column", ""))
        check_titles(text, head[:start], head[start:], has_header=bool(commented))
        return _Top(names, [], start, False, skipped(start, "title line"), doubts)

    line, cells = head[at]
    below = [row for _, row in head[at + 1 :]]
    header = headers.whole_header([name.strip("'") for name in cells], below)
    names = _fitted_names(header.names, below[header.extra_rows :])
    notes = [*header.notes, *skipped(at, "title line")]
    if len(names) == 1:
        notes.append(f"header '{shortened(names[0])}'")
    elif any(as_number(name) is not None for name in names):
        notes.append(f"{text.unit} {line} read as the header")
    return _Top(names, header.titles, at + 1 + header.extra_rows, True, notes, doubts)


def _table_of_one_line(text: Text, delimiter: str, line: int, cells: list[str]) -> SurveyTable:
    """A single line of numbers is a column that lies on its side."""
    column = Column.of(cells)
    return SurveyTable(text, delimiter, ["1"], lambda *_: [column], lambda _: line, text.notes())


def table_of_rows(
    text: Text,
    delimiter: str,
    all_rows: Callable[[], Iterator[NumberedLine]],
    selection: Selection,
    is_delimited: bool = False,
) -> SurveyTable:
    """With `is_delimited`, the rows are those that `delimiter` makes of the text."""
    head = list(itertools.islice(all_rows(), _INSPECTED_ROWS))
    if not head:
        raise InputError(f"{text.path}: holds no data.")
    if len(head) == 1 and not selection.wanted and is_data(head[0][1]):
        return _table_of_one_line(text, delimiter, *head[0])
    top = _read_top(text, delimiter, head, selection)
    width = len(top.names)

    def rows() -> Iterator[NumberedLine]:
        body: Iterator[NumberedLine] = itertools.islice(all_rows(), top.start, None)
        if delimiter == " " and width > 1:
            body = _with_gaps(text, body, width, top.doubts)
        return _checked(text, body, width)

    def read(indices: list[int], most: int | None) -> list[Column]:
        if is_delimited and most is None and top.start < len(head):
            first_line = head[top.start][0]
            kinds: dict[int, type] = dict.fromkeys(indices, object)
            if bulk := read_in_bulk(text, first_line, delimiter, width, kinds, FEW_WORDS):
                return bulk
        body = with_progress(text, rows()) if text.content else rows()
        return columns_of_rows((row for _, row in itertools.islice(body, most)), indices, FEW_WORDS)

    def line_of(row: int) -> int:
        return next(itertools.islice(all_rows(), top.start + row, None))[0]

    is_short_and_bare = not top.has_header_row and len(head) < _INSPECTED_ROWS
    return SurveyTable(
        text,
        delimiter,
        top.names,
        read,
        line_of,
        notes=text.notes() + top.notes,
        variables=dict(enumerate(map(Variable, top.titles))),
        height=len(head) - top.start if is_short_and_bare else 0,
        doubts=top.doubts,
    )
