"""The edges of a model file's `step`, read as undirected and without loops and repeats.

The step may change any entry of its array, so that is read anew whenever it differs from the last
reading.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
from engine.kernels.compiler import exchangeable, inner, lean_kernel
from engine.kernels.planning import Setup
from engine.measures.circle import measure_circle
from engine.measures.layout import NEIGHBOUR_GAP
from engine.measures.neighbours import mean_gap

_NONE = 2**32 - 1  # in the place of a node


class ChangingEdges(NamedTuple):
    listed: Counts  # the step's own array: both ends of each edge in turn
    seen: Indices  # what that was at the last reading
    ends: Indices  # both ends of each distinct edge, the lower first, and then unused room
    used: Indices  # one number: how many of `ends` count
    places: Indices  # while sorting: where each node's next edge goes
    reached_from: Indices  # while dropping repeats: the last node with an edge to each node

    @classmethod
    def of(cls, edges: Counts, nodes: int) -> "ChangingEdges":
        return cls(
            listed=edges.reshape(-1),
            seen=np.full(edges.size, _NONE, np.uint32),
            ends=np.empty(edges.size, np.uint32),
            used=np.zeros(1, np.uint32),
            places=np.empty(nodes, np.uint32),
            reached_from=np.empty(nodes, np.uint32),
        )

    @property
    def distinct(self) -> Indices:
        return self.ends[: self.used[0]].reshape(-1, 2)


@inner
def _sort_by_lower_node(edges: ChangingEdges) -> None:
    """From `seen` into `ends`, by counting."""
    seen = edges.seen
    places = edges.places
    for node in range(len(places)):
        places[node] = 0
    for end in range(0, len(seen), 2):
        places[min(seen[end], seen[end + 1])] += 2
    before = 0
    for node in range(len(places)):
        count = places[node]
        places[node] = before
        before += count
    for end in range(0, len(seen), 2):
        low = min(seen[end], seen[end + 1])
        edges.ends[places[low]] = low
        edges.ends[places[low] + 1] = max(seen[end], seen[end + 1])
        places[low] += 2


@inner
def _drop_loops_and_repeats(edges: ChangingEdges) -> None:
    ends = edges.ends
    for node in range(len(edges.reached_from)):
        edges.reached_from[node] = _NONE
    used = 0
    for end in range(0, len(ends), 2):
        low = ends[end]
        high = ends[end + 1]
        if low != high and edges.reached_from[high] != low:
            edges.reached_from[high] = low
            ends[used] = low
            ends[used + 1] = high
            used += 2
    edges.used[0] = used


@lean_kernel
def read_edges(edges: ChangingEdges) -> bool:
    """Bring `ends` up to date. Returns False, and changes nothing, if an entry is no node."""
    listed = edges.listed
    seen = edges.seen
    nodes = len(edges.places)
    has_changed = has_stray = False
    for end in range(np.uint64(len(listed))):
        has_changed |= listed[end] != seen[end]
        has_stray |= bool(np.uint64(listed[end]) >= np.uint64(nodes))  # also if it is negative
    if has_stray or not has_changed:
        return not has_stray

    for end in range(len(listed)):
        seen[end] = listed[end]
    _sort_by_lower_node(edges)
    _drop_loops_and_repeats(edges)
    return True


@exchangeable
def measure_along_changing_edges(opinions: Floats, setup: Setup, row: Floats) -> None:
    """For a `Setup` whose `links` are the `ends`, and whose `offsets` are `used`."""
    if setup.periodic:
        measure_circle(opinions, row)
    ends = setup.links[: setup.offsets[0]]
    row[NEIGHBOUR_GAP] = mean_gap(opinions, ends, setup.offsets[:0], setup.periodic)
