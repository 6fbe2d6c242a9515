"""Whole columns of a table, be it a survey or a list of edges, and the ways to read them.

`columns_of_rows` takes any rows, and defines what is right. `read_in_bulk` is many times quicker
on a long text, and declines whatever it might read otherwise.
"""

import io
import itertools
import operator
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened
from engine.base.notices import show_progress
from engine.files.text import COMMENT_LINE, Text, as_label, folded
from engine.inputs.numbers import as_number

Mask = NDArray[np.bool_]

# A cell whose value its file does not give holds this mark, and then the reason.
UNREADABLE = "\ue000"
BULK_FROM = 200_000  # characters
FEW_WORDS = 2**16  # to remember at a time, in a column that may hold millions of different ones

_KERNEL_FROM = 40_000_000  # characters, from which a kernel saves the time of loading it
_INDEX_FROM = 4_000_000  # characters, likewise for the kernel that numbers names
_WIDEST_NAME = 80  # letters; an array of longer ones takes too much memory
_CHUNK = 2**20  # characters
_BLOCK = 1000  # rows
_THREADS = 2
_END_MARK = "-987654321"
_SPACED_QUOTE = r' "(?<=[{} \n] ")'


def as_numbers(values: Iterable[Any]) -> Floats:
    """NaN stands for whatever is no number."""
    logical = {"true": 1.0, "false": 0.0}
    cells = list(map(str, values))
    known = {cell: logical.get(cell.lower(), as_number(cell)) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], np.float64)


@dataclass(frozen=True)
class Column:
    """Most columns repeat a few words, so each row holds only the index of its word."""

    cells: Any  # those indices, or numbers if there are no words
    words: Any = None  # a sequence of texts, not always all different

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Column":
        return columns_of_rows(zip(cells, strict=True), [0])[0]

    @cached_property
    def distinct(self) -> set[str]:
        return set(map(as_label, self.spelled().words))

    def numbers(self) -> Floats:
        values = self.cells if self.words is None else as_numbers(self.words)[self.cells]
        return np.asarray(values, np.float64)

    def spelled(self) -> "Column":
        """The same column, with words even if they are numbers."""
        if self.words is not None:
            return self
        values, indices = np.unique(self.cells, return_inverse=True)
        return Column(indices, [as_label(str(value)) for value in values.tolist()])

    def map(self, function: Callable[[str], Any], kind: type = bool) -> Any:
        """The function's value in each row. It is called once for each word."""
        return np.fromiter(map(function, self.words), kind, len(self.words))[self.cells]

    def only(self, rows: Mask) -> "Column":
        """These rows, and the words that they use."""
        if rows.all():
            return self
        if self.words is None:
            return Column(self.cells[rows])
        cells, is_used = self.cells[rows], np.zeros(len(self.words), bool)
        is_used[cells] = True
        places = np.cumsum(is_used, dtype=np.uint32) - np.uint32(1)
        if isinstance(self.words, np.ndarray):
            return Column(places[cells], self.words[is_used])
        return Column(places[cells], list(itertools.compress(self.words, is_used)))


class _ColumnBuilder:
    """Beyond `most_words` it packs the words that it has met, and starts to learn them anew."""

    def __init__(self, most_words: int) -> None:
        self._most_words = most_words
        self._indices: dict[str, int] = defaultdict(itertools.count().__next__)
        self._packed: list[Any] = []
        self._parts: list[Any] = [np.empty(0, np.uint32)]

    def add(self, cells: Iterable[str]) -> None:
        if len(self._indices) > self._most_words:
            self._packed.append(np.array(list(map(str.strip, self._indices)), "T"))
            self._indices.clear()
        self._parts.append(np.fromiter(map(self._indices.__getitem__, cells), np.uint32))

    def column(self) -> Column:
        words: Any = list(map(str.strip, self._indices))
        if self._packed:
            words = np.concatenate([*self._packed, np.array(words, "T")])
        return Column(np.concatenate(self._parts), words)


def columns_of_rows(
    rows: Iterator[Sequence[str]], indices: list[int], most_words: int = sys.maxsize
) -> list[Column]:
    builders = [_ColumnBuilder(most_words) for _ in indices]
    while block := list(itertools.islice(rows, _BLOCK)):
        for at, builder in zip(indices, builders, strict=True):
            builder.add(map(operator.itemgetter(at), block))
    return [builder.column() for builder in builders]


