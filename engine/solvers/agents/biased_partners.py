"""Biased partners, in proportion to max(distance, floor)^−G, without visiting everyone.

Agents are kept in the order of narrow buckets of opinion. Rings of buckets around an agent, each
twice as wide as the last, are weighted by their nearest possible member; a candidate from a ring
is then accepted by its true weight.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Words
from engine.kernels.compiler import inner
from engine.kernels.generator import next_below, next_uniform
from engine.kernels.planning import BY_EDGE, Population, Setup
from engine.measures.circle import gap_between
from engine.measures.rows import box_of
from engine.model.parameters import Parameters
from engine.solvers.agents.influences import Variant

_BUCKETS = (2**8, 2**16)
_FLOORS_PER_BUCKET = 2.5
_MOST_TRIES = 64


class Ranking(NamedTuple):
    power: float
    floor: float
    order: Counts  # part of the state, as it decides whom a random number picks
    ranks: Counts
    starts: Counts  # of each bucket in `order`
    rings: Counts  # from and to, in buckets from the agent's own, which is in the first ring
    ceilings: Floats  # each ring's greatest possible weight
    reached: Floats


def _rings(buckets: int, periodic: bool) -> Counts:
    """On the circle they meet at the far side."""
    far = buckets // 2 if periodic else buckets
    borders = [2**doublings + 1 for doublings in range(far.bit_length())]
    right = list(itertools.pairwise(borders))
    left = [(max(1 - stop, 1 - far), 1 - start) for start, stop in right]
    return np.array([(-1, 2), *right, *left], np.int64)


def make_ranking(opinions: Floats, point: Parameters, order: Counts | None) -> Ranking:
    power, floor, periodic = point.bias, point.bias_floor, point.periodic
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
    return Ranking(power, floor, order, ranks, starts, rings, ceilings, np.empty(len(rings)))


@inner
def move_in_order(opinions: Floats, index: Ranking, agent: int, opinion: float) -> None:
    """Each bucket on the way passes its last or first agent across, into the hole."""
    order, ranks, starts, hole = index.order, index.ranks, index.starts, index.ranks[agent]
    bucket = np.int64(box_of(opinions[agent], len(starts) - 1))
    target = np.int64(box_of(opinion, len(starts) - 1))
    upward = target > bucket
    for crossed in range(abs(target - bucket)):
        border = np.uint64(bucket + 1 + crossed if upward else bucket - crossed)
        nearest = starts[border] - upward
        starts[border] = nearest + (not upward)
        if nearest != hole:
            other = order[np.uint64(nearest)]
            order[np.uint64(hole)], ranks[np.uint64(other)], hole = other, hole, nearest
    order[hole], ranks[agent], opinions[agent] = agent, hole, opinion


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
def _visit_everyone(
    opinions: Floats, generator: Words, setup: Setup, index: Ranking, agent: int
) -> int:
    """The direct way, for the rare draw in which every candidate was far below its ceiling."""
    total, chosen = 0.0, agent
    for other in range(setup.agents):
        if other != agent:
            gap = gap_between(opinions[agent], opinions[other], setup.periodic)
            weight = _weight(gap, index.power, index.floor)
            total += weight
            if next_uniform(generator) * total < weight:
                chosen = other
    return chosen


@inner
def choose_among_all(
    population: Population, setup: Setup, variant: Variant, index: Ranking, planned: int, _: int
) -> tuple[int, int]:
    opinions, generator, starts, rings = (
        population.opinions,
        population.generator,
        index.starts,
        index.rings,
    )
    agent, periodic, total = int(np.int64(planned)), setup.periodic, 0.0
    home = int(np.int64(box_of(opinions[agent], len(starts) - 1)))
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
        rank = first + next_below(generator, others)
        rank += ring == 0 and rank >= index.ranks[agent]
        other = int(index.order[rank - setup.agents * (rank >= setup.agents)])
        gap = gap_between(opinions[agent], opinions[other], periodic)
        if next_uniform(generator) * index.ceilings[ring] < _weight(gap, index.power, index.floor):
            return agent, other
    return agent, _visit_everyone(opinions, generator, setup, index, agent)


@inner
def choose_among_neighbours(
    population: Population, setup: Setup, variant: Variant, _: None, first: int, second: int
) -> tuple[int, int]:
    opinions, generator = population.opinions, population.generator
    swapped = setup.pairing == BY_EDGE and next_uniform(generator) < 0.5
    node = chosen = int(np.int64(second if swapped else first))
    near, total = variant.neighbours, 0.0
    for link in range(near.starts[node], near.stops[node]):
        gap = gap_between(opinions[node], opinions[near.links[link]], setup.periodic)
        weight = _weight(gap, variant.settings.bias, variant.settings.bias_floor)
        weight *= near.weights[link] if len(near.weights) else 1.0
        total += weight
        if next_uniform(generator) * total < weight:
            chosen = int(np.int64(near.links[link]))
    return node, chosen
