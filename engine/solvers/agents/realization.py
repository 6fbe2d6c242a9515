"""Starts a realization and samples it. `stepper` is the address of whatever takes its steps."""

from typing import Any

from engine.base.arrays import Counts, Floats, Words
from engine.kernels.compiler import exchangeable, lean_kernel
from engine.kernels.generator import seed_generator
from engine.kernels.intrinsics import BLOCK, call_at
from engine.kernels.planning import ANY_PAIR, NEXT_IN_PLAN, STEPS_TAKEN, Population, Rules
from engine.kernels.sampling import Sampler, draw_opinion, draw_population
from engine.measures.circle import measure_circle
from engine.measures.layout import NEIGHBOUR_GAP
from engine.measures.neighbours import mean_gap
from engine.measures.rows import measure_opinions


@lean_kernel
def start_realization(
    population: Population, rules: Rules, initial: Sampler, key: Words, realization: int
) -> None:
    cells, generator, agents = population.cells, population.generator, rules.agents
    seed_generator(generator, key, realization)
    shuffle = rules.pairing != ANY_PAIR and not initial.in_order
    draw_population(generator, initial, cells[:agents], shuffle)
    if rules.basal:
        for agent in range(agents):
            if rules.basal_is_start:
                cells[agents + agent] = cells[agent]
            else:
                cells[agents + agent] = draw_opinion(generator, rules.noise_from)
    population.clock[STEPS_TAKEN] = 0
    population.clock[NEXT_IN_PLAN] = BLOCK


@exchangeable
def measure_surroundings(opinions: Floats, rules: Rules, row: Floats) -> None:
    if rules.periodic:
        measure_circle(opinions, row)
    if rules.pairing != ANY_PAIR:
        row[NEIGHBOUR_GAP] = mean_gap(opinions, rules.links, rules.offsets, rules.periodic)


@lean_kernel
def sample_agents(
    stepper: int,
    population: Population,
    rules: Rules,
    extras: Any,
    targets: Counts,
    budget: int,
    rows: Floats,
) -> int:
    """Measure at each target step that `budget` steps reach, and return how many that was."""
    for index in range(len(targets)):
        due = max(0, targets[index] - population.clock[STEPS_TAKEN])
        if due:
            call_at(stepper, (population, rules, extras, min(due, budget)))
        if due > budget:
            return index
        opinions, row = population.cells[: rules.agents], rows[index]
        measure_opinions(opinions, row)
        if rules.measurer:
            call_at(rules.measurer, (opinions, rules, row))
        budget -= due + rules.agents + len(rules.links) + rows.shape[1]
        if budget <= 0:
            return index + 1
    return len(targets)
