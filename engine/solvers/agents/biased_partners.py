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
from engine.model.parameters import Parameters
from engine.solvers.agents.influences import Variant, bucket_of

_FEWEST_BUCKETS = 2**8
_MOST_BUCKETS = 2**16
_FLOORS_PER_BUCKET = 2.5
_MOST_TRIES = 64


class Ranking(NamedTuple):
    power: float
    floor: float
    order: Counts  # part of the state, as it decides whom a random number picks
    ranks: Counts  # each agent's place in `order`
    starts: Counts  # of each bucket in `order`
    rings: Counts  # from and to, in buckets from the agent's own, which is in the first ring
    ceilings: Floats  # each ring's greatest possible weight
    reached: Floats  # during a draw: the summed weight of each ring and those before it


def _rings(buckets: int, periodic: bool) -> Counts:
    """On the circle they meet at the far side."""
    far = buckets // 2 if periodic else buckets
    borders = [2**doublings + 1 for doublings in range(far.bit_length())]
    right = list(itertools.pairwise(borders))
    left = [(max(1 - stop, 1 - far), 1 - start) for start, stop in right]
    return np.array([(-1, 2), *right, *left], np.int64)


def make_ranking(opinions: Floats, point: Parameters, order: Counts | None) -> Ranking:
    power = point.bias
    floor = point.bias_floor
    wanted = 2 ** math.ceil(-math.log2(_FLOORS_PER_BUCKET * floor))
    count = min(max(wanted, _FEWEST_BUCKETS), _MOST_BUCKETS)
    buckets = np.minimum((opinions * count).astype(np.int64), count - 1)
    if order is None:
        order = np.argsort(buckets, kind="stable")
    ranks = np.full(len(order), -1)
    ranks[order] = np.arange(len(order))
    if min(ranks.min(), order.min()) < 0 or np.any(np.diff(buckets[order]) < 0):
        raise ValueError("the agents' order does not fit their opinions")
    starts = np.append(0, np.cumsum(np.bincount(buckets, minlength=count)))
    rings = _rings(count, point.periodic)
    nearest = np.maximum(rings[:, 0] - 1, -rings[:, 1]) / count
    ceilings = np.array([math.pow(max(1.0, gap / floor), -power) for gap in nearest])
    return Ranking(power, floor, order, ranks, starts, rings, ceilings, np.empty(len(rings)))


@inner
def move_in_order(opinions: Floats, index: Ranking, agent: int, opinion: float) -> None:
    """Each bucket on the way passes its last or first agent across, into the hole."""
    order = index.order
    ranks = index.ranks
    starts = index.starts
    hole = ranks[agent]
    bucket = bucket_of(opinions[agent], len(starts) - 1)
    target = bucket_of(opinion, len(starts) - 1)
    upward = target > bucket
    for crossed in range(abs(target - bucket)):
        border = np.uint64(bucket + 1 + crossed if upward else bucket - crossed)
        nearest = starts[border] - upward  # the rank on this side of the border
        starts[border] = nearest + (not upward)
        if nearest != hole:
            other = order[np.uint64(nearest)]
            order[np.uint64(hole)] = other
            ranks[np.uint64(other)] = hole
            hole = nearest
    order[hole] = agent
    ranks[agent] = hole
    opinions[agent] = opinion


@inner
def _weight(gap: float, power: float, floor: float) -> float:
    """(max(gap, floor) / floor)^−G, which is at most 1."""
    return 1.0 if gap <= floor else math.pow(gap / floor, -power)


@inner
def _rank_at(starts: Counts, bucket: int, periodic: bool) -> int:
    """The rank of a bucket's first agent. Buckets and ranks go on around the circle."""
    count = len(starts) - 1
    agents = starts[count]
    if bucket < 0:
        return int(starts[bucket + count] - agents) if periodic else 0
    if bucket > count:
        return int(agents + starts[bucket - count]) if periodic else int(agents)
    return int(starts[bucket])


@inner
def _members(index: Ranking, home: int, ring: int, periodic: bool) -> tuple[int, int]:
    """The first rank in a ring around the bucket `home`, and how many candidates it holds."""
    first = _rank_at(index.starts, home + index.rings[ring, 0], periodic)
    stop = _rank_at(index.starts, home + index.rings[ring, 1], periodic)
    holds_agent = ring == 0
    return first, stop - first - holds_agent


@inner
def _visit_everyone(
    opinions: Floats, generator: Words, setup: Setup, index: Ranking, agent: int
) -> int:
    """The direct way, for the rare draw in which every candidate was far below its ceiling."""
    total = 0.0
    chosen = agent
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
    opinions = population.opinions
    generator = population.generator
    periodic = setup.periodic
    agent = int(np.int64(planned))
    home = bucket_of(opinions[agent], len(index.starts) - 1)
    total = 0.0
    for ring in range(len(index.rings)):
        first, others = _members(index, home, ring, periodic)
        total += others * index.ceilings[ring]
        index.reached[ring] = total

    for _try in range(_MOST_TRIES):
        share = next_uniform(generator) * total
        ring = 0
        for each in range(len(index.rings) - 1):
            ring += index.reached[each] <= share
        first, others = _members(index, home, ring, periodic)
        if others == 0:  # only by round-off
            continue
        rank = first + next_below(generator, others)
        skips_agent = ring == 0 and rank >= index.ranks[agent]
        rank += skips_agent
        laps_circle = rank >= setup.agents
        other = int(index.order[rank - setup.agents * laps_circle])
        gap = gap_between(opinions[agent], opinions[other], periodic)
        if next_uniform(generator) * index.ceilings[ring] < _weight(gap, index.power, index.floor):
            return agent, other
    return agent, _visit_everyone(opinions, generator, setup, index, agent)


@inner
def choose_among_neighbours(
    population: Population, setup: Setup, variant: Variant, _: None, first: int, second: int
) -> tuple[int, int]:
    """Each neighbour in turn replaces the choice, with the chance weight / (all weights so far)."""
    opinions = population.opinions
    generator = population.generator
    swapped = setup.pairing == BY_EDGE and next_uniform(generator) < 0.5
    node = chosen = int(np.int64(second if swapped else first))
    near = variant.neighbours
    total = 0.0
    for link in range(near.starts[node], near.stops[node]):
        gap = gap_between(opinions[node], opinions[near.links[link]], setup.periodic)
        weight = _weight(gap, variant.settings.bias, variant.settings.bias_floor)
        if len(near.weights):
            weight *= near.weights[link]
        total += weight
        if next_uniform(generator) * total < weight:
            chosen = int(np.int64(near.links[link]))
    return node, chosen
