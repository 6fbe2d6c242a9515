"""The plan of a variant's steps: the usual one, with messages in it."""

import numpy as np

from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import index_below, next_word
from engine.kernels.intrinsics import BLOCK, call_at, draw_words, finish_stores
from engine.kernels.planning import (
    BY_EDGE,
    NEXT_IN_PLAN,
    PARTNER,
    READ,
    WRITE,
    Population,
    Rules,
    plan_block,
    spare_cell,
)
from engine.kernels.sampling import draw_opinion
from engine.solvers.agents.influences import Variant

u64 = np.uint64


@inner
def _plan_messages(population: Population, rules: Rules, variant: Variant) -> None:
    """A message is a partner in a spare cell: the one that a jump at its step would have used."""
    cells, generator, plan, scratch = (
        population.cells,
        population.generator,
        population.plan,
        population.scratch,
    )
    draw_words(generator, scratch)
    threshold, count = u64(variant.media * 2.0**53), u64(0)
    for step in range(u64(BLOCK)):  # the words make way for the steps that they choose
        is_chosen = scratch[step] >> u64(11) < threshold
        scratch[count] = step
        count += u64(is_chosen)
    slices = variant.messages.slices
    only = slices[0, 0] if len(slices) == 1 and slices[0, 0] == slices[0, 1] else -1.0
    for step in scratch[:count]:
        if plan[u64(READ) + step] >= rules.agents:  # a jump comes first
            continue
        cell = len(cells) - BLOCK + spare_cell(int(np.int64(step)), rules.noise)
        cells[u64(cell)] = only if only >= 0.0 else draw_opinion(generator, variant.messages)
        plan[u64(PARTNER) + step] = cell
        if rules.pairing == BY_EDGE:  # whose ends are more often hubs
            agent = index_below(generator, next_word(generator) >> u64(32), 32, u64(rules.agents))
            plan[u64(READ) + step] = plan[u64(WRITE) + step] = agent


@kernel
def plan_steps(population: Population, rules: Rules, variant: Variant) -> None:
    plan_block(population, rules)
    if variant.media:
        _plan_messages(population, rules, variant)
    finish_stores()


@inner
def next_steps(
    population: Population, rules: Rules, variant: Variant, most: int
) -> tuple[int, int]:
    """Take a stretch of the plan, which is renewed if it is used up."""
    clock = population.clock
    if clock[NEXT_IN_PLAN] == BLOCK:
        call_at(variant.planner, (population, rules, variant))
        clock[NEXT_IN_PLAN] = 0
    first = clock[NEXT_IN_PLAN]
    clock[NEXT_IN_PLAN] = min(BLOCK, first + most)
    return first, clock[NEXT_IN_PLAN]
