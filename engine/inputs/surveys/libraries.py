"""The optional libraries that read other programs' formats."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, shortened


@contextmanager
def reading_with(module: str, path: Path, kind: str) -> Iterator[Any]:
    """The library. Whatever it raises about the file becomes an `InputError`."""
    try:
        library = importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: {kind} files need the data extra: pip install 'deffuant-tui[data]'"
        ) from None
    try:
        yield library
    except InputError:
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{path}: not a readable {kind} file ({shortened(error)}).") from None
