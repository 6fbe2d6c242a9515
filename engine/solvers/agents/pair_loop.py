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
)
from engine.solvers.agents.plans import next_steps

u64 = np.uint64

_LONGEST_RUN = 64
_ROWS = tuple(u64(row * _LONGEST_RUN) for row in range(7))
_OWN, _OTHER, _OWN_CONFIDENCE, _OTHER_CONFIDENCE, _NEW_OWN, _NEW_OTHER, _END = _ROWS


def make_workspace() -> Floats:
    return np.empty(int(_END))


@inner
def _gather(
    opinions: Floats, steps: Indices, count: np.uint64, work: Floats, row: np.uint64
) -> None:
    for at in range(count):
        work[row + at] = opinions[steps[u64(WRITE) + at]]
        work[row + u64(_LONGEST_RUN) + at] = opinions[steps[u64(PARTNER) + at]]


@inner
def _write(opinions: Counts, steps: Indices, count: np.uint64, work: Counts) -> int:
    """Given the bits of the opinions, returns how many steps were still valid. The first is."""
    for at in range(count):
        agent, partner = steps[u64(WRITE) + at], steps[u64(PARTNER) + at]
        if opinions[agent] != work[_OWN + at] or opinions[partner] != work[_OTHER + at]:
            return int(np.int64(at))
        opinions[agent], opinions[partner] = work[_NEW_OWN + at], work[_NEW_OTHER + at]
    return int(np.int64(count))


@inner
def _has_fault(work: Floats, fault: Floats) -> bool:
    """Whether the rule failed at the first step. If so, `fault` says for what."""
    if work[_NEW_OWN] == math.inf:
        fault[0], fault[1], fault[2] = work[_OWN], work[_OTHER], work[_OWN_CONFIDENCE]
    elif work[_NEW_OTHER] == math.inf:
        fault[0], fault[1], fault[2] = work[_OTHER], work[_OWN], work[_OTHER_CONFIDENCE]
    return not math.isnan(fault[0])


@lru_cache(maxsize=16)
def pair_loop(meet: Meet, periodic: bool, name: str | None = None) -> Callable[..., None]:
    @inner
    def met(
        own: float, other: float, confidence: float, mu: float, constants: ConstantValues
    ) -> float:
        opinion = meet(own, as_seen(other, own, periodic), confidence, mu, constants)
        return confined(opinion, periodic) if abs(opinion) < math.inf else math.inf

    @inner
    def applied(
        steps: Indices, count: np.uint64, work: Floats, setup: Setup, variant: Variant
    ) -> bool:
        mu, constants, agents = setup.mu, variant.constants, np.uint32(setup.agents)
        failures = 0
        for at in range(count):
            own, own_confidence = work[_OWN + at], work[_OWN_CONFIDENCE + at]
            other, other_confidence = work[_OTHER + at], work[_OTHER_CONFIDENCE + at]
            agent, partner = steps[u64(WRITE) + at], steps[u64(PARTNER) + at]
            new_own = met(own, other, own_confidence, mu, constants)
            new_other = met(other, own, other_confidence, mu, constants)
            heard = after_message(own, other, own_confidence, mu, periodic)
            landed = after_jump(own, other, variant.jump_range, periodic)
            outside = heard if steps[u64(READ) + at] == agent else landed
            new_own = new_own if partner < agents else outside
            stays = (partner >= agents) | (other_confidence < 0.0) | (agent == partner)
            new_own = own if (own_confidence < 0.0) | (agent == partner) else new_own
            new_other = other if stays else new_other
            work[_NEW_OWN + at], work[_NEW_OTHER + at] = new_own, new_other
            failures += new_own + new_other == math.inf
        return not failures

    def take_steps(population: Population, setup: Setup, extras: Extras, count: int) -> None:
        variant, work = extras.variant, extras.index
        opinion_bits, work_bits = population.opinions.view(np.int64), work.view(np.int64)
        # Longer runs would mostly be cut short by an agent who takes part twice.
        longest = min(_LONGEST_RUN, 4 * (1 + int(math.sqrt(setup.agents) / 14)))
        for at in range(_OWN_CONFIDENCE, _NEW_OWN):
            work[at] = setup.epsilon
        population.clock[STEPS_TAKEN] += count
        while count > 0 and math.isnan(variant.fault[0]):
            first, stop = next_steps(population, setup, variant, count)
            count -= stop - first
            while first < stop:
                steps, run = population.plan[first:], u64(min(longest, stop - first))
                _gather(population.opinions, steps, run, work, _OWN)
                if len(variant.confidences):
                    _gather(variant.confidences, steps, run, work, _OWN_CONFIDENCE)
                if not applied(steps, run, work, setup, variant):
                    # Later steps may have failed only for stale opinions, so go on one by one.
                    run, longest = u64(1), 1
                    if _has_fault(work, variant.fault):
                        return
                first += _write(opinion_bits, steps, run, work_bits)

    return exchangeable(take_steps, name)
