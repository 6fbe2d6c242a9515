"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would let one seed give different numbers on different processors.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def _build_name() -> str:
    """Name a cache after all kernel sources and the processor.

    numba checks only the file of the outermost function, so it would keep stale code after an
    update, and unlike nodes that share a home folder would race on one index file.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {__file__}".encode())
    digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "deffuant-tui"
    yield platformdirs.user_cache_path("deffuant-tui")
    yield Path(tempfile.gettempdir()) / f"deffuant-tui-{os.getuid()}"


def _find_cache() -> Path | None:
    name = _build_name()
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is executable code, so another user's folder will not do.
            if root.stat().st_uid == os.getuid():
                (root / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
        except OSError:
            continue
    return None


_CACHE = _find_cache()


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether the first call of a kernel will be spared the compiler."""
    return _CACHE is not None and any(_CACHE.glob(f"*/*.{function.__name__}-*.nbi"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(_CACHE)
    try:
        return cast(Function, numba.njit(cache=_CACHE is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate, and counts no references."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
