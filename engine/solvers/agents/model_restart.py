"""Starts the next realization of a model file within a kernel, for `blocks`.

It deals what `model_state.start_model` deals, bit for bit, and leaves it to that to explain a
failure.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Words
from engine.kernels.compiler import address_of, exchangeable, inner
from engine.kernels.generator import LANE_WORDS, seed_generator
from engine.kernels.planning import Population, Setup
from engine.kernels.sampling import Sampler, draw_population
from engine.model.distributions import UNIFORM
from engine.model.rules.rule import Rule
from engine.own_code.compiling.compiler import cache_name
from engine.own_code.compiling.seats import Given, compiled_call, given_by
from engine.solvers.agents.influences import confined
from engine.solvers.agents.machinery import Machinery
from engine.solvers.agents.setup import sampler_of


class ModelStart(NamedTuple):
    address: int  # of `_restarter`'s kernel
    faults: Counts  # see `Machinery.model_faults`
    traits: Floats
    random: Words
    numbers: Floats  # at which each trait starts, or NaN if it is drawn
    samplers: tuple[Sampler, ...]  # for each trait, and one more since no tuple may be empty
    values: Floats  # room for one trait of all agents
    seat: Floats  # and for all numbers of one agent
    given: Given | None


@inner
def _deal_traits(population: Population, model: ModelStart) -> None:
    seed_generator(model.random, population.generator[LANE_WORDS:], 0)
    for trait in range(len(model.numbers)):
        is_drawn = math.isnan(model.numbers[trait])
        if is_drawn:
            draw_population(model.random, model.samplers[trait], model.values, True)
        for agent in range(len(model.values)):
            model.traits[agent, trait] = model.values[agent] if is_drawn else model.numbers[trait]


@exchangeable
def _only_traits(population: Population, setup: Setup, model: ModelStart) -> float:
    _deal_traits(population, model)
    return 1.0


@lru_cache(maxsize=16)
def _restarter(rule: Rule) -> Callable[..., float]:
    """A kernel for after `start_realization`. It returns 0 if `start` has failed."""
    if "start" not in rule.arguments:
        return _only_traits
    start = compiled_call(rule, "start")

    def deal_and_start(population: Population, setup: Setup, model: ModelStart) -> float:
        _deal_traits(population, model)
        seat = model.seat
        for agent in range(setup.agents):
            seat[0] = population.opinions[agent]
            for trait in range(len(model.numbers)):
                seat[1 + trait] = model.traits[agent, trait]
            if not start(seat, 1, agent, 0.0, model.random, model.given):  # type: ignore[arg-type]
                return 0.0
            population.opinions[agent] = confined(seat[0], setup.periodic)
            if setup.basal and setup.basal_is_start:
                population.opinions[setup.agents + agent] = population.opinions[agent]
            for trait in range(len(model.numbers)):
                model.traits[agent, trait] = seat[1 + trait]
        return 1.0

    return exchangeable(deal_and_start, cache_name(rule))


def model_start_of(machinery: Machinery, state: Arrays) -> ModelStart | None:
    """None under any other rule. It works on the very arrays of `state`."""
    point = machinery.point
    rule = point.rule
    if not rule.is_model_file:
        return None
    starts = [start for _, start in rule.traits]
    sources = [UNIFORM if isinstance(start, float) else start for start in starts]
    model = ModelStart(
        address=0,
        faults=machinery.model_faults,
        traits=state["own_traits"],
        random=state["own_random"],
        numbers=np.array([start if isinstance(start, float) else np.nan for start in starts]),
        samplers=tuple(map(sampler_of, [*sources, UNIFORM])),
        values=np.empty(point.agents),
        seat=np.empty(rule.width),
        given=given_by(point, "start", {}) if "start" in rule.arguments else None,
    )
    address = address_of(_restarter(rule), machinery.population, machinery.setup, model)
    return model._replace(address=address)
