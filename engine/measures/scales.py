"""The peaks of a density, sought on ever coarser scales.

A flat density has no groups. One that is far from flat, but has no peaks on any scale, is unclear.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel, pasted, subroutine
from engine.measures.flatness import flat_ceiling, flat_margin
from engine.measures.layout import MASS
from engine.measures.peaks import Room, are_most_in_one_crowd, locate_peaks
from engine.measures.rows import entropy_of, rebin
from engine.measures.thresholds import EMPTY_CELL

UNCLEAR = -1  # in place of a number of groups

_BOXES_PER_SCALE = 5
_FEWEST_BOXES = 100
_MOST_BOXES = 51_200
_COARSE_BOXES = 10
_LARGEST_SCALE = 0.5
_FAR_FROM_FLAT = 2  # times the unevenness that still counts as flat


class _Flat(NamedTuple):
    """What G_M reads for a flat population of so many agents, and how far its log may fall."""

    agents: float
    ceiling: float
    margin: float
    coarse_ceiling: float
    coarse_margin: float


@lru_cache(maxsize=64)
def boxes_for(scale: float) -> int:
    """100, doubled until the scale spans five of them."""
    doublings = max(0, math.ceil(math.log2(_BOXES_PER_SCALE / scale / _FEWEST_BOXES)))
    return min(_MOST_BOXES, _FEWEST_BOXES << doublings)


def is_resolved(scale: float) -> bool:
    return scale * _MOST_BOXES >= _BOXES_PER_SCALE


def _flat(agents: float, boxes: int, coarse_boxes: int) -> _Flat:
    return _Flat(
        agents,
        flat_ceiling(boxes, agents),
        flat_margin(boxes, agents, sigmas=4),
        flat_ceiling(coarse_boxes, agents),
        flat_margin(coarse_boxes, agents, sigmas=7),
    )


@subroutine
def _coarsen(fine: Floats, total: float, density: Floats) -> None:
    """Write the density, with the mean 1, of masses that add up to `total`."""
    boxes = len(density)
    if len(fine) % boxes:
        rebin(fine, density)
    else:
        per_box = len(fine) // boxes
        for box in range(boxes):
            mass = 0.0
            for cell in range(box * per_box, (box + 1) * per_box):
                mass += fine[np.uint64(cell)]
            density[box] = mass
    for box in range(boxes):
        density[box] *= boxes / total


@inner
def _shortfall(density: Floats, ceiling: float) -> float:
    """log(ceiling / G_M), where G_M = exp(S) / M."""
    return math.log(ceiling * len(density)) - entropy_of(density)


@pasted
def _judge_flatness(
    density: Floats, coarse: Floats, flat: _Flat, periodic: bool
) -> tuple[bool, bool]:
    """Whether the density is flat, and whether it is far from that."""
    unevenness = _shortfall(density, flat.ceiling) / flat.margin
    if unevenness > _FAR_FROM_FLAT:
        return False, True
    # A sparse population hides broad camps on fine boxes. Ten are a second, cautious test.
    _coarsen(density, float(len(density)), coarse)
    unevenness = max(unevenness, _shortfall(coarse, flat.coarse_ceiling) / flat.coarse_margin)
    if unevenness > 1:
        return False, unevenness > _FAR_FROM_FLAT
    # Among a handful of agents, the margins for chance would excuse even one tight group.
    return not are_most_in_one_crowd(density, flat.agents, periodic), False


@pasted
def _drop_empty(groups: Floats, count: int) -> int:
    kept = 0
    for group in range(count):
        if groups[group, MASS] > EMPTY_CELL:
            for column in range(3):
                groups[kept, column] = groups[group, column]
            kept += 1
    return kept


@lean_kernel
def _search(
    fine: Floats,
    is_exact: NDArray[np.bool_],
    sampled: _Flat,
    exact: _Flat,
    scales: Floats,
    boxes: Counts,
    periodic: bool,
    density: Floats,
    coarse: Floats,
    room: Room,
    groups: Floats,
    counts: Counts,
) -> int:
    found = 0
    for state in range(len(fine)):
        flat = exact if is_exact[state] else sampled
        count = 0
        is_far_from_flat = False
        for step in range(len(scales)):
            on_scale = density[: boxes[step]]
            _coarsen(fine[state], 1.0, on_scale)
            if step == 0:
                is_flat, is_far_from_flat = _judge_flatness(on_scale, coarse, flat, periodic)
                if is_flat:
                    break
            is_broad = step > 0
            own = groups[found:]
            count = locate_peaks(
                on_scale, fine[state], scales[step], is_broad, flat.agents, periodic, own, room
            )
            if count:
                break
        if count == 0 and is_far_from_flat:
            counts[state] = UNCLEAR
        else:
            counts[state] = _drop_empty(groups[found:], count)
            found += counts[state]
    return found


@lru_cache(maxsize=64)
def _plan(cells: int, epsilon: float, agents: float) -> tuple[_Flat, _Flat, Floats, Counts]:
    """What is flat for a sample and for an exact density, and the scales with their boxes."""
    scales = [min(epsilon, _LARGEST_SCALE)]
    while scales[-1] < _LARGEST_SCALE:
        scales.append(min(2 * scales[-1], _LARGEST_SCALE))
    boxes = [min(cells, boxes_for(scale)) for scale in scales]
    coarse_boxes = min(cells, _COARSE_BOXES)
    return (
        _flat(float(agents), boxes[0], coarse_boxes),
        _flat(math.inf, boxes[0], coarse_boxes),
        np.array(scales, np.float64),
        np.array(boxes, np.int64),
    )


class PeakSearch:
    """For densities on so many `cells`, each from a sample of so many `agents`."""

    def __init__(self, cells: int, epsilon: float, periodic: bool, agents: float) -> None:
        sampled, exact, scales, boxes = _plan(cells, epsilon, agents)
        self._most = int(boxes[0])
        density = np.empty(self._most)
        coarse = np.empty(min(cells, _COARSE_BOXES))
        room = Room(np.empty(self._most), np.empty(self._most), np.empty(self._most, np.int64))
        self._arguments = (sampled, exact, scales, boxes, periodic, density, coarse, room)

    def run(self, masses: Floats, is_exact: NDArray[np.bool_]) -> tuple[Counts, Floats]:
        """Each state's number of groups, or UNCLEAR, and a row for each group.

        `masses` has a row for each state. One that `is_exact` has no sampling noise.
        """
        counts = np.empty(len(masses), np.int64)
        groups = np.empty((len(masses) * self._most, 3))
        found = _search(masses, is_exact, *self._arguments, groups, counts)
        return counts, groups[:found].copy()
