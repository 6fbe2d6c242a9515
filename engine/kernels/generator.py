"""Random numbers: LANES vectorized SFC64 generators for the steps, and a scalar one for the rest.

A seed's trajectory is promised across releases, so the order of draws here, in `sampling` and
in `planning` must never change.
"""

import numpy as np

from engine.base.arrays import Floats, Words
from engine.kernels.compiler import inner, pasted
from engine.kernels.intrinsics import LANES

LANE_WORDS = 4 * LANES
GENERATOR_WORDS = LANE_WORDS + 4
_A, _B, _C, _COUNTER = range(LANE_WORDS, GENERATOR_WORDS)

u64 = np.uint64


@pasted
def seed_generator(generator: Words, key: Words, realization: int) -> None:
    """Fill every word from SplitMix64, at a stretch of its sequence that is this realization's."""
    for index in range(GENERATOR_WORDS):
        position = u64(realization) * u64(GENERATOR_WORDS) + u64(index + 1)
        word = key[index % len(key)] + position * u64(0x9E3779B97F4A7C15)
        word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
        generator[index] = word ^ (word >> u64(31))


@pasted
def _stepped(a: u64, b: u64, c: u64, counter: u64) -> tuple[u64, u64, u64, u64]:
    """SFC64's word, and its next a, b and c."""
    word = a + b + counter
    return word, b ^ (b >> u64(11)), c + (c << u64(3)), ((c << u64(24)) | (c >> u64(40))) + word


@inner
def next_word(generator: Words) -> np.uint64:
    word, generator[_A], generator[_B], generator[_C] = _stepped(
        generator[_A], generator[_B], generator[_C], generator[_COUNTER]
    )
    generator[_COUNTER] += u64(1)
    return word


@pasted
def as_uniform(word: np.uint64) -> float:
    return float(np.int64(word >> u64(11))) * 2.0**-53


@inner
def next_uniform(generator: Words) -> float:
    return as_uniform(next_word(generator))


@pasted
def fill_uniformly(generator: Words, out: Floats) -> None:
    """`next_uniform` for each, with the state in registers."""
    a, b, c, counter = generator[_A], generator[_B], generator[_C], generator[_COUNTER]
    for index in range(len(out)):
        word, a, b, c = _stepped(a, b, c, counter)
        out[index], counter = as_uniform(word), counter + u64(1)
    generator[_A], generator[_B], generator[_C], generator[_COUNTER] = a, b, c, counter


@inner
def index_below(generator: Words, bits: np.uint64, width: int, bound: np.uint64) -> np.uint64:
    """An unbiased index from `width` random bits, drawing more if need be (Lemire's method)."""
    span = u64(1) << u64(width)
    product = u64(bits) * u64(bound)
    if product & (span - u64(1)) < u64(bound):
        while product & (span - u64(1)) < span % u64(bound):
            product = (next_word(generator) >> u64(64 - width)) * u64(bound)
    return product >> u64(width)


@inner
def next_below(generator: Words, bound: int) -> int:
    """Each whole number from 0 to `bound` - 1 is as likely. `bound` must be below 2³²."""
    return int(np.int64(index_below(generator, next_word(generator) >> u64(32), 32, u64(bound))))
