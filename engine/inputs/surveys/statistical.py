"""Stata and SPSS files, with their value labels and declared missing codes."""

import codecs
import io
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.files.text import likely_code_page
from engine.files.unpacking import MAX_BYTES, Content, check_size
from engine.inputs.foreign import reading_with
from engine.inputs.surveys.selection import Selection
from engine.inputs.surveys.tables import SurveyTable, Variable, as_cell, table_of_columns
from engine.model.distribution_forms import as_doubles

_CELL_BYTES = 8


def statistical_format(content: Content) -> str:
    """The format's usual suffix, or nothing if it is another format."""
    if content.data.startswith((b"$FL2@", b"$FL3@")):
        return "sav"
    is_old = content.name.lower().endswith(".dta") and content.data[1:3] in (b"\1\1", b"\2\1")
    return "dta" if is_old or content.data.startswith(b"<stata_dta>") else ""


class _Decoder:
    """Decodes each text by itself, because files mix encodings and cut labels within a letter.

    pyreadstat gives up on a whole file for one such label. So it is asked for Latin-1, which
    has a letter for every byte.
    """

    def __init__(self, meta: Any, declared: str, selection: Selection) -> None:
        self._meta, self._selection = meta, selection
        self._first = declared if declared and not selection.encoding else "utf-8"
        self.notes: list[str] = []

    @cached_property
    def _code_page(self) -> str:
        labels = (each.values() for each in self._meta.value_labels.values())
        texts = "\n".join(str(text) for some in (self._meta.column_names, *labels) for text in some)
        given = self._selection.encoding
        page = given or likely_code_page(texts.encode("latin1", "replace"), self._selection.words)
        self.notes.append(f"some text read as {page}{'' if given else ' (or give --encoding)'}")
        return page

    def __call__(self, value: Any) -> Any:
        if not isinstance(value, str) or value.isascii():
            return value
        data = value.encode("latin1")
        with suppress(LookupError, UnicodeDecodeError):
            # This leaves out a letter that is cut short, which may instead be a code page's.
            text = codecs.getincrementaldecoder(self._first)().decode(data)
            if not text.isascii():
                return text
        return data.decode(self._code_page, "backslashreplace")


def _variable(meta: Any, name: str, is_stata: bool, decoded: _Decoder) -> Variable:
    labels = meta.variable_value_labels.get(name, {})
    is_text = meta.readstat_variable_types[name] == "string"
    # Stata's missing values .a to .z arrive as bare letters.
    letters = tuple("abcdefghijklmnopqrstuvwxyz") if is_stata and not is_text else ()
    spans = [(decoded(r["lo"]), decoded(r["hi"])) for r in meta.missing_ranges.get(name, [])]
    return Variable(
        title=decoded(meta.column_names_to_labels.get(name) or ""),
        labels={as_cell(decoded(code)): decoded(str(label)) for code, label in labels.items()},
        missing_codes=letters + tuple(as_cell(low) for low, high in spans if low == high),
        missing_ranges=tuple((low, high) for low, high in spans if low != high and not is_text),
    )


def _as_written(values: list[Any]) -> list[Any]:
    """Stata's usual type is single precision."""
    numbers = np.array([each if isinstance(each, float) else np.nan for each in values], np.float32)
    pairs = zip(values, as_doubles(numbers).tolist(), strict=True)
    return [short if isinstance(each, float) else each for each, short in pairs]


def open_statistical(path: Path, content: Content, selection: Selection) -> SurveyTable:
    suffix = statistical_format(content)

    def read(**options: Any) -> Any:
        with reading_with("pyreadstat", path, "Stata" if suffix == "dta" else "SPSS") as library:
            return getattr(library, f"read_{suffix}")(
                io.BytesIO(content.data), output_format="dict", user_missing=True, **options
            )

    declared = ""
    if suffix == "sav":  # Stata's files do not say
        with suppress(InputError):
            declared = read(metadataonly=True)[1].file_encoding
    _, meta = read(metadataonly=True, encoding="latin1")
    decoded = _Decoder(meta, declared, selection)
    names: list[str] = meta.column_names
    widths = [max(_CELL_BYTES, meta.variable_storage_width[name]) for name in names]

    def as_meant(name: str, values: list[Any]) -> list[Any]:
        kind = meta.readstat_variable_types[name]
        if kind == "float":
            return _as_written(values)
        # pyreadstat reads Stata's long strings (strL) as UTF-8, whatever it is asked for.
        is_long_string = suffix == "dta" and not meta.variable_storage_width[name]
        return values if is_long_string else list(map(decoded, values))

    def fetch(indices: list[int]) -> list[list[Any]]:
        used, row_bytes = [names[at] for at in indices], sum(widths[at] for at in indices)
        # A packed SPSS file need not tell its length, and may hold far more than its size.
        check_size(path, (meta.number_rows or 0) * row_bytes, MAX_BYTES)
        most = 0 if meta.number_rows else MAX_BYTES // row_bytes + 1
        columns, _ = read(usecols=used, row_limit=most, encoding="latin1")
        check_size(path, len(columns[used[0]]) * row_bytes, MAX_BYTES)
        return [as_meant(name, columns[name]) for name in used]

    variables = {at: _variable(meta, n, suffix == "dta", decoded) for at, n in enumerate(names)}
    table = table_of_columns(path, list(map(decoded, names)), fetch, variables)
    return replace(table, notes=decoded.notes)
