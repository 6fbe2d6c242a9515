"""Checks a destination before any work, and writes files whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.errors import InputError, RunError

_LONGEST_NAME = 230  # leaves room for the endings of the journal and the partial file


def check_destination(path: Path, endings: tuple[str, ...]) -> None:
    if path.suffix.lower() not in endings:
        raise InputError(f"--out {path}: the name must end in {' or '.join(endings)}.")
    if len(os.fsencode(path.name)) > _LONGEST_NAME:
        raise InputError(f"--out: the name is longer than {_LONGEST_NAME} bytes.")
    if not os.path.isdir(path.parent):
        raise InputError(f"--out {path}: the folder {path.parent} does not exist.")
    if os.path.isdir(path):
        raise InputError(f"--out {path}: that is a folder.")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"--out {path}: cannot write there ({error.strerror}).") from None


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"--out {path}: exists already. Add --force to replace it.")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    # A fixed name, so that the next try reuses what a killed process left.
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise RunError(f"Could not write {path}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def unused_path(folder: Path, stem: str, ending: str) -> Path:
    number, path = 1, folder / f"{stem}{ending}"
    while os.path.lexists(path):
        number += 1
        path = folder / f"{stem}-{number}{ending}"
    return path
