"""Takes many small realizations to their ends in one call, which does not hold Python's lock."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel
from engine.kernels.intrinsics import number_from
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.solvers.agents.convergence import Course, run_to_convergence
from engine.solvers.agents.links import Links
from engine.solvers.agents.model_restart import ModelStart
from engine.solvers.agents.realization import (
    Copies,
    Start,
    copy_agents,
    measure_state,
    sample_agents,
    start_realization,
)

_UNLIMITED = 2**62  # steps


class Block(NamedTuple):
    """Realizations that have ended. Each field has an entry for each."""

    rows: Floats  # of its samples; a run to convergence has one, at its end
    opinions: Floats  # the last ones
    traits: Floats  # the last ones, with a row for each agent
    times: Floats  # at which it ended
    converged: NDArray[np.bool_]
    progress: Floats  # the numbers of a `Progress`

    @classmethod
    def with_room(cls, runs: int, samples: int, width: int, traits: Floats) -> "Block":
        return cls(
            rows=np.empty((runs, samples, width)),
            opinions=np.empty((runs, len(traits))),
            traits=np.empty((runs, *traits.shape)),
            times=np.empty(runs),
            converged=np.zeros(runs, bool),
            progress=np.full((runs, 3), np.nan),
        )

    def first(self, runs: int) -> "Block":
        return Block._make(each[:runs] for each in self)


class Queue(NamedTuple):
    """The realizations from `first` up to `stop`. The population is in the first."""

    first: int
    stop: int
    start: Start
    traits: Floats  # those of the present one


@inner
def _end_run(population: Population, setup: Setup, queue: Queue, block: Block, run: int) -> bool:
    """Keep its last state, and start the next one. Returns whether there was one to start."""
    opinions = population.opinions[: setup.agents]
    copy_agents(opinions, Copies(block.opinions, block.traits, queue.traits), run)
    block.times[run] = population.clock[STEPS_TAKEN] / setup.agents
    following = queue.first + run + 1
    if following == queue.stop:
        return False
    start_realization(population, setup, queue.start, following)
    return True


@lean_kernel
def sample_block(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    queue: Queue,
    model: ModelStart | None,
    targets: Counts,
    block: Block,
) -> int:
    """Fill the block with runs that are measured at each target step.

    Returns the number of a realization in which a model file has failed, or else -1.
    """
    no_copies = Copies(block.opinions[:0], block.traits[:0], queue.traits)
    for run in range(len(block.rows)):
        rows = block.rows[run]
        sample_agents(loop, population, setup, extras, targets, _UNLIMITED, rows, no_copies)
        if model is not None and model.faults[0]:
            return queue.first + run
        has_next = _end_run(population, setup, queue, block, run)
        if model is None or not has_next:
            continue
        if not number_from(model.address, (population, setup, model)):
            return queue.first + run + 1
    return -1


@lean_kernel
def converge_block(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    queue: Queue,
    links: Links,
    course: Course,
    block: Block,
) -> int:
    """Run to convergence until the block is full or the budget is spent. Returns how many ended."""
    budget = course.budget
    for run in range(len(block.rows)):
        before = population.clock[STEPS_TAKEN]
        rest = Course(course.unit, course.limit, course.stop, course.passed, budget)
        has_converged = run_to_convergence(loop, population, setup, extras, links, None, rest)
        now = population.clock[STEPS_TAKEN]
        if not has_converged and now < course.stop:
            return run
        measure_state(population, setup, block.rows[run, 0])
        block.converged[run] = has_converged
        for at in range(len(links.progress)):
            block.progress[run, at] = links.progress[at] if has_converged else np.nan
        if _end_run(population, setup, queue, block, run):
            for at in range(len(links.progress)):
                links.progress[at] = np.nan
        budget -= now - before + setup.agents + len(setup.links)
        if budget <= 0:
            return run + 1
    return len(block.rows)
