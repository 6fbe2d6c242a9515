"""Finds the peaks of a density at one scale, which is the confidence unless that is too fine."""

import math

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel, pasted, subroutine
from engine.measures.circle import gap_between
from engine.measures.layout import MAJOR, MASS
from engine.measures.thresholds import MAJOR_SHARE

_WINDOW = 1 / 6  # of the scale, to each side
_BASIN = 1.5  # of the scale; neighbouring groups lie less than twice that apart
_CONTRAST = 2.0
_ECHO = 0.1  # a peak this faint, within the scale of a group, is on its way there
_PEAK_SIGMAS = 3.5
_CROWDED = 1.5  # times the flat density
_CROWD_WINDOW = 0.1  # to each side
_CROWD_SIGMAS = 2.0
_MOST, _NEARLY_ALL = 0.6, 0.8  # of the population
_COMPANY = 1.5  # agents under the window


@subroutine
def _window(density: Floats, centre: float, radius: float, periodic: bool) -> tuple[float, float]:
    """The mass under a triangular window, and its centre of mass. Lengths are in boxes."""
    bins, slope, mass, moment = len(density), 1.0 / radius, 0.0, 0.0
    for box in range(math.ceil(centre - radius), math.floor(centre + radius) + 1):
        if periodic or 0 <= box < bins:
            weight = density[box - bins if box >= bins else box] * max(
                0.0, 1.0 - abs(box - centre) * slope
            )
            mass += weight
            moment += weight * box
    return mass / bins, moment / mass if mass > 0.0 else centre


@inner
def _at(smooth: Floats, box: int, periodic: bool) -> float:
    """Beyond a wall there is nobody."""
    if 0 <= box < len(smooth):
        return float(smooth[box])
    return float(smooth[box % len(smooth)]) if periodic else 0.0


@inner
def _summit_offset(smooth: Floats, peak: int, periodic: bool) -> float:
    """The top of the parabola through a maximum and its neighbours."""
    left, right = _at(smooth, peak - 1, periodic), _at(smooth, peak + 1, periodic)
    return float((right - left) / (2.0 * ((smooth[peak] - left) + (smooth[peak] - right))))


@pasted
def _valley(smooth: Floats, peak: int, extent: int, periodic: bool) -> float:
    """The higher of the lowest points on either side, within `extent` and before higher ground."""
    valley = 0.0
    for direction in (-1, 1):
        lowest = smooth[peak]
        for distance in range(1, extent + 1):
            height = _at(smooth, peak + direction * distance, periodic)
            if height > smooth[peak]:
                break
            lowest = min(lowest, height)
        valley = max(valley, lowest)
    return valley


@pasted
def _take_highest(smooth: Floats, candidates: Counts, count: int) -> int:
    """Remove the highest of the first `count` candidates from among them."""
    best = 0
    for index in range(count):
        if smooth[candidates[index]] > smooth[candidates[best]]:
            best = index
    peak, candidates[best] = candidates[best], candidates[count - 1]
    return int(peak)


@inner
def _sigmas(high: float, low: float, agents: float) -> float:
    """By how many standard deviations of sampling noise one window's mass exceeds another."""
    # Square roots of Poisson counts have variance 1/4; the window's taper takes a third off.
    return (math.sqrt(high) - math.sqrt(low)) * math.sqrt(3.0 * agents)


@subroutine
def _is_crowded(density: Floats, agents: float, periodic: bool, sigmas: float) -> bool:
    """Whether some wide stretch is much denser than a flat population, by so many `sigmas`."""
    bins = len(density)
    radius = max(1.5, _CROWD_WINDOW * bins)
    for box in range(0, bins, max(1, int(radius / 3))):
        mass = _window(density, float(box), radius, periodic)[0]
        if _sigmas(mass, _CROWDED * radius / bins, agents) > sigmas:
            return True
    return False


