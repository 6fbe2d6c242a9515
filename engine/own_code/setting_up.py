"""Runs a model file's `setup`, and its `start` where that is not compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats, Words
from engine.model.parameters import Parameters
from engine.model.rules.kinds import LISTING
from engine.own_code.arrays import (
    checked_arrays,
    given_edges,
    has_own_edges,
    network_array,
    take_over,
)
from engine.own_code.calling import as_agents, lost_number, named_values, running
from engine.own_code.compiling.random_numbers import Random
from engine.own_code.faults import mistake_of
from engine.own_code.functions import Function

# A way to call a function with its leading and its named arguments.
Caller = Callable[[Function, tuple[Any, ...], dict[str, Any]], Any]


def directly(function: Function, leading: tuple[Any, ...], named: dict[str, Any]) -> Any:
    return function(*leading, **named)


def confine(point: Parameters, opinions: Floats) -> Any:
    """Let the walls or the circle act, in place. Returns whom the walls moved."""
    if point.periodic:
        opinions -= np.floor(opinions)
        return False
    is_beyond = (opinions < 0) | (opinions > 1)
    opinions.clip(0, 1, out=opinions)
    return is_beyond


def _require_numbers(point: Parameters, role: str, rows: Floats) -> None:
    if problem := lost_number(point.rule, rows):
        raise mistake_of(point.rule, role, f"{problem} in {role}")


def start_in_python(point: Parameters, rows: Floats, words: Words, call: Caller = directly) -> None:
    rule = point.rule
    named = named_values(point, "start", 0.0, random=Random(words))
    with running(rule, "start", 0):
        agents = enumerate(as_agents(rule, rows))
        returned = [call(rule.function("start"), (each, index), named) for index, each in agents]
    if any(each is not None for each in returned):
        raise mistake_of(rule, "start", "start must return nothing, and set the agent instead")
    _require_numbers(point, "start", rows)


def returned_by_setup(
    point: Parameters, rows: Floats, words: Words, call: Caller = directly
) -> Any:
    """Its generator is seeded from `words`, and draws nothing from them."""
    rule = point.rule
    asked = [name for name in ("edges", *LISTING) if rule.asks("setup", name)]
    network = {name: network_array(point, name) for name in asked}
    random = np.random.Generator(np.random.PCG64(words[-4:].tolist()))
    named = named_values(point, "setup", 0.0, random=random, **network)
    with running(rule, "setup", 0):
        returned = call(rule.function("setup"), (as_agents(rule, rows),), named)
    _require_numbers(point, "setup", rows)
    may_be_lost = "edges" in network and not rule.makes_edges
    if may_be_lost and not np.array_equal(network["edges"], given_edges(point)):
        problem = (
            "setup changes its copy of edges, which the run would not see. To make that the "
            'network, return {"edges": edges}; otherwise change edges.copy()'
        )
        raise mistake_of(rule, "setup", problem)
    return returned


def with_edges(point: Parameters, arrays: Arrays) -> Arrays:
    """The arrays of a run, which include its network if that is its own."""
    take_over(arrays)
    if has_own_edges(point) and "edges" not in arrays:
        arrays["edges"] = given_edges(point).copy()
    return arrays


def call_setup(point: Parameters, rows: Floats, words: Words) -> Arrays:
    """The arrays that a realization starts with, whether or not its file has a `setup`."""
    if not point.rule.has_setup:
        return with_edges(point, {})
    return with_edges(point, checked_arrays(point, returned_by_setup(point, rows, words)))
