"""The steps of Deffuant's rule between walls, with media, zealots, own confidence or local jumps.

A message is a partner in a spare slot. So is the new opinion of an ordinary jump, which then meets
itself. Only local jumps take a branch.
"""

import numpy as np

from engine.kernels.compiler import exchangeable
from engine.kernels.intrinsics import move_pair
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.solvers.agents.influences import Extras, after_jump, confidence_of, is_zealot
from engine.solvers.agents.plans import next_steps, planned_step


@exchangeable
def deffuant_loop(population: Population, setup: Setup, extras: Extras, count: int) -> None:
    opinions, variant = population.opinions, extras.variant
    population.clock[STEPS_TAKEN] += count
    while count > 0:
        first, stop = next_steps(population, setup, variant, count)
        count -= stop - first
        for step in range(np.uint64(first), np.uint64(stop)):
            agent, source, partner = planned_step(population, step)
            if variant.jump_range and source != agent:
                if not is_zealot(agent, variant):
                    drawn = opinions[source]
                    opinions[agent] = after_jump(opinions[agent], drawn, variant.jump_range, False)
                continue
            bounds = confidence_of(agent, setup, variant), confidence_of(partner, setup, variant)
            own, other = opinions[agent if bounds[0] < 0.0 else source], opinions[partner]
            opinions[agent] = move_pair(own, other, other - own, bounds[0], setup.mu)[0]
            opinions[partner] = move_pair(own, other, other - own, bounds[1], setup.mu)[1]
