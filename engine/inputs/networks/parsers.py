"""Reads whole columns of an edge list: in bulk where that is safe, and else row by row."""

import io
import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np

from engine.base.errors import shortened
from engine.base.notices import show_progress
from engine.inputs.networks.columns import Column
from engine.inputs.networks.layout import Layout
from engine.inputs.text import COMMENT_LINE

BULK_FROM = 200_000  # characters; a shorter file is read before pyarrow is imported
_KERNEL_FROM = 40_000_000  # characters, from which a kernel saves the time of loading it
_CHUNK = 2**20
_THREADS = 2
_CACHED = 2**16  # bytes that stay in the processor's cache between passes
_SLOW_FROM = 20_000_000
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?", re.ASCII)


class _IrregularError(ValueError):
    pass


def _in_chunks(layout: Layout, parse: Callable[[bytes], list[Any]]) -> list[list[Any]]:
    """The parts of each column. `parse` gets whole lines below the header, without comments."""
    content, cuts = layout.text.content, [0]
    for _ in range(layout.body[0][0] - 1):
        cuts[0] = content.index("\n", cuts[0]) + 1
    while cuts[-1] < len(content):
        cuts.append(content.find("\n", cuts[-1] + _CHUNK) + 1 or len(content))

    def read(start: int, stop: int) -> list[Any]:
        chunk = content[start:stop]
        if "#" in chunk or "%" in chunk:
            chunk = COMMENT_LINE.sub("", chunk)
        return parse(chunk.encode()) if chunk and not chunk.isspace() else []

    rows = []
    with ThreadPoolExecutor(_THREADS) as pool:
        for start, parts in zip(cuts, pool.map(read, cuts, cuts[1:]), strict=False):
            show_progress(f"Reading {layout.text.path.name}", start / len(content))
            rows += [parts] * bool(parts)
    return list(map(list, zip(*rows, strict=True)))


def _check_padding(chunk: bytes, delimiter: str) -> None:
    """007 is another name than 7, and 0x7 a third."""
    letters, mark = np.frombuffer(chunk, np.uint8), ord(delimiter)
    blocks = (letters[start : start + _CACHED + 2] for start in range(0, len(chunk), _CACHED))
    for block in (np.frombuffer(b"\n" + chunk[:2], np.uint8), *blocks):
        before, after = block[:-2], block[2:]
        opens = before < ord(".") if mark < ord(".") else (before < ord(".")) | (before == mark)
        opens &= block[1:-1] == ord("0")
        if opens.any() and np.any(opens & (after >= ord("0")) & (after != mark)):
            raise _IrregularError


def _narrowed(numbers: Any) -> Any:
    fits = numbers.dtype.kind == "i" and 0 <= numbers.min() <= numbers.max() < 2**32
    return numbers.astype(np.uint32) if fits else numbers


def _as_words(parts: list[Any], is_end: bool) -> Column:
    import pyarrow

    chunks = pyarrow.chunked_array(parts).dictionary_encode().chunks
    words = [word.strip() for word in chunks[-1].dictionary.to_pylist()]
    if any('"' in word or "\n" in word or (is_end and not word) for word in words):
        raise _IrregularError
    return Column(np.concatenate([np.from_dlpack(part.indices) for part in chunks]), words)


def _by_arrow(layout: Layout, kinds: dict[int, str]) -> list[Column]:
    import pyarrow
    from pyarrow import csv

    types, names = {str(at): kind for at, kind in kinds.items()}, map(str, range(layout.width))
    options = (
        csv.ReadOptions(column_names=list(names), use_threads=False, block_size=2 * _CHUNK),
        csv.ParseOptions(delimiter=layout.delimiter),
        csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
    )

    def parse(chunk: bytes) -> list[Any]:
        has_blanks = layout.delimiter == " " and (b"\t" in chunk or b"  " in chunk)
        if has_blanks or (b'"' in chunk and chunk.count(b'"') % 2):
            raise _IrregularError
        if "int64" in types.values():
            _check_padding(chunk, layout.delimiter)
        table = csv.read_csv(pyarrow.BufferReader(chunk), *options).combine_chunks()
        parts = ((table[name].chunk(0), kind == "string") for name, kind in types.items())
        # Arrow's own conversion would import pandas, which takes as long as a million lines.
        return [part if is_text else _narrowed(np.from_dlpack(part)) for part, is_text in parts]

    return [
        _as_words(parts, at in layout.ends) if kind == "string" else Column(np.concatenate(parts))
        for (at, kind), parts in zip(kinds.items(), _in_chunks(layout, parse), strict=True)
    ]


