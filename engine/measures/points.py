"""Finds the points that opinions lie on, and tells whether they have collapsed onto them.

A point is a chain of opinions, in which each is within the resolution of the next.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel, pasted, subroutine
from engine.measures.layout import MASS, POSITION
from engine.measures.peaks import weigh_groups
from engine.measures.rows import box_of

LOW, HIGH, COUNT, MOMENT = range(4)  # the columns of a span, which sums up one narrow bucket
ROOM = 2  # of a point: the gap to the nearest other one, or 0 if it is itself too wide
_LEAST_IN_COMPANY = 3 / 4  # of the agents
_NEAR = 1 / 4  # of the confidence
_LEAST_FAR_PAIRS = 1 / 4  # of the pairs within the confidence; a flat population has 3/4
_LONGEST_CHAIN = 10  # resolutions; a longer chain of opinions is more than one point
NEARLY_ALL = 0.9


@pasted
def gather_opinions(opinions: Floats, spans: Floats) -> int:
    """In place of a sort, sum up the opinions in buckets too narrow to hide a gap."""
    for bucket in range(len(spans)):
        spans[bucket, LOW] = 2.0  # above every opinion
        spans[bucket, HIGH] = -1.0
        spans[bucket, COUNT] = 0.0
        spans[bucket, MOMENT] = 0.0
    for agent in range(len(opinions)):
        x = opinions[agent]
        box = box_of(x, len(spans))
        spans[box, LOW] = min(spans[box, LOW], x)
        spans[box, HIGH] = max(spans[box, HIGH], x)
        spans[box, COUNT] += 1.0
        spans[box, MOMENT] += x
    filled = 0
    for bucket in range(len(spans)):
        if spans[bucket, COUNT]:
            for column in range(4):
                spans[filled, column] = spans[bucket, column]
            filled += 1
    return filled


@subroutine
def _gap_before(spans: Floats, index: int, periodic: bool) -> float:
    """Indices beyond the last span go on around the circle."""
    if index >= len(spans):
        index -= len(spans)
    if index > 0:
        return float(spans[index, LOW] - spans[index - 1, HIGH])
    if periodic:
        return float(spans[0, LOW] + 1.0 - spans[-1, HIGH])
    return math.inf


@subroutine
def _after_widest_gap(spans: Floats, first: int, stop: int, periodic: bool) -> int:
    widest = first
    for index in range(first, stop):
        if _gap_before(spans, index, periodic) > _gap_before(spans, widest, periodic):
            widest = index
    return widest


@inner
def _unrolled(spans: Floats, index: int, column: int) -> float:
    """An end of a span. Those beyond the last one lie a turn further round the circle."""
    if index < len(spans):
        return float(spans[index, column])
    return float(spans[index - len(spans), column] + 1.0)


@inner
def _width(spans: Floats, first: int, stop: int) -> float:
    return _unrolled(spans, stop - 1, HIGH) - _unrolled(spans, first, LOW)


@lean_kernel
def chain_spans(
    spans: Floats, resolution: float, longest: float, periodic: bool, points: Floats, owner: Counts
) -> int:
    """Write the points and count them. A chain over `longest` is cut at its widest gaps.

    `owner` gets the point of each bucket. The positions ascend, and may pass 1 on the circle.
    """
    count = len(spans)
    start = _after_widest_gap(spans, 0, count, periodic) if periodic else 0
    first = start
    found = 0
    while first < start + count:
        stop = first + 1
        while stop < start + count and _gap_before(spans, stop, periodic) <= resolution:
            stop += 1
        while _width(spans, first, stop) > longest:
            stop = _after_widest_gap(spans, first + 1, stop, periodic)
        mass = 0.0
        moment = 0.0
        for index in range(first, stop):
            turn = int(index >= count)
            span = spans[index - turn * count]
            mass += span[COUNT]
            moment = moment + span[MOMENT] + turn * span[COUNT]
            owner[box_of(span[LOW], len(owner))] = found
        room = min(_gap_before(spans, first, periodic), _gap_before(spans, stop, periodic))
        is_narrow = _width(spans, first, stop) <= resolution
        points[found, POSITION] = moment / mass
        points[found, MASS] = mass
        points[found, ROOM] = room if is_narrow else 0.0
        found += 1
        first = stop
    return found


@inner
def _count_by_point(points: Floats, confidence: float) -> tuple[float, float]:
    """How many hear another opinion than their own, and how many share a point with someone."""
    restless = 0.0
    in_company = 0.0
    for point in points:
        if point[ROOM] < confidence:
            restless += point[MASS]
        is_narrow = point[ROOM] > 0.0
        if is_narrow and point[MASS] > 1.0:
            in_company += point[MASS]
    return restless, in_company


@pasted
def _restless_agents(opinions: Floats, points: Floats, owner: Counts, confidences: Floats) -> float:
    """How many hear another opinion than their own, where each agent has its own confidence."""
    restless = 0.0
    for agent in range(len(opinions)):
        point = owner[box_of(opinions[agent], len(owner))]
        restless += points[point, ROOM] < confidences[agent]
    return restless


@pasted
def _stay_apart(points: Floats, in_company: float, epsilon: float, periodic: bool) -> bool:
    """Whether most agents sit on points that keep their distance, though they hear each other.

    That is so at rest under a rule that ignores some whom ε would let it hear. The points of a
    group that is still gathering lie near each other instead.
    """
    if in_company < _LEAST_IN_COMPANY:
        return False
    count = len(points)
    confidence = min(epsilon, 0.5) if periodic else epsilon
    least_room = math.inf
    hearing_pairs = 0.0  # of agents
    far_pairs = 0.0  # among those
    for first in range(count):
        least_room = min(least_room, points[first, ROOM])
        hearing_pairs += points[first, MASS] * (points[first, MASS] - 1.0) / 2.0
        stop = first + count if periodic else count
        for second in range(first + 1, stop):
            turn = second // count
            gap = points[second % count, POSITION] + turn - points[first, POSITION]
            if gap >= confidence:
                break
            pairs = points[first, MASS] * points[second % count, MASS]
            hearing_pairs += pairs
            if gap > _NEAR * epsilon:
                far_pairs += pairs
    return least_room > _NEAR * epsilon or far_pairs >= _LEAST_FAR_PAIRS * hearing_pairs


class Hearing(NamedTuple):
    """Who hears whom, in each of several states."""

    epsilon: float
    periodic: bool
    resolution: float
    confidences: Floats  # a row for each state, or one value for all; a gap must be less
    # On a network, how many agents of each state are in domains that disagree, and that agree.
    disagreeing: Floats
    agreeing: Floats


class Verdicts(NamedTuple):
    """What `judge_states` writes, for each state."""

    counts: Counts  # of its points, if it has collapsed, and otherwise 0
    unrest: Floats  # the share of the agents who hear another opinion than their own
    is_nearly_at_rest: NDArray[np.bool_]
    shares: Floats  # of the agents, in each bucket


@lean_kernel
def judge_states(
    states: Floats, hearing: Hearing, spans: Floats, owner: Counts, groups: Floats, out: Verdicts
) -> int:
    """Write the points of those states that have collapsed as their groups, and count them all.

    A state has collapsed if nobody hears another opinion, or if its points stay apart.
    """
    agents = states.shape[1]
    periodic = hearing.periodic
    resolution = hearing.resolution
    found = 0
    for state in range(len(states)):
        filled = spans[: gather_opinions(states[state], spans)]
        shares = out.shares[state]
        for bucket in range(len(shares)):
            shares[bucket] = 0.0
        for index in range(len(filled)):
            shares[box_of(filled[index, LOW], len(shares))] = filled[index, COUNT] / agents
        unused = groups[found:]
        points = unused[: chain_spans(filled, resolution, math.inf, periodic, unused, owner)]

        confidences = hearing.confidences[state % len(hearing.confidences)]
        restless, in_company = _count_by_point(points, confidences[0])
        if len(hearing.disagreeing):
            restless = hearing.disagreeing[state]
            # The points of a large network lie too densely to be told apart, but not its domains.
            in_company = max(in_company, hearing.agreeing[state])
        elif len(confidences) > 1:
            restless = _restless_agents(states[state], points, owner, confidences)
        out.unrest[state] = restless / agents
        out.is_nearly_at_rest[state] = min(in_company, agents - restless) >= NEARLY_ALL * agents

        count = 0
        if not restless or _stay_apart(points, in_company / agents, hearing.epsilon, periodic):
            longest = _LONGEST_CHAIN * resolution
            count = chain_spans(filled, resolution, longest, periodic, unused, owner)
            for point in range(count):
                if periodic:
                    unused[point, POSITION] %= 1.0
            weigh_groups(unused[:count], float(agents))
        out.counts[state] = count
        found += count
    return found
