"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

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


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first set up its whole compiler, half a second that loading does not need."""
        rtsys.initialize(target_context)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """A full disk or a damaged cache costs a compilation, not the run."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    compiled = numba.njit(**_OPTIONS)(function)
    if _CACHE is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
        compiled._cache = _Cache(function)
        numba.config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate, and counts no references."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
