"""Who can meet whom, in the form that the planner reads."""

from functools import lru_cache

import numpy as np

from engine.base.arrays import Indices, Words, writable
from engine.kernels import planning
from engine.kernels.aliases import fill_aliases
from engine.kernels.compiler import address_of
from engine.kernels.connecting import NEIGHBOUR_BITS, meet_along_edges, meet_neighbours
from engine.kernels.planning import Population, Rules
from engine.model.graph_generators import graph_of
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.solvers.agents.realization import measure_surroundings

_NO_LINKS = np.empty(0, np.uint32)
_NO_ALIASES = np.empty(0, np.uint64)


@lru_cache(maxsize=1)  # a moving slider asks again and again
def _aliases(graph: Graph, pairing: str) -> Words:
    assert graph.weights is not None
    if pairing == "edge":
        weights, offsets = graph.weights, np.array([0, len(graph.weights)], np.uint32)
    else:
        weights, offsets = graph.neighbour_weights, graph.neighbours[1]
    table = np.empty(len(weights), np.uint64)
    fill_aliases(
        weights.copy(), writable(offsets, np.uint32), np.empty(len(table), np.uint32), table
    )
    return table


def contacts_of(parameters: Parameters) -> tuple[int, int, Indices, Indices, Words]:
    if parameters.well_mixed:
        return planning.ANY_PAIR, parameters.agents - 1, _NO_LINKS, _NO_LINKS, _NO_ALIASES
    graph = graph_of(parameters.network, parameters.agents, parameters.seed)
    aliases = _NO_ALIASES if graph.weights is None else _aliases(graph, parameters.pairing)
    if parameters.pairing == "edge":
        ends = writable(graph.edges, np.uint32).reshape(-1)
        return planning.BY_EDGE, len(graph.edges), ends, _NO_LINKS, aliases
    links, offsets = (writable(each, np.uint32) for each in graph.neighbours)
    return planning.BY_NODE, 2**NEIGHBOUR_BITS, links, offsets, aliases


def connected(rules: Rules, population: Population) -> Rules:
    """Add the kernels that only a circle or a network needs."""
    if rules.periodic or rules.pairing != planning.ANY_PAIR:
        cells = population.cells
        rules = rules._replace(measurer=address_of(measure_surroundings, cells, rules, cells))
    if rules.pairing == planning.ANY_PAIR:
        return rules
    connector = meet_along_edges if rules.pairing == planning.BY_EDGE else meet_neighbours
    return rules._replace(connector=address_of(connector, population, rules))
