"""What a flat population looks like, given that it is finite. This needs no compiler."""

import math
from functools import lru_cache

from engine.measures.thresholds import DISORDER_THRESHOLD


@lru_cache(maxsize=256)
def flat_ceiling(bins: int, agents: float) -> float:
    """What G_M reads, on average, for a flat population of this size."""
    expected = agents / bins
    if expected > 30:
        return math.exp(-(bins - 1) / (2 * agents))
    chance, total = math.exp(agents * math.log1p(-1 / bins)), 0.0
    for count in range(1, int(min(agents, 120)) + 1):  # of the agents in one box
        chance *= (agents - count + 1) / (count * (bins - 1))
        total += chance * count * math.log(count / expected)
    return math.exp(-total / expected)


@lru_cache(maxsize=256)
def _margin(bins: int, agents: float, sigmas: float) -> float:
    spread = min(math.sqrt((bins - 1) / 2) / agents, 1 / math.sqrt(bins))
    return max(-math.log(DISORDER_THRESHOLD), sigmas * spread)


def unevenness(coefficient: float, bins: int, agents: float, sigmas: float) -> float:
    """Up to 1 is flat: G_M is 0.9 of its ceiling, or within so many standard deviations of it."""
    return math.log(flat_ceiling(bins, agents) / coefficient) / _margin(bins, agents, sigmas)
