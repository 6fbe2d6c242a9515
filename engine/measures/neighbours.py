"""How opinions lie on a network."""

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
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
def root_of(parents: Indices | Counts, node: int) -> int:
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
    parents, stride = np.empty(len(opinions), np.uint32), int(len(confidences) > 1)
    for node in range(len(opinions)):
        parents[node] = node
    for edge in range(len(edges)):
        first, second = np.int64(edges[edge, 0]), np.int64(edges[edge, 1])
        confidence = max(confidences[first * stride], confidences[second * stride])
        if gap_between(opinions[first], opinions[second], periodic) < confidence:
            one, other = root_of(parents, int(first)), root_of(parents, int(second))
            parents[max(one, other)] = min(one, other)
    for node in range(len(opinions)):
        parents[node] = parents[parents[node]]
    return parents


def find_domains(
    opinions: Floats, edges: Indices, confidences: Floats, periodic: bool
) -> tuple[int, int]:
    """How many domains there are, and the size of the largest."""
    sizes = np.bincount(domain_of_each(opinions, edges, confidences, periodic))
    return int(np.count_nonzero(sizes)), int(sizes.max())
