"""Stata and SPSS files, with their value labels and declared missing codes."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from engine.inputs.distribution_forms import as_doubles
from engine.inputs.surveys.libraries import reading_with
from engine.inputs.surveys.memory import as_cell, table_of_columns
from engine.inputs.tables import Table, Variable
from engine.inputs.unpacking import MAX_BYTES, Content, check_size

_CELL_BYTES = 8


def statistical_format(content: Content) -> str:
    """The format's usual suffix, or nothing if it is another format."""
    if content.data.startswith((b"$FL2@", b"$FL3@")):
        return "sav"
    is_old = content.name.lower().endswith(".dta") and content.data[1:3] in (b"\1\1", b"\2\1")
    return "dta" if is_old or content.data.startswith(b"<stata_dta>") else ""


def _variable(meta: Any, name: str, is_stata: bool) -> Variable:
    labels = meta.variable_value_labels.get(name, {})
    is_text = meta.readstat_variable_types[name] == "string"
    # Stata's missing values .a to .z arrive as bare letters.
    letters = tuple("abcdefghijklmnopqrstuvwxyz") if is_stata and not is_text else ()
    spans = [(each["lo"], each["hi"]) for each in meta.missing_ranges.get(name, [])]
    return Variable(
        title=meta.column_names_to_labels.get(name) or "",
        labels={as_cell(code): str(label) for code, label in labels.items()},
        missing_codes=letters + tuple(as_cell(low) for low, high in spans if low == high),
        missing_ranges=tuple((low, high) for low, high in spans if low != high and not is_text),
    )


def _as_written(values: list[Any]) -> list[Any]:
    """Stata's usual type is single precision."""
    numbers = np.array([each if isinstance(each, float) else np.nan for each in values], np.float32)
    pairs = zip(values, as_doubles(numbers).tolist(), strict=True)
    return [short if isinstance(each, float) else each for each, short in pairs]


def open_statistical(path: Path, content: Content) -> Table:
    suffix = statistical_format(content)

    def read(**options: Any) -> Any:
        with reading_with("pyreadstat", path, "Stata" if suffix == "dta" else "SPSS") as library:
            return getattr(library, f"read_{suffix}")(
                io.BytesIO(content.data), output_format="dict", user_missing=True, **options
            )

    _, meta = read(metadataonly=True)
    names: list[str] = meta.column_names
    widths = [max(_CELL_BYTES, meta.variable_storage_width[name]) for name in names]

    def fetch(indices: list[int]) -> list[list[Any]]:
        used, row_bytes = [names[at] for at in indices], sum(widths[at] for at in set(indices))
        # A packed SPSS file need not tell its length, and may hold far more than its size.
        check_size(path, (meta.number_rows or 0) * row_bytes, MAX_BYTES)
        most = 0 if meta.number_rows else MAX_BYTES // row_bytes + 1
        columns, _ = read(usecols=list(dict.fromkeys(used)), row_limit=most)
        check_size(path, len(columns[used[0]]) * row_bytes, MAX_BYTES)
        types = meta.readstat_variable_types
        return [_as_written(columns[n]) if types[n] == "float" else columns[n] for n in used]

    variables = {at: _variable(meta, name, suffix == "dta") for at, name in enumerate(names)}
    return table_of_columns(path, names, fetch, variables)
