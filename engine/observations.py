"""What is seen of a state. Plain data, so that reading a result needs no compiler."""

from dataclasses import dataclass

from engine.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Group:
    """A group of like-minded agents: where it is, its share of everyone, and its rank."""

    position: float
    mass: float
    major: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation:
    """One instant. `density` is P(x) on equal boxes, with mean 1."""

    time: float
    density: Floats
    mean: float
    variance: float
    g_m: float
    groups: tuple[Group, ...]


def count_major(groups: tuple[Group, ...]) -> int:
    return sum(group.major for group in groups)
