"""The sheets of an Excel workbook."""

import bisect
import io
import itertools
import re
import struct
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, listing, plural, shortened, suggestion
from engine.files.text import NumberedLine, Text, folded
from engine.files.unpacking import MAX_BYTES, ZIP_MARK, check_size
from engine.inputs.columns import UNREADABLE
from engine.inputs.foreign import reading_with
from engine.inputs.surveys.selection import Selection
from engine.inputs.surveys.tables import SurveyTable, as_cell, table_of_rows, transposed

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")

_CELL_BYTES = 32
_TITLE_ROWS = 200
_COLUMN = re.compile(rb"""r\s*=\s*["']([A-Za-z]+)\d""")
_ROW = re.compile(rb"""r\s*=\s*["'][A-Za-z]*(\d{1,12})""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*+(?:(?<=/)>|>\s*</(?:\w+:)?c>)")
_EMPTY_ROW = re.compile(rb"<(?:\w+:)?row\b[^>]*+(?:(?<=/)>|>\s*</(?:\w+:)?row>)")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=["'])e(?=["'])""")
_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c\b(?P<attributes>[^>]*+)>\s*"
    rb"<(?P=prefix)f\b[^>]*+(?:(?<=/)>|>[^<]*+</(?P=prefix)f>)\s*"
    rb"(?:<(?P=prefix)v\s*/>|<(?P=prefix)v>(?P<value>0?)</(?P=prefix)v>)?\s*</(?P=prefix)c>"
)
# In an .xls: the record that begins a sheet, and those of an error and of a formula that gives one.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\0(....)..(.)\x01|\x06\0..(....)..\x02\0(.)...\xff\xff")
_ERRORS = {7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_NO_VALUE = (
    f"{UNREADABLE}a formula has no stored value. Open the workbook in Excel or LibreOffice, let it "
    "calculate all formulas, and save it again."
)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters[:9].upper())))


def _check_extent(path: Path, sheet: bytes) -> None:
    """Calamine reserves the rectangle around a sheet's values, and aborts if it cannot."""
    filled = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", sheet))
    width = max(map(_column_number, set(_COLUMN.findall(filled))), default=1)
    height = max(map(int, set(_ROW.findall(filled))), default=1)
    check_size(path, width * height * _CELL_BYTES, MAX_BYTES)


def _with_flaws_shown(sheet: bytes, is_uncalculated: bool) -> bytes:
    """Calamine gives a blank for an error and for a formula without a value, so both become text.

    In a workbook that was never calculated, XlsxWriter's formulas hold 0.
    """

    def marked(cell: re.Match[bytes]) -> bytes:
        others, typed = re.subn(rb"""\st=["']str["']""", b"", cell["attributes"])
        if (typed or cell["value"]) and not is_uncalculated:
            return cell[0]  # its value is empty text, or 0
        others, prefix = re.sub(rb"""\st=["']\w+["']""", b"", others), cell["prefix"]
        value = b"<%sv>%s</%sv>" % (prefix, _NO_VALUE.encode(), prefix)
        return b'<%sc%s t="str">%s</%sc>' % (prefix, others, value, prefix)

    if re.search(rb"""t=["']e["']""", sheet):
        sheet = _ERROR_TYPE.sub(rb"\1str", sheet)
    return _FORMULA.sub(marked, sheet) if re.search(rb"f[ >/]", sheet) else sheet


