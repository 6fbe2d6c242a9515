"""A whole column of an edge list, and the nodes that two of them name."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.inputs.networks.assembly import Numerals, as_weights, in_name_order
from engine.inputs.text import as_label

_CACHED = 2**16  # numbers that stay in the processor's cache between passes


@dataclass(frozen=True)
class Column:
    cells: Any  # numbers, or else indices into `words`
    words: list[str] | None = None

    @cached_property
    def distinct(self) -> set[str]:
        if self.words is not None:
            return set(map(as_label, self.words))
        return {as_label(str(each)) for each in np.unique(self.cells).tolist()}

    def numbers(self) -> Floats:
        if self.words is None:
            return np.asarray(self.cells, np.float64)
        numbers: Floats = as_weights(self.words)[self.cells]
        return numbers

    def spelled(self) -> tuple[list[str], Any]:
        if self.words is not None:
            return self.words, self.cells
        values, codes = np.unique(self.cells, return_inverse=True)
        return list(map(str, values.tolist())), codes


def number_nodes(first: Column, second: Column) -> tuple[Sequence[str], Indices, Indices]:
    """The names in two columns, in order, and each column as indices into them."""
    a, b = first.cells, second.cells
    if first.words is None and second.words is None and "f" not in (a.dtype.kind, b.dtype.kind):
        low, high = min(a.min(), b.min()), int(max(a.max(), b.max()))
        if low >= 0 and high < 8 * len(a):  # a table is far quicker than a sort
            present = np.zeros(high + 1, bool)
            for start in range(0, len(a), _CACHED):  # NumPy widens the indices that it is given
                for end in (a, b):
                    present[end[start : start + _CACHED].astype(np.intp)] = True
            names = Numerals(np.flatnonzero(present))
            if len(names) == len(present):
                return names, a, b
            place = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
            return names, place[a], place[b]
    (words, a), (more, b) = first.spelled(), second.spelled()
    spelled, places = in_name_order([*words, *more])
    return spelled, places[: len(words)][a], places[len(words) :][b]
