"""Puts together the kernel that takes a model's steps, from only the parts that it uses."""

import threading
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats, writable
from engine.kernels.compiler import address_of
from engine.kernels.planning import Population, Rules
from engine.model.graph_generators import graph_of
from engine.model.parameters import Parameters
from engine.solvers.agents import averaging, likeness, sweeps
from engine.solvers.agents.deffuant_steps import deffuant_stepper
from engine.solvers.agents.general_steps import Part, meeting, put, stepper
from engine.solvers.agents.influences import Variant, linear_meet
from engine.solvers.agents.pair_steps import make_workspace, pair_stepper
from engine.solvers.agents.samplers import sampler_of
from engine.solvers.agents.variant_plans import plan_steps
from engine.solvers.compiled_rule import compiled_meet, constants_of

_ONE_AT_A_TIME = threading.Lock()


def _averaging(point: Parameters, opinions: Floats) -> tuple[Part, Any]:
    if point.rule.listens == "all at once":
        return sweeps.take_sweeps, sweeps.make_ranking(opinions)
    if point.well_mixed:
        kernel = stepper("all", averaging.listen_to_all, averaging.move_in_buckets)
        return kernel, averaging.make_buckets(opinions)
    return stepper("neighbours", averaging.listen_to_neighbours, put), None


def _partners(point: Parameters, opinions: Floats, state: Arrays) -> tuple[Part, Part, Any]:
    """How a partner is chosen, how an agent is moved, and the index that both use."""
    if point.well_mixed:
        order = state.get("order")
        index = likeness.make_likeness(
            opinions, point.bias, point.bias_floor, point.periodic, order
        )
        state["order"] = index.order
        return likeness.choose_by_likeness, likeness.move_in_order, index
    graph = graph_of(point.network, point.agents, point.seed)
    links, offsets = (writable(each, np.uint32) for each in graph.neighbours)
    strengths = np.empty(0) if graph.weights is None else graph.neighbour_weights
    near = likeness.Neighbourhoods(point.bias, point.bias_floor, links, offsets, strengths)
    return likeness.choose_like_neighbour, put, near


def _pairing(point: Parameters, opinions: Floats, state: Arrays) -> tuple[Part, Any]:
    if point.rule.linear and not point.bias:
        return deffuant_stepper(point.periodic), None
    meet = linear_meet if point.rule.linear else compiled_meet(point.rule)
    if not point.bias:
        name = "" if point.rule.is_own else f"{point.rule}_{point.boundary}"
        return pair_stepper(name, meet, point.periodic), make_workspace()
    choose, move, index = _partners(point, opinions, state)
    name = "" if point.rule.is_own else f"{point.rule}_{choose.__name__}"
    return stepper(name, meeting(name, meet, choose, move), move), index


def _reaches(point: Parameters, cells: int, traits: Arrays) -> Floats:
    if not traits.keys() & {"confidence", "zealous"}:
        return np.empty(0)
    reaches = np.zeros(cells)
    reaches[: point.agents] = point.reach_of(traits.get("confidence", point.epsilon))
    reaches[np.flatnonzero(traits.get("zealous", ()))] = -1.0
    return reaches


def assemble_stepper(
    point: Parameters, population: Population, rules: Rules, state: Arrays
) -> tuple[Part, tuple[Variant, Any]]:
    """The kernel and its extra arguments. `state` has the traits, and gains what must be saved."""
    opinions, in_steps = population.cells[: point.agents], point.rule.listens != "all at once"
    with _ONE_AT_A_TIME:  # or two threads would each compile a stepper of their own
        if point.rule.is_pairwise:
            kernel, index = _pairing(point, opinions, state)
        else:
            kernel, index = _averaging(point, opinions)
    variant = Variant(
        0,
        point.jump_range if point.noise_rule == "local" else 0.0,
        point.media,
        sampler_of(point.media_from),
        _reaches(point, len(population.cells), state),
        constants_of(point),
        np.full(3, np.nan),
    )
    if in_steps:
        variant = variant._replace(planner=address_of(plan_steps, population, rules, variant))
    return kernel, (variant, index)
