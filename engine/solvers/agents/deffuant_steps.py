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
from engine.solvers.agents.influences import Variant, after_jump, as_seen, is_zealot, reach_of
from engine.solvers.agents.variant_plans import next_steps

u64 = np.uint64


@inner
def _jump(cells: Floats, source: int, agent: int, rules: Rules, variant: Variant) -> None:
    if not is_zealot(agent, variant):
        cells[agent] = after_jump(cells[agent], cells[source], variant.jump_range, rules.periodic)


@inner
def _between_walls(
    cells: Floats, source: int, agent: int, partner: int, rules: Rules, variant: Variant
) -> None:
    """An ordinary jump takes no branch: as in the plain model, the new opinion meets itself."""
    if variant.jump_range and source != agent:
        _jump(cells, source, agent, rules, variant)
        return
    reaches = reach_of(agent, rules, variant), reach_of(partner, rules, variant)
    own, other = cells[agent if reaches[0] < 0.0 else source], cells[partner]
    cells[agent] = move_pair(own, other, other - own, reaches[0], rules.mu)[0]
    cells[partner] = move_pair(own, other, other - own, reaches[1], rules.mu)[1]


@inner
def _around(own: float, other: float, reach: float, mu: float) -> float:
    moved = move_pair(own, other, as_seen(other, own, True) - own, reach, mu)[0]
    return float(moved - np.floor(moved) * (reach >= 0.0))  # a zealot at 1 is not wrapped to 0


@inner
def _on_circle(
    cells: Floats, source: int, agent: int, partner: int, rules: Rules, variant: Variant
) -> None:
    if source != agent:
        _jump(cells, source, agent, rules, variant)
    elif agent != partner:
        own, other = cells[agent], cells[partner]
        cells[agent] = _around(own, other, reach_of(agent, rules, variant), rules.mu)
        cells[partner] = _around(other, own, reach_of(partner, rules, variant), rules.mu)


@cache
def deffuant_stepper(periodic: bool) -> Callable[..., None]:
    take_step = _on_circle if periodic else _between_walls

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
                take_step(cells, source, agent, plan[u64(PARTNER) + step], rules, variant)

    return exchangeable(take_steps, take_step.__name__)
