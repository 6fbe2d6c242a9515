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
from engine.solvers.agents.influences import (
    Variant,
    as_seen,
    bucket_of,
    confidence_of,
    confined,
    is_zealot,
)

_NOBODY = -1
_MOST_BUCKETS = 2**20
_COUNT, _SUM = range(2)  # the columns of `Buckets.tree`
_NEXT, _PREVIOUS = range(2)  # of `Buckets.links`


class Buckets(NamedTuple):
    """Agents by opinion, in a linked list for each of about N equal buckets."""

    units: float  # in a whole opinion
    tree: Counts  # a Fenwick tree of each bucket's count and sum
    heads: Counts  # the first agent in each bucket
    links: Counts  # each agent's next and previous in its bucket


def units_for(agents: int) -> float:
    return 2.0 ** (60 - agents.bit_length())


def make_buckets(opinions: Floats) -> Buckets:
    count = min(_MOST_BUCKETS, 1 << len(opinions).bit_length())
    buckets = Buckets(
        units=units_for(len(opinions)),
        tree=np.zeros((count + 1, 2), np.int64),
        heads=np.full(count, _NOBODY),
        links=np.empty((len(opinions), 2), np.int64),
    )
    _fill(buckets, opinions)
    return buckets


@inner
def _bucket_of(buckets: Buckets, opinion: float) -> int:
    return bucket_of(opinion, len(buckets.heads))


@inner
def _add(tree: Counts, bucket: int, count: int, total: int) -> None:
    node = bucket + 1
    while node < len(tree):
        tree[node, _COUNT] += count
        tree[node, _SUM] += total
        node += node & -node  # its lowest bit


@inner
def _enter(buckets: Buckets, agent: int, opinion: float) -> None:
    bucket = _bucket_of(buckets, opinion)
    following = buckets.heads[bucket]
    buckets.links[agent, _NEXT] = following
    buckets.links[agent, _PREVIOUS] = _NOBODY
    buckets.heads[bucket] = agent
    if following != _NOBODY:
        buckets.links[following, _PREVIOUS] = agent
    _add(buckets.tree, bucket, 1, int(opinion * buckets.units))


@kernel
def _fill(buckets: Buckets, opinions: Floats) -> None:
    for agent in range(len(opinions)):
        _enter(buckets, agent, opinions[agent])


@inner
def move_in_buckets(opinions: Floats, buckets: Buckets, agent: int, opinion: float) -> None:
    bucket = _bucket_of(buckets, opinions[agent])
    units_before = int(opinions[agent] * buckets.units)
    opinions[agent] = opinion
    if bucket == _bucket_of(buckets, opinion):
        _add(buckets.tree, bucket, 0, int(opinion * buckets.units) - units_before)
        return
    following = buckets.links[agent, _NEXT]
    previous = buckets.links[agent, _PREVIOUS]
    if previous == _NOBODY:
        buckets.heads[bucket] = following
    else:
        buckets.links[previous, _NEXT] = following
    if following != _NOBODY:
        buckets.links[following, _PREVIOUS] = previous
    _add(buckets.tree, bucket, -1, -units_before)
    _enter(buckets, agent, opinion)


@inner
def _below_in_buckets(opinions: Floats, buckets: Buckets, limit: float) -> tuple[int, int]:
    """Only the bucket that `limit` cuts is visited, and on average that holds one agent."""
    node = count = total = 0
    if limit > 1.0:
        node = len(buckets.heads)
    elif limit > 0.0:
        node = _bucket_of(buckets, limit)
        agent = buckets.heads[node]
        while agent != _NOBODY:
            if opinions[agent] < limit:
                count += 1
                total += int(opinions[agent] * buckets.units)
            agent = buckets.links[agent, _NEXT]
    while node:
        count += buckets.tree[node, _COUNT]
        total += buckets.tree[node, _SUM]
        node &= node - 1  # without its lowest bit
    return count, total


def window_mean(below: Callable[..., tuple[int, int]]) -> Callable[..., float]:
    """`below` gives n(x) and S(x), the number and the sum of the opinions under a limit x.

    The mean around an opinion x is then (S(x + ε) - S(x - ε)) / (n(x + ε) - n(x - ε)).
    """

    def mean_within(
        opinions: Floats, index: Any, own: float, confidence: float, periodic: bool
    ) -> float:
        if periodic:
            confidence = min(confidence, 0.5)
        count = total = 0
        for side in (-1, 1):
            limit = own + side * confidence
            turn = math.floor(limit) if periodic else 0
            some, their_sum = below(opinions, index, limit - turn)
            if turn:  # the window laps the seam, and those beyond it count with 1 more or less
                everyone, whole = below(opinions, index, 2.0)
                beyond = some if turn > 0 else some - everyone  # negative if they lie below 0
                their_sum += turn * (whole + int(index.units) * beyond)
                some += turn * everyone
            count += side * some
            total += side * their_sum
        if total == count * int(own * index.units):  # all agree, so round-off must move nobody
            return own
        mean_in_units = total // count + total % count / count
        return confined(mean_in_units / index.units, periodic)

    return inner(mean_within)


_mean_in_buckets = window_mean(_below_in_buckets)


@inner
def mean_of_neighbours(opinions: Floats, setup: Setup, variant: Variant, node: int) -> float:
    """x + (the sum of the gaps within its confidence) / (their number + 1, for the node itself)."""
    own = opinions[node]
    confidence = confidence_of(node, setup, variant)
    near = variant.neighbours
    count = 1
    gaps = 0.0
    for link in range(near.starts[node], near.stops[node]):
        gap = as_seen(opinions[near.links[link]], own, setup.periodic) - own
        if abs(gap) < confidence:
            count += 1
            gaps += gap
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
        opinions = population.opinions
        confidence = confidence_of(agent, setup, variant)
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
