"""Starts a realization and samples it. `loop` is the address of whatever takes its steps."""

from typing import Any

from engine.base.arrays import Counts, Floats, Words
from engine.kernels.compiler import exchangeable, lean_kernel
from engine.kernels.generator import seed_generator
from engine.kernels.intrinsics import BLOCK, call_at
from engine.kernels.planning import ANY_PAIR, NEXT_IN_PLAN, STEPS_TAKEN, Population, Setup
from engine.kernels.sampling import Sampler, draw_opinion, draw_population
from engine.measures.circle import measure_circle
from engine.measures.layout import NEIGHBOUR_GAP
from engine.measures.neighbours import mean_gap
from engine.measures.rows import measure_opinions


@lean_kernel
def start_realization(
    population: Population, setup: Setup, initial: Sampler, key: Words, realization: int
) -> None:
    opinions = population.opinions
    generator = population.generator
    agents = setup.agents
    seed_generator(generator, key, realization)
    shuffle = setup.pairing != ANY_PAIR and not initial.in_order
    draw_population(generator, initial, opinions[:agents], shuffle)
    if setup.basal:
        for agent in range(agents):
            if setup.basal_is_start:
                opinions[agents + agent] = opinions[agent]
            else:
                opinions[agents + agent] = draw_opinion(generator, setup.noise_from)
    population.clock[STEPS_TAKEN] = 0
    population.clock[NEXT_IN_PLAN] = BLOCK


@exchangeable
def measure_surroundings(opinions: Floats, setup: Setup, row: Floats) -> None:
    if setup.periodic:
        measure_circle(opinions, row)
    if setup.pairing != ANY_PAIR:
        row[NEIGHBOUR_GAP] = mean_gap(opinions, setup.links, setup.offsets, setup.periodic)


@lean_kernel
def sample_agents(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    targets: Counts,
    budget: int,
    rows: Floats,
) -> int:
    """Measure at each target step that `budget` steps reach, and return how many that was."""
    for index in range(len(targets)):
        due = max(0, targets[index] - population.clock[STEPS_TAKEN])
        if due:
            call_at(loop, (population, setup, extras, min(due, budget)))
        if due > budget:
            return index
        opinions = population.opinions[: setup.agents]
        row = rows[index]
        measure_opinions(opinions, row)
        if setup.measurer:
            call_at(setup.measurer, (opinions, setup, row))
        cost_of_sample = setup.agents + len(setup.links) + len(row)  # roughly, in steps
        budget -= due + cost_of_sample
        if budget <= 0:
            return index + 1
    return len(targets)
