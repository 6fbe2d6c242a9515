"""How opinions lie on a network."""

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
from engine.kernels.compiler import inner, kernel
from engine.measures.circle import gap_between


@inner
def mean_gap(opinions: Floats, links: Indices, offsets: Indices, periodic: bool) -> float:
    """The mean of |xᵢ − xⱼ| over the edges.

    `links` has the two ends of each edge in turn, or with `offsets` each node's neighbours.
    """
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
def root_of(parents: Indices | Counts, node: int) -> int:
    """The node that names this one's set in a union-find forest. The path to it is halved."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = np.int64(parents[node])  # type: ignore[assignment]
    return node


@kernel
def domain_of_each(
    opinions: Floats, edges: Indices, confidences: Floats, periodic: bool
) -> Indices:
    """Name each node's domain by one of its nodes. Domains are joined by edges that move someone.

    `confidences` has one value for all nodes, or one for each.
    """
    stride = int(len(confidences) > 1)  # 0 makes every node read the one value
    parents = np.empty(len(opinions), np.uint32)
    for node in range(len(opinions)):
        parents[node] = node
    for edge in range(len(edges)):
        first = np.int64(edges[edge, 0])
        second = np.int64(edges[edge, 1])
        confidence = max(confidences[first * stride], confidences[second * stride])
        if gap_between(opinions[first], opinions[second], periodic) < confidence:
            one = root_of(parents, int(first))
            other = root_of(parents, int(second))
            parents[max(one, other)] = min(one, other)
    # A parent comes before its children, so one pass takes each node to its root.
    for node in range(len(opinions)):
        parents[node] = parents[parents[node]]
    return parents


def find_domains(
    opinions: Floats, edges: Indices, confidences: Floats, periodic: bool
) -> tuple[int, int]:
    """How many domains there are, and the size of the largest."""
    sizes = np.bincount(domain_of_each(opinions, edges, confidences, periodic))
    return int(np.count_nonzero(sizes)), int(sizes.max())
