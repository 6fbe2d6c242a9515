"""Finds groups among so few agents that boxes cannot tell. docs/model.md states the rule."""

import math

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.measures.circle import gap_between
from engine.measures.layout import MAJOR, MASS, POSITION
from engine.measures.peaks import weigh_groups

_AGREEMENT = 1 / 4  # of ε: agents this close agree
_AGREEING_SHARE = 0.6  # of the pairs within ε; a flat population has a quarter
_EVIDENCE = 14.0  # a log-likelihood ratio against a flat population
_STRAYS = 0.2  # of Nε: fewer agents are no minor group. That is five where boxes take over
_BASIN = 1.5  # of ε


@inner
def _unrolled(opinions: Floats, index: int) -> float:
    """Sorted opinions, continued around the circle."""
    return float(opinions[index % len(opinions)] + index // len(opinions))


@inner
def _count_pairs(opinions: Floats, width: float, periodic: bool, company: Counts) -> int:
    """Pairs less than `width` apart. `company` gets the number that each agent is part of."""
    count, pairs, ahead, behind = len(opinions), 0, 0, 1 - len(opinions) if periodic else 0
    for agent in range(count):
        last = agent + count - 1 if periodic else count - 1
        ahead = max(ahead, agent)
        while ahead < last and _unrolled(opinions, ahead + 1) - opinions[agent] < width:
            ahead += 1
        while opinions[agent] - _unrolled(opinions, behind) >= width:
            behind += 1
        company[agent], pairs = ahead - behind, pairs + ahead - agent
    return pairs


@inner
def _are_huddled(
    opinions: Floats, reach: float, periodic: bool, scales: int, company: Counts
) -> bool:
    """Whether most who can hear each other agree, and more closely than chance would have it."""
    width = _AGREEMENT * reach
    hearing = _count_pairs(opinions, reach, periodic, company)
    if _count_pairs(opinions, width, periodic, company) < _AGREEING_SHARE * hearing:
        return False
    for _ in range(scales):
        pairs = _count_pairs(opinions, width, periodic, company)
        by_chance = len(opinions) * (len(opinions) - 1.0) * width
        if (
            pairs > by_chance
            and pairs * math.log(pairs / by_chance) - pairs + by_chance > _EVIDENCE
        ):
            return True
        width /= 4.0
    return False


@inner
def _claim(
    opinions: Floats, leader: int, reach: float, periodic: bool, company: Counts, group: Floats
) -> None:
    """Make a group of all within reach of `leader` who have none yet."""
    count, members, core, offsets = len(opinions), 1, 1, 0.0
    company[leader] = -1
    for direction in (-1, 1):
        for distance in range(1, count):
            other = leader + direction * distance
            offset = _unrolled(opinions, other) - opinions[leader]
            if abs(offset) >= reach or not (periodic or 0 <= other < count):
                break
            if company[other % count] >= 0:
                company[other % count], members = -1, members + 1
                if abs(offset) < _AGREEMENT * reach:
                    core, offsets = core + 1, offsets + offset
    position = opinions[leader] + offsets / core
    group[POSITION], group[MASS] = position % 1.0 if periodic else position, members


@inner
def _absorb_strays(groups: Floats, reach: float, periodic: bool) -> int:
    """Move the groups that remain to the front, and count them."""
    kept = 0
    for index in range(len(groups)):
        if groups[index, MAJOR] or groups[index, MASS] >= _STRAYS * reach:
            for column in range(3):
                groups[kept, column], groups[index, column] = (
                    groups[index, column],
                    groups[kept, column],
                )
            kept += 1
    for stray in range(kept, len(groups)):
        nearest, least = -1, _BASIN * reach
        for index in range(kept):
            gap = gap_between(groups[index, POSITION], groups[stray, POSITION], periodic)
            if gap < least:
                nearest, least = index, gap
        if nearest >= 0:
            groups[nearest, MASS] += groups[stray, MASS]
    return kept


@kernel
def locate_huddles(opinions: Floats, reach: float, periodic: bool, scales: int) -> Floats:
    """The groups of sorted opinions, or none if they are huddled at none of ε/4, ε/16 and so on."""
    count, found = len(opinions), 0
    groups, company = np.empty((count, 3)), np.empty(count, np.int64)
    reach = min(reach, 0.5) if periodic else reach
    if not _are_huddled(opinions, reach, periodic, scales, company):
        return groups[:0]
    _count_pairs(opinions, _AGREEMENT * reach, periodic, company)
    most = count
    while most >= 0:
        next_most = -1
        for agent in range(count):
            if company[agent] == most:
                _claim(opinions, agent, reach, periodic, company, groups[found])
                found += 1
            next_most = max(next_most, company[agent])
        most = next_most
    weigh_groups(groups[:found], float(count))
    return groups[: _absorb_strays(groups[:found], reach, periodic)]
