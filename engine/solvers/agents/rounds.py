"""Rounds: everyone moves at once, at the end of each MCS.

Agents with one opinion and confidence are handled as one cluster. Without chance they stay
together, so the many rounds that a few stragglers can take cost next to nothing.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import next_uniform
from engine.kernels.planning import ANY_PAIR, STEPS_TAKEN, Population, Setup
from engine.kernels.sampling import draw_opinion
from engine.solvers.agents.averaging import mean_of_neighbours, units_for, window_mean
from engine.solvers.agents.influences import (
    Extras,
    Variant,
    after_jump,
    after_message,
    confidence_of,
    is_zealot,
    marks_zealot,
)

_COUNT, _AT_REST = range(2)


class Clusters(NamedTuple):
    units: float  # as in `averaging`
    order: Counts  # the agents by opinion
    firsts: Counts  # each cluster's first rank
    opinions: Floats  # each cluster's
    sums: Counts  # of the opinions before each cluster
    means: Floats
    status: Counts  # the number of clusters, or 0 if they must be found anew; whether all rest


def make_clusters(opinions: Floats) -> Clusters:
    count = len(opinions)
    return Clusters(
        units=units_for(count),
        order=np.argsort(opinions),
        firsts=np.zeros(count + 1, np.int64),
        opinions=np.empty(count),
        sums=np.zeros(count + 1, np.int64),
        means=np.empty(count),
        status=np.zeros(2, np.int64),
    )


@inner
def _below_in_clusters(_: Floats, clusters: Clusters, limit: float) -> tuple[int, int]:
    low = 0
    high = clusters.status[_COUNT]
    while low < high:
        middle = (low + high) // 2
        if clusters.opinions[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return int(clusters.firsts[low]), int(clusters.sums[low])


_mean_in_clusters = window_mean(_below_in_clusters)


@inner
def _confidence_in(cluster: int, setup: Setup, variant: Variant, clusters: Clusters) -> float:
    member = clusters.order[clusters.firsts[cluster]]
    return confidence_of(member, setup, variant)


@inner
def _join_clusters(setup: Setup, variant: Variant, clusters: Clusters) -> bool:
    """Merge neighbours that are alike and sum them up. Returns False if they are out of order."""
    opinions = clusters.opinions
    firsts = clusters.firsts
    for cluster in range(1, clusters.status[_COUNT]):
        if opinions[cluster] < opinions[cluster - 1]:
            return False

    kept = 0
    last_confidence = 0.0
    for cluster in range(clusters.status[_COUNT]):
        confidence = _confidence_in(cluster, setup, variant, clusters)
        if not kept or opinions[cluster] != opinions[kept - 1] or confidence != last_confidence:
            opinions[kept] = opinions[cluster]
            firsts[kept] = firsts[cluster]
            last_confidence = confidence
            kept += 1
    firsts[kept] = setup.agents
    clusters.status[_COUNT] = kept

    for cluster in range(kept):
        size = firsts[cluster + 1] - firsts[cluster]
        total = int(opinions[cluster] * clusters.units) * size
        clusters.sums[cluster + 1] = clusters.sums[cluster] + total
    return True


@inner
def _find_clusters(opinions: Floats, setup: Setup, variant: Variant, clusters: Clusters) -> bool:
    """From single agents. Returns False if `clusters.order` is out of date."""
    for rank in range(setup.agents):
        clusters.firsts[rank] = rank
        clusters.opinions[rank] = opinions[clusters.order[rank]]
    clusters.status[_COUNT] = setup.agents
    return _join_clusters(setup, variant, clusters)


@inner
def _move_clusters(setup: Setup, variant: Variant, clusters: Clusters) -> bool:
    """Each takes the mean within its confidence. Returns whether any has moved."""
    opinions = clusters.opinions
    means = clusters.means
    for cluster in range(clusters.status[_COUNT]):
        own = opinions[cluster]
        confidence = _confidence_in(cluster, setup, variant, clusters)
        if marks_zealot(confidence):
            means[cluster] = own
        else:
            means[cluster] = _mean_in_clusters(opinions, clusters, own, confidence, setup.periodic)
    moved = False
    for cluster in range(clusters.status[_COUNT]):
        moved |= opinions[cluster] != means[cluster]
        opinions[cluster] = means[cluster]
    return moved


@inner
def _hand_out(clusters: Clusters, by_agent: Floats) -> None:
    for cluster in range(clusters.status[_COUNT]):
        for rank in range(clusters.firsts[cluster], clusters.firsts[cluster + 1]):
            by_agent[clusters.order[rank]] = clusters.opinions[cluster]


@inner
def jump_in_round(population: Population, setup: Setup, jump_range: float, agent: int) -> float:
    """Where the agent lands. Rounds have no plan, so this draws it now."""
    if setup.basal:
        drawn = population.opinions[setup.agents + agent]
    else:
        drawn = draw_opinion(population.generator, setup.noise_from)
    return after_jump(population.opinions[agent], drawn, jump_range, setup.periodic)


@inner
def _move_agents(population: Population, setup: Setup, variant: Variant, means: Floats) -> bool:
    """Each jumps, hears a message, or takes its mean. Returns whether any has moved."""
    opinions = population.opinions
    generator = population.generator
    moved = False
    for agent in range(setup.agents):
        own = opinions[agent]
        if setup.noise and next_uniform(generator) < setup.noise:
            opinion = jump_in_round(population, setup, variant.jump_range, agent)
        elif variant.settings.media and next_uniform(generator) < variant.settings.media:
            message = draw_opinion(generator, variant.messages)
            confidence = confidence_of(agent, setup, variant)
            opinion = after_message(own, message, confidence, setup.mu, setup.periodic)
        else:
            opinion = means[agent]
        if not is_zealot(agent, variant):
            opinions[agent] = opinion
            moved |= opinion != own
    return moved


@inner
def _rounds_within(population: Population, setup: Setup, count: int) -> int:
    """How many rounds end within the next `count` steps."""
    now = population.clock[STEPS_TAKEN]
    return int((now + count) // setup.agents - now // setup.agents)


@kernel
def take_rounds(population: Population, setup: Setup, extras: Extras, count: int) -> None:
    variant = extras.variant
    clusters = extras.index
    status = clusters.status
    opinions = population.opinions[: setup.agents]
    by_chance = setup.noise + variant.settings.media > 0.0
    on_network = setup.pairing != ANY_PAIR
    rounds = _rounds_within(population, setup, count)
    population.clock[STEPS_TAKEN] += count

    agents_lag = False  # whether the clusters have moved on without them
    for _ in range(rounds):
        if status[_AT_REST]:
            break
        if on_network:
            for node in range(setup.agents):
                clusters.means[node] = mean_of_neighbours(opinions, setup, variant, node)
        else:
            while not status[_COUNT] and not _find_clusters(opinions, setup, variant, clusters):
                status[_COUNT] = 0
                order = np.argsort(opinions, kind="mergesort")
                for rank in range(len(order)):
                    clusters.order[rank] = order[rank]
            moved = _move_clusters(setup, variant, clusters)
            agents_lag = not by_chance and _join_clusters(setup, variant, clusters)
            if agents_lag:
                status[_AT_REST] = not moved
                continue
            _hand_out(clusters, clusters.means)
            status[_COUNT] = 0
        moved = _move_agents(population, setup, variant, clusters.means)
        status[_AT_REST] = on_network and not moved and not by_chance
    if agents_lag:
        _hand_out(clusters, opinions)
