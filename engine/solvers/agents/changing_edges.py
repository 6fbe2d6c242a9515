"""The edges of a model file's `step`, read as undirected and without loops and repeats.

The step may change any entry of its array, so that is read anew whenever it differs from the last
reading.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
from engine.kernels.compiler import exchangeable, lean_kernel
from engine.kernels.planning import Setup
from engine.measures.circle import measure_circle
from engine.measures.layout import NEIGHBOUR_GAP
from engine.measures.neighbours import mean_gap

_NONE = 2**32 - 1  # in the place of a node or an edge


class ChangingEdges(NamedTuple):
    listed: Counts  # the step's own array: both ends of each edge in turn
    seen: Indices  # what that was at the last reading
    ends: Indices  # both ends of each distinct edge, the lower first, and then unused room
    used: Indices  # one number: how many of `ends` count
    # While reading: a linked list of the edges at each lower node, and who last led to each node.
    first_edges: Indices
    next_edges: Indices
    reached_from: Indices

    @classmethod
    def of(cls, edges: Counts, nodes: int) -> "ChangingEdges":
        return cls(
            listed=edges.reshape(-1),
            seen=np.full(edges.size, _NONE, np.uint32),
            ends=np.empty(edges.size, np.uint32),
            used=np.zeros(1, np.uint32),
            first_edges=np.empty(nodes, np.uint32),
            next_edges=np.empty(len(edges), np.uint32),
            reached_from=np.empty(nodes, np.uint32),
        )

    @property
    def distinct(self) -> Indices:
        return self.ends[: self.used[0]].reshape(-1, 2)


@lean_kernel
def read_edges(edges: ChangingEdges) -> bool:
    """Bring `ends` up to date. Returns False, and changes nothing, if an entry is no node."""
    listed = edges.listed
    seen = edges.seen
    nodes = len(edges.first_edges)
    has_changed = has_stray = False
    for end in range(np.uint64(len(listed))):
        has_changed |= listed[end] != seen[end]
        has_stray |= np.uint64(listed[end]) >= np.uint64(nodes)  # also if it is negative
    if has_stray or not has_changed:
        return not has_stray

    for end in range(len(listed)):
        seen[end] = listed[end]
    for node in range(nodes):
        edges.first_edges[node] = _NONE
        edges.reached_from[node] = _NONE
    for edge in range(len(edges.next_edges)):
        low = min(seen[2 * edge], seen[2 * edge + 1])
        edges.next_edges[edge] = edges.first_edges[low]
        edges.first_edges[low] = edge

    used = 0
    for node in range(nodes):
        edges.reached_from[node] = node  # so that a loop counts as a repeat
        edge = np.int64(edges.first_edges[node])
        while edge != _NONE:
            high = max(seen[2 * edge], seen[2 * edge + 1])
            if edges.reached_from[high] != node:
                edges.reached_from[high] = node
                edges.ends[used] = node
                edges.ends[used + 1] = high
                used += 2
            edge = np.int64(edges.next_edges[edge])
    edges.used[0] = used
    return True


@exchangeable
def measure_along_changing_edges(opinions: Floats, setup: Setup, row: Floats) -> None:
    """For a `Setup` whose `links` are the `ends`, and whose `offsets` are `used`."""
    if setup.periodic:
        measure_circle(opinions, row)
    ends = setup.links[: setup.offsets[0]]
    row[NEIGHBOUR_GAP] = mean_gap(opinions, ends, setup.offsets[:0], setup.periodic)
