"""The steps of any rule for planned pairs, a run of them at a time.

A rule's branches are mispredicted at every other step. So the opinions of some dozen steps are
gathered, and the rule is applied to all by vector instructions. The results are written in order,
up to the first step whose opinions an earlier one has changed: exactly the sequential process.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.planning import PARTNER, READ, STEPS_TAKEN, WRITE, Population, Rules
from engine.solvers.agents.influences import Variant, after_jump, after_message, as_seen, confined
from engine.solvers.agents.variant_plans import next_steps
from engine.solvers.compiled_rule import ConstantValues, Meet

u64 = np.uint64

_LONGEST_RUN = 64
_ROWS = tuple(u64(row * _LONGEST_RUN) for row in range(7))
_OWN, _OTHER, _OWN_REACH, _OTHER_REACH, _NEW_OWN, _NEW_OTHER, _END = _ROWS


def make_workspace() -> Floats:
    return np.empty(int(_END))


@inner
def _gather(cells: Floats, steps: Indices, count: np.uint64, work: Floats, row: np.uint64) -> None:
    for at in range(count):
        work[row + at] = cells[steps[u64(WRITE) + at]]
        work[row + u64(_LONGEST_RUN) + at] = cells[steps[u64(PARTNER) + at]]


@inner
def _write(cells: Counts, steps: Indices, count: np.uint64, work: Counts) -> int:
    """Given the bits of the opinions, returns how many steps were still valid. The first is."""
    for at in range(count):
        agent, partner = steps[u64(WRITE) + at], steps[u64(PARTNER) + at]
        if cells[agent] != work[_OWN + at] or cells[partner] != work[_OTHER + at]:
            return int(np.int64(at))
        cells[agent], cells[partner] = work[_NEW_OWN + at], work[_NEW_OTHER + at]
    return int(np.int64(count))


@inner
def _note_fault(work: Floats, fault: Floats) -> None:
    """If the rule failed at the first step, say for what, and let nobody move."""
    if work[_NEW_OWN] == math.inf:
        fault[0], fault[1], fault[2] = work[_OWN], work[_OTHER], work[_OWN_REACH]
    elif work[_NEW_OTHER] == math.inf:
        fault[0], fault[1], fault[2] = work[_OTHER], work[_OWN], work[_OTHER_REACH]
    else:
        return
    work[_NEW_OWN], work[_NEW_OTHER] = work[_OWN], work[_OTHER]


@lru_cache(maxsize=16)
def pair_stepper(name: str, meet: Meet, periodic: bool) -> Callable[..., None]:
    """One without a `name` holds a user's code, and is not cached."""

    def after_meeting(
        own: float, other: float, reach: float, mu: float, constants: ConstantValues
    ) -> float:
        opinion = meet(own, as_seen(other, own, periodic), reach, mu, constants)
        return confined(opinion, periodic) if abs(opinion) < math.inf else math.inf

    met = inner(after_meeting, name)

    def apply(
        steps: Indices, count: np.uint64, work: Floats, rules: Rules, variant: Variant
    ) -> bool:
        mu, constants, agents = rules.mu, variant.constants, np.uint32(rules.agents)
        failures = 0
        for at in range(count):
            own, own_reach = work[_OWN + at], work[_OWN_REACH + at]
            other, other_reach = work[_OTHER + at], work[_OTHER_REACH + at]
            agent, partner = steps[u64(WRITE) + at], steps[u64(PARTNER) + at]
            new_own = met(own, other, own_reach, mu, constants)
            new_other = met(other, own, other_reach, mu, constants)
            heard = after_message(own, other, own_reach, mu, periodic)
            landed = after_jump(own, other, variant.jump_range, periodic)
            outside = heard if steps[u64(READ) + at] == agent else landed
            new_own = new_own if partner < agents else outside
            stays = (partner >= agents) | (other_reach < 0.0) | (agent == partner)
            new_own = own if (own_reach < 0.0) | (agent == partner) else new_own
            new_other = other if stays else new_other
            work[_NEW_OWN + at], work[_NEW_OTHER + at] = new_own, new_other
            failures += new_own + new_other == math.inf
        return not failures

    applied = inner(apply, name)

    def take_steps(
        population: Population, rules: Rules, extras: tuple[Variant, Floats], count: int
    ) -> None:
        variant, work = extras
        cell_bits, work_bits = population.cells.view(np.int64), work.view(np.int64)
        # Longer runs would mostly be cut short by an agent who takes part twice.
        longest = min(_LONGEST_RUN, 4 * (1 + int(math.sqrt(rules.agents) / 14)))
        for at in range(_OWN_REACH, _NEW_OWN):
            work[at] = rules.epsilon
        population.clock[STEPS_TAKEN] += count
        while count > 0:
            first, stop = next_steps(population, rules, variant, count)
            count -= stop - first
            while first < stop:
                steps, run = population.plan[first:], u64(min(longest, stop - first))
                _gather(population.cells, steps, run, work, _OWN)
                if len(variant.reaches):
                    _gather(variant.reaches, steps, run, work, _OWN_REACH)
                if not applied(steps, run, work, rules, variant):
                    run = u64(1)  # later steps may have failed for opinions that are stale
                    _note_fault(work, variant.fault)
                first += _write(cell_bits, steps, run, work_bits)

    return exchangeable(take_steps, name)
