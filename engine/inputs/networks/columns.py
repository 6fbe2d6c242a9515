"""Whole columns of an edge list: in bulk where a library can, and else row by row."""

import io
import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.errors import shortened
from engine.base.notices import show_progress
from engine.inputs.networks.assembly import as_weights, in_name_order
from engine.inputs.networks.layout import Layout
from engine.inputs.text import as_label

BULK_FROM = 200_000  # characters; a shorter file is read before pyarrow is imported
_CHUNK = 2**22
_CACHED = 2**16  # bytes that stay in the processor's cache between passes
_SLOW_FROM = 20_000_000
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", re.ASCII)
_COMMENT_LINE = re.compile(r"^(%|#(?!N/A|[A-Z/0]+[!?])).*", re.MULTILINE)


@dataclass(frozen=True)
class Column:
    cells: Any  # numbers, or else indices into `words`
    words: list[str] | None = None

    @cached_property
    def distinct(self) -> set[str]:
        if self.words is not None:
            return set(map(as_label, self.words))
        return {as_label(str(each)) for each in np.unique(self.cells).tolist()}

    def numbers(self) -> Floats:
        if self.words is None:
            return np.asarray(self.cells, np.float64)
        numbers: Floats = as_weights(self.words)[self.cells]
        return numbers

    def spelled(self) -> tuple[list[str], Any]:
        if self.words is not None:
            return self.words, self.cells
        values, codes = np.unique(self.cells, return_inverse=True)
        return list(map(str, values.tolist())), codes


def number_nodes(first: Column, second: Column) -> tuple[list[str], Indices, Indices]:
    """The names in two columns, in order, and each column as indices into them."""
    a, b = first.cells, second.cells
    if first.words is None and second.words is None and a.dtype.kind == b.dtype.kind == "i":
        low, high = min(a.min(), b.min()), int(max(a.max(), b.max()))
        if low >= 0 and high < 8 * len(a):  # a table is far quicker than a sort
            present = np.zeros(high + 1, bool)
            for start in range(0, len(a), _CACHED):  # NumPy widens the indices that it is given
                for end in (a, b):
                    present[end[start : start + _CACHED].astype(np.intp)] = True
            names = list(map(str, np.flatnonzero(present).tolist()))
            if len(names) == len(present):
                return names, a, b
            place = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
            return names, place[a], place[b]
    (words, a), (more, b) = first.spelled(), second.spelled()
    names, places = in_name_order([*words, *more])
    return names, places[: len(words)][a], places[len(words) :][b]


def _chunks(layout: Layout) -> Iterator[bytes]:
    """Whole lines below the header, without comments."""
    content, start = layout.text.content, 0
    for _ in range(layout.body[0][0] - 1):
        start = content.index("\n", start) + 1
    while start < len(content):
        show_progress(f"Reading {layout.text.path.name}", start / len(content))
        stop = content.find("\n", start + _CHUNK) + 1 or len(content)
        chunk, start = content[start:stop], stop
        if "#" in chunk or "%" in chunk:
            chunk = _COMMENT_LINE.sub("", chunk)
        if not chunk.isspace() and chunk:
            yield chunk.encode()


def _has_padded_number(chunk: bytes, delimiter: str) -> bool:
    """007 is another name than 7, and 0x7 a third."""
    letters = np.frombuffer(b"\n" + chunk + b"\n", np.uint8)
    mark = ord(delimiter)
    for start in range(0, len(chunk), _CACHED):
        block = letters[start : start + _CACHED + 2]
        before, after = block[:-2], block[2:]
        opens = before < ord(".") if mark < ord(".") else (before < ord(".")) | (before == mark)
        opens &= block[1:-1] == ord("0")
        if opens.any() and np.any(opens & (after >= ord("0")) & (after != mark)):
            return True
    return False


def _as_numpy(parts: list[Any]) -> Any:
    """Arrow's own conversion would import pandas, which takes as long as a million lines."""
    return np.concatenate([np.from_dlpack(part) for part in parts])


def _narrowed(numbers: Any) -> Any:
    fits = (
        numbers.dtype.kind == "i" and len(numbers) and 0 <= numbers.min() <= numbers.max() < 2**31
    )
    return numbers.astype(np.int32) if fits else numbers


