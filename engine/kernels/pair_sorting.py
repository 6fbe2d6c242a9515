"""Sorts millions of edges by radix. NumPy's sort takes five times as long on some processors."""

import numpy as np

from engine.base.arrays import Indices, Words
from engine.kernels.compiler import lean_kernel

u64 = np.uint64
_DIGIT = 10  # bits; a bucket of ten million edges then stays in the processor's cache


@lean_kernel
def _count(first: Indices, second: Indices, shift: int, sizes: Words) -> None:
    """The edges in each bucket. An edge's bucket is given by the high bits of its lower node."""
    for at in range(len(first)):
        if first[at] != second[at]:
            sizes[u64(min(first[at], second[at])) >> u64(shift)] += u64(1)


@lean_kernel
def _deal(first: Indices, second: Indices, shift: int, places: Words, codes: Words) -> None:
    """Put each edge into its bucket, as the code low * 2³² + high of its two nodes."""
    for at in range(len(first)):
        low = u64(min(first[at], second[at]))
        high = u64(max(first[at], second[at]))
        if low != high:
            bucket = low >> u64(shift)
            codes[places[bucket]] = low << u64(32) | high
            places[bucket] += u64(1)


@lean_kernel
def _sort_by_digit(source: Words, target: Words, shift: int, places: Words) -> None:
    mask = u64(len(places) - 1)
    for digit in range(len(places)):
        places[digit] = 0
    for code in source:
        places[code >> u64(shift) & mask] += u64(1)
    total = u64(0)
    for digit in range(len(places)):
        count = places[digit]
        places[digit] = total
        total += count
    for code in source:
        slot = code >> u64(shift) & mask
        target[places[slot]] = code
        places[slot] += u64(1)


@lean_kernel
def _append_distinct(codes: Words, ends: Indices, filled: int) -> int:
    """`ends` may share the memory of `codes`."""
    last = u64(0)
    for code in codes:
        if code != last:
            ends[filled] = code >> u64(32)
            ends[filled + 1] = code & u64(2**32 - 1)
            filled += 2
            last = code
    return filled


def distinct_edges(first: Indices, second: Indices) -> Indices:
    """The pairs of two different nodes, once each and in order, with the lower node first."""
    bits = int(max(first.max(), second.max())).bit_length()
    shift = max(0, bits - _DIGIT)
    sizes, places = np.zeros((2, 2**_DIGIT), u64)
    _count(first, second, shift, sizes)
    stops = np.cumsum(sizes)
    codes = np.empty(stops[-1], u64)
    spare = np.empty(sizes.max(), u64)
    _deal(first, second, shift, stops - sizes, codes)

    # Within a bucket, sort by the higher node, and then by the rest of the lower one.
    digits = (*range(0, bits, _DIGIT), *range(32, 32 + shift, _DIGIT))
    ends = codes.view(np.uint32)
    filled = 0
    for bucket in np.split(codes, stops[:-1].tolist()):
        source = bucket
        target = spare[: len(bucket)]
        for digit in digits:
            _sort_by_digit(source, target, digit, places)
            source, target = target, source
        filled = _append_distinct(source, ends, filled)
    return ends[:filled].reshape(-1, 2)
