"""The named arrays that make up the state of a run, and how they are checked when it resumes."""

import numpy as np

from engine.base.arrays import Arrays, aligned_zeros, writable
from engine.kernels.generator import GENERATOR_WORDS
from engine.kernels.intrinsics import BLOCK
from engine.kernels.planning import NEXT_IN_PLAN, Population
from engine.model.parameters import Parameters
from engine.own_code.arrays import ARRAY_PREFIX, arrays_in, check_arrays
from engine.solvers.agents.model_state import model_shapes, on_own_network
from engine.solvers.agents.rewiring import ENDS, check_graph_state, graph_shapes
from engine.solvers.agents.setup import first_graph
from engine.solvers.solver import require_shapes

PROGRESS = "progress"  # of a run to convergence

_Shapes = dict[str, tuple[tuple[int, ...], type]]


def _population_shapes(point: Parameters) -> _Shapes:
    """By their names in a saved state, in the order of `Population`."""
    slots = point.agents + BLOCK
    if point.noise_rule == "basal":
        slots += point.agents
    return {
        "cells": ((slots,), np.float64),
        "generator": ((GENERATOR_WORDS,), np.uint64),
        "plan": ((3 * BLOCK,), np.uint32),
        "clock": ((2,), np.int64),
    }


def _restored(state: Arrays, shapes: _Shapes) -> Arrays:
    require_shapes(state, {name: shape for name, (shape, _) in shapes.items()})
    return {name: writable(state[name], kind) for name, (_, kind) in shapes.items()}


def empty_population(point: Parameters) -> Population:
    arrays = [aligned_zeros(length, kind) for (length,), kind in _population_shapes(point).values()]
    return Population._make([*arrays, aligned_zeros(BLOCK, np.uint64)])


def population_arrays(population: Population) -> Arrays:
    opinions, generator, plan, clock, _ = population
    return {"cells": opinions, "generator": generator, "plan": plan, "clock": clock}


def restored_population(point: Parameters, state: Arrays) -> Population:
    arrays = _restored(state, _population_shapes(point)).values()
    population = Population._make([*arrays, aligned_zeros(BLOCK, np.uint64)])
    is_in_plan = 0 <= population.clock[NEXT_IN_PLAN] <= BLOCK
    if not is_in_plan or population.plan.max() >= len(population.opinions):
        raise ValueError("the planned steps point outside the population")
    return population


def _restored_arrays(point: Parameters, state: Arrays) -> Arrays:
    """A model's own. Its code checks their bounds, so any shape will do."""
    arrays = arrays_in(state)
    check_arrays(point, arrays)
    restored = {}
    for name, array in arrays.items():
        kind = np.int64 if name == "edges" else array.dtype.type
        restored[ARRAY_PREFIX + name] = writable(array, kind)
    return restored


def restored_further(point: Parameters, state: Arrays) -> Arrays:
    """The arrays that only some states have."""
    each_agent = (point.agents,)
    optional: _Shapes = {
        "confidence": (each_agent, np.float64),
        "zealous": (each_agent, np.bool_),
        "order": (each_agent, np.int64),
        PROGRESS: ((3,), np.float64),
    }
    further = _restored(state, {name: optional[name] for name in optional if name in state})
    if point.rule.is_model_file:
        further |= _restored(state, model_shapes(point))
        further |= _restored_arrays(point, state)
    if ENDS in state:
        edges = first_graph(on_own_network(point, further)).edges
        further |= _restored(state, graph_shapes(len(edges)))
        check_graph_state(further, point.agents)
    return further
