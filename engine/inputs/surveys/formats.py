"""Opens a table of any format: a file, a pandas object, an array or a dict of columns."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.files.text import Text, with_delimiter
from engine.files.unpacking import NPZ_MARK, read_content
from engine.inputs.foreign import OPINIONS, as_text
from engine.inputs.limits import read_array
from engine.inputs.numbers import as_number
from engine.inputs.objects import is_pandas
from engine.inputs.surveys.headers import whole_header
from engine.inputs.surveys.selection import Selection
from engine.inputs.surveys.statistical import open_statistical, statistical_format
from engine.inputs.surveys.tables import (
    SurveyTable,
    Variable,
    as_cell,
    open_table,
    table_of_columns,
)
from engine.inputs.surveys.workbooks import WORKBOOK_MARKS, open_workbook
from engine.model.distribution_forms import as_doubles

TABLE_LABEL = "table"


def is_table(value: Any, selection: dict[str, Any]) -> bool:
    """Whether a value from Python is read like a file, and not as one opinion for each agent."""
    if not is_pandas(value):
        return isinstance(value, np.ndarray) and bool(selection)
    if selection or value.ndim == 2 or value.isna().any():
        return True
    return value.dtype.kind == "O" and any(as_number(str(each)) is None for each in value.unique())


def _values(series: Any) -> list[Any]:
    if series.dtype.name.lower() == "float32":
        return list(as_doubles(series.to_numpy(np.float32, na_value=np.nan)).tolist())
    return [None if gap else each for each, gap in zip(series, series.isna(), strict=True)]


def _open_frame(path: Path, frame: Any, wanted: list[str], transpose: bool) -> SurveyTable:
    if frame.ndim == 1:
        frame = frame.to_frame("values" if frame.name is None else frame.name)
    frame = frame.T if transpose else frame
    top = [list(map(as_cell, row)) for row in frame.iloc[:2].to_numpy(object).tolist()]
    if not len(frame.columns):
        raise InputError(f"{path}: holds no data.")
    header = whole_header([str(name) for name in frame.columns], top)
    frame, names = frame.iloc[header.extra_rows :], header.names
    columns = [frame.iloc[:, at] for at in range(len(names))]
    for level, name in enumerate(frame.index.names):
        if (name := "index" if name is None else str(name)) in wanted and name not in names:
            names.append(name)
            columns.append(frame.index.get_level_values(level))
    variables = dict(enumerate(map(Variable, header.titles))) | {
        at: Variable(order=tuple(map(as_cell, column.dtype.categories)))
        for at, column in enumerate(columns)
        if getattr(column.dtype, "ordered", False)
    }

    def fetch(indices: list[int]) -> list[list[Any]]:
        return [_values(columns[at]) for at in indices]

    table = table_of_columns(path, names, fetch, variables, 1 + header.extra_rows)
    return replace(table, notes=header.notes)


def _array_as_text(path: Path, array: Any) -> Text:
    """An array as the table it would be saved as."""
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{path}: must hold numbers in one or two dimensions.")
    array = as_doubles(array) if array.dtype == np.float32 else array
    rows = array.reshape(len(array), -1).tolist()
    return Text(path, "".join("\t".join(map(repr, row)) + "\n" for row in rows), unit="row")


def _without_transpose(table: SurveyTable, selection: Selection) -> SurveyTable:
    if selection.options.get("transpose"):
        raise InputError(f"--transpose: the variables of {table.text.path} are its columns.")
    return table


def _open_object(path: Path, columns: Any, selection: Selection) -> SurveyTable:
    if is_pandas(columns):
        transpose = selection.options.get("transpose", False)
        return _open_frame(path, columns, selection.wanted, transpose)
    if isinstance(columns, np.ndarray):
        return open_table(_array_as_text(path, columns), selection)
    values = list(columns.values())
    table = table_of_columns(path, list(columns), lambda some: [values[at] for at in some], {})
    return _without_transpose(table, selection)


def open_source(path: Path, selection: Selection, columns: Any = None) -> SurveyTable:
    """With `columns` (a dict of lists, a pandas object or an array), `path` only labels them."""
    content = read_content(path) if columns is None else None
    data = content.data if content else b""
    is_workbook = data.startswith(WORKBOOK_MARKS) and not re.match(NPZ_MARK, data)
    if "sheet" in selection.options and not is_workbook:
        raise InputError(f"--sheet: {path} is no Excel workbook.")
    if content is None:
        return _open_object(path, columns, selection)
    if is_workbook:
        table = open_workbook(path, data, selection)
    elif statistical_format(content):
        table = _without_transpose(open_statistical(path, content, selection), selection)
    elif data.startswith(b"\x93NUMPY"):
        try:
            array = read_array(io.BytesIO(data), len(data))
        except ValueError as error:
            raise InputError(f"{path}: not a readable .npy array ({error}).") from None
        table = open_table(_array_as_text(path, array), selection)
    else:
        text = as_text(path, content, OPINIONS, selection.encoding, selection.words)
        return open_table(with_delimiter(text, selection.options.get("delimiter")), selection)
    table.notes[:0] = content.notes
    return table
