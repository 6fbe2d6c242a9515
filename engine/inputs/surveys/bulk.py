"""A few columns of a large text table, by Arrow. Whatever is irregular is left to `text.py`."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.base.notices import show_progress
from engine.inputs.text import Row, Text, is_comment

LEAST_CHARACTERS = 2_000_000  # below this, importing Arrow takes longer than it saves
_BATCH_CHARACTERS = 1_000_000  # which stay in the processor's cache


class _IrregularError(ValueError):
    pass


def _batches(text: Text, delimiter: str, first: int) -> Iterator[tuple[list[int], str]]:
    """Whole records from line `first` on, with the numbers of the lines that they start on."""
    content, empty = text.content, re.compile(rf'(?:[{delimiter} \t]|"")*+$')
    numbers: list[int] = []
    lines: list[str] = []
    number, stop, size, is_quoted = 0, 0, 0, False
    while (start := stop) < len(content):
        number, stop = number + 1, content.find("\n", start) + 1 or len(content)
        if number < first:
            continue
        line = content[start:stop]
        if not is_quoted:
            if not line[0].isdigit() and (is_comment(line) or empty.match(line)):
                continue
            if size > _BATCH_CHARACTERS:
                yield numbers, "".join(lines)
                numbers, lines, size = [], [], 0
            numbers.append(number)
        is_quoted ^= '"' in line and line.count('"') % 2 == 1
        lines.append(line)
        size += len(line)
    if is_quoted:
        raise _IrregularError
    yield numbers, "".join(lines)


def _check_quotes(data: bytes, delimiter: str) -> None:
    """Counting quotation marks finds the records only if each opening one starts its cell."""
    letters = np.frombuffer(b"\n" + data, np.uint8)
    before = letters[np.flatnonzero(letters == ord('"'))[::2] - 1]
    if before.tobytes().translate(None, f'{delimiter}"\n'.encode()):
        raise _IrregularError


def _parse(batch: str, delimiter: str, width: int, indices: list[int]) -> list[list[str]]:
    import pyarrow
    from pyarrow import csv

    data, used = batch.encode(), [str(at) for at in dict.fromkeys(indices)]
    if '"' in batch:
        _check_quotes(data, delimiter)
    table: Any = csv.read_csv(
        pyarrow.BufferReader(data),
        csv.ReadOptions(
            column_names=[str(at) for at in range(width)],
            use_threads=False,
            block_size=len(data) + 1,
        ),
        csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        csv.ConvertOptions(
            include_columns=used, column_types=dict.fromkeys(used, pyarrow.string())
        ),
    )
    return [list(map(str.strip, table[str(at)].to_pylist())) for at in indices]


def bulk_rows(
    text: Text, delimiter: str, first: int, width: int, indices: list[int]
) -> Iterator[Row] | None:
    """None if the table is small or irregular, or Arrow is not installed."""
    if len(text.content) < LEAST_CHARACTERS or delimiter not in ",;\t|" or width < 2:
        return None
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in indices]
    done = 0
    try:
        for numbers, batch in _batches(text, delimiter, first):
            show_progress(f"Reading {text.path.name}", done / len(text.content))
            done += len(batch)
            lines += numbers
            for column, cells in zip(
                columns, _parse(batch, delimiter, width, indices), strict=True
            ):
                column += cells
            if len(columns[0]) != len(lines):
                raise _IrregularError
    except (ImportError, ValueError):  # Arrow's errors of parsing are ValueErrors
        return None
    return zip(lines, map(list, zip(*columns, strict=True)), strict=True)
