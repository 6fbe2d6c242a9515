"""The one place where the bytes of a user's text file become lines, cells and numbers."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from engine.base.errors import InputError, plural
from engine.base.notices import show_progress
from engine.files.delimiters import BLANKS, delimiter_name, likely_delimiters, parse_delimiter
from engine.files.unpacking import MAX_BYTES, read_content
from engine.model.data_settings import DATA

NumberedLine = tuple[int, list[str]]  # a line number and its cells
_Item = TypeVar("_Item")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "cp936", "cp949", "cp950", "mac-roman", "cp850"),
)
COMMENT_LINE = re.compile(r"^(%|#(?!N/A|[A-Z/0]+[!?])).*", re.M)  # but no spreadsheet's #REF!
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
# Files that declare one of these, and are not UTF-8, nearly always come from Windows.
_LOOSELY_DECLARED = re.compile(r"utf.*|(us-)?ascii|iso-?8859-1|latin-?1", re.IGNORECASE)
_MARKED_LINE = re.compile(r"\n(?=[#%])")
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n')
_NAMES_IN_COMMENT = re.compile(r"(?:#.*\n)*?# ?(\w+(?:[,;|]\w+)+\n)(?!#)")  # as by NumPy
_QUOTED_CELL = re.compile(r'(?<![^,;|\s])"[^"]*+(""[^"]*+)*+("(?![^,;|\s])|\Z)')
_COMMENT_OPENERS = '#%s"'  # a quick test, ahead of `is_comment`
_UNIT_SEPARATOR = "\x1f"  # a delimiter that no text holds
_SNIFFED_LINES = 200
_ROWS_PER_REPORT = 1000


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked. `read_content` also tells what a zip held."""
    return read_content(path, most).data


def folded(text: str) -> str:
    """Text as it is compared: without case, quotes, padding or differences of Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).strip().strip("'\"").casefold().split())


def skipped(count: int, noun: str) -> list[str]:
    """A note for the report, if there is anything to note."""
    return [f"{plural(count, noun)} skipped"] if count else []


@dataclass(frozen=True)
class Text:
    path: Path
    content: str
    remarks: tuple[str, ...] = ()  # on how the file was unpacked and decoded
    unit: str = "line"  # what the numbers of its rows count
    delimiter: str = ""  # if the user gave one

    def notes(self) -> list[str]:
        """What to tell the user, who may not have meant a row that starts with # as a comment."""
        if "#" not in self.content and "%" not in self.content:
            return list(self.remarks)
        starts = [0, *(found.end() for found in _MARKED_LINE.finditer(self.content))]
        comments = sum(bool(COMMENT_LINE.match(self.content, start)) for start in starts)
        return [*self.remarks, *skipped(comments, "comment line")]

    def error(self, line: int, problem: str) -> InputError:
        """`line` is 0 where it is not known."""
        place = f", {self.unit} {line}" if line else ""
        return InputError(f"{self.path}{place}: {problem}")


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0):
            return encoding
    return "utf-8-sig"


def checked_encoding(name: object) -> str:
    try:
        "a".encode(encoding := str(name).strip())
    except (LookupError, ValueError):
        reason = "not known. Give a name such as cp1252, cp1251, latin2, shift_jis or gbk."
        raise DATA["encoding"].refuse(name, reason) from None
    return encoding


def likely_code_page(data: bytes, expected: Iterable[str]) -> str:
    """The first code page in which the data shows the `expected` words."""
    words = [folded(word) for word in expected if not word.isascii()]
    for page in _CODE_PAGES:
        if all(word in folded(data.decode(page, "replace")) for word in words):
            return page
    return _CODE_PAGES[0]


def _decoded(path: Path, data: bytes, expected: Iterable[str], named: str) -> tuple[str, str]:
    """The text, and a remark on its encoding unless that goes without saying."""
    marked, declared = _marked_encoding(data), _XML_ENCODING.match(data)
    if declared and not named and not _LOOSELY_DECLARED.fullmatch(declared[1].decode()):
        named = declared[1].decode()
    if marked != "utf-8-sig":
        try:
            return data.decode(marked), ""
        except UnicodeDecodeError:
            raise InputError(f"{path}: cut short or damaged; not valid {marked}.") from None
    # Other encodings hardly ever pass for UTF-8, except those with zeros or escapes in them.
    if not (named and (b"\0" in data or b"\x1b" in data)):
        with suppress(UnicodeDecodeError):
            return data.decode(marked), "read as UTF-8" if named and not data.isascii() else ""
    if not named:
        page = likely_code_page(data, expected)
        return data.decode(page, "backslashreplace"), f"read as {page} (or give --encoding)"
    try:
        return data.decode(named), f"read as {named}"
    except (LookupError, ValueError):
        raise InputError(f"{path}: cannot be read as {named}. Give its --encoding.") from None


def decode(path: Path, data: bytes, expected: Iterable[str] = (), encoding: str = "") -> Text:
    """Unicode shows itself. Other files are read in `encoding`, or in the one that they declare,
    or else in the code page that shows the `expected` words."""
    content, remark = _decoded(path, data, expected, encoding)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or "\0" in content:
        raise InputError(f"{path}: not a text file. Save a spreadsheet as CSV first.")
    content = content.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in content:
        content = content.replace("\r\n", "\n").replace("\r", "\n")
    return Text(path, content, (remark,) if remark else ())


def read_text(path: Path, expected: Iterable[str] = ()) -> Text:
    content = read_content(path)
    text = decode(path, content.data, expected)
    return replace(text, remarks=(*content.notes, *text.remarks))


