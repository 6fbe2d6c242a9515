"""Runs noiseless, well-mixed realizations until their final groups are certain."""

from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.kernels.intrinsics import call_at
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.measures.final_groups import measure_groups, sum_parts
from engine.measures.peaks import weigh_groups
from engine.measures.points import gather_opinions
from engine.solvers.agents.realization import Start, start_realization

_CHECK_EVERY = 6  # MCS; later, an eighth of the time so far


class Endings(NamedTuple):
    """Room for frozen realizations, and for their groups one run after another."""

    rows: Floats
    times: Floats
    group_counts: Counts
    groups: Floats


@inner
def _next_check(steps: int, agents: int) -> int:
    check = _CHECK_EVERY
    while check * agents <= steps:
        check += max(_CHECK_EVERY, check // 8)
    return check * agents


@kernel
def freeze_realizations(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    start: Start,
    first: int,
    done: int,
    count: int,
    step_limit: int,
    budget: int,
    endings: Endings,
) -> tuple[int, bool]:
    """Run realizations `first + done` onward, for about `budget` steps or until `endings` is full.

    Returns how many of the `count` are done, and whether the next one reached `step_limit`
    unfrozen; that one is left for the caller to measure.
    """
    buckets = int(1.0 / setup.epsilon) + 2
    spans = np.empty((buckets, 4))
    owner = np.empty(buckets, np.int64)
    most_groups = min(buckets, setup.agents)
    ended = 0  # in this call
    groups = endings.groups  # the room that is left for them
    while done < count and budget > 0:
        if ended == len(endings.rows) or len(groups) < most_groups:
            break
        steps = population.clock[STEPS_TAKEN]
        due = min(_next_check(steps, setup.agents), step_limit) - steps
        call_at(loop, (population, setup, extras, min(due, budget)))
        if due > budget:
            break
        budget -= due + setup.agents + buckets
        filled = gather_opinions(population.opinions[: setup.agents], spans)
        found = sum_parts(spans[:filled], setup.epsilon, setup.periodic, groups, owner)
        if found:
            measure_groups(groups[:found], setup.periodic, endings.rows[ended])
            weigh_groups(groups[:found], float(setup.agents))
            endings.times[ended] = (steps + due) / setup.agents
            endings.group_counts[ended] = found
            groups = groups[found:]
            ended += 1
            done += 1
            if done < count:
                start_realization(population, setup, start, first + done)
        elif steps + due == step_limit:
            return done, True
    return done, False
