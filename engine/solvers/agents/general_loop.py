"""The model, step by step. Read this first: the faster loops give the very same numbers.

`kernels.planning` has drawn each step beforehand: an agent, and a jump, a message or a partner.
The code reads a setting as `variant.settings.NAME`. Each kind of rule in `model.rules.kinds` lists
the settings that are honoured under it, and any other is refused.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.own_code.compiling.meet import Meet
from engine.solvers.agents.influences import (
    Extras,
    Variant,
    after_jump,
    after_message,
    as_seen,
    confidence_of,
    confined,
    has_failed,
    is_jump,
    is_message,
    is_zealot,
    note_failure,
)
from engine.solvers.agents.plans import next_steps, planned_step
from engine.solvers.agents.rewiring import plan_edges, present_pair, tries_to_rewire

Part = Callable[..., Any]


@lru_cache(maxsize=16)
def general_loop(choose: Part, follow_rule: Part, move: Part, name: str | None = None) -> Part:
    """The kernel for one model, which is put together from three parts.

    `choose` may pick another partner than the planned one, as under a bias. `follow_rule` is the
    meeting, or whatever the rule has in its place. `move` writes an opinion, and keeps any index
    of the opinions in order.
    """

    def take_steps(population: Population, setup: Setup, extras: Extras, count: int) -> None:
        opinions = population.opinions
        variant, index, stage, graph = extras
        while count > 0:
            first, stop = next_steps(population, setup, variant, count)
            count -= stop - first
            if first == 0:
                plan_edges(population, setup, variant, graph)
            for step in range(np.uint64(first), np.uint64(stop)):
                agent, source, partner = planned_step(population, step)
                if is_jump(agent, source):
                    new = after_jump(
                        opinions[agent], opinions[source], variant.jump_range, setup.periodic
                    )
                    if not is_zealot(agent, variant):
                        move(opinions, index, agent, new)
                elif is_message(partner, setup):
                    confidence = confidence_of(agent, setup, variant)
                    new = after_message(
                        opinions[agent], opinions[partner], confidence, setup.mu, setup.periodic
                    )
                    if not is_zealot(agent, variant):
                        move(opinions, index, agent, new)
                elif not tries_to_rewire(population, setup, variant, graph, step):
                    agent, partner = present_pair(population, setup, graph, step)
                    agent, partner = choose(population, setup, variant, index, agent, partner)
                    follow_rule(population, setup, variant, index, stage, agent, partner)
                population.clock[STEPS_TAKEN] += 1

    return exchangeable(take_steps, name)


@lru_cache(maxsize=16)
def meeting(meet: Meet, move: Part) -> Part:
    """How a rule for pairs is followed: both partners apply `meet`, to their old opinions."""

    @inner
    def after(agent: int, own: float, other: float, setup: Setup, variant: Variant) -> float:
        if is_zealot(agent, variant) or has_failed(variant):
            return own
        confidence = confidence_of(agent, setup, variant)
        seen = as_seen(other, own, setup.periodic)
        opinion = meet(own, seen, confidence, setup.mu, variant.constants)
        if not abs(opinion) < math.inf:
            note_failure(variant, own, other, confidence)
            return own
        return confined(opinion, setup.periodic)

    @inner
    def follow_rule(
        population: Population, setup: Setup, variant: Variant, index: Any, _: None, a: int, b: int
    ) -> None:
        if a == b:  # a node without neighbours is its own partner
            return
        opinions = population.opinions
        first = opinions[a]
        second = opinions[b]
        move(opinions, index, a, after(a, first, second, setup, variant))
        move(opinions, index, b, after(b, second, first, setup, variant))

    return follow_rule


@inner
def put(opinions: Floats, _: Any, agent: int, opinion: float) -> None:
    """The `move` of a model that keeps no index of opinions."""
    opinions[agent] = opinion


@inner
def as_planned(
    population: Population, setup: Setup, variant: Variant, _: Any, agent: int, partner: int
) -> tuple[int, int]:
    """The `choose` of a model without bias."""
    return agent, partner
