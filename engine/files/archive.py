"""The .npz container of every saved file: named arrays, and `meta` as a JSON string."""

import json
import platform
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from engine import __version__
from engine.arrays import Arrays
from engine.errors import InputError
from engine.files.output import whole_file
from engine.machine import require_memory

FORMAT = 2
PROGRAM = "deffuant-tui"


def _versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "rustworkx")}
    return {PROGRAM: __version__, "python": platform.python_version(), **libraries}


def write_archive(path: Path, kind: str, meta: dict[str, Any], arrays: Arrays) -> None:
    header = {"format": FORMAT, "program": PROGRAM, "kind": kind, "versions": _versions()}
    contents: dict[str, Any] = arrays | {"meta": np.array(json.dumps(header | meta))}
    with whole_file(path) as file:
        np.savez(file, **contents)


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
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: damaged ({type(error).__name__}: {error}).") from None


def read_archive(path: Path) -> tuple[dict[str, Any], Arrays]:
    foreign = InputError(f"{path}: not a file that {PROGRAM} wrote.")
    try:
        with path.open("rb") as file:
            start = file.read(4)
            if not b"PK\x03\x04".startswith(start):
                raise foreign
            file.seek(0)
            require_memory(
                sum(each.file_size for each in zipfile.ZipFile(file).filelist), str(path)
            )
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                try:
                    meta = json.loads(str(archive["meta"]))
                    is_ours = meta["program"] == PROGRAM and isinstance(meta["format"], int)
                except (KeyError, TypeError, ValueError):
                    is_ours = False
                if not is_ours:
                    raise foreign
                check_format(path, meta["format"])
                with understood(path):
                    return meta, {name: archive[name] for name in archive.files if name != "meta"}
    except (zipfile.BadZipFile, EOFError, zlib.error, NotImplementedError):
        raise InputError(f"{path}: truncated or damaged.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
