"""How opinions lie on a network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats, Indices, writable
from engine.kernels.compiler import inner, kernel
from engine.measures.circle import gap_between
from engine.measures.layout import COMPONENTS, DOMAINS, LARGEST_COMPONENT, LARGEST_DOMAIN


class Networks(NamedTuple):
    """Those of several states. State s has edges[starts[s]:stops[s]]."""

    edges: Indices
    starts: Counts
    stops: Counts

    @staticmethod
    def of(edges: Indices | Sequence[Indices], states: int) -> "Networks":
        """From one E × 2 array for all states, or from one for each."""
        if isinstance(edges, np.ndarray) and edges.ndim == 2:
            stops = np.full(states, len(edges), np.int64)
            return Networks(writable(edges, np.uint32), np.zeros(states, np.int64), stops)
        lengths = np.array([len(each) for each in edges], np.int64)
        stops = np.cumsum(lengths)
        joined = edges[0] if states == 1 else np.concatenate(edges)
        return Networks(writable(joined, np.uint32), stops - lengths, stops)

    def edges_of(self, state: int) -> Indices:
        return self.edges[self.starts[state] : self.stops[state]]


@inner
def _gap_of(opinions: Floats, ends: Indices, edge: int, periodic: bool) -> float:
    first = ends[np.uint64(2 * edge)]
    second = ends[np.uint64(2 * edge + 1)]
    return gap_between(opinions[first], opinions[second], periodic)


@inner
def mean_gap(opinions: Floats, links: Indices, offsets: Indices, periodic: bool) -> float:
    """The mean of |xᵢ − xⱼ| over the edges.

    `links` has the two ends of each edge in turn, or with `offsets` each node's neighbours.
    """
    if len(offsets):
        total = 0.0
        for node in range(len(opinions)):
            of_node = 0.0  # apart, so that the next node's sum need not wait for this one
            for link in range(offsets[node], offsets[node + 1]):
                of_node += gap_between(opinions[node], opinions[links[np.uint64(link)]], periodic)
            total += of_node
        return total / len(links)
    edges = len(links) // 2
    total = 0.0
    for edge in range(0, edges - edges % 4, 4):  # four at a time, for the same reason
        first_two = _gap_of(opinions, links, edge, periodic)
        first_two += _gap_of(opinions, links, edge + 1, periodic)
        last_two = _gap_of(opinions, links, edge + 2, periodic)
        last_two += _gap_of(opinions, links, edge + 3, periodic)
        total += first_two + last_two
    for edge in range(edges - edges % 4, edges):
        total += _gap_of(opinions, links, edge, periodic)
    return total / edges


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


@kernel
def _survey_domains(
    states: Floats,
    networks: Networks,
    confidences: Floats,
    resolution: float,
    periodic: bool,
    found: Floats,
) -> None:
    agents = states.shape[1]
    for state in range(len(states)):
        opinions = states[state]
        edges = networks.edges[networks.starts[state] : networks.stops[state]]
        domain = domain_of_each(opinions, edges, confidences[state % len(confidences)], periodic)
        sizes = np.zeros(agents, np.uint32)
        disagrees = np.zeros(agents, np.bool_)
        for node in range(agents):
            root = domain[node]
            sizes[root] += 1
            disagrees[root] |= gap_between(opinions[node], opinions[root], periodic) > resolution
        for root in range(agents):
            found[0, state] += sizes[root] > 0
            found[1, state] = max(found[1, state], sizes[root])
            if disagrees[root]:
                found[2, state] += sizes[root]
            elif sizes[root] > 1:
                found[3, state] += sizes[root]


class Domains(NamedTuple):
    """A value for each state. A domain agrees if all its nodes are near one of them."""

    number: Floats
    largest: Floats  # these three are numbers of agents
    disagreeing: Floats
    agreeing: Floats  # without those who are alone


def domains_of(
    states: Floats, networks: Networks, confidences: Floats, periodic: bool, resolution: float = 0.0
) -> Domains:
    """`confidences` has a row for each state, or a single value for all."""
    found = np.zeros((len(Domains._fields), len(states)))
    heard = writable(confidences, np.float64)
    _survey_domains(states, networks, heard, resolution, periodic, found)
    return Domains(*found)


def parts_of(states: Floats, networks: Networks, domains: Domains, periodic: bool) -> Floats:
    """A row of the network's parts for each state; see `layout`."""
    agents = states.shape[1]
    is_one_network = not networks.starts.any() and np.ptp(networks.stops) == 0
    distinct = states[:1] if is_one_network else states
    components = domains_of(distinct, networks, np.array([[np.inf]]), periodic)
    parts = np.empty((len(states), 4))
    parts[:, DOMAINS] = domains.number
    parts[:, LARGEST_DOMAIN] = domains.largest / agents
    parts[:, COMPONENTS] = components.number
    parts[:, LARGEST_COMPONENT] = components.largest / agents
    return parts


def can_rewire(
    states: Floats, networks: Networks, cut_from: Floats, periodic: bool
) -> NDArray[np.bool_]:
    """For each state, whether an agent has an edge whose gap is at least its `cut_from`.

    One who is joined to everyone has nowhere to take it.
    """
    agents = states.shape[1]
    cut_from = np.broadcast_to(cut_from, states.shape)
    found = np.zeros(len(states), bool)
    for state, opinions in enumerate(states):
        edges = networks.edges_of(state)
        gaps = np.abs(np.diff(opinions[edges], axis=1))
        if periodic:
            gaps = np.minimum(gaps, 1 - gaps)
        has_room = np.bincount(edges.ravel(), minlength=agents) < agents - 1
        found[state] = np.any((gaps >= cut_from[state][edges]) & has_room[edges])
    return found


def find_domains(
    opinions: Floats, edges: Indices, confidences: Floats, periodic: bool
) -> tuple[int, int]:
    """How many domains there are, and the size of the largest."""
    sizes = np.bincount(domain_of_each(opinions, edges, confidences, periodic))
    return int(np.count_nonzero(sizes)), int(sizes.max())
