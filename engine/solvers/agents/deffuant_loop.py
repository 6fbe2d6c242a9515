"""The steps of Deffuant's rule between walls, with media, zealots, own confidence or local jumps.

A message is a partner in a spare slot. So is the new opinion of an ordinary jump, which then meets
itself. Only local jumps take a branch.
"""

import numpy as np

from engine.kernels.compiler import exchangeable
from engine.kernels.intrinsics import move_pair
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.solvers.agents.influences import (
    Extras,
    after_jump,
    confidence_of,
    is_jump,
    is_zealot,
    marks_zealot,
)
from engine.solvers.agents.plans import next_steps, planned_step


@exchangeable
def deffuant_loop(population: Population, setup: Setup, extras: Extras, count: int) -> None:
    opinions = population.opinions
    variant = extras.variant
    population.clock[STEPS_TAKEN] += count
    while count > 0:
        first, stop = next_steps(population, setup, variant, count)
        count -= stop - first
        for step in range(np.uint64(first), np.uint64(stop)):
            agent, source, partner = planned_step(population, step)
            if variant.jump_range and is_jump(agent, source):
                if not is_zealot(agent, variant):
                    drawn = opinions[source]
                    opinions[agent] = after_jump(opinions[agent], drawn, variant.jump_range, False)
                continue
            own_confidence = confidence_of(agent, setup, variant)
            other_confidence = confidence_of(partner, setup, variant)
            start = agent if marks_zealot(own_confidence) else source  # a zealot does not jump
            own = opinions[start]
            other = opinions[partner]
            opinions[agent], _ = move_pair(own, other, other - own, own_confidence, setup.mu)
            _, opinions[partner] = move_pair(own, other, other - own, other_confidence, setup.mu)
