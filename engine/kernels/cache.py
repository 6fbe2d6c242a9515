"""Keeps machine code on disk. It gets run, so only the user's own, undamaged files are read."""

import hashlib
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from engine.base.shared_folders import WARILY, partial_file, remove_abandoned

# Every file of the engine that holds a kernel, or a constant that one uses.
_COMPILED = ("kernels/*.py", "model/rules/*.py", "measures/*.py", "solvers/*/*.py", "batch/sums.py")


def _build_name() -> str:
    """Name a cache after all kernel sources and the processor.

    numba checks only the file of the outermost function, so it would keep stale code after an
    update, and unlike nodes that share a home folder would race on one index file.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {__file__}".encode())
    digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    for pattern in _COMPILED:
        for source in sorted(Path(__file__).parents[1].glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "deffuant-tui"
    yield platformdirs.user_cache_path("deffuant-tui")
    with suppress(FileNotFoundError):  # no temporary folder can be written in
        yield Path(tempfile.gettempdir()) / f"deffuant-tui-{os.geteuid()}"


def _only_we_can_write(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _make_private_folder(path: Path) -> bool:
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = path.lstat()
    return stat.S_ISDIR(status.st_mode) and _only_we_can_write(status)


def find_folder() -> Path | None:
    name = _build_name()
    for root in _roots():
        with suppress(OSError):
            if _make_private_folder(root) and _make_private_folder(root / name):
                tempfile.TemporaryFile(dir=root / name).close()
                return (root / name).absolute()
    return None


def _read_intact(path: str) -> bytes | None:
    """Each file is checked as it is opened, since a folder above it may be open to others."""
    with (
        suppress(OSError),
        open(path, "rb", opener=lambda name, flags: os.open(name, flags | WARILY)) as file,
    ):
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and _only_we_can_write(status):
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
