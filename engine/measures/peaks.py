"""The rule that finds groups in a density. docs/model.md states it in words."""

import math

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel
from engine.measures.layout import MAJOR, MASS
from engine.measures.rows import entropy_of
from engine.measures.thresholds import DISORDER_THRESHOLD, MAJOR_SHARE

_WINDOW = 1 / 6  # of ε, to each side
_BASIN = 1.5  # of ε; neighbouring groups lie less than twice that apart
_CONTRAST = 2.0
_ECHO = 0.1  # a peak this faint, within ε of a group, is people on their way there
_PEAK_SIGMAS = 3.5
_FLAT_SIGMAS = 4.0


@inner
def _sampling_deficit(bins: int, agents: float) -> float:
    """How far the entropy of a flat sample falls below log(bins), on average."""
    expected = agents / bins
    if expected > 30.0:
        return (bins - 1) / (2.0 * agents)
    chance, total = math.exp(agents * math.log1p(-1.0 / bins)), 0.0
    for count in range(1, int(min(agents, 120.0)) + 1):
        chance *= (agents - count + 1) / (count * (bins - 1.0))
        total += chance * count * math.log(count / expected)
    return total / expected


@lean_kernel
def flat_group_coefficient(bins: int, agents: float) -> float:
    return math.exp(-_sampling_deficit(bins, agents))


@inner
def _looks_flat(density: Floats, agents: float) -> bool:
    bins = len(density)
    spread = min(math.sqrt((bins - 1) / 2.0) / agents, 1.0 / math.sqrt(bins))
    margin = max(-math.log(DISORDER_THRESHOLD), _FLAT_SIGMAS * spread)
    return math.log(bins) - entropy_of(density) <= _sampling_deficit(bins, agents) + margin


@inner
def _window(density: Floats, centre: float, radius: float, periodic: bool) -> tuple[float, float]:
    """The mass under a triangular window, and its centre of mass. Lengths are in boxes."""
    bins, mass, moment = len(density), 0.0, 0.0
    for box in range(math.ceil(centre - radius), math.floor(centre + radius) + 1):
        if periodic or 0 <= box < bins:
            weight = density[box % bins] * (1.0 - abs(box - centre) / radius)
            mass += weight
            moment += weight * box
    return mass / bins, moment / mass if mass > 0.0 else centre


@inner
def _distance(first: float, second: float, bins: int, periodic: bool) -> float:
    gap = abs(first - second)
    return min(gap, bins - gap) if periodic else gap


@inner
def _at(smooth: Floats, box: int, periodic: bool) -> float:
    """Beyond a wall there is nobody."""
    return float(smooth[box % len(smooth)]) if periodic or 0 <= box < len(smooth) else 0.0


@inner
def _summit_offset(smooth: Floats, peak: int, periodic: bool) -> float:
    """The top of the parabola through a maximum and its neighbours."""
    left, right = _at(smooth, peak - 1, periodic), _at(smooth, peak + 1, periodic)
    return float((right - left) / (2.0 * ((smooth[peak] - left) + (smooth[peak] - right))))


@inner
def _valley(smooth: Floats, peak: int, reach: int, periodic: bool) -> float:
    """The higher of the lowest points on either side, within reach and before higher ground."""
    valley = 0.0
    for direction in (-1, 1):
        lowest = smooth[peak]
        for distance in range(1, reach + 1):
            height = _at(smooth, peak + direction * distance, periodic)
            if height > smooth[peak]:
                break
            lowest = min(lowest, height)
        valley = max(valley, lowest)
    return valley


@inner
def _take_highest(smooth: Floats, candidates: Counts, count: int) -> int:
    """Remove the highest of the first `count` candidates from among them."""
    best = 0
    for index in range(count):
        if smooth[candidates[index]] > smooth[candidates[best]]:
            best = index
    peak, candidates[best] = candidates[best], candidates[count - 1]
    return int(peak)


