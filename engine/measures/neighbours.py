"""How opinions lie on a network."""

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.kernels.compiler import inner, kernel
from engine.measures.circle import gap_between


@inner
def mean_gap(opinions: Floats, links: Indices, offsets: Indices, periodic: bool) -> float:
    """Over the ends of each edge in `links`, or with `offsets` over each node's neighbours."""
    total = 0.0
    if not len(offsets):
        for end in range(0, len(links), 2):
            total += gap_between(opinions[links[end]], opinions[links[end + 1]], periodic)
        return 2.0 * total / len(links)
    for node in range(len(opinions)):
        for link in range(offsets[node], offsets[node + 1]):
            total += gap_between(opinions[node], opinions[links[link]], periodic)
    return total / len(links)


@inner
def _root(parents: Indices, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = np.int64(parents[node])  # type: ignore[assignment]
    return node


@kernel
def find_domains(
    opinions: Floats, edges: Indices, reaches: Floats, periodic: bool
) -> tuple[int, int]:
    """How many parts the edges that can still move someone leave, and the largest's size.

    `reaches` has one value for all nodes, or one for each.
    """
    nodes = len(opinions)
    parents, sizes = np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
    for node in range(nodes):
        parents[node], sizes[node] = node, 1
    count, largest = nodes, 1
    for edge in range(len(edges)):
        first, second = np.int64(edges[edge, 0]), np.int64(edges[edge, 1])
        reach = reaches[0] if len(reaches) == 1 else max(reaches[first], reaches[second])
        if gap_between(opinions[first], opinions[second], periodic) < reach:
            big, small = _root(parents, int(first)), _root(parents, int(second))
            if big != small:
                if sizes[big] < sizes[small]:
                    big, small = small, big
                parents[small] = big
                sizes[big] += sizes[small]
                count, largest = count - 1, max(largest, int(sizes[big]))
    return count, largest
