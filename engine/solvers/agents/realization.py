"""Starts a realization and samples it. `loop` is the address of whatever takes its steps."""

from typing import Any, NamedTuple

from engine.base.arrays import Counts, Floats, Words
from engine.kernels.compiler import exchangeable, inner, lean_kernel
from engine.kernels.generator import seed_generator
from engine.kernels.intrinsics import BLOCK, call_at
from engine.kernels.planning import ANY_PAIR, NEXT_IN_PLAN, STEPS_TAKEN, Population, Setup
from engine.kernels.sampling import Sampler, draw_opinion, draw_population
from engine.measures.circle import measure_circle
from engine.measures.layout import NEIGHBOUR_GAP
from engine.measures.neighbours import mean_gap
from engine.measures.rows import measure_sample


class Start(NamedTuple):
    """How a realization gets its first opinions."""

    initial: Sampler
    key: Words  # see `seeds`
    shuffles: bool  # measured opinions are dealt in order, unless it matters who sits where


class Copies(NamedTuple):
    """Room for the agents of several states. It may have no rows, and then nothing is kept."""

    opinions: Floats
    traits: Floats
    present_traits: Floats  # which are copied, with a row for each agent


@lean_kernel
def start_realization(population: Population, setup: Setup, start: Start, realization: int) -> None:
    opinions = population.opinions
    generator = population.generator
    agents = setup.agents
    seed_generator(generator, start.key, realization)
    draw_population(generator, start.initial, opinions[:agents], start.shuffles)
    if setup.basal:
        for agent in range(agents):
            if setup.basal_is_start:
                opinions[agents + agent] = opinions[agent]
            else:
                opinions[agents + agent] = draw_opinion(generator, setup.noise_from)
    population.clock[STEPS_TAKEN] = 0
    population.clock[NEXT_IN_PLAN] = BLOCK


@lean_kernel
def take_steps(loop: int, population: Population, setup: Setup, extras: Any, count: int) -> None:
    call_at(loop, (population, setup, extras, count))


@exchangeable
def measure_surroundings(opinions: Floats, setup: Setup, row: Floats) -> None:
    if setup.periodic:
        measure_circle(opinions, row)
    if setup.pairing != ANY_PAIR:
        row[NEIGHBOUR_GAP] = mean_gap(opinions, setup.links, setup.offsets, setup.periodic)


@inner
def measure_state(population: Population, setup: Setup, row: Floats) -> None:
    opinions = population.opinions[: setup.agents]
    measure_sample(opinions, row, setup.entropy_terms)
    if setup.measurer:
        call_at(setup.measurer, (opinions, setup, row))


@inner
def copy_agents(opinions: Floats, copies: Copies, index: int) -> None:
    for agent in range(len(opinions)):
        copies.opinions[index, agent] = opinions[agent]
    for trait in range(copies.traits.shape[2]):
        for agent in range(len(opinions)):
            copies.traits[index, agent, trait] = copies.present_traits[agent, trait]


@lean_kernel
def sample_agents(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    targets: Counts,
    budget: int,
    rows: Floats,
    copies: Copies,
) -> int:
    """Measure at each target step that `budget` steps reach, and return how many that was."""
    for index in range(len(targets)):
        due = max(0, targets[index] - population.clock[STEPS_TAKEN])
        if due:
            call_at(loop, (population, setup, extras, min(due, budget)))
        if due > budget:
            return index
        measure_state(population, setup, rows[index])
        if len(copies.opinions):
            copy_agents(population.opinions[: setup.agents], copies, index)
        budget -= due + setup.agents + len(setup.links) + rows.shape[1]  # roughly, in steps
        if budget <= 0:
            return index + 1
    return len(targets)