def _chunks(text: Text, first_line: int) -> Iterator[slice]:
    """Whole lines. A chunk goes on for a while if it seems to end within quotes."""
    content, start = text.content, 0
    has_quotes = '"' in content
    for _ in range(first_line - 1):
        start = content.index("\n", start) + 1
    while start < len(content):
        stop = content.find("\n", start + _CHUNK) + 1 or len(content)
        quotes = content.count('"', start, stop) if has_quotes else 0
        while quotes % 2 and stop < min(len(content), start + 2 * _CHUNK):
            further = content.find("\n", stop) + 1 or len(content)
            quotes, stop = quotes + content.count('"', stop, further), further
        yield slice(start, stop)
        start = stop


def _show_progress(text: Text, span: slice) -> None:
    show_progress(f"Reading {text.path.name}", span.start / len(text.content))


def _by_kernel(
    text: Text, first_line: int, delimiter: str, width: int, indices: list[int]
) -> list[Column]:
    """For a table of nothing but whole numbers."""
    from engine.kernels.whole_numbers import parse_whole_numbers

    def parse(span: slice) -> list[Any]:
        chunk = text.content[span]
        chunk = COMMENT_LINE.sub("", chunk) if "#" in chunk or "%" in chunk else chunk
        letters = np.frombuffer(f"{chunk}\n".encode(), np.uint8)
        numbers = np.empty(len(letters) // 2, np.uint32)
        if (count := parse_whole_numbers(letters, ord(delimiter), width, numbers)) < 0:
            raise ValueError("not all plain whole numbers")
        return [numbers[at:count:width].copy() for at in indices]

    spans, parsed = list(_chunks(text, first_line)), []
    with ThreadPoolExecutor(_THREADS) as pool:
        for span, parts in zip(spans, pool.map(parse, spans), strict=True):
            _show_progress(text, span)
            parsed.append(parts)
    return [Column(np.concatenate(parts)) for parts in zip(*parsed, strict=True)]


def _has_leading_zeros(chunk: str, delimiter: str) -> bool:
    """007 is another name than 7, and +7 a third. An exponent may have both."""
    plain = chunk.replace("e-", "e").replace("e+", "e") if "e" in chunk else chunk
    letters = np.frombuffer(f"\n{plain}".encode(), np.uint8)
    before, after = letters[:-2], letters[2:]
    starts_cell = (before < ord(".")) | (before == ord(delimiter))
    is_followed = (after >= ord("0")) & (after <= ord("9"))
    return "+" in plain or bool(np.any(starts_cell & (letters[1:-1] == ord("0")) & is_followed))


def _parse_chunk(chunk: str, delimiter: str, row: np.dtype[Any]) -> Any:
    """The chunk as an array of rows. A ValueError says that `split_rows` might not agree."""
    mark = re.escape(delimiter)
    no_row = rf'\n(?:{COMMENT_LINE.pattern[1:]}|(?:[^\S\n]|[{mark}"])++$)'
    rows = re.sub(no_row, "", f"\n{chunk}", flags=re.MULTILINE)
    if '"' in chunk and (
        len(rows) <= len(chunk) or delimiter == " " or re.search(_SPACED_QUOTE.format(mark), rows)
    ):
        raise ValueError("the quotes need care")
    # An open quotation mark would swallow this last row.
    lines = io.StringIO(f"{rows}\n{delimiter.join([_END_MARK] * len(row.names or ()))}\n")
    table = np.loadtxt(lines, row, None, delimiter.strip(" ") or None, quotechar='"', ndmin=1)
    if any(str(cell).removesuffix(".0") not in ("", _END_MARK) for cell in table[-1].item()):
        raise ValueError("a quotation mark is left open")
    return table[:-1]


def _by_numpy(
    text: Text, first_line: int, delimiter: str, width: int, kinds: dict[int, Any], most_words: int
) -> list[Column]:
    row = np.dtype([(str(at), kinds.get(at, "U0")) for at in range(width)])
    builders = {at: _ColumnBuilder(most_words) for at in kinds if kinds[at] is object}
    parts: dict[int, list[Any]] = {at: [] for at in kinds if at not in builders}
    indexes = {at: _name_index(row[str(at)]) for at in parts if row[str(at)].kind == "U"}
    for span in _chunks(text, first_line):
        _show_progress(text, span)
        if int in kinds.values() and _has_leading_zeros(text.content[span], delimiter):
            raise ValueError("not all plain numbers")
        table = _parse_chunk(text.content[span], delimiter, row)
        for at, builder in builders.items():
            builder.add(table[str(at)].tolist())
        for at in parts:
            cells = indexes[at].indices(table[str(at)]) if at in indexes else table[str(at)]
            is_small = cells.dtype.kind == "i" and not np.any(cells >> 32)
            parts[at].append(cells.astype(np.uint32 if is_small else cells.dtype))
    words = {at: list(map(str.strip, index.names())) for at, index in indexes.items()}
    return [
        builders[at].column()
        if at in builders
        else Column(np.concatenate(parts[at]), words.get(at))
        for at in kinds
    ]


def _name_index(kind: np.dtype[Any]) -> Any:
    from engine.inputs.name_index import NameIndex

    return NameIndex(kind.itemsize // 4)


def kind_of_names(text: Text, examples: Iterable[str]) -> Any:
    """The type in which `read_in_bulk` is quickest for a column of many different names."""
    width = max(map(len, examples)) + 12  # later names may be longer
    return f"U{width}" if len(text.content) >= _INDEX_FROM and width <= _WIDEST_NAME else object


def read_in_bulk(
    text: Text,
    first_line: int,
    delimiter: str,
    width: int,
    kinds: dict[int, Any],
    most_words: int = sys.maxsize,
) -> list[Column] | None:
    """None if the text is short or irregular.

    `kinds` has the type to try for each column that is wanted: int, float, object for words, or
    what `kind_of_names` gives.
    """
    if len(text.content) < BULK_FROM or not delimiter.isascii():
        return None
    may_be_whole = {int, float}.issuperset(kinds.values()) and "." not in text.content[-1000:]
    if may_be_whole and len(text.content) >= _KERNEL_FROM:
        with suppress(ValueError):
            return _by_kernel(text, first_line, delimiter, width, list(kinds))
    words = dict.fromkeys(kinds, object)
    for each in [words] if kinds == words else [kinds, words]:
        with warnings.catch_warnings(), suppress(ValueError):
            # Before version 2.3, NumPy takes 7.5 for the whole number 7 unless it may not warn.
            warnings.simplefilter("error", DeprecationWarning)
            return _by_numpy(text, first_line, delimiter, width, each, most_words)
    return None


def find_column(names: Sequence[str], flag: str, name: str, width: int) -> int | None:
    """The index of the column with this name, in any case, or else with this number."""
    matches = [at for at, each in enumerate(names) if each == name]
    matches = matches or [at for at, each in enumerate(names) if folded(each) == folded(name)]
    if len(matches) > 1:
        numbers = listing(str(at + 1) for at in matches)
        raise InputError(f"{flag} {name}: columns {numbers} have that name. Give the number.")
    if matches:
        return matches[0]
    return (
        int(name) - 1 if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= width else None
    )


def told_apart(names: Sequence[str], width: int = 60) -> list[str]:
    """Names shortened for a list. One that starts like another keeps the part where it differs."""
    order = sorted(set(names))
    shared = dict.fromkeys(order, 0)
    for pair in itertools.pairwise(order):
        alike = sum(itertools.takewhile(bool, map(operator.eq, *pair)))
        shared |= {name: max(shared[name], alike) for name in pair}

    def short(name: str) -> str:
        if len(name) <= width or shared[name] < width // 2:
            return shortened(name, width)
        opening = f"{name[: width // 4]}..."
        start = min(shared[name] - width // 4, len(name) - (width - len(opening)))
        return shortened(opening + name[start:], width)

    return list(map(short, names))


def numbered(names: Sequence[str], most: int = 30) -> str:
    """A list of columns for a message."""
    shown = [f"[{at}] {name}" for at, name in enumerate(told_apart(names)[:most], 1)]
    return ", ".join(shown) + (f" and {len(names) - most:,} more" if len(names) > most else "")
