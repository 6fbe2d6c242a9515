"""What a model file adds to the state of a run, and how that is dealt."""

import numpy as np

from engine.base.arrays import Arrays, Floats, Words
from engine.kernels.compiler import kernel
from engine.kernels.generator import GENERATOR_WORDS, LANE_WORDS, seed_generator
from engine.kernels.sampling import Sampler, draw_population
from engine.model.distributions import Measured
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.own_code.arrays import ARRAY_PREFIX
from engine.own_code.calling import Agents
from engine.own_code.checking.rule import check_rule
from engine.own_code.faults import mistake_of
from engine.own_code.starting import start_agents
from engine.solvers.agents.setup import sampler_of

OWN_EDGES = ARRAY_PREFIX + "edges"

_DEALT_AT_ONCE = 65_536


def model_shapes(point: Parameters) -> dict[str, tuple[tuple[int, ...], type]]:
    """The arrays that a model file adds to the state of a run."""
    return {
        "own_traits": ((point.agents, len(point.rule.traits)), np.float64),
        "own_random": ((GENERATOR_WORDS,), np.uint64),
    }


@kernel
def _seed(random: Words, generator: Words) -> None:
    seed_generator(random, generator[LANE_WORDS:], 0)


@kernel
def _deal(random: Words, sampler: Sampler, values: Floats) -> None:
    draw_population(random, sampler, values, True)


def start_model(point: Parameters, opinions: Floats, generator: Words) -> Arrays:
    """Deal the TRAITS, and call `start` and `setup`. Nothing is drawn from `generator`."""
    check_rule(point)
    state: Arrays = {name: np.zeros(*shape) for name, shape in model_shapes(point).items()}
    traits = state["own_traits"]
    random = state["own_random"]
    _seed(random, generator)
    for column, (_, start) in enumerate(point.rule.traits):
        if isinstance(start, float):
            traits[:, column] = start
            continue
        # Points and counts keep their exact shares only if all are dealt at once.
        most = point.agents if isinstance(start, Measured) else _DEALT_AT_ONCE
        for first in range(0, point.agents, most):
            values = np.empty(min(most, point.agents - first))
            _deal(random, sampler_of(start), values)
            traits[first : first + most, column] = values
    arrays = start_agents(point, opinions, traits, random)
    return state | {ARRAY_PREFIX + name: array for name, array in arrays.items()}


def on_own_network(point: Parameters, state: Arrays) -> Parameters:
    """The model with the network that its `setup` has made, if the engine's steps go along it."""
    if not point.rule.makes_edges or point.rule.takes_own_steps:
        return point
    edges = state[OWN_EDGES]
    if np.all(edges[:, 0] == edges[:, 1]):
        problem = "the edges that setup returns join no two different agents, so nobody can meet"
        raise mistake_of(point.rule, "setup", problem)
    return point.having(network=Graph.from_pairs(str(point.rule), point.agents, edges))


def agents_of(point: Parameters, opinions: Floats, state: Arrays) -> Agents:
    """A copy of the agents as a user's functions see them, under any rule."""
    columns = [opinions, state["own_traits"]] if point.rule.traits else [opinions]
    return np.column_stack(columns).view(point.rule.agent_type)[:, 0].view(np.recarray)
