"""Turns a state into a row of observables: the density by box, then entropy, mean and variance."""

import math

import numpy as np

from engine.arrays import Floats
from engine.kernels.compiler import inner, kernel

EXTRAS = 3
ENTROPY, MEAN, VARIANCE = -3, -2, -1


@inner
def entropy_of(density: Floats) -> float:
    total = 0.0
    for value in density:
        if value > 0.0:
            total -= value * math.log(value)
    return total / len(density) + math.log(len(density))


@inner
def finish_row(row: Floats, total: float, origin: float, first: float, second: float) -> None:
    """Complete a row that holds masses, given their total and their moments about `origin`."""
    bins = len(row) - EXTRAS
    for box in range(bins):
        row[box] *= bins / total
    row[ENTROPY] = entropy_of(row[:bins])
    row[MEAN] = origin + first / total
    row[VARIANCE] = max(0.0, second / total - (first / total) * (first / total))


@inner
def box_of(opinion: float, bins: int) -> np.uint64:
    return min(np.uint64(np.int64(opinion * bins)), np.uint64(bins - 1))


@inner
def measure_opinions(opinions: Floats, row: Floats) -> None:
    bins, origin, first, second = len(row) - EXTRAS, opinions[0], 0.0, 0.0
    counts = row.view(np.int64)
    for box in range(bins):
        counts[box] = 0
    whole = len(opinions) - len(opinions) % 4
    # Four are read before any is counted, as a processor may hold each read until the last count.
    for agent in range(0, whole, 4):
        four = opinions[agent], opinions[agent + 1], opinions[agent + 2], opinions[agent + 3]
        for opinion in four:
            counts[box_of(opinion, bins)] += 1
            first += opinion - origin
            second += (opinion - origin) * (opinion - origin)
    for agent in range(whole, len(opinions)):
        opinion = opinions[agent]
        counts[box_of(opinion, bins)] += 1
        first += opinion - origin
        second += (opinion - origin) * (opinion - origin)
    for box in range(bins):
        row[box] = counts[box]
    finish_row(row, float(len(opinions)), origin, first, second)


@inner
def rebin(masses: Floats, out: Floats) -> None:
    """Share masses on equal cells out to equal boxes, by overlap."""
    cells, boxes = len(masses), len(out)
    for box in range(boxes):
        total = 0.0
        for cell in range(box * cells // boxes, ((box + 1) * cells - 1) // boxes + 1):
            overlap = min((cell + 1) * boxes, (box + 1) * cells) - max(cell * boxes, box * cells)
            total += masses[cell] * overlap
        out[box] = total / boxes


@inner
def measure_masses(masses: Floats, row: Floats) -> None:
    width, total, first, second = 1.0 / len(masses), 0.0, 0.0, 0.0
    for cell in range(len(masses)):
        offset = (cell + 0.5) * width - 0.5
        total += masses[cell]
        first += masses[cell] * offset
        second += masses[cell] * (offset * offset + width * width / 12.0)
    rebin(masses, row[: len(row) - EXTRAS])
    finish_row(row, total, 0.5, first, second)


@kernel
def resized(masses: Floats, cells: int) -> Floats:
    out = np.empty(cells)
    rebin(masses, out)
    return out


@kernel
def record_rows(
    rows: Floats, first: int, averaged_from: int, total: Floats, stride: int, history: Floats
) -> None:
    """Add up samples number `first` onward in order, so that no sum depends on how a run is cut."""
    for offset in range(len(rows)):
        index = first + offset
        if index >= averaged_from:
            for column in range(len(total)):
                total[column] += rows[offset, column]
        if index % stride == 0 and index // stride < len(history):
            for box in range(history.shape[1]):
                history[index // stride, box] += rows[offset, box]


# The columns of a tally's `moments`.
TALLY_G_M, TALLY_MEAN, TALLY_VARIANCE, TALLY_TIME, TALLY_FROZEN = range(5)


@inner
def _add_moment(moments: Floats, column: int, count: int, value: float) -> None:
    """Welford's update of a running mean and sum of squared deviations."""
    change = value - moments[0, column]
    moments[0, column] += change / count
    moments[1, column] += change * (value - moments[0, column])


@kernel
def tally_realization(
    row: Floats, count: int, time: float, frozen: bool, density: Floats, moments: Floats
) -> None:
    """Add the averaged row of the `count`-th realization to an ensemble's sums."""
    for box in range(len(density)):
        density[box] += row[box]
    _add_moment(moments, TALLY_G_M, count, min(1.0, math.exp(row[ENTROPY]) / len(density)))
    _add_moment(moments, TALLY_MEAN, count, row[MEAN])
    _add_moment(moments, TALLY_VARIANCE, count, row[VARIANCE])
    _add_moment(moments, TALLY_TIME, count, time)
    _add_moment(moments, TALLY_FROZEN, count, 1.0 if frozen else 0.0)