def split_lines(content: str) -> Iterator[str]:
    """Lines with their ends, split a megabyte at a time to spare memory."""
    start = 0
    while start < len(content):
        stop = content.find("\n", start + 2**20) + 1 or len(content)
        yield from io.StringIO(content[start:stop])
        start = stop


def with_progress(text: Text, rows: Iterable[tuple[int, _Item]]) -> Iterator[tuple[int, _Item]]:
    """Pass on rows that begin with their line's number, and show how far they have come."""
    lines = 0
    for count, row in enumerate(rows, 1):
        if not count % _ROWS_PER_REPORT:
            lines = lines or text.content.count("\n") + 1
            show_progress(f"Reading {text.path.name}", row[0] / lines)
        yield row


def numbered_lines(text: Text) -> Iterator[tuple[int, str]]:
    return with_progress(text, enumerate(split_lines(text.content), 1))


def is_comment(line: str) -> bool:
    return bool(COMMENT_LINE.match(line) or _DECLARED_DELIMITER.match(line))


def with_delimiter(text: Text, given: str | None) -> Text:
    if given is None:
        return text
    delimiter = parse_delimiter(given)
    if delimiter not in text.content:
        raise text.error(
            0,
            f"has no '{given}', so --delimiter does not fit it. If that is meant for another file, "
            f"begin that file with the line 'sep={delimiter}' instead.",
        )
    return replace(text, delimiter=delimiter)


def sniff_delimiter(text: Text) -> str:
    """The one that the user or the file declares, or else that which parts the first lines best."""
    if text.delimiter:
        return text.delimiter
    if declared := _DECLARED_DELIMITER.match(text.content):
        return declared[1]
    filled = (line for line in split_lines(text.content) if line.strip() and not is_comment(line))
    lines = list(itertools.islice(filled, _SNIFFED_LINES))
    if any(line.count('"') % 2 for line in lines):  # an open answer may run over several lines
        lines = list(split_lines(_QUOTED_CELL.sub("", "".join(lines))))
    if header := _NAMES_IN_COMMENT.match(text.content):
        lines.insert(0, header[1])
    found = likely_delimiters([re.sub(r'"[^"]*"', "", line) for line in lines])
    if len(found) > 1:
        one, other = map(delimiter_name, found)
        problem = f"its cells can be parted in two ways. Set --delimiter to '{one}' or '{other}'."
        raise text.error(0, problem)
    return found[0]


def _unquoted_rows(text: Text, delimiter: str) -> Iterator[NumberedLine]:
    """For a text without quotes, whose cells are words or whole lines."""
    for number, line in enumerate(split_lines(text.content), 1):
        if line[0] in _COMMENT_OPENERS and is_comment(line):
            continue
        cells = line.split() if delimiter == BLANKS else line.strip().splitlines()
        if cells:
            yield number, cells


def _as_csv(line: str) -> str:
    """A line with blanks between its cells, as the csv module needs it. R escapes its quotes."""
    return line.strip().replace("\t", " ").replace('\\"', '""') + "\n"


def _csv_rows(text: Text, delimiter: str) -> Iterator[NumberedLine]:
    start = 1  # the line on which the row being read begins
    is_exhausted = False

    def lines() -> Iterator[str]:
        nonlocal is_exhausted
        for number, line in enumerate(split_lines(text.content), 1):
            # Within a quoted cell, # starts no comment.
            if number == start and line[0] in _COMMENT_OPENERS and is_comment(line):
                yield "\n"
            else:
                yield _as_csv(line) if delimiter == BLANKS else line
        is_exhausted = True

    mark = _UNIT_SEPARATOR if delimiter == "\n" else delimiter
    reader = csv.reader(lines(), delimiter=mark, skipinitialspace=True, strict=False)
    try:
        for row in reader:
            # Only an open quotation mark makes the reader ask for more than the last line.
            if is_exhausted and reader.line_num > start:
                raise text.error(start, "a quotation mark is never closed.")
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise text.error(start, f"{error}. Is a quotation mark left open?") from None


def split_rows(text: Text, delimiter: str) -> Iterator[NumberedLine]:
    """The rows that hold anything, with trimmed cells. A line break as the delimiter keeps each
    line whole."""
    if delimiter in (BLANKS, "\n") and '"' not in text.content:
        return _unquoted_rows(text, delimiter)
    return _csv_rows(text, delimiter)


def commented_headers(text: Text, line: int, delimiter: str, width: int) -> Iterator[list[str]]:
    """The comments above a line that have a name for each column, the nearest first. NumPy and
    Netzschleuder write their headers as comments."""
    above = list(itertools.islice(split_lines(text.content), line - 1))
    positions = set(map(str, range(1, width + 1)))
    for comment in filter(COMMENT_LINE.match, reversed(above)):
        bare = comment.lstrip("#%").strip(" \n")[: csv.field_size_limit() - 1]
        splits = [cells for _, cells in split_rows(Text(text.path, bare), delimiter)]
        for names in [[bare]] if width == 1 else [*splits, re.split(r"[\s,;|]+", bare)]:
            if len(names) == width and positions.isdisjoint(names):
                yield names


def usual_width(rows: list[NumberedLine]) -> int:
    return Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]


def counts_from_0(cells: list[str]) -> bool:
    """As pandas names the columns that have no names."""
    return cells == list(map(str, range(len(cells))))


def as_label(cell: str) -> str:
    """A node's name. Spreadsheets and pandas write the id 7 as 7.0."""
    if cell.endswith(".0") and cell[:-2].lstrip("-").isdigit():
        return cell[:-2]
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)