@pasted
def _assign_masses(
    density: Floats, groups: Floats, basin: float, periodic: bool, left_out: Floats
) -> None:
    """Give each box to the nearest group within `basin`, or in parts to two that are as near."""
    bins = len(density)
    for box in range(bins):
        nearest, runner_up, least, second = 0, 0, math.inf, math.inf
        for group in range(len(groups)):
            distance = gap_between(box / bins, groups[group, 0] / bins, periodic) * bins
            if distance < least:
                nearest, runner_up, least, second = group, nearest, distance, least
            elif distance < second:
                runner_up, second = group, distance
        left_out[box] = density[box] if least > basin else 0.0
        if least > basin:
            continue
        share = min(1.0, 0.5 + (second - least) / 2.0)
        groups[nearest, 1] += density[box] / bins * share
        groups[runner_up, 1] += density[box] / bins * (1.0 - share)


@lean_kernel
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
    scale: float,
    placing: float,
    agents: float,
    periodic: bool,
    groups: Floats,
    smooth: Floats,
    heights: Floats,
    candidates: Counts,
) -> int:
    bins, found, count, any_doubtful = len(density), 0, 0, False
    extent = scale * bins
    radius = max(1.5, _WINDOW * extent)
    for box in range(bins):
        smooth[box] = _window(density, float(box), radius, periodic)[0]
    for box in range(bins):
        if _at(smooth, box - 1, periodic) <= smooth[box] > _at(smooth, box + 1, periodic):
            candidates[count] = box
            count += 1
    for remaining in range(count, 0, -1):
        peak = _take_highest(smooth, candidates, remaining)
        valley = _valley(smooth, peak, max(2, int(extent)), periodic)
        # In a small population a group may be too few agents to be significant.
        is_company = smooth[peak] * agents > _COMPANY
        stands_alone = (
            valley == 0.0 and is_company and (not found or smooth[peak] >= _ECHO * heights[0])
        )
        is_significant = _sigmas(smooth[peak], valley, agents) >= _PEAK_SIGMAS
        if smooth[peak] < _CONTRAST * valley or not (is_significant or stands_alone):
            continue
        centre = peak + _summit_offset(smooth, peak, periodic)
        for _ in range(3):
            centre = _window(density, centre, radius, periodic)[1]
        centre = (centre + 0.5) % bins - 0.5
        alone = True
        for group in range(found):
            is_faint = smooth[peak] < _ECHO * heights[group]
            room = max(1.0, extent - 1.0 if is_faint else extent / 2.0)
            alone &= gap_between(centre / bins, groups[group, 0] / bins, periodic) * bins >= room
        if alone:
            groups[found, 0], heights[found] = centre, smooth[peak]
            found, any_doubtful = found + 1, any_doubtful or not is_significant
    if not found:
        return 0
    left_out = smooth
    _assign_masses(density, groups[:found], max(1.5, _BASIN * extent), periodic, left_out)
    held = 0.0
    for group in range(found):
        held += groups[group, MASS]
    if any_doubtful and held < _MOST:
        return 0
    if held < _NEARLY_ALL and _is_crowded(left_out, agents, periodic, _CROWD_SIGMAS):
        return 0
    if groups[0, MASS] > _NEARLY_ALL and not _is_crowded(density, agents, periodic, 0.0):
        return 0
    weigh_groups(groups[:found], 1.0)
    finer = len(fine) / bins
    for group in range(found):
        centre = (groups[group, 0] + 0.5) * finer - 0.5
        for _ in range(2 if finer > 1.0 or placing > _WINDOW else 0):
            centre = _window(fine, centre, max(1.5, placing * extent) * finer, periodic)[1]
        groups[group, 0] = (centre + 0.5) % len(fine) / len(fine)
    return found


def locate_peaks(
    density: Floats, fine: Floats, scale: float, is_broad: bool, agents: float, periodic: bool
) -> Floats:
    """Rows of position, mass and whether the group is major, highest peak first.

    There are none if they would leave a crowd outside, or make one group of people spread thinly.
    `fine` is the same density on more boxes, to place a group that is narrower than a box.
    A group that `is_broad` may have no summit, so it is placed by its whole basin.
    """
    bins, placing = len(density), _BASIN if is_broad else _WINDOW
    groups, room = np.zeros((bins, 3)), (np.empty(bins), np.empty(bins), np.empty(bins, np.int64))
    return groups[: _locate(density, fine, scale, placing, agents, periodic, groups, *room)]
