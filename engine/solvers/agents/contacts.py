"""Who can meet whom, in the form that the planner reads."""

import numpy as np

from engine.base.arrays import Indices, writable
from engine.kernels import planning
from engine.model.graph_generators import graph_of
from engine.model.parameters import Parameters

_NO_LINKS = np.empty(0, np.uint32)


def contacts_of(parameters: Parameters) -> tuple[int, Indices, Indices]:
    if parameters.well_mixed:
        return planning.ANY_PAIR, _NO_LINKS, _NO_LINKS
    graph = graph_of(parameters.network, parameters.agents, parameters.seed)
    if parameters.pairing == "edge":
        return planning.BY_EDGE, writable(graph.edges, np.uint32).reshape(-1), _NO_LINKS
    links, offsets = graph.neighbours
    return planning.BY_NODE, writable(links, np.uint32), writable(offsets, np.uint32)
