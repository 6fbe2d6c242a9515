"""The sheets of an Excel workbook."""

import io
import re
import zipfile
from pathlib import Path

from engine.base.errors import InputError, listing, shortened, suggestion
from engine.inputs.surveys.libraries import reading_with
from engine.inputs.surveys.memory import as_cell
from engine.inputs.surveys.selection import Selection
from engine.inputs.text import Row, folded
from engine.inputs.unpacking import MAX_BYTES, ZIP_MARK, check_size

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")

_CELL_BYTES = 32
_TITLE_ROWS = 200
_COLUMN = re.compile(rb"""r\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""r\s*=\s*["'][A-Za-z]*(\d{1,12})""")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters[:9].upper())))


def _check_extent(path: Path, data: bytes) -> None:
    """Calamine reserves the rectangle around a sheet's cells, and aborts if it cannot."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: not an .xlsx workbook. Save it as .xlsx or CSV first.")
        for member in archive.infolist():
            with archive.open(member) as file:
                part = file.read(member.file_size + 1)  # fails if the zip understates its size
            if b"sheetData" in part:
                width = max(map(_column_number, set(_COLUMN.findall(part))), default=1)
                height = max(map(int, set(_ROW.findall(part))), default=1)
                check_size(path, width * height * _CELL_BYTES, MAX_BYTES)


def _has_columns(rows: list[Row], names: set[str]) -> bool:
    return any(names <= set(map(folded, cells)) for _, cells in rows[:_TITLE_ROWS])


def read_sheet(path: Path, data: bytes, selection: Selection) -> tuple[list[Row], list[str]]:
    """The rows of the sheet that is meant, and notes on the others."""
    asked = selection.options.get("sheet")
    with reading_with("python_calamine", path, "Excel") as library:
        if data.startswith(ZIP_MARK):
            _check_extent(path, data)
        book = library.CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = chosen = book.sheet_names
        if asked is not None:
            chosen = [title for title in titles if folded(title) == folded(asked)]
            chosen = chosen or [title for at, title in enumerate(titles, 1) if str(at) == asked]
            if not chosen:
                hint = suggestion(asked, titles)
                raise InputError(f"--sheet {shortened(asked)}: {path} has no such sheet. {hint}")
        sheets = {}
        for title in chosen:
            values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            numbered = enumerate((list(map(as_cell, row)) for row in values), 1)
            if rows := [(number, cells) for number, cells in numbered if any(cells)]:
                sheets[title] = rows
    if not sheets:
        raise InputError(f"{path}: holds no data.")
    names = {folded(name) for name in selection.wanted if not name.isdecimal()}
    fitting = [title for title, rows in sheets.items() if _has_columns(rows, names)] or [*sheets]
    if len(fitting) > 1:
        raise InputError(f"{path}: has the sheets {listing(fitting)}. Choose one with --sheet.")
    others = [title for title in titles if title != fitting[0]]
    notes = [f"sheet {shortened(fitting[0])} read, {listing(others, 5)} skipped"] * bool(others)
    return sheets[fitting[0]], notes
