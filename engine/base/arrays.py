"""Names for the array types used across the engine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Indices = NDArray[np.uint32]
Words = NDArray[np.uint64]
Arrays = dict[str, NDArray[Any]]


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    """Put named arrays into a section, so that several sets can share one file."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def section(prefix: str, arrays: Arrays) -> Arrays:
    """Undo `prefixed`."""
    start = f"{prefix}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def aligned_zeros(count: int, dtype: type) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector store straddles two."""
    size = np.dtype(dtype).itemsize
    spare: NDArray[Any] = np.zeros(count + 64 // size, dtype)
    return spare[-spare.ctypes.data % 64 // size :][:count]


def writable(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """The layout kernels are compiled for; any other would compile them again."""
    return np.require(array, dtype, ["C", "W", "A"])
