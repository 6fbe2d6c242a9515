"""Sums taken strictly in order, so that no bit depends on how the work was cut."""

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import lean_kernel
from engine.measures.layout import EXTRAS, MASS, POSITION


@lean_kernel
def record_rows(
    rows: Floats,
    first: int,
    averaged: tuple[int, int],
    total: Floats,
    periods: Floats,
    stride: int,
    history: Floats,
) -> None:
    """Add up samples number `first` onward: those in the range `averaged` whole and by period."""
    start, stop = averaged
    for offset in range(len(rows)):
        index = first + offset
        if index >= start:
            for column in range(len(total)):
                total[column] += rows[offset, column]
            period = (index - start) * len(periods) // (stop - start)
            for column in range(-EXTRAS, 0):
                periods[period, column] += rows[offset, column]
        if index % stride == 0 and index // stride < len(history):
            for box in range(history.shape[1]):
                history[index // stride, box] += rows[offset, box]


@lean_kernel
def add_realizations(
    rows: Floats, values: Floats, earlier: int, density: Floats, moments: Floats
) -> None:
    """Welford's update of running means and sums of squared deviations, and the density's sum."""
    for run in range(len(rows)):
        for box in range(len(density)):
            density[box] += rows[run, box]
        for column in range(len(values)):
            change = values[column, run] - moments[0, column]
            moments[0, column] += change / (earlier + run + 1)
            moments[1, column] += change * (values[column, run] - moments[0, column])


def mean_distances(groups: Floats, counts: Counts, periodic: bool) -> Floats:
    """For each group i, Σⱼ massⱼ |xᵢ − xⱼ| over the groups of its run, which are sorted."""
    distances, room = np.empty(len(groups)), 2 * len(groups) + 1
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
    start = 0
    for run in range(len(counts)):
        count = counts[run]
        own = groups[start : start + count]
        for index in range(2 * count):  # twice around
            group = own[index % count]
            masses[index + 1] = masses[index] + group[MASS]
            moments[index + 1] = moments[index] + group[MASS] * (group[POSITION] + index // count)
        turn = 0 if periodic else count  # the first group that is nearer from behind
        for index in range(count):
            x, after, stop = own[index, POSITION], index + 1, index + count
            turn = max(turn, after)
            while (
                periodic and turn < stop and own[turn % count, POSITION] + turn // count < x + 0.5
            ):
                turn += 1
            ahead = moments[turn] - moments[after] - x * (masses[turn] - masses[after])
            behind = (x + 1.0) * (masses[stop] - masses[turn]) - (moments[stop] - moments[turn])
            distances[start + index] = max(0.0, ahead + behind)
        start += count
