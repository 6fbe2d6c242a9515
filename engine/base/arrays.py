"""Names for the array types used across the engine."""

import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Indices = NDArray[np.uint32]
Words = NDArray[np.uint64]
Arrays = dict[str, NDArray[Any]]

_CACHE_LINE, _HUGE_PAGE = 64, 2**21


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    """Put named arrays into a section, so that several sets can share one file."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def section(prefix: str, arrays: Arrays) -> Arrays:
    """Undo `prefixed`."""
    start = f"{prefix}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def _huge_pages(size: int) -> NDArray[np.uint8] | None:
    """Random reads within one huge page never wait for an address. NumPy asks only from 4 MB up."""
    if not (_HUGE_PAGE // 8 < size < 2 * _HUGE_PAGE and hasattr(mmap, "MADV_HUGEPAGE")):
        return None
    try:
        memory = mmap.mmap(-1, 3 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
        memory.madvise(mmap.MADV_HUGEPAGE)
    except OSError:
        return None
    return np.frombuffer(memory, np.uint8)


def aligned_zeros(count: int, dtype: type) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector store straddles two."""
    size = count * np.dtype(dtype).itemsize
    spare, boundary = _huge_pages(size), _HUGE_PAGE
    if spare is None:
        spare, boundary = np.zeros(size + _CACHE_LINE, np.uint8), _CACHE_LINE
    return spare[-spare.ctypes.data % boundary :][:size].view(dtype)


def writable(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """The layout kernels are compiled for; any other would compile them again."""
    return np.require(array, dtype, ["C", "W", "A"])
