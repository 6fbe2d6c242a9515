"""Random numbers: LANES vectorized SFC64 generators for the steps, and a scalar one for the rest.

A seed's trajectory is promised across releases, so the order of draws here, in `sampling` and
in `planning` must never change.
"""

import numpy as np

from engine.base.arrays import Words
from engine.kernels.compiler import inner
from engine.kernels.intrinsics import LANES

LANE_WORDS = 4 * LANES
GENERATOR_WORDS = LANE_WORDS + 4

u64 = np.uint64


@inner
def seed_generator(generator: Words, key: Words, realization: int) -> None:
    """Fill every word from SplitMix64, at a stretch of its sequence that is this realization's."""
    for index in range(GENERATOR_WORDS):
        position = u64(realization) * u64(GENERATOR_WORDS) + u64(index + 1)
        word = key[index % len(key)] + position * u64(0x9E3779B97F4A7C15)
        word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
        generator[index] = word ^ (word >> u64(31))


@inner
def next_word(generator: Words) -> np.uint64:
    a, b, c = generator[LANE_WORDS], generator[LANE_WORDS + 1], generator[LANE_WORDS + 2]
    word: np.uint64 = a + b + generator[LANE_WORDS + 3]
    generator[LANE_WORDS] = b ^ (b >> u64(11))
    generator[LANE_WORDS + 1] = c + (c << u64(3))
    generator[LANE_WORDS + 2] = ((c << u64(24)) | (c >> u64(40))) + word
    generator[LANE_WORDS + 3] += u64(1)
    return word


@inner
def as_uniform(word: np.uint64) -> float:
    return float(np.int64(word >> u64(11))) * 2.0**-53


@inner
def next_uniform(generator: Words) -> float:
    return as_uniform(next_word(generator))


@inner
def index_below(generator: Words, bits: np.uint64, width: int, bound: np.uint64) -> np.uint64:
    """An unbiased index from `width` random bits, drawing more if need be (Lemire's method)."""
    span = u64(1) << u64(width)
    product = u64(bits) * u64(bound)
    if product & (span - u64(1)) < u64(bound):
        while product & (span - u64(1)) < span % u64(bound):
            product = (next_word(generator) >> u64(64 - width)) * u64(bound)
    return product >> u64(width)
