"""The one place where the bytes of a user's text file become lines, cells and numbers."""

import codecs
import csv
import gzip
import io
import itertools
import os
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from engine.base.errors import InputError
from engine.base.machine import require_memory, size_text

MAX_BYTES = 2_000_000_000
Row = tuple[int, list[str]]  # a line number and its cells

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
_COMMENT = re.compile(r"^(%|#(?!N/A|[A-Z/0]+[!?]))", re.MULTILINE)  # but no spreadsheet's #REF!
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n')
_WHITESPACE = " "
_SNIFFED_LINES = 200
_BLOCK_BYTES = 2**20


def _check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path}: holds more than {size_text(most)}, the limit for such a file.")
    require_memory(2 * size, str(path))  # as bytes and as text


def _blocks(path: Path, file: io.BufferedIOBase, most: int) -> Iterator[bytes]:
    """A pipe or a gzip does not tell its size, and one large read would reserve all it asks for."""
    size = 0
    while block := file.read(_BLOCK_BYTES):
        size += len(block)
        _check_size(path, size, most)
        yield block


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        if path.is_char_device():
            raise InputError(f"{path}: is a device, not a file of at most {size_text(most)}.")
        with path.open("rb") as file:
            _check_size(path, os.fstat(file.fileno()).st_size, most)
            data = file.read() if path.is_file() else b"".join(_blocks(path, file, most))
        if not data.startswith(b"\x1f\x8b"):
            return data
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
            size = sum(map(len, _blocks(path, unpacked, most)))  # nothing is kept until it fits
            unpacked.seek(0)
            return unpacked.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}.") from None
    except MemoryError:
        raise InputError(f"{path}: too large for the memory that can be used here.") from None


def folded(text: str) -> str:
    """Text as it is compared: without case, quotes, padding or differences of Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).strip().strip("'\"").casefold().split())


@dataclass(frozen=True)
class Text:
    path: Path
    content: str
    code_page: str = ""  # set where the file did not say, and one had to be chosen

    def notes(self) -> list[str]:
        """What to tell the user, who may not have meant a row that starts with # as a comment."""
        marked = "#" in self.content or "%" in self.content
        comments = sum(1 for _ in _COMMENT.finditer(self.content)) if marked else 0
        skipped = f"{comments:,} comment line{'s' * (comments > 1)} skipped"
        return [f"read as {self.code_page}"] * bool(self.code_page) + [skipped] * bool(comments)

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0):
            return encoding
    return "utf-8-sig"


def decode(path: Path, data: bytes, expected: Iterable[str] = ()) -> Text:
    """Decode a file. If it is not Unicode, take the code page that shows the `expected` words."""
    encoding, code_page = _marked_encoding(data), ""
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{path}: cut short or damaged; not valid {encoding}.") from None
        words = [folded(word) for word in expected if not word.isascii()]
        fitting = (
            page
            for page in _CODE_PAGES
            if all(word in folded(data.decode(page, "replace")) for word in words)
        )
        code_page = next(fitting, _CODE_PAGES[0])
        content = data.decode(code_page, "backslashreplace")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or "\0" in content:
        raise InputError(f"{path}: not a text file. Save a spreadsheet as CSV first.")
    content = content.lstrip("\ufeff").rstrip("\x1a")
    return Text(path, content.replace("\r\n", "\n").replace("\r", "\n"), code_page)


def read_text(path: Path, expected: Iterable[str] = ()) -> Text:
    return decode(path, read_bytes(path), expected)


def split_lines(content: str) -> Iterator[str]:
    """Lines with their ends, split a megabyte at a time to spare memory."""
    start = 0
    while start < len(content):
        stop = content.find("\n", start + 2**20) + 1 or len(content)
        yield from io.StringIO(content[start:stop])
        start = stop


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line) or _DECLARED_DELIMITER.match(line))


def sniff_delimiter(text: Text) -> str:
    """The delimiter that splits most of the first lines alike; a space stands for any blanks."""
    if declared := _DECLARED_DELIMITER.match(text.content):
        return declared[1]
    filled = (line for line in split_lines(text.content) if line.strip() and not _is_comment(line))
    lines = [re.sub(r'"[^"]*"', "", line) for line in itertools.islice(filled, _SNIFFED_LINES)]
    for delimiter in "\t;|,":
        counts = Counter(line.count(delimiter) for line in lines[len(lines) // 4 :])
        # Tabs or semicolons around decimal commas are common; the reverse is not.
        if counts and counts[0] < counts.total() / 2:
            return delimiter
    return _WHITESPACE


def split_rows(text: Text, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with trimmed cells."""
    lines = (
        "\n" if line[0] in '#%s"' and _is_comment(line) else line
        for line in split_lines(text.content)
    )
    if delimiter in (_WHITESPACE, "\n") and '"' not in text.content:
        for number, line in enumerate(lines, 1):
            if cells := line.split() if delimiter == _WHITESPACE else line.strip().splitlines():
                yield number, cells
        return
    if delimiter == _WHITESPACE:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    delimiter = "\x1f" if delimiter == "\n" else delimiter
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    start = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\n") and reader.line_num > start:
                raise text.error(start, "a quotation mark is never closed.")
            if any(cells := [cell.strip() for cell in row]):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise text.error(start, f"{error}. Is a quotation mark left open?") from None


def as_label(cell: str) -> str:
    """A node's name. Spreadsheets and pandas write the id 7 as 7.0."""
    if cell.endswith(".0") and cell[:-2].lstrip("-").isdigit():
        return cell[:-2]
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)
