"""Everyone moves at once, at the end of each MCS.

Agents who are alike are handled as one party. Without chance they stay together, so the many
sweeps that a few stragglers can take cost next to nothing.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import next_uniform
from engine.kernels.planning import ANY_PAIR, STEPS_TAKEN, Population, Rules
from engine.kernels.sampling import draw_opinion
from engine.solvers.agents.averaging import mean_of_neighbours, units_for, window_mean
from engine.solvers.agents.influences import Variant, after_jump, after_message, is_zealot, reach_of

_PARTIES, _AT_REST = range(2)


class Ranking(NamedTuple):
    units: float  # as in `averaging`
    order: Counts  # the agents by opinion
    firsts: Counts  # each party's first rank
    opinions: Floats  # each party's
    sums: Counts  # of the opinions before each party
    means: Floats
    status: Counts  # the number of parties, or 0 if they must be found anew; whether all rest

    def sweeps_in(self, budget: int) -> int:
        return max(1, budget // int(self.status[_PARTIES] or len(self.order)))


def make_ranking(opinions: Floats) -> Ranking:
    count = len(opinions)
    firsts, sums, status = (np.zeros(size, np.int64) for size in (count + 1, count + 1, 2))
    order = np.argsort(opinions)
    return Ranking(units_for(count), order, firsts, np.empty(count), sums, np.empty(count), status)


@inner
def _below_in_ranking(_: Floats, ranking: Ranking, limit: float) -> tuple[int, int]:
    low, high = 0, ranking.status[_PARTIES]
    while low < high:
        middle = (low + high) // 2
        if ranking.opinions[middle] < limit:
            low = middle + 1
        else:
            high = middle
    return int(ranking.firsts[low]), int(ranking.sums[low])


_mean_in_ranking = window_mean(_below_in_ranking)


@inner
def _join_parties(rules: Rules, variant: Variant, ranking: Ranking) -> bool:
    """Merge neighbours that are alike and sum them up, unless they are out of order."""
    opinions, firsts, kept, last_reach = ranking.opinions, ranking.firsts, 0, 0.0
    for party in range(1, ranking.status[_PARTIES]):
        if opinions[party] < opinions[party - 1]:
            return False
    for party in range(ranking.status[_PARTIES]):
        reach = reach_of(ranking.order[firsts[party]], rules, variant)
        if not kept or opinions[party] != opinions[kept - 1] or reach != last_reach:
            opinions[kept], firsts[kept], last_reach = opinions[party], firsts[party], reach
            kept += 1
    firsts[kept], ranking.status[_PARTIES] = rules.agents, kept
    for party in range(kept):
        total = int(opinions[party] * ranking.units) * (firsts[party + 1] - firsts[party])
        ranking.sums[party + 1] = ranking.sums[party] + total
    return True


@inner
def _find_parties(cells: Floats, rules: Rules, variant: Variant, ranking: Ranking) -> bool:
    for rank in range(rules.agents):
        ranking.firsts[rank], ranking.opinions[rank] = rank, cells[ranking.order[rank]]
    ranking.status[_PARTIES] = rules.agents
    return _join_parties(rules, variant, ranking)


@inner
def _move_parties(cells: Floats, rules: Rules, variant: Variant, ranking: Ranking) -> bool:
    opinions, moved = ranking.opinions, False
    for party in range(ranking.status[_PARTIES]):
        own, reach = opinions[party], reach_of(ranking.order[ranking.firsts[party]], rules, variant)
        ranking.means[party] = (
            own if reach < 0.0 else _mean_in_ranking(cells, ranking, own, reach, rules.periodic)
        )
    for party in range(ranking.status[_PARTIES]):
        moved |= opinions[party] != ranking.means[party]
        opinions[party] = ranking.means[party]
    return moved


@inner
def _hand_out(ranking: Ranking, by_agent: Floats) -> None:
    for party in range(ranking.status[_PARTIES]):
        for rank in range(ranking.firsts[party], ranking.firsts[party + 1]):
            by_agent[ranking.order[rank]] = ranking.opinions[party]


@inner
def _move_agents(population: Population, rules: Rules, variant: Variant, means: Floats) -> bool:
    cells, generator, moved = population.cells, population.generator, False
    for agent in range(rules.agents):
        own, opinion, reach = cells[agent], means[agent], reach_of(agent, rules, variant)
        if rules.noise and next_uniform(generator) < rules.noise:
            drawn = (
                cells[rules.agents + agent]
                if rules.basal
                else draw_opinion(generator, rules.noise_from)
            )
            opinion = after_jump(own, drawn, variant.jump_range, rules.periodic)
        elif variant.media and next_uniform(generator) < variant.media:
            message = draw_opinion(generator, variant.messages)
            opinion = after_message(own, message, reach, rules.mu, rules.periodic)
        if not is_zealot(agent, variant):
            cells[agent], moved = opinion, moved or opinion != own
    return moved


@kernel
def take_sweeps(
    population: Population, rules: Rules, extras: tuple[Variant, Ranking], count: int
) -> None:
    variant, ranking = extras
    cells, before = population.cells[: rules.agents], population.clock[STEPS_TAKEN]
    population.clock[STEPS_TAKEN] += count
    by_chance, status, is_behind = rules.noise + variant.media > 0.0, ranking.status, False
    for _ in range((before + count) // rules.agents - before // rules.agents):
        if status[_AT_REST]:
            break
        if rules.pairing != ANY_PAIR:
            for node in range(rules.agents):
                reach = reach_of(node, rules, variant)
                ranking.means[node] = mean_of_neighbours(cells, rules, node, reach)
        else:
            while not status[_PARTIES] and not _find_parties(cells, rules, variant, ranking):
                order, status[_PARTIES] = np.argsort(cells, kind="mergesort"), 0
                for rank in range(len(order)):
                    ranking.order[rank] = order[rank]
            moved = _move_parties(cells, rules, variant, ranking)
            is_behind = not by_chance and _join_parties(rules, variant, ranking)
            if is_behind:
                status[_AT_REST] = not moved
                continue
            _hand_out(ranking, ranking.means)
            status[_PARTIES] = 0
        status[_AT_REST] = not (
            _move_agents(population, rules, variant, ranking.means)
            or by_chance
            or rules.pairing == ANY_PAIR
        )
    if is_behind:
        _hand_out(ranking, cells)
