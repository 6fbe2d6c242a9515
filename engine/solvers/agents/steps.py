"""The steps of the paper's model, one after another and as fast as they go."""

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.kernels.compiler import inner, kernel
from engine.kernels.intrinsics import BLOCK, finish_stores, move_pair, prefetch
from engine.kernels.planning import (
    NEXT_IN_PLAN,
    PARTNER,
    READ,
    STEPS_TAKEN,
    WRITE,
    Population,
    Rules,
    plan_block,
)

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


@kernel
def take_steps(population: Population, rules: Rules, extras: None, count: int) -> None:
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
