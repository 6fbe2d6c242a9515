"""Small populations on which a model file is tried as Python, before it is run.

A file may not work with few agents, as when it draws 50 of them. So there are several sizes.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Words
from engine.base.errors import InputError
from engine.kernels.generator import GENERATOR_WORDS
from engine.model.distributions import Distribution, Measured, resolved
from engine.model.graph_generators import graph_of
from engine.model.networks import Graph, Listing
from engine.model.parameters import Parameters
from engine.own_code.arrays import checked_arrays
from engine.own_code.checking.interpreting import interpret
from engine.own_code.checking.occasions import Occasion
from engine.own_code.faults import EndlessLoopError, RuleError
from engine.own_code.functions import Function
from engine.own_code.setting_up import confine, returned_by_setup, start_in_python, with_edges

_SIZES = (36, 400)  # squares, as a lattice needs
_LARGEST = 20_000  # up to this, the model's own size is tried last
_MOST_SEATS = 16
_CELLS = 1000


class Trial(NamedTuple):
    """A population as `start` and `setup` leave it."""

    point: Parameters
    rows: Floats  # each agent's opinion and traits
    arrays: Arrays
    walled: float = 0.0  # the share of the agents whom the walls moved


def _folded(graph: Graph, agents: int) -> Graph:
    """A graph of fewer nodes, with about as many edges at each."""
    every = graph.nodes // agents
    listed = graph.listed_edges[::every] % np.uint32(agents)
    small = Graph.from_pairs(graph.label, agents, listed)
    return dataclasses.replace(small, listing=Listing(listed, graph.listed_weights[::every]))


def smaller(point: Parameters, agents: int) -> Parameters:
    """The model with at most so many agents. Raises InputError if its network cannot shrink so."""
    if agents >= point.agents:
        return point
    if isinstance(point.network, Graph):
        return point.having(agents=agents, network=_folded(point.network, agents))
    point.network.check(agents)
    return point.having(agents=agents)


def random_words(chance: np.random.Generator) -> Words:
    return chance.integers(2**64, size=GENERATOR_WORDS, dtype=np.uint64)


def drawn(distribution: Distribution, count: int, chance: np.random.Generator) -> Floats:
    """Near enough to the distribution for a trial."""
    source = resolved(distribution)
    if isinstance(source, Measured):
        low, high, weights = source.slices.T
        picked = chance.choice(len(weights), count, p=weights / weights.sum())
        return np.asarray(chance.uniform(low[picked], high[picked]))
    masses = source.cell_masses(_CELLS).clip(0)
    return (chance.choice(_CELLS, count, p=masses / masses.sum()) + chance.random(count)) / _CELLS


def unstarted(point: Parameters, count: int, chance: np.random.Generator) -> Floats:
    """Rows of uniform opinions, and of traits as TRAITS has them."""
    rows = chance.random((count, point.rule.width))
    for column, (_, start) in enumerate(point.rule.traits, 1):
        rows[:, column] = start if isinstance(start, float) else drawn(start, count, chance)
    return rows


def _within_bounds(function: Function, leading: tuple[Any, ...], named: dict[str, Any]) -> Any:
    """A call that ends, even if the function would draw for ever among so few agents."""
    call = interpret(function, leading, named, blame=False)
    if isinstance(call.error, EndlessLoopError):
        raise TimeoutError
    if call.error:
        raise call.error
    return call.returned


def started(point: Parameters, rows: Floats, words: Words) -> Trial | None:
    """None if the file's own code fails, which a run will report if it does so there too."""
    rule = point.rule
    rows = rows.copy()
    words = words.copy()
    is_walled = np.zeros(len(rows), bool)
    arrays = {}
    try:
        if "start" in rule.arguments:
            start_in_python(point, rows, words, _within_bounds)
            is_walled |= confine(point, rows[:, 0])
        returned = returned_by_setup(point, rows, words, _within_bounds) if rule.has_setup else None
    except RuleError:
        return None
    if rule.has_setup:
        try:
            arrays = checked_arrays(point, returned)
        except RuleError:  # as when it numbers the ends of its edges for a larger population
            return None
        is_walled |= confine(point, rows[:, 0])
    return Trial(point, rows, with_edges(point, arrays), float(is_walled.mean()))


def smaller_models(point: Parameters, sizes: tuple[int, ...] = _SIZES) -> Iterator[Parameters]:
    """The smallest first."""
    own_size = [point.agents] if point.agents <= _LARGEST else []
    for size in [*(each for each in sizes if each < point.agents), *own_size]:
        try:
            yield smaller(point, size)
        except InputError:
            continue


def trials(point: Parameters) -> Iterator[Trial]:
    """One of each size that can be started."""
    for small in smaller_models(point):
        chance = np.random.default_rng(0)
        if trial := started(small, unstarted(small, small.agents, chance), random_words(chance)):
            yield trial


def _members(trial: Trial, chance: np.random.Generator) -> Counts:
    """Who takes part in a step. Where a file can tell who they are, they are neighbours."""
    point = trial.point
    count = len(trial.rows)
    if point.rule.takes_own_steps:
        return np.arange(count)
    most = {"interact": 2, "discuss": point.group_size}.get(point.rule.form, point.agents)
    most = min(most, count, _MOST_SEATS)
    if not point.has_network:
        return chance.permutation(count)[:most]
    if not point.rule.has_setup:
        return chance.permutation(count)[: chance.integers(2, most + 1)]
    edges = trial.arrays.get("edges")
    if edges is None:
        edges = graph_of(point.network, point.agents, point.seed).edges
    edges = edges[edges[:, 0] != edges[:, 1]]
    if not len(edges):
        return np.arange(2)
    host = edges.flat[chance.integers(edges.size)]
    neighbours = np.setdiff1d(edges[(edges == host).any(axis=1)], [host])
    return np.array([host, *chance.permutation(neighbours)[: most - 1]], np.int64)


def occasion_in(trial: Trial, time: float, chance: np.random.Generator) -> tuple[Occasion, Floats]:
    """A call of the model's step, and its seats."""
    members = _members(trial, chance)
    rule = trial.point.rule
    occasion = Occasion(trial.point, rule.form, members, time, random_words(chance), trial.arrays)
    return occasion, trial.rows[members].ravel()
