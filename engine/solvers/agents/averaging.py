"""The mean of all opinions within an agent's confidence, without visiting them all.

Opinions are summed as whole numbers of a unit near 2⁻⁶⁰ N, so no error builds up, and no result
depends on the order of the sums.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.kernels.planning import Population, Setup
from engine.measures.rows import box_of
from engine.solvers.agents.influences import Variant, as_seen, confidence_of, confined, is_zealot

_NOBODY = -1
_MOST_BUCKETS = 2**20


class Buckets(NamedTuple):
    """Agents by opinion, in a linked list for each of about N equal buckets."""

    units: float  # in a whole opinion
    tree: Counts  # a Fenwick tree of each bucket's count and sum
    heads: Counts
    links: Counts  # each agent's next and previous in its bucket


def units_for(agents: int) -> float:
    return 2.0 ** (60 - agents.bit_length())


def make_buckets(opinions: Floats) -> Buckets:
    count = min(_MOST_BUCKETS, 1 << len(opinions).bit_length())
    tree, links = np.zeros((count + 1, 2), np.int64), np.empty((len(opinions), 2), np.int64)
    buckets = Buckets(units_for(len(opinions)), tree, np.full(count, _NOBODY), links)
    _fill(buckets, opinions)
    return buckets


@inner
def _add(tree: Counts, bucket: int, count: int, total: int) -> None:
    node = bucket + 1
    while node < len(tree):
        tree[node, 0] += count
        tree[node, 1] += total
        node += node & -node


@inner
def _enter(buckets: Buckets, agent: int, opinion: float) -> None:
    bucket = int(np.int64(box_of(opinion, len(buckets.heads))))
    following = buckets.heads[bucket]
    buckets.links[agent, 0], buckets.links[agent, 1] = following, _NOBODY
    buckets.heads[bucket] = agent
    if following != _NOBODY:
        buckets.links[following, 1] = agent
    _add(buckets.tree, bucket, 1, int(opinion * buckets.units))


@kernel
def _fill(buckets: Buckets, opinions: Floats) -> None:
    for agent in range(len(opinions)):
        _enter(buckets, agent, opinions[agent])


@inner
def move_in_buckets(opinions: Floats, buckets: Buckets, agent: int, opinion: float) -> None:
    before, opinions[agent] = opinions[agent], opinion
    bucket, share = int(np.int64(box_of(before, len(buckets.heads)))), int(before * buckets.units)
    if bucket == np.int64(box_of(opinion, len(buckets.heads))):
        _add(buckets.tree, bucket, 0, int(opinion * buckets.units) - share)
        return
    following, previous = buckets.links[agent, 0], buckets.links[agent, 1]
    if previous == _NOBODY:
        buckets.heads[bucket] = following
    else:
        buckets.links[previous, 0] = following
    if following != _NOBODY:
        buckets.links[following, 1] = previous
    _add(buckets.tree, bucket, -1, -share)
    _enter(buckets, agent, opinion)


@inner
def _below_in_buckets(opinions: Floats, buckets: Buckets, limit: float) -> tuple[int, int]:
    """Only the bucket that `limit` cuts is visited, and on average that holds one agent."""
    node = count = total = 0
    if limit > 1.0:
        node = len(buckets.heads)
    elif limit > 0.0:
        node = int(np.int64(box_of(limit, len(buckets.heads))))
        agent = buckets.heads[node]
        while agent != _NOBODY:
            if opinions[agent] < limit:
                count, total = count + 1, total + int(opinions[agent] * buckets.units)
            agent = buckets.links[agent, 0]
    while node:
        count, total = count + buckets.tree[node, 0], total + buckets.tree[node, 1]
        node &= node - 1
    return count, total


def window_mean(below: Callable[..., tuple[int, int]]) -> Callable[..., float]:
    """`below` counts and sums the opinions under a limit."""

    def mean_within(
        opinions: Floats, index: Any, own: float, confidence: float, periodic: bool
    ) -> float:
        confidence = min(confidence, 0.5) if periodic else confidence
        count = total = 0
        for side in (-1, 1):
            limit = own + side * confidence
            turn = math.floor(limit) if periodic else 0
            some, their_sum = below(opinions, index, limit - turn)
            if turn:  # the window laps the seam
                everyone, whole = below(opinions, index, 2.0)
                their_sum += turn * (whole + int(index.units) * (some - everyone * (turn < 0)))
                some += turn * everyone
            count, total = count + side * some, total + side * their_sum
        if total == count * int(own * index.units):
            return own
        return confined((total // count + total % count / count) / index.units, periodic)

    return inner(mean_within)


_mean_in_buckets = window_mean(_below_in_buckets)


@inner
def mean_of_neighbours(opinions: Floats, setup: Setup, variant: Variant, node: int) -> float:
    own, count, gaps = opinions[node], 1, 0.0
    near, confidence = variant.neighbours, confidence_of(node, setup, variant)
    for link in range(near.starts[node], near.stops[node]):
        gap = as_seen(opinions[near.links[link]], own, setup.periodic) - own
        if abs(gap) < confidence:
            count, gaps = count + 1, gaps + gap
    return confined(own + gaps / count, setup.periodic)


@inner
def listen_to_all(
    population: Population,
    setup: Setup,
    variant: Variant,
    buckets: Buckets,
    stage: None,
    agent: int,
    _: int,
) -> None:
    if not is_zealot(agent, variant):
        opinions, confidence = population.opinions, confidence_of(agent, setup, variant)
        mean = _mean_in_buckets(opinions, buckets, opinions[agent], confidence, setup.periodic)
        move_in_buckets(opinions, buckets, agent, mean)


@inner
def listen_to_neighbours(
    population: Population,
    setup: Setup,
    variant: Variant,
    index: None,
    stage: None,
    node: int,
    _: int,
) -> None:
    if not is_zealot(node, variant):
        population.opinions[node] = mean_of_neighbours(population.opinions, setup, variant, node)
