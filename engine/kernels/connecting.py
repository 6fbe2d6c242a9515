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

_HALF, _LOW = u64(32), u64(2**32 - 1)


@inner
def _two_at(values: Indices, at: u64) -> u64:
    return u64(values[at]) | u64(values[at + u64(1)]) << _HALF


@inner
def _either(is_first: bool, first: u32, second: u32) -> u32:
    return u32(second ^ (first ^ second) & u32(-np.int32(is_first)))


@inner
def _follow_edges(plan: Indices, links: Indices, ends: Words, agents: u32) -> None:
    last = u64(len(links) // 2 - 1)
    if len(links) > _BEYOND_CACHES:
        for step in range(BLOCK):
            prefetch(links, u64(2) * u64(plan[PARTNER + step]))
    for step in range(BLOCK):
        ends[step] = _two_at(links, u64(2) * min(u64(plan[PARTNER + step]), last))
    for step in range(BLOCK):
        meets, first, second = plan[READ + step] < agents, u32(ends[step]), u32(ends[step] >> _HALF)
        plan[READ + step] = _either(meets, first, plan[READ + step])
        plan[WRITE + step] = _either(meets, first, plan[WRITE + step])
        plan[PARTNER + step] = _either(meets, second, plan[PARTNER + step])


@inner
def _follow_nodes(plan: Indices, links: Indices, offsets: Indices, work: Words) -> bool:
    """Does nothing, and says so, in the rare block where a choice may need more random bits."""
    agents, doubts = u32(len(offsets) - 1), False
    for step in range(BLOCK):
        work[step] = _two_at(offsets, u64(plan[WRITE + step]))
    for step in range(BLOCK):
        node, bits, start = plan[READ + step], plan[PARTNER + step], u32(work[step])
        degree = _either(node < agents, u32(u32(work[step] >> _HALF) - start), u32(0))
        product = u64(bits) * u64(degree)
        doubts |= bool(product & u64(2**NEIGHBOUR_BITS - 1) < u64(degree))
        slot = (u64(start) + (product >> u64(NEIGHBOUR_BITS))) & _LOW
        # A jump, like a node with no neighbour, has as its partner the slot that it reads.
        work[step] = slot if degree else (u64(node) + u64(1)) << _HALF
    if doubts:
        return False
    for step in range(BLOCK):
        own = u32(work[step] >> _HALF)
        plan[PARTNER + step] = _either(own == 0, links[work[step] & _LOW], u32(own - u32(1)))
    return True


@exchangeable
def meet_along_edges(population: Population, setup: Setup) -> None:
    plan, agents = population.plan, u32(setup.agents)
    if len(setup.aliases):
        for step in range(BLOCK):
            if plan[READ + step] < agents:
                edge = u64(plan[PARTNER + step])
                plan[PARTNER + step] = follow_alias(population.generator, setup.aliases, edge)
    _follow_edges(plan, setup.links, population.scratch, agents)


@exchangeable
def meet_neighbours(population: Population, setup: Setup) -> None:
    plan, generator = population.plan, population.generator
    links, offsets, agents = setup.links, setup.offsets, u32(setup.agents)
    if not len(setup.aliases) and _follow_nodes(plan, links, offsets, population.scratch):
        return
    for step in range(BLOCK):
        node = plan[READ + step]
        if node < agents:
            start = u64(offsets[node])
            degree = u64(offsets[u64(node) + u64(1)]) - start
            if degree:
                choice = index_below(generator, u64(plan[PARTNER + step]), NEIGHBOUR_BITS, degree)
                slot = start + choice
                if len(setup.aliases):
                    slot = follow_alias(generator, setup.aliases, slot)
                plan[PARTNER + step] = links[slot]
            else:
                plan[PARTNER + step] = node
