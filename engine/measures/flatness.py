"""What a flat population looks like, given that it is finite. This needs no compiler."""

import math
from functools import lru_cache

from engine.measures.thresholds import DISORDER_THRESHOLD

_MANY_IN_A_BOX = 30
_MOST_IN_A_BOX = 120  # more are too unlikely to count, where under 30 are expected


@lru_cache(maxsize=256)
def flat_ceiling(bins: int, agents: float) -> float:
    """What G_M reads, on average, for a flat population of N agents in M boxes.

    It is exp(−⟨n log(n/λ)⟩ / λ), where a box's count n is binomial, with the mean λ = N / M.
    For large λ, that tends to exp(−(M − 1) / 2N).
    """
    expected = agents / bins
    if expected > _MANY_IN_A_BOX:
        return math.exp(-(bins - 1) / (2 * agents))
    chance = math.exp(agents * math.log1p(-1 / bins))  # that a box is empty
    total = 0.0
    for count in range(1, int(min(agents, _MOST_IN_A_BOX)) + 1):
        chance *= (agents - count + 1) / (count * (bins - 1))
        total += chance * count * math.log(count / expected)
    return math.exp(-total / expected)


@lru_cache(maxsize=256)
def flat_margin(bins: int, agents: float, sigmas: float) -> float:
    """How far log G_M may fall below its ceiling in a flat population.

    That is to 0.9 of it, or by so many standard deviations if that is more.
    The standard deviation is √((M − 1) / 2) / N, by Pearson's χ², and at most 1 / √M.
    """
    spread = min(math.sqrt((bins - 1) / 2) / agents, 1 / math.sqrt(bins))
    return max(-math.log(DISORDER_THRESHOLD), sigmas * spread)
