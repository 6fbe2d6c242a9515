"""Partners in proportion to max(distance, floor)^−G, exactly and without visiting everyone.

Agents are kept in the order of narrow buckets of opinion. Rings of buckets around an agent, each
twice as wide as the last, are weighted by their nearest possible member; a candidate from a ring
is then accepted by its true weight.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Indices, Words
from engine.kernels.compiler import inner
from engine.kernels.generator import index_below, next_uniform, next_word
from engine.kernels.planning import BY_EDGE, Population, Rules
from engine.measures.circle import gap_between
from engine.measures.rows import box_of

_BUCKETS = (2**8, 2**16)
_FLOORS_PER_BUCKET = 2.5
_MOST_TRIES = 64


class Likeness(NamedTuple):
    power: float
    floor: float
    order: Counts  # part of the state, as it decides whom a random number picks
    ranks: Counts
    starts: Counts  # of each bucket in `order`
    rings: Counts  # from and to, in buckets from the agent's own, which is in the first ring
    ceilings: Floats  # each ring's greatest possible weight
    reached: Floats


class Neighbourhoods(NamedTuple):
    power: float
    floor: float
    links: Indices
    offsets: Indices
    strengths: Floats  # of each link; empty if they are alike


def _rings(buckets: int, periodic: bool) -> Counts:
    """On the circle they meet at the far side."""
    far = buckets // 2 if periodic else buckets
    edges = [2**doublings + 1 for doublings in range(far.bit_length())]
    right = list(itertools.pairwise(edges))
    left = [(max(1 - stop, 1 - far), 1 - start) for start, stop in right]
    return np.array([(-1, 2), *right, *left], np.int64)


def make_likeness(
    opinions: Floats, power: float, floor: float, periodic: bool, order: Counts | None
) -> Likeness:
    wanted = 2 ** math.ceil(-math.log2(_FLOORS_PER_BUCKET * floor))
    count = min(max(wanted, _BUCKETS[0]), _BUCKETS[1])
    buckets = np.minimum((opinions * count).astype(np.int64), count - 1)
    if order is None:
        order = np.argsort(buckets, kind="stable")
    ranks = np.full(len(order), -1)
    ranks[order] = np.arange(len(order))
    if min(ranks.min(), order.min()) < 0 or np.any(np.diff(buckets[order]) < 0):
        raise ValueError("the agents' order does not fit their opinions")
    starts = np.append(0, np.cumsum(np.bincount(buckets, minlength=count)))
    rings = _rings(count, periodic)
    nearest = np.maximum(rings[:, 0] - 1, -rings[:, 1]) / count
    ceilings = np.array([math.pow(max(1.0, gap / floor), -power) for gap in nearest])
    return Likeness(power, floor, order, ranks, starts, rings, ceilings, np.empty(len(rings)))


@inner
def move_in_order(cells: Floats, index: Likeness, agent: int, opinion: float) -> None:
    """Each bucket on the way passes its last or first agent across, into the hole."""
    order, ranks, starts, hole = index.order, index.ranks, index.starts, index.ranks[agent]
    bucket = np.int64(box_of(cells[agent], len(starts) - 1))
    target = np.int64(box_of(opinion, len(starts) - 1))
    upward = target > bucket
    for crossed in range(abs(target - bucket)):
        border = np.uint64(bucket + 1 + crossed if upward else bucket - crossed)
        edge = starts[border] - upward
        starts[border] = edge + (not upward)
        if edge != hole:
            other = order[np.uint64(edge)]
            order[np.uint64(hole)], ranks[np.uint64(other)], hole = other, hole, edge
    order[hole], ranks[agent], cells[agent] = agent, hole, opinion


@inner
def _weight(gap: float, power: float, floor: float) -> float:
    return 1.0 if gap <= floor else math.pow(gap / floor, -power)


@inner
def _rank_at(starts: Counts, bucket: int, periodic: bool) -> int:
    """Ranks go on around the circle."""
    count = len(starts) - 1
    if bucket < 0:
        return int(starts[bucket + count] - starts[count]) if periodic else 0
    if bucket > count:
        return int(starts[count] + (starts[bucket - count] if periodic else 0))
    return int(starts[bucket])


@inner
def _among_all(cells: Floats, generator: Words, rules: Rules, index: Likeness, agent: int) -> int:
    """The direct way, for the rare draw in which every candidate was far below its ceiling."""
    total, chosen = 0.0, agent
    for other in range(rules.agents):
        if other != agent:
            gap = gap_between(cells[agent], cells[other], rules.periodic)
            weight = _weight(gap, index.power, index.floor)
            total += weight
            if next_uniform(generator) * total < weight:
                chosen = other
    return chosen


@inner
def choose_by_likeness(
    population: Population, rules: Rules, index: Likeness, planned: int, _: int
) -> tuple[int, int]:
    cells, generator, starts, rings = (
        population.cells,
        population.generator,
        index.starts,
        index.rings,
    )
    agent, periodic, total = int(np.int64(planned)), rules.periodic, 0.0
    home = int(np.int64(box_of(cells[agent], len(starts) - 1)))
    for ring in range(len(rings)):
        first = _rank_at(starts, home + rings[ring, 0], periodic)
        others = _rank_at(starts, home + rings[ring, 1], periodic) - first - (ring == 0)
        total += others * index.ceilings[ring]
        index.reached[ring] = total
    for _try in range(_MOST_TRIES):
        share, ring = next_uniform(generator) * total, 0
        for each in range(len(rings) - 1):
            ring += index.reached[each] <= share
        first = _rank_at(starts, home + rings[ring, 0], periodic)
        others = _rank_at(starts, home + rings[ring, 1], periodic) - first - (ring == 0)
        if others == 0:  # only by round-off
            continue
        bits = next_word(generator) >> np.uint64(32)
        rank = first + int(np.int64(index_below(generator, bits, 32, np.uint64(others))))
        rank += ring == 0 and rank >= index.ranks[agent]
        other = int(index.order[rank - rules.agents * (rank >= rules.agents)])
        gap = gap_between(cells[agent], cells[other], periodic)
        if next_uniform(generator) * index.ceilings[ring] < _weight(gap, index.power, index.floor):
            return agent, other
    return agent, _among_all(cells, generator, rules, index, agent)


@inner
def choose_like_neighbour(
    population: Population, rules: Rules, index: Neighbourhoods, first: int, second: int
) -> tuple[int, int]:
    cells, generator = population.cells, population.generator
    swapped = rules.pairing == BY_EDGE and next_uniform(generator) < 0.5
    node = chosen = int(np.int64(second if swapped else first))
    total = 0.0
    for link in range(index.offsets[node], index.offsets[node + 1]):
        gap = gap_between(cells[node], cells[index.links[link]], rules.periodic)
        weight = _weight(gap, index.power, index.floor)
        weight *= index.strengths[link] if len(index.strengths) else 1.0
        total += weight
        if next_uniform(generator) * total < weight:
            chosen = int(np.int64(index.links[link]))
    return node, chosen