@inner
def _assign_masses(density: Floats, groups: Floats, reach: float, periodic: bool) -> None:
    """Give each box to the nearest group within reach, or in parts to two that are as near."""
    bins = len(density)
    for box in range(bins):
        nearest, runner_up, least, second = 0, 0, math.inf, math.inf
        for group in range(len(groups)):
            distance = _distance(box, groups[group, 0], bins, periodic)
            if distance < least:
                nearest, runner_up, least, second = group, nearest, distance, least
            elif distance < second:
                runner_up, second = group, distance
        if least > reach:
            continue
        share = min(1.0, 0.5 + (second - least) / 2.0)
        groups[nearest, 1] += density[box] / bins * share
        groups[runner_up, 1] += density[box] / bins * (1.0 - share)


@inner
def weigh_groups(groups: Floats, total: float) -> None:
    """Mark the major groups, and turn the masses into shares of `total`."""
    heaviest = 0.0
    for group in range(len(groups)):
        heaviest = max(heaviest, groups[group, MASS])
    for group in range(len(groups)):
        groups[group, MAJOR] = 1.0 if groups[group, MASS] >= MAJOR_SHARE * heaviest else 0.0
        groups[group, MASS] /= total


@lean_kernel
def _locate(
    density: Floats,
    fine: Floats,
    epsilon: float,
    agents: float,
    periodic: bool,
    groups: Floats,
    smooth: Floats,
    heights: Floats,
    candidates: Counts,
) -> int:
    bins, found, count = len(density), 0, 0
    if _looks_flat(density, agents):
        return 0
    reach = min(epsilon, 0.5) * bins
    radius = max(1.5, _WINDOW * reach)
    for box in range(bins):
        smooth[box] = _window(density, float(box), radius, periodic)[0]
    for box in range(bins):
        if _at(smooth, box - 1, periodic) <= smooth[box] > _at(smooth, box + 1, periodic):
            candidates[count] = box
            count += 1
    for remaining in range(count, 0, -1):
        peak = _take_highest(smooth, candidates, remaining)
        valley = _valley(smooth, peak, max(2, int(reach)), periodic)
        # Square roots of Poisson counts have variance 1/4; the window's taper takes a third off.
        sigmas = (math.sqrt(smooth[peak]) - math.sqrt(valley)) * math.sqrt(3.0 * agents)
        if smooth[peak] < _CONTRAST * valley or sigmas < _PEAK_SIGMAS:
            continue
        centre = peak + _summit_offset(smooth, peak, periodic)
        for _ in range(3):
            centre = _window(density, centre, radius, periodic)[1]
        centre = (centre + 0.5) % bins - 0.5
        alone = True
        for group in range(found):
            is_faint = smooth[peak] < _ECHO * heights[group]
            room = max(1.0, reach - 1.0 if is_faint else reach / 2.0)
            alone &= _distance(centre, groups[group, 0], bins, periodic) >= room
        if alone:
            groups[found, 0], heights[found] = centre, smooth[peak]
            found += 1
    if found:
        _assign_masses(density, groups[:found], max(1.5, _BASIN * reach), periodic)
        weigh_groups(groups[:found], 1.0)
    scale = len(fine) / bins
    for group in range(found):
        centre = (groups[group, 0] + 0.5) * scale - 0.5
        for _ in range(2 if scale > 1.0 else 0):
            centre = _window(fine, centre, radius * scale, periodic)[1]
        groups[group, 0] = (centre + 0.5) % len(fine) / len(fine)
    return found


def locate_groups(
    density: Floats, fine: Floats, epsilon: float, agents: float, periodic: bool
) -> Floats:
    """Rows of position, mass and whether the group is major, highest peak first.

    `fine` has the same shape on more boxes, which place a group that is narrower than a box.
    """
    bins = len(density)
    groups, room = np.zeros((bins, 3)), (np.empty(bins), np.empty(bins), np.empty(bins, np.int64))
    return groups[: _locate(density, fine, epsilon, agents, periodic, groups, *room)]
