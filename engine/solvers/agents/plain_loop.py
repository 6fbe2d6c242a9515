"""The steps of the paper's model, one after another and as fast as they go.

On the circle this loop rounds a gap in its own way, in the last bit. Seeds keep their trajectories,
so that stays, and the tests give the general loop the same rounding when they compare the two.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.kernels.compiler import exchangeable, inner, pasted
from engine.kernels.intrinsics import BLOCK, finish_stores, move_pair, prefetch
from engine.kernels.planning import (
    NEXT_IN_PLAN,
    PARTNER,
    READ,
    STEPS_TAKEN,
    WRITE,
    Population,
    Setup,
    plan_block,
)

u32 = np.uint32
u64 = np.uint64

_UNROLLED = 4
_LOOKAHEAD = u64(32)
_PREFETCH_FROM = 500_000  # agents, whose opinions then outgrow a core's own caches
_READ = u64(READ)
_WRITE = u64(WRITE)
_PARTNER = u64(PARTNER)

_Numbers = tuple[float, float, float]  # ε, μ and m


@inner
def _meet(opinions: Floats, read: u32, agent: u32, partner: u32, epsilon: float, mu: float) -> None:
    """If |y - x| < ε, then x becomes x + μ (y - x), and y becomes y - μ (y - x).

    In a jump both x and y are the new opinion, which is so copied to the agent.
    """
    own = opinions[read]
    other = opinions[partner]
    opinions[agent], opinions[partner] = move_pair(own, other, other - own, epsilon, mu)


@pasted
def _on_circle(opinions: Floats, plan: Indices, first: u64, stop: u64, numbers: _Numbers) -> None:
    epsilon, mu, _ = numbers
    for step in range(first, stop):
        agent = plan[_WRITE + step]
        partner = plan[_PARTNER + step]
        own = opinions[plan[_READ + step]]
        other = opinions[partner]
        short_gap = other - own - np.rint(other - own)
        own, other = move_pair(own, other, short_gap, epsilon, mu)
        opinions[agent] = own - np.floor(own)
        opinions[partner] = other - np.floor(other)


@pasted
def _between_walls(
    opinions: Floats, plan: Indices, first: u64, stop: u64, numbers: _Numbers
) -> None:
    """A whole block is unrolled, and without noise one row of its plan need not be read."""
    epsilon, mu, noise = numbers
    if stop - first < BLOCK:
        for step in range(first, stop):
            read = plan[_READ + step]
            agent = plan[_WRITE + step]
            _meet(opinions, read, agent, plan[_PARTNER + step], epsilon, mu)
    elif noise:
        for start in range(0, BLOCK, _UNROLLED):
            for step in range(u64(start), u64(start + _UNROLLED)):
                read = plan[_READ + step]
                agent = plan[_WRITE + step]
                _meet(opinions, read, agent, plan[_PARTNER + step], epsilon, mu)
    else:
        for start in range(0, BLOCK, _UNROLLED):
            for step in range(u64(start), u64(start + _UNROLLED)):
                agent = plan[_WRITE + step]
                _meet(opinions, agent, agent, plan[_PARTNER + step], epsilon, mu)


@pasted
def _fetching_ahead(
    opinions: Floats, plan: Indices, first: u64, stop: u64, numbers: _Numbers
) -> None:
    """For a population beyond the caches: ask for each opinion some steps before it is needed."""
    epsilon, mu, _ = numbers
    for ahead in range(first, stop + _LOOKAHEAD):
        if ahead < stop:
            prefetch(opinions, plan[_WRITE + ahead])
            prefetch(opinions, plan[_PARTNER + ahead])
        if ahead >= first + _LOOKAHEAD:
            step = ahead - _LOOKAHEAD
            read = plan[_READ + step]
            agent = plan[_WRITE + step]
            _meet(opinions, read, agent, plan[_PARTNER + step], epsilon, mu)


@cache
def _loop_around(carry_out: Callable[..., None]) -> Callable[..., None]:
    def take_steps(population: Population, setup: Setup, extras: None, count: int) -> None:
        clock = population.clock
        numbers = (setup.epsilon, setup.mu, setup.noise)
        clock[STEPS_TAKEN] += count
        while count > 0:
            if clock[NEXT_IN_PLAN] == BLOCK:
                plan_block(population, setup)
                # If a load ever overtakes a store to the plan, the processor learns to hold all
                # such loads back, and every later step takes half as long again.
                finish_stores()
                clock[NEXT_IN_PLAN] = 0
            first = clock[NEXT_IN_PLAN]
            stop = min(BLOCK, first + count)
            carry_out(population.opinions, population.plan, u64(first), u64(stop), numbers)
            clock[NEXT_IN_PLAN] = stop
            count -= stop - first

    return exchangeable(take_steps)


def plain_loop(agents: int, periodic: bool) -> Callable[..., None]:
    if periodic:
        return _loop_around(_on_circle)
    if agents >= _PREFETCH_FROM:
        return _loop_around(_fetching_ahead)
    return _loop_around(_between_walls)
