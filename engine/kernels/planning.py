"""Decides who meets and who jumps in the next BLOCK steps.

No choice depends on the opinions, so a block can be drawn at once, with vector instructions.
A plan has three rows: the cell a step reads, the cell it writes the result to, and the partner's
cell. In a meeting the first two are one agent. In a jump both reads point at the cell that holds
the new opinion, so the same arithmetic copies it to the agent, and `steps` needs no branch.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Indices, Words
from engine.kernels.aliases import follow_alias
from engine.kernels.compiler import inner
from engine.kernels.generator import LANE_WORDS, as_uniform, index_below, next_uniform, next_word
from engine.kernels.intrinsics import BLOCK, LANE_ORDER, LANES, draw_indices, draw_words, toss_jumps
from engine.kernels.sampling import UNIFORM, Sampler, draw_opinion

READ, WRITE, PARTNER = 0, BLOCK, 2 * BLOCK
ANY_PAIR, BY_EDGE, BY_NODE = range(3)
STEPS_TAKEN, NEXT_IN_PLAN = range(2)

# Below this noise it is cheaper to place the few jumps than to toss a coin at every step.
_FREQUENT_NOISE = 0.15
_NEIGHBOUR_BITS = 31

u32, u64 = np.uint32, np.uint64


class Population(NamedTuple):
    cells: Floats  # the opinions, then any basal opinions, then BLOCK cells for new ones
    generator: Words
    plan: Indices
    clock: Counts
    scratch: Words


class Rules(NamedTuple):
    epsilon: float  # `Parameters.reach`
    noise: float
    mu: float
    agents: int
    periodic: bool
    basal: bool
    basal_is_start: bool
    noise_from: Sampler
    pairing: int
    links: Indices  # BY_EDGE: the two ends of each edge; BY_NODE: each node's neighbours in turn
    offsets: Indices  # BY_NODE: where each node's neighbours start
    aliases: Words  # if meetings go by weight: a slot for each edge, or for each of `links`


@inner
def _draw_pairs(population: Population, first: np.uint64, second: np.uint64, skip: bool) -> None:
    generator, plan, scratch = population.generator, population.plan, population.scratch
    for index in range(LANE_WORDS):
        scratch[index] = generator[index]
    least = u64(draw_indices(generator, plan, first, second, skip))
    if least >= max(first, second) or least >= max(u64(2**32) % first, u64(2**32) % second):
        return
    for index in range(LANE_WORDS):
        generator[index] = scratch[index]
    draw_words(generator, scratch)
    for step in range(BLOCK):
        word = scratch[step - step % LANES + LANE_ORDER[step % LANES]]
        i = index_below(generator, word >> u64(32), 32, first)
        j = index_below(generator, word & u64(2**32 - 1), 32, second)
        plan[READ + step] = plan[WRITE + step] = i
        plan[PARTNER + step] = j + u64(skip and j >= i)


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
def _plan_rare_jumps(population: Population, rules: Rules) -> None:
    cells, generator, plan = population.cells, population.generator, population.plan
    for _ in range(_count_jumps(generator, rules.noise)):
        word = next_word(generator)
        while plan[u64(READ) + word % u64(BLOCK)] >= rules.agents:  # taken
            word = next_word(generator)
        step = word % u64(BLOCK)
        cell = u64(rules.agents) + (u64(plan[u64(WRITE) + step]) if rules.basal else step)
        plan[u64(READ) + step] = plan[u64(PARTNER) + step] = cell
        if rules.basal:
            continue
        if rules.noise_from.family == UNIFORM:
            cells[cell] = as_uniform(word)  # from the high bits; the low ones chose the step
        else:
            cells[cell] = draw_opinion(generator, rules.noise_from)


@inner
def _plan_frequent_jumps(population: Population, rules: Rules) -> None:
    cells, generator, plan = population.cells, population.generator, population.plan
    fresh = cells[len(cells) - BLOCK :]
    toss_jumps(generator, plan, fresh, rules.noise, u32(rules.agents), rules.basal)
    if not rules.basal and rules.noise_from.family != UNIFORM:
        for step in range(BLOCK):
            if plan[READ + step] >= rules.agents:
                cells[plan[READ + step]] = draw_opinion(generator, rules.noise_from)


@inner
def spare_cell(step: int, noise: float) -> int:
    """Which of the BLOCK cells for new opinions is this step's."""
    lane = step & (LANES - 1)
    return step - lane + LANE_ORDER[lane] if noise >= _FREQUENT_NOISE else step


@inner
def _meet_along_edges(plan: Indices, rules: Rules) -> None:
    links, agents = rules.links, u32(rules.agents)
    for step in range(BLOCK):
        if plan[READ + step] < agents:
            edge = u64(2) * u64(plan[PARTNER + step])
            plan[READ + step] = plan[WRITE + step] = links[edge]
            plan[PARTNER + step] = links[edge + u64(1)]


@inner
def _meet_neighbours(plan: Indices, generator: Words, rules: Rules) -> None:
    links, offsets, agents = rules.links, rules.offsets, u32(rules.agents)
    for step in range(BLOCK):
        node = plan[READ + step]
        if node < agents:
            start = u64(offsets[node])
            degree = u64(offsets[u64(node) + u64(1)]) - start
            if degree:
                choice = index_below(generator, u64(plan[PARTNER + step]), _NEIGHBOUR_BITS, degree)
                slot = start + choice
                if len(rules.aliases):
                    slot = follow_alias(generator, rules.aliases, slot)
                plan[PARTNER + step] = links[slot]
            else:
                plan[PARTNER + step] = node


@inner
def _weigh_edges(plan: Indices, generator: Words, rules: Rules) -> None:
    for step in range(BLOCK):
        if plan[READ + step] < u32(rules.agents):
            plan[PARTNER + step] = follow_alias(generator, rules.aliases, u64(plan[PARTNER + step]))


@inner
def plan_block(population: Population, rules: Rules) -> None:
    if rules.pairing == ANY_PAIR:
        choices = u64(rules.agents - 1)
    elif rules.pairing == BY_EDGE:
        choices = u64(len(rules.links) // 2)
    else:
        choices = u64(2**_NEIGHBOUR_BITS)
    _draw_pairs(population, u64(rules.agents), choices, rules.pairing == ANY_PAIR)
    if rules.noise >= _FREQUENT_NOISE:
        _plan_frequent_jumps(population, rules)
    elif rules.noise > 0.0:
        _plan_rare_jumps(population, rules)
    if rules.pairing == BY_EDGE:
        if len(rules.aliases):
            _weigh_edges(population.plan, population.generator, rules)
        _meet_along_edges(population.plan, rules)
    elif rules.pairing == BY_NODE:
        _meet_neighbours(population.plan, population.generator, rules)
