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

READ, WRITE, PARTNER = range(0, 3 * BLOCK, BLOCK)  # where the rows of a plan begin
ANY_PAIR, BY_EDGE, BY_NODE = range(3)  # the values of `Setup.pairing`
STEPS_TAKEN, NEXT_IN_PLAN = range(2)  # the entries of `Population.clock`

# Below this noise it is cheaper to place the few jumps than to toss a coin at every step.
_FREQUENT_NOISE = 0.15

u32 = np.uint32
u64 = np.uint64


class Population(NamedTuple):
    """What changes as a run goes on."""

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
    entropy_terms: Floats  # spare each sample its logarithms; see `measures.rows`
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
    """Plan each step with an index below `first`, and one below `second`. See `draw_indices`."""
    for index in range(LANE_WORDS):
        scratch[index] = generator[index]
    least_first, least_second = draw_indices(generator, plan, first, second, skip)
    # A draw is biased if its remainder is below 2³² mod its bound; see `index_below`.
    unfair_first = u32(u32(-first) % u32(first))
    unfair_second = u32(u32(-second) % u32(second))
    if least_first >= unfair_first and least_second >= unfair_second:
        return

    # Make the same words again, to find the biased draws and replace them.
    for index in range(LANE_WORDS):
        generator[index] = scratch[index]
    draw_words(generator, scratch)
    for step in range(BLOCK):
        word = scratch[u64(_word_of(step))]
        high = word >> u64(32)
        low = u64(u32(word))
        if (u32(high * first) < unfair_first) | (u32(low * second) < unfair_second):
            i = index_below(generator, high, 32, first)
            j = index_below(generator, low, 32, second)
            plan[READ + step] = i
            plan[WRITE + step] = i
            plan[PARTNER + step] = j + u64(skip & (j >= i))


@inner
def _count_jumps(generator: Words, noise: float) -> int:
    """How many of B = BLOCK steps are jumps: a binomial variate, found by inversion.

        P(0) = (1 - m)^B        P(k + 1) = P(k) * m / (1 - m) * (B - k) / (k + 1)

    The power is taken by squaring, which rounds alike on every processor.
    """
    chance = 1.0 - noise
    power = 1
    while power < BLOCK:
        chance *= chance
        power *= 2
    odds = noise / (1.0 - noise)
    count = 0
    left = next_uniform(generator) - chance
    while left >= 0.0 and count < BLOCK:
        chance *= odds * (BLOCK - count) / (count + 1)
        left -= chance
        count += 1
    return count


@inner
def _plan_rare_jumps(population: Population, setup: Setup) -> None:
    """Draw the number of jumps, and then a step for each."""
    opinions = population.opinions
    generator = population.generator
    plan = population.plan
    for _ in range(_count_jumps(generator, setup.noise)):
        word = next_word(generator)
        while plan[u64(READ) + word % u64(BLOCK)] >= setup.agents:  # that step is a jump already
            word = next_word(generator)
        step = word % u64(BLOCK)
        if setup.basal:
            slot = u64(setup.agents) + u64(plan[u64(WRITE) + step])
        else:
            slot = u64(setup.agents) + step
            if setup.noise_from.family == UNIFORM:
                opinions[slot] = as_uniform(word)  # from the high bits; the low ones chose the step
            else:
                opinions[slot] = draw_opinion(generator, setup.noise_from)
        plan[u64(READ) + step] = slot
        plan[u64(PARTNER) + step] = slot


@inner
def _plan_frequent_jumps(population: Population, setup: Setup) -> None:
    """Toss a coin at every step."""
    opinions = population.opinions
    generator = population.generator
    plan = population.plan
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
    """Draw pairs, turn some steps into jumps, and on a network look up the neighbours."""
    draws_agents = not setup.connector  # else the second index is for the connector to read
    _draw_pairs(
        population.generator,
        population.plan,
        population.scratch,
        u64(setup.agents),
        u64(setup.choices),
        draws_agents,
    )
    if setup.noise >= _FREQUENT_NOISE:
        _plan_frequent_jumps(population, setup)
    elif setup.noise > 0.0:
        _plan_rare_jumps(population, setup)
    if not draws_agents:
        call_at(setup.connector, (population, setup))
