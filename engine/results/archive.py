"""The .npz container of every saved file: named arrays, and `meta` as a JSON string."""

import json
import platform
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays
from engine.base.errors import InputError, shortened
from engine.base.machine import require_memory
from engine.base.version import __version__
from engine.inputs.limits import parse_json, read_array
from engine.results.output import whole_file

FORMAT = 4
PROGRAM = "deffuant-tui"


def _versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "rustworkx")}
    return {PROGRAM: __version__, "python": platform.python_version(), **libraries}


def fill_archive(file: BinaryIO, kind: str, meta: dict[str, Any], arrays: Arrays) -> None:
    header = {"format": FORMAT, "program": PROGRAM, "kind": kind, "versions": _versions()}
    contents: dict[str, Any] = arrays | {"meta": np.array(json.dumps(header | meta))}
    np.savez(file, **contents)


def write_archive(path: Path, kind: str, meta: dict[str, Any], arrays: Arrays) -> None:
    with whole_file(path) as file:
        fill_archive(file, kind, meta, arrays)


def check_format(path: Path, number: Any) -> None:
    if number > FORMAT:
        raise InputError(
            f"{path}: has the newer format {number}, and this release reads up to {FORMAT}. "
            f"Update {PROGRAM}."
        )


@contextmanager
def understood(path: Path) -> Iterator[None]:
    """Report contents that do not fit together as damage to the file."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith(str(path))
        raise (error if named else InputError(f"{path}: {error}")) from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{type(error).__name__}: {shortened(error, 200)}"
        raise InputError(f"{path}: damaged ({cause}).") from None


def _read_member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    entry = archive.getinfo(name)
    is_encrypted = entry.flag_bits & 1
    # zipfile unpacks the other methods, which NumPy never uses, without any bound.
    if is_encrypted or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("an array is encrypted, or packed in an unusual way")
    with archive.open(entry) as file:
        array = read_array(file, entry.file_size)
        if file.read(1):  # the checksum is compared only at the end
            raise ValueError("an array is longer than its header says")
    return array


def _read_meta(archive: zipfile.ZipFile) -> dict[str, Any] | None:
    """None if another program wrote the file."""
    try:
        meta: dict[str, Any] = parse_json(str(_read_member(archive, "meta.npy")))
        return meta if meta["program"] == PROGRAM and isinstance(meta["format"], int) else None
    except InputError as error:
        raise InputError(f"damaged ({error}).") from None
    except (KeyError, TypeError, ValueError):
        return None


def read_archive(path: Path) -> tuple[dict[str, Any], Arrays]:
    foreign = InputError(f"{path}: not a file that {PROGRAM} wrote.")
    try:
        with understood(path), path.open("rb") as file:
            if not b"PK\x03\x04".startswith(file.read(4)):
                raise foreign
            archive = zipfile.ZipFile(file)
            require_memory(sum(each.file_size for each in archive.filelist), str(path))
            if (meta := _read_meta(archive)) is None:
                raise foreign
            check_format(path, meta["format"])
            return meta, {
                name.removesuffix(".npy"): _read_member(archive, name)
                for name in archive.namelist()
                if name.endswith(".npy") and name != "meta.npy"
            }
    except (zipfile.BadZipFile, EOFError, zlib.error, NotImplementedError):
        raise InputError(f"{path}: truncated or damaged.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
