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
    next_a = b ^ (b >> u64(11))
    next_b = c + (c << u64(3))
    rotated_c = (c << u64(24)) | (c >> u64(40))
    return word, next_a, next_b, rotated_c + word


@inner
def next_word(generator: Words) -> np.uint64:
    """64 random bits from the scalar generator."""
    word, a, b, c = _stepped(generator[_A], generator[_B], generator[_C], generator[_COUNTER])
    generator[_A] = a
    generator[_B] = b
    generator[_C] = c
    generator[_COUNTER] += u64(1)
    return word


@pasted
def as_uniform(word: np.uint64) -> float:
    """The word's 53 highest bits, divided by 2⁵³, which is a number in [0, 1)."""
    return float(np.int64(word >> u64(11))) * 2.0**-53


@inner
def next_uniform(generator: Words) -> float:
    return as_uniform(next_word(generator))


@pasted
def fill_uniformly(generator: Words, out: Floats) -> None:
    """`next_uniform` for each, with the state in registers."""
    a = generator[_A]
    b = generator[_B]
    c = generator[_C]
    counter = generator[_COUNTER]
    for index in range(len(out)):
        word, a, b, c = _stepped(a, b, c, counter)
        out[index] = as_uniform(word)
        counter += u64(1)
    generator[_A] = a
    generator[_B] = b
    generator[_C] = c
    generator[_COUNTER] = counter


@inner
def index_below(generator: Words, bits: np.uint64, width: int, bound: np.uint64) -> np.uint64:
    """An unbiased index from `width` random bits, by Lemire's method.

        index = floor(bits * bound / 2^width)

    If the remainder of that division is below 2^width mod bound, the bits are among the few that
    would favour some indices, and new ones are drawn.
    """
    span = u64(1) << u64(width)
    remainder_bits = span - u64(1)
    product = u64(bits) * u64(bound)
    if product & remainder_bits < u64(bound):  # rare, and spares the slow modulo
        while product & remainder_bits < span % u64(bound):
            product = (next_word(generator) >> u64(64 - width)) * u64(bound)
    return product >> u64(width)


@inner
def next_below(generator: Words, bound: int) -> int:
    """Each whole number from 0 to `bound` - 1 is as likely. `bound` must be below 2³²."""
    bits = next_word(generator) >> u64(32)
    return int(np.int64(index_below(generator, bits, 32, u64(bound))))
