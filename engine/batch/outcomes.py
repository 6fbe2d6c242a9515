"""Sorts runs by what they ended in, and averages their major groups only where they agree."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from engine.base.arrays import Arrays, Floats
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
_POSITION_SCATTER, _MASS_SCATTER = 0.05, 0.1  # the largest standard deviations that are agreement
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
    return np.where(np.arange(COLUMNS) < _HIGHEST, first + second, np.maximum(first, second))


def _agreed(
    sums: list[float], runs: int, column: int, scatter: float
) -> tuple[float | None, tuple[float, float] | None]:
    """The mean if the runs agree, or else their range. An older journal knows neither."""
    mean, low, high = sums[_SUM + column] / runs, -sums[_LOWEST + column], sums[_HIGHEST + column]
    variance, farthest = sums[_SQUARES + column] / runs - mean * mean, max(high - mean, mean - low)
    if runs == 1 or (variance <= scatter * scatter and farthest <= _OUTLIER * scatter):
        return None if math.isnan(mean) else mean, None
    return None, None if math.isnan(variance) else (low, high)


def _mean_group(sums: list[float], runs: int, epsilon: float, periodic: bool) -> MeanGroup:
    scatter = min(_POSITION_SCATTER, epsilon / 4)
    position, positions = _agreed(sums, runs, POSITION, scatter)
    mass, masses = _agreed(sums, runs, MASS, min(_MASS_SCATTER, sums[_SUM + MASS] / runs / 3))
    if periodic and runs > 1 and position is None:  # they may still agree, across the seam
        cosine, sine = sums[_DIRECTION] / runs, sums[_DIRECTION + 1] / runs
        together = math.hypot(cosine, sine) > math.exp(-2 * (math.pi * scatter) ** 2)
        position, positions = direction_of(cosine, sine) if together else None, None
    return MeanGroup(position=position, mass=mass, position_range=positions, mass_range=masses)


@dataclass
class OutcomeSums:
    """How many runs had each ending, and the sums of their major groups."""

    counts: Counter[Ending] = field(default_factory=Counter)
    sums: dict[Ending, Floats] = field(default_factory=dict)
    by_stop: Counter[int] = field(default_factory=Counter)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "OutcomeSums":
        endings, start = cls(), 0
        for stop, majors, side, runs in arrays["endings"].tolist():
            sums = endings._count((stop, majors, side), runs)
            sums[:], start = arrays["major_sums"][start : start + len(sums)], start + len(sums)
        return endings

    def arrays(self) -> Arrays:
        order = sorted(self.counts)
        return {
            "endings": np.array([(*e, self.counts[e]) for e in order], np.int64).reshape(-1, 4),
            "major_sums": np.concatenate([np.empty((0, COLUMNS)), *(self.sums[e] for e in order)]),
        }

    def _count(self, ending: Ending, runs: int) -> Floats:
        self.counts[ending] += runs
        self.by_stop[ending[0]] += runs
        if ending not in self.sums:
            self.sums[ending] = np.zeros((max(0, ending[1]), COLUMNS))
            self.sums[ending][:, _HIGHEST:] = -1.0
        return self.sums[ending]

    def add(self, stop: int, runs: Runs) -> None:
        majors = np.where(runs.known, runs.major_counts, UNKNOWN)
        is_major = runs.groups[:, MAJOR] > 0
        weights = runs.mass * is_major
        lean = runs.total(weights * (runs.groups[:, POSITION] - 0.5))
        sides = np.sign(lean).astype(np.int64) * (np.abs(lean) > _LEAN * runs.total(weights))
        for (count, side), alike in Counter(
            zip(majors.tolist(), sides.tolist(), strict=True)
        ).items():
            chosen = ((majors == count) & (sides == side))[runs.owner] & is_major
            _add_groups(runs.groups[chosen], self._count((stop, count, side), alike))

    def absorb(self, other: "OutcomeSums") -> None:
        for ending, runs in other.counts.items():
            self.sums[ending] = _joined(self._count(ending, runs), other.sums[ending])

    def outcomes(self, stop: int, epsilon: float, periodic: bool) -> tuple[Outcome, ...] | None:
        """None if the groups of any run are not known.

        Runs with as many major groups are one outcome, unless they fall to both sides of 1/2.
        """
        total, found = self.by_stop[stop], []
        for majors in sorted({ending[1] for ending in self.counts if ending[0] == stop}):
            if majors == UNKNOWN:
                return None
            endings = [(stop, majors, side) for side in (-1, 0, 1)]
            left, middle, right = (self.counts[ending] for ending in endings)
            is_split = middle < min(left, right) and not periodic
            for alike in [[ending] for ending in endings] if is_split else [endings]:
                if runs := sum(self.counts[ending] for ending in alike):
                    sums = reduce(_joined, (self.sums[each] for each in alike if each in self.sums))
                    groups = tuple(
                        _mean_group(row, runs, epsilon, periodic) for row in sums.tolist()
                    )
                    found.append(Outcome(major_groups=majors, share=runs / total, groups=groups))
        return tuple(found)
