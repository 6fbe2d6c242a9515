"""The steps of the paper's model, one after another and as fast as they go."""

from collections.abc import Callable
from functools import cache

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.kernels.compiler import exchangeable, inner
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

u32 = np.uint32
u64 = np.uint64

_UNROLLED = 4
_LOOKAHEAD = u64(32)
_PREFETCH_FROM = 500_000
_READ, _WRITE, _PARTNER = u64(READ), u64(WRITE), u64(PARTNER)

_Numbers = tuple[float, float, float]  # ε, μ and m


@inner
def _meet(cells: Floats, read: u32, agent: u32, partner: u32, epsilon: float, mu: float) -> None:
    own, other = cells[read], cells[partner]
    cells[agent], cells[partner] = move_pair(own, other, other - own, epsilon, mu)


@inner
def _on_circle(cells: Floats, plan: Indices, first: u64, stop: u64, numbers: _Numbers) -> None:
    epsilon, mu, _ = numbers
    for step in range(first, stop):
        agent, partner = plan[_WRITE + step], plan[_PARTNER + step]
        own, other = cells[plan[_READ + step]], cells[partner]
        own, other = move_pair(own, other, other - own - np.rint(other - own), epsilon, mu)
        cells[agent], cells[partner] = own - np.floor(own), other - np.floor(other)


@inner
def _in_cache(cells: Floats, plan: Indices, first: u64, stop: u64, numbers: _Numbers) -> None:
    epsilon, mu, noise = numbers
    if stop - first < BLOCK:
        for step in range(first, stop):
            _meet(
                cells, plan[_READ + step], plan[_WRITE + step], plan[_PARTNER + step], epsilon, mu
            )
    elif noise:
        for start in range(0, BLOCK, _UNROLLED):
            for step in range(u64(start), u64(start + _UNROLLED)):
                read, agent = plan[_READ + step], plan[_WRITE + step]
                _meet(cells, read, agent, plan[_PARTNER + step], epsilon, mu)
    else:
        for start in range(0, BLOCK, _UNROLLED):
            for step in range(u64(start), u64(start + _UNROLLED)):
                agent = plan[_WRITE + step]
                _meet(cells, agent, agent, plan[_PARTNER + step], epsilon, mu)


@inner
def _in_memory(cells: Floats, plan: Indices, first: u64, stop: u64, numbers: _Numbers) -> None:
    epsilon, mu, _ = numbers
    for ahead in range(first, stop + _LOOKAHEAD):
        if ahead < stop:
            prefetch(cells, plan[_WRITE + ahead])
            prefetch(cells, plan[_PARTNER + ahead])
        if ahead >= first + _LOOKAHEAD:
            step = ahead - _LOOKAHEAD
            _meet(
                cells, plan[_READ + step], plan[_WRITE + step], plan[_PARTNER + step], epsilon, mu
            )


@cache
def _stepper(carry_out: Callable[..., None]) -> Callable[..., None]:
    def take_steps(population: Population, rules: Rules, extras: None, count: int) -> None:
        clock, numbers = population.clock, (rules.epsilon, rules.mu, rules.noise)
        clock[STEPS_TAKEN] += count
        while count > 0:
            if clock[NEXT_IN_PLAN] == BLOCK:
                plan_block(population, rules)
                # If a load ever overtakes a store to the plan, the processor learns to hold all
                # such loads back, and every later step takes half as long again.
                finish_stores()
                clock[NEXT_IN_PLAN] = 0
            first = clock[NEXT_IN_PLAN]
            stop = min(BLOCK, first + count)
            carry_out(population.cells, population.plan, u64(first), u64(stop), numbers)
            clock[NEXT_IN_PLAN] = stop
            count -= stop - first

    return exchangeable(take_steps, carry_out.__name__)


def plain_stepper(agents: int, periodic: bool) -> Callable[..., None]:
    if periodic:
        return _stepper(_on_circle)
    return _stepper(_in_memory if agents >= _PREFETCH_FROM else _in_cache)
