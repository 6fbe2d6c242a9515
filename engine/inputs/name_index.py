"""Numbers the names in a column of millions, many times as fast as a dict does."""

from typing import Any

import numpy as np

from engine.base.arrays import Indices
from engine.kernels.compiler import lean_kernel

_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which mixes bits well


@lean_kernel
def _look_up(cells: Indices, known: Indices, count: int, slots: Indices, out: Indices) -> int:
    """Find each row of letters among the first `count` of `known`, or add it. Gives the new count.

    `slots` is a hash table that holds 1 more than a name's index, and 0 where it is free.
    """
    width = cells.shape[1]
    for row in range(len(cells)):
        # The name's hash gives its first slot.
        mixed = np.uint64(0)
        length = 0
        while cells[row, length]:
            mixed = (mixed ^ np.uint64(cells[row, length])) * _ODD
            length += 1
        slot = np.int64(mixed >> np.uint64(32)) & (len(slots) - 1)
        # Go on from there, to the slot that holds the name or to a free one.
        while slots[slot]:
            alike = 0
            while alike <= length and known[slots[slot] - 1, alike] == cells[row, alike]:
                alike += 1
            if alike > length:
                break
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            for letter in range(width):
                known[count, letter] = cells[row, letter]
            count += 1
            slots[slot] = count
        out[row] = slots[slot] - 1
    return count


class NameIndex:
    """Takes arrays of text of a fixed `width`, in which every name must be shorter than that."""

    def __init__(self, width: int) -> None:
        self._known = np.empty((0, width), np.uint32)
        self._slots = np.zeros(1, np.uint32)
        self._count = 0

    def indices(self, names: Any) -> Indices:
        width = self._known.shape[1]
        cells = np.ascontiguousarray(names).view(np.uint32).reshape(-1, width)
        if cells[:, -1].any():
            raise ValueError("a name may have been cut short")
        if self._count + len(cells) > len(self._known):
            room = 1 << (self._count + len(cells)).bit_length()
            earlier = self._known[: self._count]
            self._count = 0
            self._known = np.empty((room, width), np.uint32)
            self._slots = np.zeros(2 * room, np.uint32)
            self._look_up(earlier)
        return self._look_up(cells)

    def _look_up(self, cells: Indices) -> Indices:
        out = np.empty(len(cells), np.uint32)
        self._count = _look_up(cells, self._known, self._count, self._slots, out)
        return out

    def names(self) -> list[str]:
        return list(self._known[: self._count].view(f"U{self._known.shape[1]}").ravel().tolist())
