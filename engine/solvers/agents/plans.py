"""The plan of a variant's steps: the usual one, with messages in it."""

import numpy as np

from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import next_below
from engine.kernels.intrinsics import BLOCK, call_at, draw_words, finish_stores
from engine.kernels.planning import (
    BY_EDGE,
    NEXT_IN_PLAN,
    PARTNER,
    READ,
    WRITE,
    Population,
    Setup,
    plan_block,
    spare_slot,
)
from engine.kernels.sampling import draw_opinion
from engine.solvers.agents.influences import Variant

u64 = np.uint64


@inner
def _plan_messages(population: Population, setup: Setup, variant: Variant) -> None:
    """A message is a partner in a spare slot: the one that a jump at its step would have used."""
    opinions = population.opinions
    generator = population.generator
    plan = population.plan
    scratch = population.scratch
    draw_words(generator, scratch)
    threshold = u64(variant.settings.media * 2.0**53)
    count = u64(0)
    for step in range(u64(BLOCK)):  # the words make way for the steps that they choose
        is_chosen = scratch[step] >> u64(11) < threshold
        scratch[count] = step
        count += u64(is_chosen)

    slices = variant.messages.slices
    is_one_point = len(slices) == 1 and slices[0, 0] == slices[0, 1]  # which needs no draw
    for step in scratch[:count]:
        if plan[u64(READ) + step] >= setup.agents:  # a jump comes first
            continue
        slot = len(opinions) - BLOCK + spare_slot(int(np.int64(step)), setup.noise)
        if is_one_point:
            opinions[u64(slot)] = slices[0, 0]
        else:
            opinions[u64(slot)] = draw_opinion(generator, variant.messages)
        plan[u64(PARTNER) + step] = slot
        if setup.pairing == BY_EDGE:  # whose ends are more often hubs
            agent = next_below(generator, setup.agents)
            plan[u64(READ) + step] = agent
            plan[u64(WRITE) + step] = agent


@kernel
def plan_steps(population: Population, setup: Setup, variant: Variant) -> None:
    plan_block(population, setup)
    if variant.settings.media:
        _plan_messages(population, setup, variant)
    finish_stores()


@inner
def next_steps(
    population: Population, setup: Setup, variant: Variant, most: int
) -> tuple[int, int]:
    """Take a stretch of the plan, which is renewed if it is used up."""
    clock = population.clock
    if clock[NEXT_IN_PLAN] == BLOCK:
        call_at(variant.planner, (population, setup, variant))
        clock[NEXT_IN_PLAN] = 0
    first = clock[NEXT_IN_PLAN]
    clock[NEXT_IN_PLAN] = min(BLOCK, first + most)
    return first, clock[NEXT_IN_PLAN]


@inner
def planned_step(population: Population, step: int) -> tuple[int, int, int]:
    """The agent, the slot with the opinion that it starts from, and its partner's slot."""
    plan = population.plan
    at = u64(step)
    return plan[u64(WRITE) + at], plan[u64(READ) + at], plan[u64(PARTNER) + at]
