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
from engine.kernels.planning import PARTNER, READ, STEPS_TAKEN, WRITE, Population, Setup
from engine.own_code.compiling.compiler import ConstantValues
from engine.own_code.compiling.meet import Meet
from engine.solvers.agents.influences import (
    Extras,
    Variant,
    after_jump,
    after_message,
    as_seen,
    confined,
    has_failed,
    is_jump,
    marks_zealot,
    note_failure,
)
from engine.solvers.agents.plans import next_steps

u64 = np.uint64

_LONGEST_RUN = 64
# Where the rows of the workspace begin. Each has a number for each step of a run.
_ROWS = tuple(u64(row * _LONGEST_RUN) for row in range(7))
_OWN, _OTHER, _OWN_CONFIDENCE, _OTHER_CONFIDENCE, _NEW_OWN, _NEW_OTHER, _END = _ROWS
_FAILED = math.inf  # in the place of a new opinion


def make_workspace() -> Floats:
    return np.empty(int(_END))


@inner
def _gather(values: Floats, steps: Indices, count: np.uint64, work: Floats, row: np.uint64) -> None:
    """Copy the agents' values to this row of the workspace, and their partners' to the next."""
    for at in range(count):
        work[row + at] = values[steps[u64(WRITE) + at]]
        work[row + u64(_LONGEST_RUN) + at] = values[steps[u64(PARTNER) + at]]


@inner
def _write(opinions: Counts, steps: Indices, count: np.uint64, work: Counts) -> int:
    """Given the bits of the opinions, returns how many steps were still valid. The first is."""
    for at in range(count):
        agent = steps[u64(WRITE) + at]
        partner = steps[u64(PARTNER) + at]
        if opinions[agent] != work[_OWN + at] or opinions[partner] != work[_OTHER + at]:
            return int(np.int64(at))
        opinions[agent] = work[_NEW_OWN + at]
        opinions[partner] = work[_NEW_OTHER + at]
    return int(np.int64(count))


@inner
def _note_failure_of_first(work: Floats, variant: Variant) -> None:
    """If the rule failed at the first step of the run, keep what it was given."""
    if work[_NEW_OWN] == _FAILED:
        note_failure(variant, work[_OWN], work[_OTHER], work[_OWN_CONFIDENCE])
    elif work[_NEW_OTHER] == _FAILED:
        note_failure(variant, work[_OTHER], work[_OWN], work[_OTHER_CONFIDENCE])


@lru_cache(maxsize=16)
def pair_loop(meet: Meet, periodic: bool, name: str | None = None) -> Callable[..., None]:
    @inner
    def met(
        own: float, other: float, confidence: float, mu: float, constants: ConstantValues
    ) -> float:
        opinion = meet(own, as_seen(other, own, periodic), confidence, mu, constants)
        return confined(opinion, periodic) if abs(opinion) < math.inf else _FAILED

    @inner
    def applied(
        steps: Indices, count: np.uint64, work: Floats, setup: Setup, variant: Variant
    ) -> bool:
        """Work out the new opinions of a run. Returns whether the rule gave a number each time.

        Every outcome is computed and one is picked, since vector instructions cannot branch.
        """
        mu = setup.mu
        constants = variant.constants
        agents = np.uint32(setup.agents)
        failures = 0
        for at in range(count):
            own = work[_OWN + at]
            other = work[_OTHER + at]
            own_confidence = work[_OWN_CONFIDENCE + at]
            other_confidence = work[_OTHER_CONFIDENCE + at]
            agent = steps[u64(WRITE) + at]
            source = steps[u64(READ) + at]
            partner = steps[u64(PARTNER) + at]

            own_met = met(own, other, own_confidence, mu, constants)
            other_met = met(other, own, other_confidence, mu, constants)
            heard = after_message(own, other, own_confidence, mu, periodic)
            landed = after_jump(own, other, variant.jump_range, periodic)

            has_no_partner = partner >= agents  # in a jump or a message
            is_isolated = agent == partner
            own_stays = marks_zealot(own_confidence) | is_isolated
            other_stays = has_no_partner | marks_zealot(other_confidence) | is_isolated
            alone = landed if is_jump(agent, source) else heard
            moved = alone if has_no_partner else own_met
            new_own = own if own_stays else moved
            new_other = other if other_stays else other_met
            work[_NEW_OWN + at] = new_own
            work[_NEW_OTHER + at] = new_other
            failures += new_own + new_other == _FAILED
        return not failures

    def take_steps(population: Population, setup: Setup, extras: Extras, count: int) -> None:
        variant = extras.variant
        work = extras.index
        opinion_bits = population.opinions.view(np.int64)
        work_bits = work.view(np.int64)
        # Longer runs would mostly be cut short by an agent who takes part twice.
        longest = min(_LONGEST_RUN, 4 * (1 + int(math.sqrt(setup.agents) / 14)))
        for at in range(_OWN_CONFIDENCE, _NEW_OWN):
            work[at] = setup.epsilon
        population.clock[STEPS_TAKEN] += count
        while count > 0 and not has_failed(variant):
            first, stop = next_steps(population, setup, variant, count)
            count -= stop - first
            while first < stop:
                steps = population.plan[first:]
                run = u64(min(longest, stop - first))
                _gather(population.opinions, steps, run, work, _OWN)
                if len(variant.confidences):
                    _gather(variant.confidences, steps, run, work, _OWN_CONFIDENCE)
                if not applied(steps, run, work, setup, variant):
                    _note_failure_of_first(work, variant)
                    if has_failed(variant):
                        return
                    # Later steps may have failed only for stale opinions, so go on one by one.
                    run = u64(1)
                    longest = 1
                first += _write(opinion_bits, steps, run, work_bits)

    return exchangeable(take_steps, name)
