"""Finds the peaks of a density at one scale, which is the confidence unless that is too fine."""

import math
from typing import NamedTuple

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel, pasted, subroutine
from engine.measures.circle import gap_between
from engine.measures.layout import MAJOR, MASS, POSITION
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
_LEAST_RADIUS = 1.5  # boxes


class Room(NamedTuple):
    """Arrays to work in, each with an entry for every box."""

    smooth: Floats
    heights: Floats
    candidates: Counts


@subroutine
def _window(density: Floats, centre: float, radius: float, periodic: bool) -> tuple[float, float]:
    """The mass under the triangle max(0, 1 − |box − centre| / radius), and its centre of mass.

    Lengths are in boxes.
    """
    bins = len(density)
    slope = 1.0 / radius
    mass = 0.0
    moment = 0.0
    for box in range(math.ceil(centre - radius), math.floor(centre + radius) + 1):
        if periodic or 0 <= box < bins:
            wrapped = box - bins if box >= bins else box  # a negative index wraps by itself
            weight = density[wrapped] * max(0.0, 1.0 - abs(box - centre) * slope)
            mass += weight
            moment += weight * box
    centre_of_mass = moment / mass if mass > 0.0 else centre
    return mass / bins, centre_of_mass


@inner
def _at(smooth: Floats, box: int, periodic: bool) -> float:
    """Beyond a wall there is nobody."""
    if 0 <= box < len(smooth):
        return float(smooth[box])
    return float(smooth[box % len(smooth)]) if periodic else 0.0


@inner
def _summit_offset(smooth: Floats, peak: int, periodic: bool) -> float:
    """The top of the parabola through a maximum h and its neighbours l and r.

    It lies (r − l) / (2 (2h − l − r)) boxes to the right of the maximum.
    """
    left = _at(smooth, peak - 1, periodic)
    right = _at(smooth, peak + 1, periodic)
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
    peak = candidates[best]
    candidates[best] = candidates[count - 1]
    return int(peak)


@inner
def _sigmas(high: float, low: float, agents: float) -> float:
    """By how many standard deviations of sampling noise one window's mass exceeds another.

    That is (√high − √low) √(3N). The square root of a Poisson count has the variance 1/4, a
    difference of two has twice that, and the window's taper takes a third off.
    """
    return (math.sqrt(high) - math.sqrt(low)) * math.sqrt(3.0 * agents)


@subroutine
def _is_crowded(
    density: Floats, agents: float, periodic: bool, sigmas: float, least_mass: float
) -> bool:
    """Whether some wide stretch is much denser than a flat population, by so many `sigmas`."""
    bins = len(density)
    radius = max(_LEAST_RADIUS, _CROWD_WINDOW * bins)
    for box in range(0, bins, max(1, int(radius / 3))):
        mass = _window(density, float(box), radius, periodic)[0]
        if mass >= least_mass and _sigmas(mass, _CROWDED * radius / bins, agents) > sigmas:
            return True
    return False


@pasted
def are_most_in_one_crowd(density: Floats, agents: float, periodic: bool) -> bool:
    return _is_crowded(density, agents, periodic, _CROWD_SIGMAS, _MOST)


@subroutine
def _assign_masses(
    density: Floats, groups: Floats, basin: float, periodic: bool, left_out: Floats
) -> None:
    """Give each box to the nearest group within `basin`, or in parts to two that are as near."""
    bins = len(density)
    for box in range(bins):
        nearest = 0
        runner_up = 0
        least = math.inf
        second_least = math.inf
        for group in range(len(groups)):
            distance = gap_between(box / bins, groups[group, POSITION] / bins, periodic) * bins
            if distance < least:
                runner_up = nearest
                second_least = least
                nearest = group
                least = distance
            elif distance < second_least:
                runner_up = group
                second_least = distance
        if least > basin:
            left_out[box] = density[box]
            continue
        left_out[box] = 0.0
        share = min(1.0, 0.5 + (second_least - least) / 2.0)
        groups[nearest, MASS] += density[box] / bins * share
        groups[runner_up, MASS] += density[box] / bins * (1.0 - share)


@lean_kernel
def weigh_groups(groups: Floats, total: float) -> None:
    """Mark the major groups, and turn the masses into shares of `total`."""
    heaviest = 0.0
    for group in range(len(groups)):
        heaviest = max(heaviest, groups[group, MASS])
    for group in range(len(groups)):
        groups[group, MAJOR] = 1.0 if groups[group, MASS] >= MAJOR_SHARE * heaviest else 0.0
        groups[group, MASS] /= total