def _prepared(path: Path, data: bytes) -> io.BytesIO:
    """A copy of an .xlsx that Calamine can read safely and rightly."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as prepared:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: not an .xlsx workbook. Save it as .xlsx or CSV first.")
        parts = {}
        for member in archive.infolist():
            with archive.open(member) as file:
                # This fails if the zip understates the size.
                parts[member.filename] = file.read(member.file_size + 1)
        is_uncalculated = b'fullCalcOnLoad="1"' in parts["xl/workbook.xml"]
        for name, part in parts.items():
            if b"sheetData" in part:
                _check_extent(path, part)
                part = _with_flaws_shown(part, is_uncalculated)
            prepared.writestr(name, part)
    return io.BytesIO(copy.getvalue())


def _show_xls_errors(values: list[list[Any]], data: bytes, sheet: int, sheets: int) -> None:
    """Fill the blanks that Calamine gives for errors."""
    parts = data.split(_XLS_SHEET)[1:]
    for found in _XLS_ERROR.finditer(parts[sheet] if len(parts) == sheets else data):
        (row, column), code = struct.unpack("<HH", found[1] or found[3]), found[2] or found[4]
        if row < len(values) and values[row][column : column + 1] == [""]:
            values[row][column] = _ERRORS.get(ord(code), "")


def _has_columns(rows: list[NumberedLine], names: set[str]) -> bool:
    return any(names <= set(map(folded, cells)) for _, cells in rows[:_TITLE_ROWS])


def _sheets_called(path: Path, titles: list[str], asked: str) -> list[str]:
    """Those with this title, or else the one with this number."""
    by_title = [title for title in titles if folded(title) == folded(asked)]
    by_number = [title for number, title in enumerate(titles, 1) if str(number) == asked]
    if not (by_title or by_number):
        hint = suggestion(asked, titles)
        raise InputError(f"--sheet {shortened(asked)}: {path} has no such sheet. {hint}")
    return by_title or by_number


def _read_sheet(
    path: Path, data: bytes, selection: Selection
) -> tuple[list[NumberedLine], Any, list[str]]:
    """The rows of the sheet that is meant, its merged ranges, and notes on the other sheets."""
    asked = selection.options.get("sheet")
    with reading_with("python_calamine", path, "Excel") as library:
        file = _prepared(path, data) if data.startswith(ZIP_MARK) else io.BytesIO(data)
        book = library.CalamineWorkbook.from_filelike(file)
        titles = book.sheet_names
        chosen = titles if asked is None else _sheets_called(path, titles, asked)
        sheets, merged = {}, {}
        for title in chosen:
            sheet = book.get_sheet_by_name(title)
            values = sheet.to_python(skip_empty_area=False)
            if not data.startswith(ZIP_MARK):
                _show_xls_errors(values, data, titles.index(title), len(titles))
            numbered = enumerate((list(map(as_cell, row)) for row in values), 1)
            if rows := [(number, cells) for number, cells in numbered if any(cells)]:
                sheets[title], merged[title] = rows, sheet.merged_cell_ranges or []
    if not sheets:
        raise InputError(f"{path}: holds no data.")
    names = {folded(name) for name in selection.wanted if not name.isdecimal()}
    fitting = [title for title, rows in sheets.items() if _has_columns(rows, names)] or [*sheets]
    if len(fitting) > 1:
        more = "" if "column" in selection.options else ", and the opinions with --column"
        raise InputError(
            f"{path}: has the sheets {listing(fitting)}. Choose one with --sheet{more}."
            + selection.request_for_scale
        )
    title, others = fitting[0], [title for title in titles if title != fitting[0]]
    notes = [f"sheet {shortened(title)} read, {listing(others, 5)} skipped"] if others else []
    return sheets[title], merged[title], notes


def _fill_merged(rows: list[NumberedLine], spans: list[tuple[int, int, int]]) -> int:
    """Give a merged cell's value to each row that it covers. A span has its column's index, and
    the numbers of its first and last row."""
    numbers, filled = [number for number, _ in rows], 0
    for column, first, last in spans:
        covered = rows[bisect.bisect_left(numbers, first) : bisect.bisect_right(numbers, last)]
        if covered and covered[0][0] == first and 0 <= column < len(covered[0][1]):
            for _, cells in covered[1:]:
                cells[column] = covered[0][1][column]
            filled += len(covered) - 1
    return filled


def open_workbook(path: Path, data: bytes, selection: Selection) -> SurveyTable:
    rows, merged, notes = _read_sheet(path, data, selection)
    text = Text(path, "", tuple(notes), "row")
    margin = min(len(list(itertools.takewhile("".__eq__, cells))) for _, cells in rows)
    rows = [(number, cells[margin:]) for number, cells in rows]
    spans = [(left - margin, top + 1, bottom + 1) for (top, left), (bottom, _) in merged]
    if selection.options.get("transpose"):
        places = {number - 1: at for at, (number, _) in enumerate(rows)}
        spans = [
            (places.get(top, -1), left - margin + 1, right - margin + 1)
            for (top, left), (_, right) in merged
        ]
        text, rows = transposed(text, rows)
    table = table_of_rows(text, ",", rows.__iter__, selection)
    with suppress(StopIteration):  # a header without rows
        body = table.line_of(0)  # merged titles and headings stay as they are
        if filled := _fill_merged(rows, [span for span in spans if span[1] >= body]):
            table.notes.append(f"merged cells repeated in {plural(filled, 'row')}")
    return table