def _by_arrow(layout: Layout, kinds: dict[int, str]) -> list[Column] | None:
    import pyarrow
    from pyarrow import csv

    types = {str(at): kind for at, kind in kinds.items()}
    options = (
        csv.ReadOptions(column_names=list(map(str, range(layout.width)))),
        csv.ParseOptions(delimiter=layout.delimiter),
        csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
    )
    parts: dict[str, list[Any]] = {name: [] for name in types}
    for chunk in _chunks(layout):
        if layout.delimiter == " " and (b"\t" in chunk or b"  " in chunk):
            return None
        if "int64" in types.values() and _has_padded_number(chunk, layout.delimiter):
            return None
        if b'"' in chunk and chunk.count(b'"') % 2:
            return None
        try:
            table = csv.read_csv(pyarrow.BufferReader(chunk), *options)
        except pyarrow.ArrowInvalid:
            return None
        for name, kind in types.items():
            found = table[name].chunks
            parts[name] += found if kind == "string" else [_narrowed(_as_numpy(found))]
    columns = []
    for name, kind in types.items():
        if kind != "string":
            columns.append(Column(np.concatenate(parts.pop(name))))
            continue
        coded = pyarrow.chunked_array(parts.pop(name)).dictionary_encode()
        words = [word.strip() for word in coded.chunks[-1].dictionary.to_pylist()]
        is_end = int(name) in layout.ends
        if any('"' in word or "\n" in word or (is_end and not word) for word in words):
            return None
        columns.append(Column(_as_numpy([part.indices for part in coded.chunks]), words))
    return columns


def _by_numpy(layout: Layout, kinds: dict[int, str]) -> list[Column] | None:
    """Slower than pyarrow and only for numbers, but always there, and at home with any blanks."""
    delimiter = None if layout.delimiter == " " else layout.delimiter
    row = np.dtype([(str(at), kinds.get(at, "S1")) for at in range(layout.width)])
    parts = []
    for chunk in _chunks(layout):
        if _has_padded_number(chunk, layout.delimiter) or b'"' in chunk:
            return None
        try:
            table = np.loadtxt(io.BytesIO(chunk), row, None, delimiter, ndmin=1)
        except ValueError:
            return None
        parts.append([_narrowed(table[str(at)]) for at in kinds])
    return [Column(np.concatenate(each)) for each in zip(*parts, strict=True)]


def _by_rows(layout: Layout, wanted: list[int]) -> list[Column]:
    seen: list[dict[str, int]] = [defaultdict(itertools.count().__next__) for _ in wanted]
    codes = [array("I") for _ in wanted]
    targets = list(zip(wanted, seen, codes, strict=True))
    text, (first, second), width = layout.text, layout.ends, layout.width
    lines = text.content.count("\n") + 1
    for line, cells in layout.rows():
        if len(cells) != width:
            layout.check_uneven(line, cells)
            cells = cells + [""] * (width - len(cells))
        if not (cells[first] and cells[second]):
            raise text.error(
                line,
                f"an edge needs two nodes, not '{shortened(' '.join(cells).strip())}'. If each "
                "line is a node and its neighbours, give --network-format adjacency.",
            )
        for at, known, column in targets:
            column.append(known[cells[at]])
        if not line % 2**16:
            show_progress(f"Reading {text.path.name}", line / lines)
    return [Column(np.frombuffer(own, np.uint32), list(known)) for _, known, own in targets]


def _kind(layout: Layout, at: int) -> str:
    cells = [cells[at] if at < len(cells) else "" for _, cells in layout.body]
    if at not in layout.ends:
        return "float64" if all(map(_DECIMAL.fullmatch, cells)) else "string"
    return "int64" if all(map(_WHOLE.fullmatch, cells)) else "string"


def read_columns(layout: Layout, wanted: list[int]) -> dict[int, Column]:
    """Whatever a bulk parser might read otherwise goes to the rows, which also name a bad line."""
    wanted, size, columns = list(dict.fromkeys(wanted)), len(layout.text.content), None
    if size >= BULK_FROM and layout.is_plain and layout.delimiter.isascii():
        kinds = {at: _kind(layout, at) for at in wanted}
        has_arrow = find_spec("pyarrow") is not None
        columns = _by_arrow(layout, kinds) if has_arrow else None
        if columns is None and "string" not in kinds.values():
            columns = _by_numpy(layout, kinds)
        if columns is None and has_arrow and set(kinds.values()) != {"string"}:
            columns = _by_arrow(layout, dict.fromkeys(wanted, "string"))
        if not has_arrow and size >= _SLOW_FROM:
            layout.note("read faster after pip install 'deffuant-tui[data]'")
    return dict(zip(wanted, columns or _by_rows(layout, wanted), strict=True))
