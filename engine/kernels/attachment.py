"""Barabási and Albert's preferential attachment."""

import numpy as np

from engine.base.arrays import Indices, Words
from engine.kernels.compiler import kernel
from engine.kernels.generator import index_below, next_word, seed_generator

u64 = np.uint64


@kernel
def attach_nodes(
    generator: Words, key: Words, ends: Indices, taken_by: Indices, each: int, first: int, stop: int
) -> None:
    """Link the nodes from `first` to `stop` to `each` different earlier ones.

    `ends` holds both ends of every edge so far, so a random entry is a node in proportion to its
    degree. Node `each` is the first to call for, and brings the star that the graph grows from.
    `taken_by` has, for each node, the last one that chose it.
    """
    if first == each:
        seed_generator(generator, key, 0)
        for leaf in range(each):
            ends[2 * leaf] = 0
            ends[2 * leaf + 1] = leaf + 1
    for node in range(max(first, each + 1), stop):
        earlier_ends = 2 * each * (node - each)
        at = earlier_ends
        while at < earlier_ends + 2 * each:
            bits = next_word(generator) >> u64(32)
            target = ends[index_below(generator, bits, 32, u64(earlier_ends))]
            if taken_by[target] != node:
                taken_by[target] = node
                ends[at] = node
                ends[at + 1] = target
                at += 2
