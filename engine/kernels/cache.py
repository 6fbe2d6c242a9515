"""Keeps machine code on disk. It gets run, so only the user's own, undamaged files are read."""

import hashlib
import os
import pickle
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from engine.base.shared_folders import WARILY, partial_file, remove_abandoned
from engine.kernels.cache_folder import only_we_can_write


def _read_intact(path: str) -> bytes | None:
    """Each file is checked as it is opened, since a folder above it may be open to others."""
    with (
        suppress(OSError),
        open(path, "rb", opener=lambda name, flags: os.open(name, flags | WARILY)) as file,
    ):
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and only_we_can_write(status):
            checksum, content = file.read(hashlib.sha256().digest_size), file.read()
            if checksum == hashlib.sha256(content).digest():
                return content
    return None


def _write_with_checksum(path: Path, content: bytes) -> None:
    remove_abandoned(path)
    with partial_file(path, 0o600) as (partial, file):
        file.write(hashlib.sha256(content).digest() + content)
        file.flush()
        partial.replace(path)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A file that fails its checks counts as absent, and so is written again."""

    def is_filled(self) -> bool:
        names = self._load_index().values()
        return bool(names) and all(_read_intact(self._data_path(name)) for name in names)

    def load(self, key: Any) -> Any:
        # Two processes can give one data file to different signatures, so each names its own.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def _load_index(self) -> Any:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: Any) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        content = _read_intact(self._data_path(name))
        return content and pickle.loads(content)

    def _save_data(self, name: str, data: Any) -> None:
        _write_with_checksum(Path(self._data_path(name)), self._dump(data))


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = users_folder
        # The folder's name already stands for the sources.
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, None)

    def is_filled(self) -> bool:
        return self._cache_file.is_filled()

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba would add a closure's values, which differ from one process to the next."""
        return sig, codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first set up its whole compiler, half a second that loading does not need."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk costs a compilation, not the run."""
        with suppress(OSError):
            super().save_overload(sig, data)
