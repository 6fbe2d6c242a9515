"""How a network's text divides into rows and columns, and the reading of those columns."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from engine.base.errors import InputError, shortened
from engine.files.text import NumberedLine, Text, folded, sniff_delimiter, split_rows, with_progress
from engine.inputs.columns import (
    Column,
    columns_of_rows,
    find_column,
    kind_of_names,
    numbered,
    read_in_bulk,
)
from engine.inputs.networks.edges import Options, conditions_of
from engine.inputs.networks.literals import has_literals, literal_rows
from engine.inputs.numbers import as_number
from engine.inputs.titles import with_tabs_restored
from engine.model.data_settings import NETWORK_DATA

KONECT = re.compile(r"\s*%\s*(a?sym|bip)\b[ \t]*(\w*)")
MASKS = {"#": "\ue023", "%": "\ue025"}  # keep a name from being taken for a comment
TIME_NAME = re.compile(r"t|ts|(unix|date)?time(stamp|step)?|date|day|year|wave")
ON_HYPEREDGES = (
    "If each line is a group that meets, the file may be a list of hyperedges, which no option "
    "reads rightly: see the gallery's model committees."
)
_INSPECTED_ROWS = 200
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", re.ASCII)
_NAME_OR_COMMENT = re.compile(r"^(?!#N/A|#[A-Z/0]+[!?])[#%][^\s#%].*", re.MULTILINE)
_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("fromnodeid", "tonodeid"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("sender", "receiver"),
    ("ego", "alter"),
)


def plain_name(cell: str) -> str:
    return re.sub(r"[\W_]", "", folded(cell))


def named_ends(cells: list[str]) -> tuple[int, int] | None:
    names = list(map(plain_name, cells))
    found = ((names.index(a), names.index(b)) for a, b in _END_NAMES if a in names and b in names)
    return next(found, None)


@dataclass
class Layout:
    text: Text
    delimiter: str
    is_plain: bool  # delimited text, without Python's tuples
    options: Options
    notes: list[str]
    head: list[NumberedLine] = dataclasses.field(default_factory=list)
    start: int = 0  # the number of rows above the edges
    header: list[str] = dataclasses.field(default_factory=list)
    width: int = 2
    ends: tuple[int, int] = (0, 1)
    ends_are_known: bool = False

    @property
    def body(self) -> list[NumberedLine]:
        return self.head[self.start :]

    def all_rows(self) -> Iterator[NumberedLine]:
        return split_rows(self.text, self.delimiter) if self.is_plain else literal_rows(self.text)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def doubt(self, line: int, other_reading: str, own_reading: str = "be an edge") -> None:
        """Stop, unless the user has named the format. That may have been to settle another doubt,
        so the report still tells of this one."""
        if "network_format" not in self.options:
            problem = f"{other_reading}, or {own_reading} (--network-format edges)."
            raise self.text.error(line, problem)
        self.note(f"line {line} {other_reading}" if line else other_reading)

    def title(self, at: int) -> str:
        """A column as an option would name it. One that is hard to type goes by its number."""
        name = self.header[at] if at < len(self.header) else ""
        is_handy = name and shortened(name) == name and "," not in name
        return name if is_handy and self.header.count(name) == 1 else str(at + 1)

    def column(self, option: str, name: str) -> int:
        """The index of the column with this name, or else this number."""
        setting = NETWORK_DATA[option]
        if (found := find_column(self.header, setting.flag, name, self.width)) is not None:
            return found
        is_named = self.header and (self.start or TIME_NAME.fullmatch(plain_name(self.title(2))))
        has_third = self.width == 3 or (self.width > 3 and KONECT.match(self.text.content))
        if name == "weight" and has_third and max(self.ends) < 2 and not is_named:
            return 2
        hint = f"Its columns are {numbered(self.header)}." if self.header else "Give its number."
        raise setting.refuse(name, f"{self.text.path} has no such column. {hint}")

    def read_columns(self, wanted: list[int]) -> dict[int, Column]:
        kinds, columns = {at: self._likely_kind(at) for at in wanted}, None
        if self.is_plain:
            columns = read_in_bulk(self.text, self.body[0][0], self.delimiter, self.width, kinds)
        found = dict(zip(kinds, columns or (), strict=False))
        # The rows name the line of a missing end.
        if found and all("" not in (found[at].words or ()) for at in self.ends if at in found):
            return found
        return dict(zip(kinds, columns_of_rows(self._checked_rows(), list(kinds)), strict=True))

    def _likely_kind(self, at: int) -> Any:
        cells = [cells[at] if at < len(cells) else "" for _, cells in self.body]
        if at in self.ends:
            return int if all(map(_WHOLE.fullmatch, cells)) else kind_of_names(self.text, cells)
        is_plain = self.delimiter != ";"  # among semicolons, a point may part thousands
        return float if is_plain and all(map(_DECIMAL.fullmatch, cells)) else object

    def _checked_rows(self) -> Iterator[list[str]]:
        (first, second), rows = self.ends, itertools.islice(self.all_rows(), self.start, None)
        for line, cells in with_progress(self.text, rows):
            if len(cells) != self.width:
                self._check_uneven(line, cells)
                cells = cells + [""] * (self.width - len(cells))
            if not (cells[first] and cells[second]):
                problem = f"an edge needs two nodes, not '{shortened(' '.join(cells).strip())}'."
                if self.delimiter == "\t" and len(" ".join(cells).split()) == self.width:
                    problem += " It has spaces where the other lines have tabs."
                elif not (self.ends_are_known or self.header):
                    problem += f" {ON_HYPEREDGES} {self._advice_on_neighbours()}"
                raise self.text.error(line, problem)
            yield cells

    def _advice_on_neighbours(self) -> str:
        """Seldon's counts would pass for neighbours."""
        rows = [cells[1:] for _, cells in self.head]
        if all(row and row[0] in (f"{len(row) - 1}", f"{(len(row) - 1) / 2:g}") for row in rows):
            return "If each line is a node, a count and neighbours, give --network-format seldon."
        return "If each line is a node and its neighbours, give --network-format adjacency."

    def _check_uneven(self, line: int, cells: list[str]) -> None:
        """A line of another length may list neighbours, or hold a name with a space."""
        before_comment = itertools.takewhile(lambda cell: cell != "#", cells)
        filled = [cell for cell in before_comment if cell]
        if len(filled) < 2 or "edge_columns" in self.options:
            return
        if len(filled) <= self.width and (self.header or self.width == 2):
            return
        if self.header or not self._has_spare_fields(filled):
            raise self.text.error(
                line,
                f"{len(cells)} fields, where other lines have {self.width}. {ON_HYPEREDGES} "
                f"{self._advice_on_neighbours()} If it is one edge, give "
                f"--edge-columns {self.ends[0] + 1},{self.ends[1] + 1}. Names that hold the "
                "separator need quotes first.",
            )
        self.note("fields after the second not used")

    def _has_spare_fields(self, filled: list[str]) -> bool:
        """Whether what follows a line's first two fields is neither a node nor part of a name."""
        extras = filled[2:] or [cell for _, row in self.body for cell in row[2:]]
        ends_are_numbers = all(cell.isdecimal() for cell in filled[:2])
        if ends_are_numbers and not any(map(str.isdecimal, extras)):
            return True
        may_be_names = self.delimiter == " " and any(as_number(cell) is None for cell in extras)
        return "network_format" in self.options and not may_be_names


