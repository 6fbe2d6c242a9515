"""Walker's alias tables, which make a weighted choice in constant time (Vose, 1991).

A slot is drawn evenly. Its word holds another slot in the high half, and in the low half the
chance, out of 2^32, of staying rather than going there.
"""

import numpy as np

from engine.base.arrays import Floats, Indices, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import next_word

u64 = np.uint64


@kernel
def fill_aliases(shares: Floats, offsets: Indices, waiting: Indices, table: Words) -> None:
    """One table for each stretch between two `offsets`. `shares` is used up, as is `waiting`.

    The shares are scaled to a mean of 1. A light slot, whose share is below 1, is then filled up
    by a heavy one, which becomes its alias and is left with heavy + light - 1.
    """
    for stretch in range(len(offsets) - 1):
        start = np.int64(offsets[stretch])
        stop = np.int64(offsets[stretch + 1])
        total = 0.0
        for slot in range(start, stop):
            total += shares[slot]

        # The light slots are stacked from the start of `waiting`, and the heavy ones from its end.
        light = start
        heavy = stop
        for slot in range(start, stop):
            shares[slot] = shares[slot] / total * (stop - start)
            table[slot] = u64(slot) << u64(32)
            if shares[slot] < 1.0:
                waiting[light] = slot
                light += 1
            else:
                heavy -= 1
                waiting[heavy] = slot

        while light > start and heavy < stop:
            taker = waiting[light - 1]
            giver = waiting[heavy]
            table[taker] = (u64(giver) << u64(32)) | u64(shares[taker] * 2.0**32)
            shares[giver] = (shares[giver] + shares[taker]) - 1.0
            if shares[giver] < 1.0:
                waiting[light - 1] = giver
                heavy += 1
            else:
                light -= 1


@inner
def follow_alias(generator: Words, table: Words, slot: np.uint64) -> np.uint64:
    """The weighted choice that an evenly drawn slot leads to."""
    alias = u64(table[slot] >> u64(32))
    chance_of_staying = table[slot] & u64(2**32 - 1)
    toss = next_word(generator) >> u64(32)
    return u64(slot) if toss < chance_of_staying else alias
