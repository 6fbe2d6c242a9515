"""A few columns of a large text table, by Arrow. Whatever is irregular is left to `text.py`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.base.notices import show_progress
from engine.inputs.text import Row, Text, is_comment, split_lines

LEAST_CHARACTERS = 2_000_000  # below this, importing Arrow takes longer than it saves
_BATCH_CHARACTERS = 8_000_000


class _IrregularError(ValueError):
    pass


def _is_empty(line: str, delimiter: str) -> bool:
    padding = f"{delimiter} \t\n"
    return not line.strip(f'{padding}"') and not line.replace('""', "").strip(padding)


def _batches(text: Text, delimiter: str, first: int) -> Iterator[tuple[list[int], str]]:
    """Whole records from line `first` on, with the numbers of the lines that they start on."""
    numbers: list[int] = []
    lines: list[str] = []
    size, is_quoted = 0, False
    for number, line in enumerate(split_lines(text.content), 1):
        if number < first:
            continue
        if not is_quoted:
            if is_comment(line) or _is_empty(line, delimiter):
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
    return [[cell.strip() for cell in table[str(at)].to_pylist()] for at in indices]


def bulk_rows(
    text: Text, delimiter: str, first: int, width: int, indices: list[int]
) -> list[Row] | None:
    """None if the table is small or irregular, or Arrow is not installed."""
    if len(text.content) < LEAST_CHARACTERS or delimiter not in ",;\t|" or width < 2:
        return None
    rows: list[Row] = []
    done = 0
    try:
        for numbers, batch in _batches(text, delimiter, first):
            show_progress(f"Reading {text.path.name}", done / len(text.content))
            done += len(batch)
            cells = zip(*_parse(batch, delimiter, width, indices), strict=True)
            rows += zip(numbers, map(list, cells), strict=True)
    except (ImportError, ValueError):  # Arrow's errors of parsing are ValueErrors
        return None
    return rows