def unmasked(name: str) -> str:
    marks = (mark for mark, mask in MASKS.items() if name.startswith(mask))
    return next((mark + name[1:] for mark in marks), name)


def wanted_columns(options: Options) -> list[str]:
    """Those that the user named."""
    ends = options["edge_columns"].split(",") if "edge_columns" in options else []
    return [*ends, *filter(None, [options.get("edge_weight")]), *conditions_of(options)]


def with_marked_names(text: Text, options: Options, form: str = "edges") -> Text:
    """Decide whether lines such as `#tag ann` are comments, and mask them if they are data."""
    content = text.content
    if not (("#" in content or "%" in content) and _NAME_OR_COMMENT.search(content)):
        return text
    delimiter = sniff_delimiter(text)
    head = list(itertools.islice(split_rows(text, delimiter), _INSPECTED_ROWS))
    if head and all(
        as_number(cell) is not None for _, row in head[len(head) > 1 :] for cell in row[:2]
    ):
        return text
    widths = {len(cells) for _, cells in head}
    has_attributes, chosen = has_literals(text), options.get("network_format")
    wanted = {name for name in wanted_columns(options) if not name.isdecimal()}

    def masked(found: re.Match[str]) -> str:
        line = found[0]
        cells = re.split(r"[\s,;|]+" if delimiter == " " else re.escape(delimiter), line.strip())
        if form == "adjacency":
            fits = not content.startswith("# GMT ", found.end() + 1)  # networkx's own heading
        elif has_attributes:
            fits = line.endswith("}")
        else:
            is_header = named_ends(cells) or wanted & {cells[0][1:], *cells}
            fits = len(cells) > 1 and (len(cells) in widths or not head) and not is_header
        labels_matrix = bool(head) and cells[0] in head[0][1] and not head[0][1][0]
        if fits and not (chosen or labels_matrix):
            raise text.error(
                content.count("\n", 0, found.start()) + 1,
                f"'{shortened(line)}' may be a comment, or begin with a node's name. For a name, "
                f"give --network-format {form}. For a comment, put a space after the {line[0]}.",
            )
        return MASKS[line[0]] + line[1:] if fits else line

    return dataclasses.replace(text, content=_NAME_OR_COMMENT.sub(masked, content))


def _mixes_blanks(rows: list[NumberedLine]) -> bool:
    """Whether numbers are parted by tabs and spaces alike, as in many of KONECT's files."""
    parts = [[cell.split() for cell in cells[:2]] for _, cells in rows]
    numbers = all(as_number(each) is not None for row in parts for cell in row for each in cell)
    return numbers and all(
        len(row) == 2 and (len(row[0]) > 1) != (len(row[1]) > 1) for row in parts
    )


def _read_head(text: Text, delimiter: str, options: Options) -> Layout:
    layout = Layout(text, delimiter, not has_literals(text), options, text.notes())
    layout.head = list(itertools.islice(layout.all_rows(), _INSPECTED_ROWS))
    if not layout.head:
        raise InputError(f"{text.path}: holds no edges.")
    return layout


def open_layout(text: Text, options: Options) -> Layout:
    layout = _read_head(text, sniff_delimiter(text), options)
    has_spaces = any(" " in "".join(cells) for _, cells in layout.head)
    if layout.delimiter != "\t" or not has_spaces:
        return layout
    if not text.delimiter and (KONECT.match(text.content) or _mixes_blanks(layout.head)):
        return _read_head(text, " ", options)
    return _read_head(with_tabs_restored(text, layout.head), "\t", options)
