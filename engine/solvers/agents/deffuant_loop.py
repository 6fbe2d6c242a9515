"""The steps of the Deffuant rule with media, zealots, own confidence or local jumps.

A message is a partner in a spare slot, so a step is either a jump or a meeting.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.intrinsics import move_pair
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.solvers.agents.influences import (
    Extras,
    Variant,
    after_jump,
    as_seen,
    confidence_of,
    is_zealot,
)
from engine.solvers.agents.plans import next_steps, planned_step

u64 = np.uint64


@inner
def _jump(opinions: Floats, source: int, agent: int, setup: Setup, variant: Variant) -> None:
    if not is_zealot(agent, variant):
        opinions[agent] = after_jump(
            opinions[agent], opinions[source], variant.jump_range, setup.periodic
        )


@inner
def _between_walls(
    opinions: Floats, source: int, agent: int, partner: int, setup: Setup, variant: Variant
) -> None:
    """An ordinary jump takes no branch: as in the plain model, the new opinion meets itself."""
    if variant.jump_range and source != agent:
        _jump(opinions, source, agent, setup, variant)
        return
    confidences = confidence_of(agent, setup, variant), confidence_of(partner, setup, variant)
    own, other = opinions[agent if confidences[0] < 0.0 else source], opinions[partner]
    opinions[agent] = move_pair(own, other, other - own, confidences[0], setup.mu)[0]
    opinions[partner] = move_pair(own, other, other - own, confidences[1], setup.mu)[1]


@inner
def _around(own: float, other: float, confidence: float, mu: float) -> float:
    moved = move_pair(own, other, as_seen(other, own, True) - own, confidence, mu)[0]
    return float(moved - np.floor(moved) * (confidence >= 0.0))  # a zealot at 1 is not wrapped to 0


@inner
def _on_circle(
    opinions: Floats, source: int, agent: int, partner: int, setup: Setup, variant: Variant
) -> None:
    if source != agent:
        _jump(opinions, source, agent, setup, variant)
    elif agent != partner:
        own, other = opinions[agent], opinions[partner]
        opinions[agent] = _around(own, other, confidence_of(agent, setup, variant), setup.mu)
        opinions[partner] = _around(other, own, confidence_of(partner, setup, variant), setup.mu)


@cache
def deffuant_loop(periodic: bool) -> Callable[..., None]:
    take_step = _on_circle if periodic else _between_walls

    def take_steps(population: Population, setup: Setup, extras: Extras, count: int) -> None:
        opinions, variant = population.opinions, extras.variant
        population.clock[STEPS_TAKEN] += count
        while count > 0:
            first, stop = next_steps(population, setup, variant, count)
            count -= stop - first
            for step in range(u64(first), u64(stop)):
                agent, source, partner = planned_step(population, step)
                take_step(opinions, source, agent, partner, setup, variant)

    return exchangeable(take_steps)
