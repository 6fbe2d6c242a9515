"""What is seen of a state. Plain data, so that reading a result needs no compiler."""

import math
from dataclasses import dataclass, field
from typing import Any

from engine.base.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Group:
    """A group of like-minded agents: where it is, its share of everyone, and its rank."""

    position: float
    mass: float
    major: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation:
    """One instant. `density` is P(x) on equal boxes, with mean 1.

    `groups` is empty for a flat state, and None for one that is not flat but has no clear groups.
    """

    time: float
    density: Floats = field(repr=False)
    mean: float
    variance: float
    g_m: float
    groups: tuple[Group, ...] | None
    circular_mean: float | None = None
    circular_variance: float | None = None
    neighbour_gap: float | None = None


@dataclass(frozen=True, kw_only=True)
class MeanGroup:
    """A major group, averaged over runs. Where they disagree, a range replaces the mean."""

    position: float | None
    mass: float | None
    position_range: tuple[float, float] | None = None
    mass_range: tuple[float, float] | None = None

    def as_dict(self) -> dict[str, Any]:
        return {key: list(v) if isinstance(v, tuple) else v for key, v in vars(self).items()}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Runs that ended with this many major groups. Those on each side of 1/2 may be one each."""

    major_groups: int
    share: float
    groups: tuple[MeanGroup, ...]


def direction_of(cosine: float, sine: float, opinions: float = math.inf) -> float | None:
    """The place on the circle of a mean vector: atan2(sine, cosine) / 2π.

    It is None if round-off could have made the vector, or chance, which gives N opinions a mean
    vector of about 1 / √N.
    """
    by_chance = min(0.9, 3 / math.sqrt(opinions))
    if math.hypot(cosine, sine) <= max(1e-9, by_chance):
        return None
    turns = math.atan2(sine, cosine) / (2 * math.pi)
    return turns % 1 % 1  # a tiny negative gives 1.0 at first


def count_major(groups: tuple[Group, ...]) -> int:
    return sum(group.major for group in groups)
