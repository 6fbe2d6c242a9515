"""Turns a state into a row of observables: the density by box, then the extras of `layout`."""

import math
from functools import lru_cache

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import inner, lean_kernel, pasted
from engine.kernels.intrinsics import as_counts
from engine.measures.layout import ENTROPY, EXTRAS, MEAN, VARIANCE

_ROUND_OFF = 1e-12
_MOST_TERMS = 1000


@inner
def entropy_of(density: Floats) -> float:
    """S = −Σᵢ pᵢ log pᵢ, of the shares pᵢ = Pᵢ / M that M boxes hold."""
    total = 0.0
    for value in density:
        if value > 0.0:
            total -= value * math.log(value)
    return total / len(density) + math.log(len(density))


@inner
def _set_extras(
    row: Floats, entropy: float, origin: float, mean_offset: float, mean_square: float
) -> None:
    """With d = x − origin, the mean is origin + ⟨d⟩ and the variance ⟨d²⟩ − ⟨d⟩².

    An origin among the opinions keeps a tiny variance from drowning in round-off.
    """
    for column in range(-EXTRAS, ENTROPY):
        row[column] = 0.0
    row[ENTROPY] = entropy
    row[MEAN] = origin + mean_offset
    row[VARIANCE] = max(0.0, mean_square - mean_offset * mean_offset)


@inner
def finish_row(
    row: Floats, total: float, origin: float, first_moment: float, second_moment: float
) -> None:
    """Complete a row that holds masses, given their total and their moments about `origin`."""
    bins = len(row) - EXTRAS
    for box in range(bins):
        row[box] *= bins / total
    _set_extras(row, entropy_of(row[:bins]), origin, first_moment / total, second_moment / total)


@inner
def box_of(opinion: float, bins: int) -> np.uint64:
    return min(np.uint64(np.int64(opinion * bins)), np.uint64(bins - 1))


@inner
def histogram_box(opinion: float, bins: int) -> np.uint64:
    """An opinion that only round-off keeps below the edge of a box counts as on that edge."""
    return box_of(opinion + _ROUND_OFF, bins)


@lru_cache(maxsize=64)
def entropy_terms(agents: int, bins: int) -> Floats:
    """P log P, for the density P of a box with 0, 1, 2, ... agents. It spares samples the logs."""
    densities = [count * (bins / agents) for count in range(1, min(agents, _MOST_TERMS) + 1)]
    return np.array([0.0, *(density * math.log(density) for density in densities)])


@pasted
def measure_sample(opinions: Floats, row: Floats, terms: Floats) -> None:
    """`terms` are the `entropy_terms`. For a box beyond their end, the log is taken here."""
    bins = len(row) - EXTRAS
    origin = opinions[0]
    first_moment = 0.0
    second_moment = 0.0
    counts = as_counts(row)
    for box in range(bins):
        counts[box] = 0
    whole = len(opinions) - len(opinions) % 4
    # The moments are added up in the agents' order, which keeps the last digit of a seed's values.
    # Four are read before any is counted, as a processor may hold each read until the last count.
    for agent in range(0, whole, 4):
        four = opinions[agent], opinions[agent + 1], opinions[agent + 2], opinions[agent + 3]
        for opinion in four:
            counts[histogram_box(opinion, bins)] += 1
            first_moment += opinion - origin
            second_moment += (opinion - origin) * (opinion - origin)
    for agent in range(whole, len(opinions)):
        opinion = opinions[agent]
        counts[histogram_box(opinion, bins)] += 1
        first_moment += opinion - origin
        second_moment += (opinion - origin) * (opinion - origin)
    agents = float(len(opinions))
    total = 0.0
    for box in range(bins):
        count = counts[box]
        row[box] = count * (bins / agents)
        if count < len(terms):
            total -= terms[np.uint64(count)]
        elif count > 0:
            total -= row[box] * math.log(row[box])
    entropy = total / bins + math.log(bins)
    _set_extras(row, entropy, origin, first_moment / agents, second_moment / agents)


@inner
def rebin(masses: Floats, out: Floats) -> None:
    """Share masses on equal cells out to equal boxes, by overlap."""
    cells = len(masses)
    boxes = len(out)
    for box in range(boxes):
        # Lengths are in units of 1 / (cells × boxes), which makes them whole numbers.
        left = box * cells
        right = (box + 1) * cells
        total = 0.0
        for cell in range(left // boxes, (right - 1) // boxes + 1):
            overlap = min((cell + 1) * boxes, right) - max(cell * boxes, left)
            total += masses[cell] * overlap
        out[box] = total / boxes


@inner
def measure_masses(masses: Floats, row: Floats) -> None:
    """A cell's mass is spread evenly over its width h, which adds h² / 12 to the variance."""
    width = 1.0 / len(masses)
    total = 0.0
    first_moment = 0.0
    second_moment = 0.0
    for cell in range(len(masses)):
        offset = (cell + 0.5) * width - 0.5
        total += masses[cell]
        first_moment += masses[cell] * offset
        second_moment += masses[cell] * (offset * offset + width * width / 12.0)
    rebin(masses, row[: len(row) - EXTRAS])
    finish_row(row, total, 0.5, first_moment, second_moment)


@lean_kernel
def _resize(masses: Floats, out: Floats) -> None:
    rebin(masses, out)


def resized(masses: Floats, cells: int) -> Floats:
    out = np.empty(cells)
    _resize(masses, out)
    return out


@lean_kernel
def exponentiate(values: Floats) -> None:
    """In place. NumPy's exp would make the last digit depend on the processor."""
    for index in range(len(values)):
        values[index] = math.exp(values[index])
