"""Carries out Monte Carlo steps, one after another. A new update rule goes beside `_meet`."""

import numpy as np

from engine.base.arrays import Counts, Floats, Indices, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import seed_generator
from engine.kernels.intrinsics import BLOCK, finish_stores, move_pair, prefetch
from engine.kernels.planning import (
    ANY_PAIR,
    NEXT_IN_PLAN,
    PARTNER,
    READ,
    STEPS_TAKEN,
    WRITE,
    Population,
    Rules,
    plan_block,
)
from engine.kernels.sampling import Sampler, draw_opinion, draw_population
from engine.measures.circle import measure_circle
from engine.measures.layout import NEIGHBOUR_GAP
from engine.measures.neighbours import mean_gap
from engine.measures.rows import measure_opinions

_UNROLLED = 4
_LOOKAHEAD = 32
_PREFETCH_FROM = 500_000

u64 = np.uint64


@inner
def _meet(cells: Floats, plan: Indices, step: np.uint64, epsilon: float, mu: float) -> None:
    agent, partner = plan[u64(WRITE) + step], plan[u64(PARTNER) + step]
    own, other = cells[plan[u64(READ) + step]], cells[partner]
    cells[agent], cells[partner] = move_pair(own, other, other - own, epsilon, mu)


@inner
def _meet_on_circle(
    cells: Floats, plan: Indices, step: np.uint64, epsilon: float, mu: float
) -> None:
    agent, partner = plan[u64(WRITE) + step], plan[u64(PARTNER) + step]
    own, other = cells[plan[u64(READ) + step]], cells[partner]
    own, other = move_pair(own, other, other - own - np.rint(other - own), epsilon, mu)
    cells[agent], cells[partner] = own - np.floor(own), other - np.floor(other)


@inner
def _carry_out(cells: Floats, plan: Indices, first: int, stop: int, rules: Rules) -> None:
    epsilon, mu = rules.epsilon, rules.mu
    if rules.periodic:
        for step in range(u64(first), u64(stop)):
            _meet_on_circle(cells, plan, u64(step), epsilon, mu)
    elif rules.agents >= _PREFETCH_FROM:
        for step in range(u64(first), u64(stop)):
            ahead = (u64(step) + u64(_LOOKAHEAD)) % u64(BLOCK)
            prefetch(cells, plan[u64(WRITE) + ahead])
            prefetch(cells, plan[u64(PARTNER) + ahead])
            _meet(cells, plan, u64(step), epsilon, mu)
    elif stop - first == BLOCK:
        for step in range(0, BLOCK, _UNROLLED):
            for offset in range(_UNROLLED):
                _meet(cells, plan, u64(step + offset), epsilon, mu)
    else:
        for step in range(u64(first), u64(stop)):
            _meet(cells, plan, u64(step), epsilon, mu)


@inner
def take_steps(population: Population, rules: Rules, count: int) -> None:
    clock = population.clock
    clock[STEPS_TAKEN] += count
    while count > 0:
        if clock[NEXT_IN_PLAN] == BLOCK:
            plan_block(population, rules)
            # If a load ever overtakes a store to the plan, the processor learns to hold all such
            # loads back, and every later step takes half as long again.
            finish_stores()
            clock[NEXT_IN_PLAN] = 0
        first = clock[NEXT_IN_PLAN]
        stop = min(BLOCK, first + count)
        _carry_out(population.cells, population.plan, first, stop, rules)
        clock[NEXT_IN_PLAN] = stop
        count -= stop - first


@kernel
def start_realization(
    population: Population, rules: Rules, initial: Sampler, key: Words, realization: int
) -> None:
    cells, generator, agents = population.cells, population.generator, rules.agents
    seed_generator(generator, key, realization)
    shuffle = rules.pairing != ANY_PAIR and not initial.in_order
    draw_population(generator, initial, cells[:agents], shuffle)
    if rules.basal:
        for agent in range(agents):
            if rules.basal_is_start:
                cells[agents + agent] = cells[agent]
            else:
                cells[agents + agent] = draw_opinion(generator, rules.noise_from)
    population.clock[STEPS_TAKEN] = 0
    population.clock[NEXT_IN_PLAN] = BLOCK


@kernel
def sample_agents(
    population: Population, rules: Rules, targets: Counts, budget: int, rows: Floats
) -> int:
    """Measure at each target step that `budget` steps reach, and return how many that was."""
    for index in range(len(targets)):
        due = max(0, targets[index] - population.clock[STEPS_TAKEN])
        take_steps(population, rules, min(due, budget))
        if due > budget:
            return index
        opinions, row = population.cells[: rules.agents], rows[index]
        measure_opinions(opinions, row)
        if rules.periodic:
            measure_circle(opinions, row)
        if rules.pairing != ANY_PAIR:
            row[NEIGHBOUR_GAP] = mean_gap(opinions, rules.links, rules.offsets, rules.periodic)
        budget -= due + rules.agents + len(rules.links) + rows.shape[1]
        if budget <= 0:
            return index + 1
    return len(targets)
