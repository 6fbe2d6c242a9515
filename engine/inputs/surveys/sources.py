"""Opens a table of any format."""

import io
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.inputs.npy import read_array
from engine.inputs.surveys.bulk import bulk_rows
from engine.inputs.surveys.memory import array_as_text, is_pandas, table_of_columns, table_of_frame
from engine.inputs.surveys.selection import Selection
from engine.inputs.surveys.statistical import open_statistical, statistical_format
from engine.inputs.surveys.workbooks import WORKBOOK_MARKS, read_sheet
from engine.inputs.tables import Table, open_table, table_of_rows
from engine.inputs.text import Row, Text, decode, sniff_delimiter, split_rows, with_progress
from engine.inputs.unpacking import read_content


def _transposed(text: Text, delimiter: str, rows: list[Row], selection: Selection) -> Table:
    width = max((len(cells) for _, cells in rows), default=0)
    for line, cells in rows:
        if len(cells) != width:
            raise text.error(line, f"{len(cells)} fields, but --transpose needs {width} in each.")
    columns = enumerate(map(list, zip(*(cells for _, cells in rows), strict=True)), 1)
    filled = ((number, cells) for number, cells in columns if any(cells))
    text, notes = replace(text, unit="column"), [*text.notes(), "transposed"]
    return table_of_rows(text, delimiter, filled, selection.wanted, selection.answers, notes)


def _open_text(text: Text, selection: Selection) -> Table:
    if selection.options.get("transpose"):
        delimiter = sniff_delimiter(text)
        return _transposed(text, delimiter, list(split_rows(text, delimiter)), selection)
    table = open_table(text, selection.wanted, selection.answers)

    def pick(indices: list[int], most: int | None) -> Iterator[Row]:
        if most is None and table.first_line:
            rows = bulk_rows(text, table.delimiter, table.first_line, len(table.names), indices)
            if rows is not None:
                return rows
        return with_progress(text, table.cells(indices, most))

    return replace(table, pick=pick)


def _open_workbook(path: Path, data: bytes, selection: Selection) -> Table:
    rows, notes = read_sheet(path, data, selection)
    text = Text(path, "", unpacking=tuple(notes), unit="row")
    margin = min(len(list(itertools.takewhile("".__eq__, cells))) for _, cells in rows)
    rows = [(number, cells[margin:]) for number, cells in rows] if margin else rows
    if selection.options.get("transpose"):
        return _transposed(text, ",", rows, selection)
    return table_of_rows(text, ",", iter(rows), selection.wanted, selection.answers, notes)


def _without_transpose(table: Table, selection: Selection) -> Table:
    if selection.options.get("transpose"):
        raise InputError(f"--transpose: the variables of {table.text.path} are its columns.")
    return table


def _open_object(path: Path, columns: Any, selection: Selection) -> Table:
    if is_pandas(columns):
        transpose = selection.options.get("transpose", False)
        return table_of_frame(path, columns, selection.wanted, transpose)
    if isinstance(columns, np.ndarray):
        return _open_text(array_as_text(path, columns), selection)
    values = list(columns.values())
    table = table_of_columns(path, list(columns), lambda some: [values[at] for at in some])
    return _without_transpose(table, selection)


def open_source(path: Path, selection: Selection, columns: Any = None) -> Table:
    """With `columns` (a dict of lists, a pandas object or an array), `path` only labels them."""
    content = read_content(path) if columns is None else None
    if "sheet" in selection.options and not (content and content.data.startswith(WORKBOOK_MARKS)):
        raise InputError(f"--sheet: {path} is no Excel workbook.")
    if content is None:
        return _open_object(path, columns, selection)
    if content.data.startswith(WORKBOOK_MARKS):
        table = _open_workbook(path, content.data, selection)
    elif statistical_format(content):
        table = _without_transpose(open_statistical(path, content), selection)
    elif content.data.startswith(b"\x93NUMPY"):
        try:
            array = read_array(io.BytesIO(content.data), len(content.data))
        except (ValueError, MemoryError) as error:
            raise InputError(f"{path}: not a readable .npy array ({error}).") from None
        table = _open_text(array_as_text(path, array), selection)
    else:
        table = _open_text(decode(path, content.data, selection.words), selection)
    return replace(table, notes=[*content.notes, *table.notes])
