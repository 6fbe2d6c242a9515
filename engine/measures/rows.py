"""Turns a state into a row of observables: the density by box, then the extras of `layout`."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import inner, lean_kernel, pasted
from engine.kernels.intrinsics import as_counts
from engine.measures.layout import ENTROPY, EXTRAS, MEAN, VARIANCE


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
    for column in range(-EXTRAS, ENTROPY):
        row[column] = 0.0
    row[ENTROPY] = entropy_of(row[:bins])
    row[MEAN] = origin + first / total
    row[VARIANCE] = max(0.0, second / total - (first / total) * (first / total))


@inner
def box_of(opinion: float, bins: int) -> np.uint64:
    return min(np.uint64(np.int64(opinion * bins)), np.uint64(bins - 1))


@pasted
def measure_opinions(opinions: Floats, row: Floats) -> None:
    bins, origin, first, second = len(row) - EXTRAS, opinions[0], 0.0, 0.0
    counts = as_counts(row)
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


@lean_kernel
def _resize(masses: Floats, out: Floats) -> None:
    rebin(masses, out)


def resized(masses: Floats, cells: int) -> Floats:
    _resize(masses, out := np.empty(cells))
    return out


@lean_kernel
def _coarsen(masses: Floats, density: Floats) -> float:
    boxes, per_box = len(density), len(masses) // len(density)
    for box in range(boxes):
        total = 0.0
        for cell in range(box * per_box, (box + 1) * per_box):
            total += masses[cell]
        density[box] = total * boxes
    return math.exp(entropy_of(density)) / boxes


def coefficient_and_density(masses: Floats, boxes: int) -> tuple[float, Floats]:
    """G_M and the density, on so many boxes."""
    if len(masses) % boxes:
        masses = resized(masses, boxes)
    return _coarsen(masses, density := np.empty(boxes)), density
