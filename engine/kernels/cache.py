"""Keeps machine code on disk. It gets run, so only the user's own, undamaged files are read."""

import hashlib
import os
import pickle
import stat
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from engine.base.shared_folders import WARILY, partial_file, remove_abandoned
from engine.kernels.cache_folder import only_we_can_write
from engine.kernels.fingerprint import UnknownValueError, fingerprint

_MOST_FILES = 300  # for the kernels of one module


def _read_intact(path: Path) -> bytes | None:
    """Each file is checked as it is opened, since a folder above it may be open to others."""
    with (
        suppress(OSError),
        open(path, "rb", opener=lambda name, flags: os.open(name, flags | WARILY)) as file,
    ):
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and only_we_can_write(status):
            checksum = file.read(hashlib.sha256().digest_size)
            content = file.read()
            if checksum == hashlib.sha256(content).digest():
                return content
    return None


def _write_with_checksum(path: Path, content: bytes) -> None:
    remove_abandoned(path)
    with partial_file(path, 0o600) as (partial, file):
        file.write(hashlib.sha256(content).digest() + content)
        file.flush()
        partial.replace(path)


def _remove_oldest(folder: Path) -> None:
    """Each edit of a rule leaves more files. One that is still wanted is simply made again."""
    files = sorted(folder.glob("*.nbc"), key=lambda path: path.lstat().st_mtime)
    for path in files[:-_MOST_FILES]:
        path.unlink(missing_ok=True)


class KernelCache(NullCache):  # type: ignore[misc]
    """A file for each version of a kernel and each kind of arguments, named by their fingerprints.

    A file that fails its checks counts as absent, and so is written again.
    """

    def __init__(self, compiled: Any, folder: Path) -> None:
        self._compiled = compiled
        self._folder: Path = folder / compiled.py_func.__module__

    @cached_property
    def _stem(self) -> str | None:
        """None for code that reads something without a fingerprint. That is never cached."""
        options = (repr(numba.config.OPT), numba.config.BOUNDSCHECK)
        with suppress(UnknownValueError):
            return f"{self._compiled.py_func.__name__}-{fingerprint((self._compiled, options))}"
        return None

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments = tuple(normalize_signature(signature)[0])
        return self._folder / f"{self._stem}-{fingerprint((arguments, codegen.magic_tuple()))}.nbc"

    def is_filled(self) -> bool:
        if not self._stem:
            return False
        paths = list(self._folder.glob(f"{self._stem}-*.nbc"))
        return bool(paths) and all(map(_read_intact, paths))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first set up its whole compiler, half a second that loading does not need."""
        if not self._stem:
            return None
        path = self._path(signature, context.codegen())
        content = _read_intact(path)
        if not content:
            return None
        name, payload = pickle.loads(content)
        if name != path.name:
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *payload)

    def save_overload(self, signature: Any, result: Any) -> None:
        """A full disk costs a compilation, not the run."""
        if self._stem and not result.library.has_dynamic_globals:
            path = self._path(signature, result.codegen)
            with suppress(OSError):
                self._folder.mkdir(mode=0o700, exist_ok=True)
                _write_with_checksum(path, dumps((path.name, result._reduce())))
                _remove_oldest(self._folder)
