"""Reads the bytes of a user's file, out of any gzip or zip, and within a limit of size."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from engine.base.errors import InputError, listing, shortened
from engine.base.machine import require_memory, size_text

MAX_BYTES = 2_000_000_000
ZIP_MARK = b"PK\x03\x04"
NPZ_MARK = rb"(?s)PK\x03\x04.{26}[\w .-]+\.npy"  # a pattern

_BLOCK_BYTES = 2**20
_WORKBOOK_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}
_BESIDE_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]+$|Thumbs\.db$"
    r"|(read_?me|licen[cs]e|copying|citation)([._-][^/]*)?$"
    r"|([^/]*[._ -])?(about|read_?me|info|notes?|codebook|description|changelog)(\.txt)?$)"
    r"|\.(md|pdf|docx?|html?|bib)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Content:
    data: bytes
    name: str  # of the file itself, or of the one inside its zip
    notes: tuple[str, ...] = ()  # what was unpacked and skipped

    @property
    def suffix(self) -> str:
        return Path(self.name.lower().removesuffix(".gz")).suffix


@contextmanager
def blamed_for_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path}: too large for the memory that can be used here.") from None


def check_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path}: holds more than {size_text(most)}, the limit for such a file.")
    require_memory(2 * size, str(path))  # as bytes and as text


def _blocks(path: Path, file: io.BufferedIOBase, most: int) -> Iterator[bytes]:
    """A pipe or a gzip does not tell its size, and one large read would reserve all it asks for."""
    size = 0
    while block := file.read(_BLOCK_BYTES):
        size += len(block)
        check_size(path, size, most)
        yield block


def _unpacked(path: Path, file: io.BufferedIOBase, most: int) -> bytes:
    size = sum(map(len, _blocks(path, file, most)))  # nothing is kept until it fits
    file.seek(0)
    return file.read(size)


def _unzipped(path: Path, data: bytes, most: int) -> Content:
    """The one data file of a zip. Workbooks and NumPy's .npz are zips too, and stay whole."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if not each.filename.endswith("/")]
        names = [each.filename for each in members]
        is_npz = len(names) > 1 and all(name.endswith(".npy") for name in names)
        if is_npz or _WORKBOOK_PARTS.intersection(names):
            check_size(path, sum(each.file_size for each in members), most)
            return Content(data, path.name)
        found = [each for each in members if not _BESIDE_DATA.search(each.filename)]
        if not found:
            raise InputError(f"{path}: holds no data file, only {listing(names) or 'folders'}.")
        if len(found) > 1:
            both = listing(each.filename for each in found)
            raise InputError(f"{path}: holds several files: {both}. Unpack the one to read.")
        (member,) = found
        if member.flag_bits & 1:
            raise InputError(f"{path}: needs a password. Unpack it first.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # Python unpacks the other methods without a bound on memory.
            raise InputError(f"{path}: is packed by another method than deflate. Unpack it first.")
        check_size(path, member.file_size, most)
        with archive.open(member) as file:
            data = file.read(member.file_size)
    names.remove(member.filename)
    notes = [f"unpacked {shortened(member.filename)}"]
    if names:
        notes.append(f"{listing(names, 5)} in the zip skipped")
    return Content(data, member.filename.rpartition("/")[2], tuple(notes))


def read_content(path: Path, most: int = MAX_BYTES) -> Content:
    try:
        if path.is_char_device():
            raise InputError(f"{path}: is a device, not a file of at most {size_text(most)}.")
        with blamed_for_memory(path), path.open("rb") as file:
            check_size(path, os.fstat(file.fileno()).st_size, most)
            data = file.read() if path.is_file() else b"".join(_blocks(path, file, most))
        content = Content(data, path.name)
        if data.startswith(ZIP_MARK):
            content = _unzipped(path, data, most)
        if content.data.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=io.BytesIO(content.data)) as packed:
                data = _unpacked(path, packed, most)
            content = Content(data, content.name.removesuffix(".gz"), content.notes)
        return content
    except InputError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: a damaged zip ({shortened(error)}).") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}.") from None
