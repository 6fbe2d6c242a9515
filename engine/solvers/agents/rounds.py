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
    firsts, sums, status = (np.zeros(size, np.int64) for size in (count + 1, count + 1, 2))
    order = np.argsort(opinions)
    return Clusters(units_for(count), order, firsts, np.empty(count), sums, np.empty(count), status)


@inner
def _below_in_clusters(_: Floats, clusters: Clusters, limit: float) -> tuple[int, int]:
    low, high = 0, clusters.status[_COUNT]
    while low < high:
        middle = (low + high) // 2
        if clusters.opinions[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return int(clusters.firsts[low]), int(clusters.sums[low])


_mean_in_clusters = window_mean(_below_in_clusters)


@inner
def _join_clusters(setup: Setup, variant: Variant, clusters: Clusters) -> bool:
    """Merge neighbours that are alike and sum them up, unless they are out of order."""
    opinions, firsts, kept, last_confidence = clusters.opinions, clusters.firsts, 0, 0.0
    for cluster in range(1, clusters.status[_COUNT]):
        if opinions[cluster] < opinions[cluster - 1]:
            return False
    for cluster in range(clusters.status[_COUNT]):
        confidence = confidence_of(clusters.order[firsts[cluster]], setup, variant)
        if not kept or opinions[cluster] != opinions[kept - 1] or confidence != last_confidence:
            opinions[kept], firsts[kept], last_confidence = (
                opinions[cluster],
                firsts[cluster],
                confidence,
            )
            kept += 1
    firsts[kept], clusters.status[_COUNT] = setup.agents, kept
    for cluster in range(kept):
        total = int(opinions[cluster] * clusters.units) * (firsts[cluster + 1] - firsts[cluster])
        clusters.sums[cluster + 1] = clusters.sums[cluster] + total
    return True


@inner
def _find_clusters(opinions: Floats, setup: Setup, variant: Variant, clusters: Clusters) -> bool:
    for rank in range(setup.agents):
        clusters.firsts[rank], clusters.opinions[rank] = rank, opinions[clusters.order[rank]]
    clusters.status[_COUNT] = setup.agents
    return _join_clusters(setup, variant, clusters)


@inner
def _move_clusters(opinions: Floats, setup: Setup, variant: Variant, clusters: Clusters) -> bool:
    opinions, moved = clusters.opinions, False
    for cluster in range(clusters.status[_COUNT]):
        own, confidence = (
            opinions[cluster],
            confidence_of(clusters.order[clusters.firsts[cluster]], setup, variant),
        )
        clusters.means[cluster] = (
            own
            if confidence < 0.0
            else _mean_in_clusters(opinions, clusters, own, confidence, setup.periodic)
        )
    for cluster in range(clusters.status[_COUNT]):
        moved |= opinions[cluster] != clusters.means[cluster]
        opinions[cluster] = clusters.means[cluster]
    return moved


@inner
def _hand_out(clusters: Clusters, by_agent: Floats) -> None:
    for cluster in range(clusters.status[_COUNT]):
        for rank in range(clusters.firsts[cluster], clusters.firsts[cluster + 1]):
            by_agent[clusters.order[rank]] = clusters.opinions[cluster]


@inner
def _move_agents(population: Population, setup: Setup, variant: Variant, means: Floats) -> bool:
    opinions, generator, moved = population.opinions, population.generator, False
    for agent in range(setup.agents):
        own, opinion, confidence = (
            opinions[agent],
            means[agent],
            confidence_of(agent, setup, variant),
        )
        if setup.noise and next_uniform(generator) < setup.noise:
            drawn = (
                opinions[setup.agents + agent]
                if setup.basal
                else draw_opinion(generator, setup.noise_from)
            )
            opinion = after_jump(own, drawn, variant.jump_range, setup.periodic)
        elif variant.settings.media and next_uniform(generator) < variant.settings.media:
            message = draw_opinion(generator, variant.messages)
            opinion = after_message(own, message, confidence, setup.mu, setup.periodic)
        if not is_zealot(agent, variant):
            opinions[agent], moved = opinion, moved or opinion != own
    return moved


@kernel
def take_rounds(population: Population, setup: Setup, extras: Extras, count: int) -> None:
    variant, clusters = extras.variant, extras.index
    opinions, before = population.opinions[: setup.agents], population.clock[STEPS_TAKEN]
    population.clock[STEPS_TAKEN] += count
    by_chance, status, is_behind = (
        setup.noise + variant.settings.media > 0.0,
        clusters.status,
        False,
    )
    for _ in range((before + count) // setup.agents - before // setup.agents):
        if status[_AT_REST]:
            break
        if setup.pairing != ANY_PAIR:
            for node in range(setup.agents):
                clusters.means[node] = mean_of_neighbours(opinions, setup, variant, node)
        else:
            while not status[_COUNT] and not _find_clusters(opinions, setup, variant, clusters):
                order, status[_COUNT] = np.argsort(opinions, kind="mergesort"), 0
                for rank in range(len(order)):
                    clusters.order[rank] = order[rank]
            moved = _move_clusters(opinions, setup, variant, clusters)
            is_behind = not by_chance and _join_clusters(setup, variant, clusters)
            if is_behind:
                status[_AT_REST] = not moved
                continue
            _hand_out(clusters, clusters.means)
            status[_COUNT] = 0
        status[_AT_REST] = not (
            _move_agents(population, setup, variant, clusters.means)
            or by_chance
            or setup.pairing == ANY_PAIR
        )
    if is_behind:
        _hand_out(clusters, opinions)