@pasted
def _list_maxima(smooth: Floats, periodic: bool, candidates: Counts) -> int:
    count = 0
    for box in range(len(smooth)):
        if _at(smooth, box - 1, periodic) <= smooth[box] > _at(smooth, box + 1, periodic):
            candidates[count] = box
            count += 1
    return count


@subroutine
def _choose_peaks(
    density: Floats,
    smooth: Floats,
    extent: float,
    agents: float,
    periodic: bool,
    groups: Floats,
    heights: Floats,
    candidates: Counts,
) -> tuple[int, bool]:
    """Write the places, in boxes, of the maxima that are peaks. The scale spans `extent` boxes.

    Returns how many there are, and whether chance could have made any of them.
    """
    bins = len(density)
    radius = max(_LEAST_RADIUS, _WINDOW * extent)
    for box in range(bins):
        smooth[box] = _window(density, float(box), radius, periodic)[0]
    found = 0
    any_doubtful = False
    for remaining in range(_list_maxima(smooth, periodic, candidates), 0, -1):
        peak = _take_highest(smooth, candidates, remaining)
        height = smooth[peak]
        valley = _valley(smooth, peak, max(2, int(extent)), periodic)
        is_significant = _sigmas(height, valley, agents) >= _PEAK_SIGMAS
        # In a small population a group may be too few agents to be significant.
        is_company = height * agents > _COMPANY
        is_echo = found > 0 and height < _ECHO * heights[0]
        stands_alone = valley == 0.0 and is_company and not is_echo
        if height < _CONTRAST * valley or not (is_significant or stands_alone):
            continue
        centre = peak + _summit_offset(smooth, peak, periodic)
        for _ in range(3):
            centre = _window(density, centre, radius, periodic)[1]
        centre = (centre + 0.5) % bins - 0.5
        has_room = True
        for group in range(found):
            is_faint = height < _ECHO * heights[group]
            room = extent - 1.0 if is_faint else extent / 2.0
            distance = gap_between(centre / bins, groups[group, POSITION] / bins, periodic) * bins
            has_room &= distance >= max(1.0, room)
        if has_room:
            groups[found, POSITION] = centre
            groups[found, MASS] = 0.0
            heights[found] = height
            found += 1
            any_doubtful |= not is_significant
    return found, any_doubtful


@subroutine
def _describe_density(
    groups: Floats,
    any_doubtful: bool,
    density: Floats,
    left_out: Floats,
    agents: float,
    periodic: bool,
) -> bool:
    """Whether these groups are a fair account of the density."""
    held = 0.0
    for group in range(len(groups)):
        held += groups[group, MASS]
    if any_doubtful and held < _MOST:
        return False
    if held < _NEARLY_ALL and _is_crowded(left_out, agents, periodic, _CROWD_SIGMAS, 0.0):
        return False
    claims_nearly_all = groups[0, MASS] > _NEARLY_ALL
    return not claims_nearly_all or _is_crowded(density, agents, periodic, 0.0, 0.0)


@pasted
def locate_peaks(
    density: Floats,
    fine: Floats,
    scale: float,
    is_broad: bool,
    agents: float,
    periodic: bool,
    groups: Floats,
    room: Room,
) -> int:
    """Write rows of position, mass and whether the group is major, and count them.

    There are none if they would leave a crowd outside, or make one group of people spread thinly.
    `fine` is the same density on more boxes, to place a group that is narrower than a box.
    A group that `is_broad` may have no summit, so it is placed by its whole basin.
    """
    bins = len(density)
    extent = scale * bins
    smooth = room.smooth[:bins]
    found, any_doubtful = _choose_peaks(
        density, smooth, extent, agents, periodic, groups, room.heights, room.candidates
    )
    if not found:
        return 0
    left_out = smooth  # which is no longer needed
    basin = max(_LEAST_RADIUS, _BASIN * extent)
    _assign_masses(density, groups[:found], basin, periodic, left_out)
    if not _describe_density(groups[:found], any_doubtful, density, left_out, agents, periodic):
        return 0
    weigh_groups(groups[:found], 1.0)
    finer = len(fine) / bins
    placing = _BASIN if is_broad else _WINDOW
    fine_radius = max(_LEAST_RADIUS, placing * extent) * finer
    for group in range(found):
        centre = (groups[group, POSITION] + 0.5) * finer - 0.5
        if finer > 1.0 or is_broad:
            for _ in range(2):
                centre = _window(fine, centre, fine_radius, periodic)[1]
        groups[group, POSITION] = (centre + 0.5) % len(fine) / len(fine)
    return found
