"""Parses millions of lines of plain whole numbers, several times as fast as NumPy does."""

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Indices
from engine.kernels.compiler import lean_kernel

_NEWLINE, _ZERO = ord("\n"), ord("0")


@lean_kernel
def parse_whole_numbers(letters: NDArray[np.uint8], mark: int, width: int, out: Indices) -> int:
    """How many numbers the lines hold, or -1 unless each is empty or has `width` plain ones.

    The last line needs its end too. `out` has room for half as many numbers as there are letters.
    """
    count = column = value = digits = 0
    for letter in letters:
        if letter >= _ZERO and letter <= _ZERO + 9:
            if digits and not 0 < value < 2**32 // 10:  # 007 is another name than 7
                return -1
            value = 10 * value + letter - _ZERO
            digits += 1
        elif digits:
            column += 1
            if column == width:
                column = 0
            expected = mark if column else _NEWLINE
            if letter != expected:
                return -1
            out[count] = value
            count += 1
            value = digits = 0
        elif column or letter != _NEWLINE:
            return -1
    return count
