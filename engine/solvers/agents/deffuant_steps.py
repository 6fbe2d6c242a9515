"""The steps of the Deffuant rule with media, zealots, own confidence or local jumps.

A message is a partner in a spare cell, so a step is either a jump or a meeting.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.intrinsics import move_pair
from engine.kernels.planning import PARTNER, READ, STEPS_TAKEN, WRITE, Population, Rules
from engine.solvers.agents.influences import (
    Variant,
    after_jump,
    as_seen,
    confined,
    is_zealot,
    reach_of,
)
from engine.solvers.agents.variant_plans import next_steps

u64 = np.uint64


@inner
def _between_walls(cells: Floats, agent: int, partner: int, rules: Rules, variant: Variant) -> None:
    own, other = cells[agent], cells[partner]
    reaches = reach_of(agent, rules, variant), reach_of(partner, rules, variant)
    cells[agent] = move_pair(own, other, other - own, reaches[0], rules.mu)[0]
    cells[partner] = move_pair(own, other, other - own, reaches[1], rules.mu)[1]


@inner
def _around(own: float, other: float, reach: float, mu: float) -> float:
    moved = move_pair(own, other, as_seen(other, own, True) - own, reach, mu)[0]
    return own if reach < 0.0 else confined(moved, True)


@inner
def _on_circle(cells: Floats, agent: int, partner: int, rules: Rules, variant: Variant) -> None:
    if agent != partner:
        own, other = cells[agent], cells[partner]
        cells[agent] = _around(own, other, reach_of(agent, rules, variant), rules.mu)
        cells[partner] = _around(other, own, reach_of(partner, rules, variant), rules.mu)


@cache
def deffuant_stepper(periodic: bool) -> Callable[..., None]:
    meet = _on_circle if periodic else _between_walls

    def take_steps(
        population: Population, rules: Rules, extras: tuple[Variant, None], count: int
    ) -> None:
        cells, plan, variant = population.cells, population.plan, extras[0]
        population.clock[STEPS_TAKEN] += count
        while count > 0:
            first, stop = next_steps(population, rules, variant, count)
            count -= stop - first
            for step in range(u64(first), u64(stop)):
                agent, source = plan[u64(WRITE) + step], plan[u64(READ) + step]
                if source == agent:
                    meet(cells, agent, plan[u64(PARTNER) + step], rules, variant)
                elif not is_zealot(agent, variant):
                    cells[agent] = after_jump(
                        cells[agent], cells[source], variant.jump_range, periodic
                    )

    return exchangeable(take_steps, meet.__name__)
