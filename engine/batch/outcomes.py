"""Sorts runs by what they ended in, and averages their major groups only where they agree."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats
from engine.kernels.compiler import lean_kernel
from engine.measures.circle import unit_vector
from engine.measures.layout import MAJOR, MASS, POSITION
from engine.measures.observations import MeanGroup, Outcome, direction_of
from engine.measures.runs import Runs

UNKNOWN = -1  # in place of a number of major groups
# For each major group, from left to right: sums of position and mass, of their squares, and of
# cos 2πx and sin 2πx. Then the greatest position and mass, and the greatest of their negatives.
_SUM, _SQUARES, _DIRECTION, _HIGHEST, _LOWEST, COLUMNS = range(0, 12, 2)
_LEAN = 0.1  # a run leans to one side if its major groups' centre is this far from 1/2
# The largest standard deviations that are agreement.
_POSITION_SCATTER = 0.05
_MASS_SCATTER = 0.1
_OUTLIER = 4  # times those

Ending = tuple[int, int, int]  # a stop, the number of major groups, and the side: -1, 0 or 1


@lean_kernel
def _add_groups(groups: Floats, sums: Floats) -> None:
    """In order, so that no bit depends on how the work was cut."""
    for index in range(len(groups)):
        rank = sums[index % len(sums)]
        for column in (POSITION, MASS):
            value = groups[index, column]
            rank[_SUM + column] += value
            rank[_SQUARES + column] += value * value
            rank[_HIGHEST + column] = max(rank[_HIGHEST + column], value)
            rank[_LOWEST + column] = max(rank[_LOWEST + column], -value)
        cosine, sine = unit_vector(groups[index, POSITION])
        rank[_DIRECTION] += cosine
        rank[_DIRECTION + 1] += sine


def _joined(first: Floats, second: Floats) -> Floats:
    is_sum = np.arange(COLUMNS) < _HIGHEST
    return np.where(is_sum, first + second, np.maximum(first, second))


def _agreed(
    sums: list[float], runs: int, column: int, scatter: float
) -> tuple[float | None, tuple[float, float] | None]:
    """The mean if the runs agree, or else their range. An older journal knows neither."""
    mean = sums[_SUM + column] / runs
    variance = sums[_SQUARES + column] / runs - mean * mean
    low = -sums[_LOWEST + column]
    high = sums[_HIGHEST + column]
    farthest = max(high - mean, mean - low)
    agree = runs == 1 or (variance <= scatter * scatter and farthest <= _OUTLIER * scatter)
    if agree and not math.isnan(mean):
        return mean, None
    if math.isnan(variance):
        return None, None
    return None, (low, high)


def _agreed_direction(sums: list[float], runs: int, scatter: float) -> float | None:
    """Runs on the circle may agree across the seam.

    Positions that scatter normally by σ have a mean vector of length exp(−2π²σ²).
    """
    cosine = sums[_DIRECTION] / runs
    sine = sums[_DIRECTION + 1] / runs
    agree = math.hypot(cosine, sine) > math.exp(-2 * (math.pi * scatter) ** 2)
    return direction_of(cosine, sine) if agree else None


def _mean_group(sums: list[float], runs: int, epsilon: float, periodic: bool) -> MeanGroup:
    position_scatter = min(_POSITION_SCATTER, epsilon / 4)
    position, positions = _agreed(sums, runs, POSITION, position_scatter)
    if periodic and runs > 1 and position is None:
        position = _agreed_direction(sums, runs, position_scatter)
        positions = None
    mean_mass = sums[_SUM + MASS] / runs
    mass, masses = _agreed(sums, runs, MASS, min(_MASS_SCATTER, mean_mass / 3))
    return MeanGroup(position=position, mass=mass, position_range=positions, mass_range=masses)


def _sides(runs: Runs) -> Counts:
    """For each run −1, 0 or 1, as the centre of its major groups is left of, near or right of ½."""
    weights = runs.mass * (runs.groups[:, MAJOR] > 0)
    lean = runs.total(weights * (runs.groups[:, POSITION] - 0.5))
    leans = np.abs(lean) > _LEAN * runs.total(weights)
    return np.where(leans, np.sign(lean), 0).astype(np.int64)


@dataclass
class OutcomeSums:
    """How many runs had each ending, and the sums of their major groups."""

    counts: Counter[Ending] = field(default_factory=Counter)
    sums: dict[Ending, Floats] = field(default_factory=dict)
    by_stop: Counter[int] = field(default_factory=Counter)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "OutcomeSums":
        endings = cls()
        start = 0
        for stop, majors, side, runs in arrays["endings"].tolist():
            sums = endings._count((stop, majors, side), runs)
            sums[:] = arrays["major_sums"][start : start + len(sums)]
            start += len(sums)
        return endings

    def arrays(self) -> Arrays:
        order = sorted(self.counts)
        return {
            "endings": np.array([(*e, self.counts[e]) for e in order], np.int64).reshape(-1, 4),
            "major_sums": np.concatenate([np.empty((0, COLUMNS)), *(self.sums[e] for e in order)]),
        }

    def _count(self, ending: Ending, runs: int) -> Floats:
        """Count so many more runs with this ending, and return its sums."""
        stop, majors, _ = ending
        self.counts[ending] += runs
        self.by_stop[stop] += runs
        if ending not in self.sums:
            self.sums[ending] = np.zeros((max(0, majors), COLUMNS))
            self.sums[ending][:, _HIGHEST:] = -1.0  # below any value, and any value's negative
        return self.sums[ending]

    def add(self, stop: int, runs: Runs) -> None:
        majors = np.where(runs.known, runs.major_counts, UNKNOWN)
        is_major = runs.groups[:, MAJOR] > 0
        sides = _sides(runs)
        endings = Counter(zip(majors.tolist(), sides.tolist(), strict=True))
        for (count, side), alike in endings.items():
            chosen = ((majors == count) & (sides == side))[runs.owner] & is_major
            _add_groups(runs.groups[chosen], self._count((stop, count, side), alike))

    def absorb(self, other: "OutcomeSums") -> None:
        for ending, runs in other.counts.items():
            self.sums[ending] = _joined(self._count(ending, runs), other.sums[ending])

    def outcomes(self, stop: int, epsilon: float, periodic: bool) -> tuple[Outcome, ...] | None:
        """None if the groups of any run are not known.

        Runs with as many major groups are one outcome, unless they fall to both sides of 1/2.
        """
        numbers = sorted({majors for at, majors, _ in self.counts if at == stop})
        if UNKNOWN in numbers:
            return None
        found = []
        for majors in numbers:
            endings = [(stop, majors, side) for side in (-1, 0, 1)]
            left, middle, right = (self.counts[ending] for ending in endings)
            seen = [ending for ending in endings if self.counts[ending]]
            is_split = middle < min(left, right) and not periodic
            if is_split:
                found += [self._outcome([ending], epsilon, periodic) for ending in seen]
            else:
                found.append(self._outcome(seen, epsilon, periodic))
        return tuple(found)

    def _outcome(self, endings: list[Ending], epsilon: float, periodic: bool) -> Outcome:
        stop, majors, _ = endings[0]
        runs = sum(self.counts[ending] for ending in endings)
        sums = reduce(_joined, (self.sums[ending] for ending in endings))
        groups = tuple(_mean_group(row, runs, epsilon, periodic) for row in sums.tolist())
        return Outcome(major_groups=majors, share=runs / self.by_stop[stop], groups=groups)
