"""How far each group is from everyone else, which polarization is made of."""

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import lean_kernel
from engine.measures.layout import MASS, POSITION


def mean_distances(groups: Floats, counts: Counts, periodic: bool) -> Floats:
    """For each group i, Σⱼ massⱼ |xᵢ − xⱼ| over the groups of its run, which are sorted."""
    distances = np.empty(len(groups))
    room = 2 * len(groups) + 1
    _sum_distances(groups, counts, periodic, np.zeros(room), np.zeros(room), distances)
    return distances


@lean_kernel
def _sum_distances(
    groups: Floats,
    counts: Counts,
    periodic: bool,
    masses: Floats,
    moments: Floats,
    distances: Floats,
) -> None:
    """The groups are laid out twice, the second time at x + 1, so that all others follow each.

    `masses` and `moments` get the running sums of mass and of mass × position along that line.
    Those before the `turn` are nearer going ahead from x, and the rest going back from x + 1.
    """
    start = 0
    for run in range(len(counts)):
        count = counts[run]
        own = groups[start : start + count]
        for index in range(2 * count):
            group = own[index % count]
            position = group[POSITION] + index // count
            masses[index + 1] = masses[index] + group[MASS]
            moments[index + 1] = moments[index] + group[MASS] * position
        turn = 0 if periodic else count
        for index in range(count):
            x = own[index, POSITION]
            after = index + 1
            stop = index + count
            turn = max(turn, after)
            while periodic and turn < stop:
                position = own[turn % count, POSITION] + turn // count
                if position >= x + 0.5:
                    break
                turn += 1
            ahead = moments[turn] - moments[after] - x * (masses[turn] - masses[after])
            behind = (x + 1.0) * (masses[stop] - masses[turn]) - (moments[stop] - moments[turn])
            distances[start + index] = max(0.0, ahead + behind)
        start += count
