"""Turns the choices in a plan into neighbours on a network. Planned jumps stay as they are.

Links lie far apart in memory. So no loop here branches on them, and the processor can wait for
dozens at a time.
"""

import numpy as np

from engine.base.arrays import Indices, Words
from engine.kernels.aliases import follow_alias
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.generator import index_below
from engine.kernels.intrinsics import BLOCK, prefetch
from engine.kernels.planning import PARTNER, READ, WRITE, Population, Setup

NEIGHBOUR_BITS = 31
_BEYOND_CACHES = 4_000_000  # ends of edges

u32 = np.uint32
u64 = np.uint64

_HALF = u64(32)  # a word's high half lies this many bits up
_LOW = u64(2**32 - 1)


@inner
def _two_at(values: Indices, at: u64) -> u64:
    """`values[at]` in the low half of a word, and the next value in the high half."""
    return u64(values[at]) | u64(values[at + u64(1)]) << _HALF


@inner
def _either(is_first: bool, first: u32, second: u32) -> u32:
    """`first if is_first else second`, by a mask and so without a branch."""
    mask = u32(-np.int32(is_first))
    return u32(second ^ (first ^ second) & mask)


@inner
def _follow_edges(plan: Indices, links: Indices, ends: Words, agents: u32) -> None:
    """Put the two ends of each planned edge in the place of its number."""
    last_edge = u64(len(links) // 2 - 1)
    if len(links) > _BEYOND_CACHES:
        for step in range(BLOCK):
            prefetch(links, u64(2) * u64(plan[PARTNER + step]))
    for step in range(BLOCK):
        edge = min(u64(plan[PARTNER + step]), last_edge)  # a jump has a spare slot here
        ends[step] = _two_at(links, u64(2) * edge)
    for step in range(BLOCK):
        is_meeting = plan[READ + step] < agents
        first = u32(ends[step])
        second = u32(ends[step] >> _HALF)
        plan[READ + step] = _either(is_meeting, first, plan[READ + step])
        plan[WRITE + step] = _either(is_meeting, first, plan[WRITE + step])
        plan[PARTNER + step] = _either(is_meeting, second, plan[PARTNER + step])


@inner
def _follow_nodes(plan: Indices, links: Indices, offsets: Indices, work: Words) -> bool:
    """Put a neighbour of each planned node in the place of the random bits that pick it.

    Does nothing, and returns False, in the rare block where a choice may need more random bits.
    """
    agents = u32(len(offsets) - 1)
    for step in range(BLOCK):
        work[step] = _two_at(offsets, u64(plan[WRITE + step]))

    may_be_biased = False
    for step in range(BLOCK):
        node = plan[READ + step]
        start = u32(work[step])
        stop = u32(work[step] >> _HALF)
        degree = _either(node < agents, u32(stop - start), u32(0))
        product = u64(plan[PARTNER + step]) * u64(degree)  # as in `index_below`
        may_be_biased |= bool(product & u64(2**NEIGHBOUR_BITS - 1) < u64(degree))
        slot = (u64(start) + (product >> u64(NEIGHBOUR_BITS))) & _LOW
        # A jump, like a node with no neighbour, has as its partner the slot that it reads.
        # That goes into the high half, plus one so that it is not zero.
        work[step] = slot if degree else (u64(node) + u64(1)) << _HALF
    if may_be_biased:
        return False

    for step in range(BLOCK):
        own = u32(work[step] >> _HALF)
        neighbour = links[work[step] & _LOW]
        plan[PARTNER + step] = _either(own == 0, neighbour, u32(own - u32(1)))
    return True


@exchangeable
def meet_along_edges(population: Population, setup: Setup) -> None:
    """For `--pairing edge`."""
    plan = population.plan
    agents = u32(setup.agents)
    has_weights = len(setup.aliases) > 0
    if has_weights:
        for step in range(BLOCK):
            if plan[READ + step] < agents:
                edge = u64(plan[PARTNER + step])
                plan[PARTNER + step] = follow_alias(population.generator, setup.aliases, edge)
    _follow_edges(plan, setup.links, population.scratch, agents)


@exchangeable
def meet_neighbours(population: Population, setup: Setup) -> None:
    """For `--pairing node`. Its loop is the plain form of `_follow_nodes`, with weights."""
    plan = population.plan
    generator = population.generator
    offsets = setup.offsets
    agents = u32(setup.agents)
    has_weights = len(setup.aliases) > 0
    if not has_weights and _follow_nodes(plan, setup.links, offsets, population.scratch):
        return
    for step in range(BLOCK):
        node = plan[READ + step]
        if node < agents:
            start = u64(offsets[node])
            degree = u64(offsets[u64(node) + u64(1)]) - start
            if degree:
                choice = index_below(generator, u64(plan[PARTNER + step]), NEIGHBOUR_BITS, degree)
                slot = start + choice
                if has_weights:
                    slot = follow_alias(generator, setup.aliases, slot)
                plan[PARTNER + step] = setup.links[slot]
            else:
                plan[PARTNER + step] = node
