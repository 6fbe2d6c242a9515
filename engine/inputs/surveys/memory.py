"""Tables whose cells are values already: plain columns, pandas objects and arrays."""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.inputs.distribution_forms import as_doubles
from engine.inputs.numbers import as_number
from engine.inputs.table_headers import qualtrics_note, qualtrics_rows
from engine.inputs.tables import Table, Variable
from engine.inputs.text import Row, Text

TABLE_LABEL = "table"


def as_cell(value: Any) -> str:
    """A value as a text file would hold it, so that one reader serves all formats."""
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()


def table_of_columns(
    path: Path,
    names: list[str],
    fetch: Callable[[list[int]], Sequence[Sequence[Any]]],
    variables: dict[int, Variable] | None = None,
    first_row: int = 1,
) -> Table:
    """`fetch` gives the columns with these indices, so that no others need be read."""

    def pick(indices: list[int], most: int | None) -> Iterator[Row]:
        cells = (map(as_cell, column[:most]) for column in fetch(indices))
        return enumerate(map(list, zip(*cells, strict=True)), first_row)

    if not names:
        raise InputError(f"{path}: holds no data.")
    return Table(Text(path, "", unit="row"), ",", names, iter(()), [], pick, variables or {})


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")  # whoever has such an object has imported it
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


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


def table_of_frame(path: Path, frame: Any, wanted: list[str], transpose: bool) -> Table:
    if frame.ndim == 1:
        frame = frame.to_frame("values" if frame.name is None else frame.name)
    frame = frame.T if transpose else frame
    names = [str(name) for name in frame.columns]
    top = [(0, list(map(as_cell, row))) for row in frame.iloc[:2].to_numpy(object).tolist()]
    frame = frame.iloc[(extra := qualtrics_rows(names, top)) :]
    columns = [frame.iloc[:, at] for at in range(len(names))]
    for level, name in enumerate(frame.index.names):
        if (name := "index" if name is None else str(name)) in wanted and name not in names:
            names.append(name)
            columns.append(frame.index.get_level_values(level))
    variables = {
        at: Variable(order=tuple(map(as_cell, column.dtype.categories)))
        for at, column in enumerate(columns)
        if getattr(column.dtype, "ordered", False)
    }
    table = table_of_columns(
        path, names, lambda some: [_values(columns[at]) for at in some], variables, 1 + extra
    )
    table.notes.extend(qualtrics_note(extra))
    return table


def array_as_text(path: Path, array: Any) -> Text:
    """An array as the table it would be saved as."""
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{path}: must hold numbers in one or two dimensions.")
    array = as_doubles(array) if array.dtype == np.float32 else array
    rows = array.reshape(len(array), -1).tolist()
    return Text(path, "".join("\t".join(map(repr, row)) + "\n" for row in rows), unit="row")
