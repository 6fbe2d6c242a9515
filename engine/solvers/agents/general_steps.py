"""Steps whose turn depends on all opinions, one by one: noise, or a message, or the rule."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.planning import (
    PARTNER,
    READ,
    STEPS_TAKEN,
    WRITE,
    Population,
    Rules,
)
from engine.solvers.agents.influences import (
    Variant,
    after_jump,
    after_message,
    as_seen,
    confined,
    is_zealot,
    reach_of,
)
from engine.solvers.agents.variant_plans import next_steps
from engine.solvers.compiled_rule import Meet

Part = Callable[..., Any]

u64 = np.uint64


@inner
def put(cells: Floats, _: Any, agent: int, opinion: float) -> None:
    """The `move` of a model that keeps no index of opinions."""
    cells[agent] = opinion


@lru_cache(maxsize=16)
def meeting(name: str, meet: Meet, choose: Part, move: Part) -> Part:
    """The turn of a rule for pairs. `choose` puts another pair in place of the planned one."""

    def outcome(agent: int, own: float, other: float, rules: Rules, variant: Variant) -> float:
        if is_zealot(agent, variant):
            return own
        reach, seen = reach_of(agent, rules, variant), as_seen(other, own, rules.periodic)
        opinion = meet(own, seen, reach, rules.mu, variant.constants)
        if not abs(opinion) < math.inf:
            variant.fault[0], variant.fault[1], variant.fault[2] = own, other, reach
            return own
        return confined(opinion, rules.periodic)

    after = inner(outcome, name)

    def take_turn(
        population: Population, rules: Rules, variant: Variant, index: Any, first: int, second: int
    ) -> None:
        cells = population.cells
        agent, partner = choose(population, rules, index, first, second)
        if agent != partner:
            own, other = cells[agent], cells[partner]
            move(cells, index, agent, after(agent, own, other, rules, variant))
            move(cells, index, partner, after(partner, other, own, rules, variant))

    return inner(take_turn, name)


@lru_cache(maxsize=16)
def stepper(name: str, take_turn: Part, move: Part) -> Part:
    """A kernel that takes steps. One without a `name` holds a user's code, and is not cached."""

    def take_steps(
        population: Population, rules: Rules, extras: tuple[Variant, Any], count: int
    ) -> None:
        cells, plan, clock = population.cells, population.plan, population.clock
        variant, index = extras
        clock[STEPS_TAKEN] += count
        while count > 0:
            first, stop = next_steps(population, rules, variant, count)
            count -= stop - first
            for step in range(u64(first), u64(stop)):
                agent, source = plan[u64(WRITE) + step], plan[u64(READ) + step]
                partner = plan[u64(PARTNER) + step]
                if source != agent:
                    opinion = after_jump(
                        cells[agent], cells[source], variant.jump_range, rules.periodic
                    )
                elif partner >= rules.agents:
                    reach = reach_of(agent, rules, variant)
                    opinion = after_message(
                        cells[agent], cells[partner], reach, rules.mu, rules.periodic
                    )
                else:
                    take_turn(population, rules, variant, index, agent, partner)
                    continue
                if not is_zealot(agent, variant):
                    move(cells, index, agent, opinion)

    return exchangeable(take_steps, name)
