"""Finds the points that opinions lie on, and tells whether they have collapsed onto them.

A point is a chain of opinions, in which each is within the resolution of the next.
"""

import math

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
from engine.kernels.compiler import inner, kernel, lean_kernel, pasted, subroutine
from engine.measures.circle import gap_between
from engine.measures.layout import MASS, POSITION
from engine.measures.rows import box_of

LOW, HIGH, COUNT, MOMENT = range(4)  # the columns of a span, which sums up one narrow bucket
ROOM = 2  # of a point: the gap to the nearest other one, or 0 if it is itself too wide
_LEAST_IN_COMPANY = 3 / 4  # of the agents
_NEAR = 1 / 4  # of the confidence
_LEAST_FAR_PAIRS = 1 / 4  # of the pairs within the confidence; a flat population has 3/4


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


@lean_kernel
def gather_spans(opinions: Floats, spans: Floats, shares: Floats) -> int:
    """Also writes each bucket's share of the agents."""
    filled = gather_opinions(opinions, spans)
    for index in range(filled):
        shares[box_of(spans[index, LOW], len(shares))] = spans[index, COUNT] / len(opinions)
    return filled


@lean_kernel
def count_by_point(points: Floats, confidence: float) -> tuple[float, float]:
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


@lean_kernel
def count_by_agent(
    opinions: Floats, points: Floats, owner: Counts, confidences: Floats
) -> tuple[float, float]:
    """The same where each agent has its own confidence."""
    restless = 0.0
    for agent in range(len(opinions)):
        point = owner[box_of(opinions[agent], len(owner))]
        restless += points[point, ROOM] < confidences[agent]
    _, in_company = count_by_point(points, 0.0)
    return restless, in_company


@kernel
def count_by_domain(
    opinions: Floats, points: Floats, domain: Indices, resolution: float, periodic: bool
) -> tuple[float, float]:
    """The same on a network, where a domain is at rest once it agrees with one of its nodes."""
    size = np.zeros(len(opinions), np.uint32)
    disagrees = np.zeros(len(opinions), np.bool_)
    for node, root in enumerate(domain):
        size[root] += 1
        disagrees[root] |= gap_between(opinions[node], opinions[root], periodic) > resolution
    restless = 0.0
    agreed = 0.0
    for root in range(len(size)):
        if disagrees[root]:
            restless += size[root]
        elif size[root] > 1:
            agreed += size[root]
    # The points of a large network lie too densely to be told apart, but its domains do not.
    _, in_company = count_by_point(points, 0.0)
    return restless, max(agreed, in_company)


@lean_kernel
def stay_apart(points: Floats, in_company: float, epsilon: float, periodic: bool) -> bool:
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
