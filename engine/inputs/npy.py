"""Reads one .npy array, and believes its header only as far as the file bears it out."""

import math
import tokenize
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

_LONGEST_HEADER = 10_000  # bytes, as in NumPy
_LONGEST_EMPTY = 10**6  # rows of nothing take no room in a file, but do once they are listed


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], int]:
    """The shape, and the bytes of one item."""
    is_first_version = npy.read_magic(file) == (1, 0)
    start = file.tell()
    if int.from_bytes(file.read(2 if is_first_version else 4), "little") > _LONGEST_HEADER:
        raise ValueError(f"an array's header is longer than {_LONGEST_HEADER:,} bytes")
    file.seek(start)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        shape, _, kind = read(file)
    # NumPy hands the header to Python's own parser.
    except (
        *(ValueError, TypeError, LookupError, OverflowError),
        *(SyntaxError, tokenize.TokenError, RecursionError, MemoryError),
    ):
        raise ValueError("an array's header cannot be read") from None
    if kind.hasobject or any(type(length) is not int or length < 0 for length in shape):
        raise ValueError("an array holds Python objects, or has an impossible shape")
    return shape, kind.itemsize


def read_array(file: IO[bytes], size: int) -> NDArray[Any]:
    """The array at the start of a file of `size` bytes. Any fault in it is a ValueError."""
    shape, item_bytes = _read_header(file)
    needed = math.prod(shape) * item_bytes
    if needed > size - file.tell():
        raise ValueError("an array is shorter than its header says")
    if not needed and math.prod(filter(None, shape)) > _LONGEST_EMPTY:
        raise ValueError(f"an array has more than {_LONGEST_EMPTY:,} empty rows")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
