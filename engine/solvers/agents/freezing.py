"""The exact early stop of noiseless, well-mixed runs.

Split the sorted opinions at gaps of ε or more. Once every part is narrower than ε, each will end
at its own mean.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.planning import STEPS_TAKEN, Population, Rules
from engine.kernels.sampling import Sampler
from engine.measures.circle import set_resultant, unit_vector
from engine.measures.layout import EXTRAS
from engine.measures.peaks import weigh_groups
from engine.measures.rows import box_of, finish_row
from engine.solvers.agents.steps import start_realization, take_steps

LOW, HIGH, MASS, MOMENT = range(4)
_CHECK_EVERY = 6  # MCS; later, an eighth of the time so far


class Endings(NamedTuple):
    """Room for frozen realizations, and for their groups one run after another."""

    rows: Floats
    times: Floats
    group_counts: Counts
    groups: Floats


@inner
def _gather(opinions: Floats, spans: Floats) -> int:
    """In place of a sort, sum up the opinions in buckets too narrow to hide a gap."""
    for bucket in range(len(spans)):
        spans[bucket, LOW], spans[bucket, HIGH] = 2.0, -1.0
        spans[bucket, MASS] = spans[bucket, MOMENT] = 0.0
    for agent in range(len(opinions)):
        x = opinions[agent]
        box = box_of(x, len(spans))
        spans[box, LOW] = min(spans[box, LOW], x)
        spans[box, HIGH] = max(spans[box, HIGH], x)
        spans[box, MASS] += 1.0
        spans[box, MOMENT] += x
    filled = 0
    for bucket in range(len(spans)):
        if spans[bucket, MASS]:
            for column in range(4):
                spans[filled, column] = spans[bucket, column]
            filled += 1
    return filled


@inner
def _sum_parts(spans: Floats, epsilon: float, periodic: bool, groups: Floats) -> int:
    """Write the groups that sorted spans will end as, and count them; 0 if that is still open."""
    count, start, widest = len(spans), 0, spans[0, LOW] + 1.0 - spans[-1, HIGH]
    if periodic:
        for index in range(1, count):
            if spans[index, LOW] - spans[index - 1, HIGH] > widest:
                start, widest = index, spans[index, LOW] - spans[index - 1, HIGH]
    limit = min(epsilon, 0.5) if periodic else epsilon
    found, part_low, previous_high = 0, 0.0, -2.0
    for index in range(start, start + count):
        span, turn = spans[index % count], float(index // count)
        if span[LOW] + turn - previous_high >= epsilon:
            groups[found, 0] = groups[found, 1] = 0.0
            found, part_low = found + 1, span[LOW] + turn
        previous_high = span[HIGH] + turn
        if previous_high - part_low >= limit:
            return 0
        groups[found - 1, 0] += span[MOMENT] + turn * span[MASS]
        groups[found - 1, 1] += span[MASS]
    for group in range(found):
        position = groups[group, 0] / groups[group, 1]
        groups[group, 0] = position % 1.0 if periodic else position
    return found


@kernel
def gather_spans(opinions: Floats, epsilon: float) -> Floats:
    spans = np.empty((int(1.0 / epsilon) + 2, 4))
    return spans[: _gather(opinions, spans)]


@kernel
def final_groups(spans: Floats, epsilon: float, periodic: bool) -> Floats:
    """The groups that sorted spans will end as; none if that is still open."""
    groups, total = np.empty((len(spans), 3)), 0.0
    found = _sum_parts(spans, epsilon, periodic, groups)
    for index in range(len(spans)):
        total += spans[index, MASS]
    weigh_groups(groups[:found], total)
    return groups[:found]


@inner
def _measure_groups(groups: Floats, periodic: bool, row: Floats) -> None:
    bins, origin, total, first, second = len(row) - EXTRAS, groups[0, 0], 0.0, 0.0, 0.0
    for box in range(bins):
        row[box] = 0.0
    for group in range(len(groups)):
        offset, mass = groups[group, 0] - origin, groups[group, 1]
        row[box_of(groups[group, 0], bins)] += mass
        total, first, second = total + mass, first + mass * offset, second + mass * offset * offset
    finish_row(row, total, origin, first, second)
    if periodic:
        cosines = sines = 0.0
        for group in range(len(groups)):
            cosine, sine = unit_vector(groups[group, 0])
            cosines, sines = cosines + groups[group, 1] * cosine, sines + groups[group, 1] * sine
        set_resultant(row, cosines / total, sines / total)


@inner
def _next_check(steps: int, agents: int) -> int:
    check = _CHECK_EVERY
    while check * agents <= steps:
        check += max(_CHECK_EVERY, check // 8)
    return check * agents


@kernel
def freeze_realizations(
    population: Population,
    rules: Rules,
    initial: Sampler,
    key: Words,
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
    buckets = int(1.0 / rules.epsilon) + 2
    spans, ended, groups = np.empty((buckets, 4)), 0, endings.groups
    most_groups = min(buckets, rules.agents)
    while done < count and budget > 0 and ended < len(endings.rows) and len(groups) >= most_groups:
        steps = population.clock[STEPS_TAKEN]
        due = min(_next_check(steps, rules.agents), step_limit) - steps
        take_steps(population, rules, min(due, budget))
        if due > budget:
            break
        budget -= due + rules.agents + buckets
        filled = _gather(population.cells[: rules.agents], spans)
        found = _sum_parts(spans[:filled], rules.epsilon, rules.periodic, groups)
        if found:
            _measure_groups(groups[:found], rules.periodic, endings.rows[ended])
            weigh_groups(groups[:found], float(rules.agents))
            endings.times[ended], endings.group_counts[ended] = (steps + due) / rules.agents, found
            done, ended, groups = done + 1, ended + 1, groups[found:]
            if done < count:
                start_realization(population, rules, initial, key, first + done)
        elif steps + due == step_limit:
            return done, True
    return done, False