def _by_numpy(layout: Layout, kinds: dict[int, str]) -> list[Column]:
    """Slower than pyarrow and only for numbers, but always there, and at home with any blanks."""
    delimiter = None if layout.delimiter == " " else layout.delimiter
    row = np.dtype([(str(at), kinds.get(at, "S1")) for at in range(layout.width)])

    def parse(chunk: bytes) -> list[Any]:
        if b'"' in chunk:
            raise _IrregularError
        _check_padding(chunk, layout.delimiter)
        table = np.loadtxt(io.BytesIO(chunk), row, None, delimiter, ndmin=1)
        return [_narrowed(table[str(at)]) for at in kinds]

    return [Column(np.concatenate(parts)) for parts in _in_chunks(layout, parse)]


def _by_kernel(layout: Layout, kinds: dict[int, str]) -> list[Column]:
    from engine.kernels.whole_numbers import parse_whole_numbers

    def parse(chunk: bytes) -> list[Any]:
        letters = np.frombuffer(chunk if chunk.endswith(b"\n") else chunk + b"\n", np.uint8)
        numbers = np.empty(len(letters) // 2, np.uint32)
        count = parse_whole_numbers(letters, ord(layout.delimiter), layout.width, numbers)
        if count < 0:
            raise _IrregularError
        return [numbers[at : count : layout.width].copy() for at in kinds]

    return [Column(np.concatenate(parts)) for parts in _in_chunks(layout, parse)]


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
            shown = shortened(" ".join(cells).strip())
            hint = " If each line is a node and its neighbours, give --network-format adjacency."
            hint *= not (layout.ends_are_known or layout.header)
            raise text.error(line, f"an edge needs two nodes, not '{shown}'.{hint}")
        for at, known, column in targets:
            column.append(known[cells[at]])
        if not line % 2**16:
            show_progress(f"Reading {text.path.name}", line / lines)
    return [Column(np.frombuffer(own, np.uint32), list(known)) for _, known, own in targets]


def _kind(layout: Layout, at: int) -> str:
    cells = [cells[at] if at < len(cells) else "" for _, cells in layout.body]
    if at not in layout.ends:
        is_plain = layout.delimiter != ";"  # among semicolons, a point may part thousands
        return "float64" if is_plain and all(map(_DECIMAL.fullmatch, cells)) else "string"
    return "int64" if all(map(_WHOLE.fullmatch, cells)) else "string"


def _in_bulk(layout: Layout, wanted: list[int]) -> list[Column] | None:
    kinds, has_arrow = {at: _kind(layout, at) for at in wanted}, find_spec("pyarrow") is not None
    size, is_whole = len(layout.text.content), all("".join(c).isdecimal() for _, c in layout.body)
    if is_whole and size >= _KERNEL_FROM:
        with suppress(_IrregularError):
            return _by_kernel(layout, kinds)
    if not has_arrow and size >= _SLOW_FROM:
        layout.note("read faster after pip install 'deffuant-tui[data]'")
    words = dict.fromkeys(wanted, "string")
    for applies, read, types in (
        (has_arrow, _by_arrow, kinds),
        ("string" not in kinds.values(), _by_numpy, kinds),
        (has_arrow and kinds != words, _by_arrow, words),
    ):
        if applies:
            with suppress(ValueError):  # as Arrow's and NumPy's errors of parsing are
                return read(layout, types)
    return None


def read_columns(layout: Layout, wanted: list[int]) -> dict[int, Column]:
    """Whatever a bulk parser might read otherwise goes to the rows, which also name a bad line."""
    wanted, is_long = list(dict.fromkeys(wanted)), len(layout.text.content) >= BULK_FROM
    is_bulk = is_long and layout.is_plain and layout.delimiter.isascii()
    columns = _in_bulk(layout, wanted) if is_bulk else None
    return dict(zip(wanted, columns or _by_rows(layout, wanted), strict=True))
