"""Decides who meets and who jumps in the next BLOCK steps.

No choice depends on the opinions, so a block can be drawn at once, with vector instructions.
A plan has three rows of slots in `Population.opinions`: the one that a step reads, the one that it
writes, and the partner's. In a meeting the first two are one agent. In a jump both reads point at
a spare slot that holds the new opinion, so the arithmetic of a meeting copies it to the agent, and
the plain loop needs no branch.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Indices, Words
from engine.kernels.compiler import inner, pasted
from engine.kernels.generator import LANE_WORDS, as_uniform, index_below, next_uniform, next_word
from engine.kernels.intrinsics import BLOCK, call_at, draw_indices, draw_words, toss_jumps
from engine.kernels.sampling import UNIFORM, Sampler, draw_opinion

READ, WRITE, PARTNER = 0, BLOCK, 2 * BLOCK
ANY_PAIR, BY_EDGE, BY_NODE = range(3)
STEPS_TAKEN, NEXT_IN_PLAN = range(2)

# Below this noise it is cheaper to place the few jumps than to toss a coin at every step.
_FREQUENT_NOISE = 0.15

u32 = np.uint32
u64 = np.uint64


class Population(NamedTuple):
    opinions: Floats  # the agents', then any basal ones, then BLOCK spare slots for new ones
    generator: Words
    plan: Indices
    clock: Counts
    scratch: Words


class Setup(NamedTuple):
    """The paper's model and the network, as the kernels read them."""

    epsilon: float  # `Parameters.effective_epsilon`
    noise: float
    mu: float
    agents: int
    periodic: bool
    basal: bool
    basal_is_start: bool
    noise_from: Sampler
    pairing: int
    choices: int  # of a partner: among the others, the edges, or the values of some random bits
    links: Indices  # BY_EDGE: the two ends of each edge; BY_NODE: each node's neighbours in turn
    offsets: Indices  # BY_NODE: where each node's neighbours start
    aliases: Words  # if meetings go by weight: a slot for each edge, or for each of `links`
    connector: int = 0  # the address of what turns a choice into a neighbour; see `connecting`
    measurer: int = 0  # of what measures more on a circle or a network


@pasted
def _word_of(step: int) -> int:
    """Which of a block's words is this step's: `LANE_ORDER` exchanges two bits."""
    return step & ~6 | (step & 2) << 1 | (step & 4) >> 1


@inner
def _draw_pairs(
    generator: Words, plan: Indices, scratch: Words, first: u64, second: u64, skip: bool
) -> None:
    for index in range(LANE_WORDS):
        scratch[index] = generator[index]
    least_first, least_second = draw_indices(generator, plan, first, second, skip)
    unfair_first, unfair_second = u32(u32(-first) % u32(first)), u32(u32(-second) % u32(second))
    if least_first >= unfair_first and least_second >= unfair_second:
        return
    for index in range(LANE_WORDS):
        generator[index] = scratch[index]
    draw_words(generator, scratch)
    for step in range(BLOCK):
        word = scratch[u64(_word_of(step))]
        high, low = word >> u64(32), u64(u32(word))
        if (u32(high * first) < unfair_first) | (u32(low * second) < unfair_second):
            i, j = index_below(generator, high, 32, first), index_below(generator, low, 32, second)
            plan[READ + step] = plan[WRITE + step] = i
            plan[PARTNER + step] = j + u64(skip & (j >= i))


@inner
def _count_jumps(generator: Words, noise: float) -> int:
    """A binomial variate by inversion, in arithmetic that rounds alike on every processor."""
    chance, steps = 1.0 - noise, 1
    while steps < BLOCK:
        chance, steps = chance * chance, 2 * steps
    odds = noise / (1.0 - noise)
    count, left = 0, next_uniform(generator) - chance
    while left >= 0.0 and count < BLOCK:
        chance *= odds * (BLOCK - count) / (count + 1)
        count, left = count + 1, left - chance
    return count


@inner
def _plan_rare_jumps(population: Population, setup: Setup) -> None:
    opinions, generator, plan = population.opinions, population.generator, population.plan
    for _ in range(_count_jumps(generator, setup.noise)):
        word = next_word(generator)
        while plan[u64(READ) + word % u64(BLOCK)] >= setup.agents:  # taken
            word = next_word(generator)
        step = word % u64(BLOCK)
        slot = u64(setup.agents) + (u64(plan[u64(WRITE) + step]) if setup.basal else step)
        plan[u64(READ) + step] = plan[u64(PARTNER) + step] = slot
        if setup.basal:
            continue
        if setup.noise_from.family == UNIFORM:
            opinions[slot] = as_uniform(word)  # from the high bits; the low ones chose the step
        else:
            opinions[slot] = draw_opinion(generator, setup.noise_from)


@inner
def _plan_frequent_jumps(population: Population, setup: Setup) -> None:
    opinions, generator, plan = population.opinions, population.generator, population.plan
    fresh = opinions[len(opinions) - BLOCK :]
    toss_jumps(generator, plan, fresh, setup.noise, u32(setup.agents), setup.basal)
    if not setup.basal and setup.noise_from.family != UNIFORM:
        for step in range(BLOCK):
            if plan[READ + step] >= setup.agents:
                opinions[plan[READ + step]] = draw_opinion(generator, setup.noise_from)


@inner
def spare_slot(step: int, noise: float) -> int:
    """Which of the BLOCK spare slots is this step's."""
    return _word_of(step) if noise >= _FREQUENT_NOISE else step


@pasted
def plan_block(population: Population, setup: Setup) -> None:
    generator, plan, is_mixed = population.generator, population.plan, not setup.connector
    _draw_pairs(
        generator, plan, population.scratch, u64(setup.agents), u64(setup.choices), is_mixed
    )
    if setup.noise >= _FREQUENT_NOISE:
        _plan_frequent_jumps(population, setup)
    elif setup.noise > 0.0:
        _plan_rare_jumps(population, setup)
    if not is_mixed:
        call_at(setup.connector, (population, setup))
