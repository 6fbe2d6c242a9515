"""Searches all links for evidence against convergence, on a network or among everyone."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import exchangeable, inner, kernel
from engine.measures.circle import gap_between
from engine.measures.neighbours import root_of
from engine.measures.rows import box_of
from engine.solvers.agents.influences import as_seen
from engine.solvers.agents.links import (
    LENGTH,
    PATH,
    START,
    Links,
    are_linked,
    can_be_cut,
    confidence_in,
    gap_of,
    is_zealous,
    keep_link,
    nodes_of,
    opinion_of,
    pair_number,
)
from engine.solvers.agents.rewiring import RewiringGraph

_SAMPLE = 64  # agents, among whom evidence is looked for first
_MOST_BUCKETS = 4096


class _Forest(NamedTuple):
    """A tree of links for each connected part. Each field has a number for each node."""

    parents: Counts  # lead to one node that stands for the part
    degrees: Counts  # in the tree
    sums: Counts  # of the numbers of the node's links in the tree, by exclusive or
    lowest: Counts  # for one that stands for a part: the nodes at the ends of its span
    highest: Counts


@kernel
def _plant(links: Links, agents: Counts) -> tuple[_Forest, Counts]:
    """Each of these agents and each point as a part of its own, and a list of those nodes."""
    count, everyone = len(links.opinions), len(links.opinions) + len(links.points)
    rows, nodes = np.empty((5, everyone), np.int64), np.empty(everyone, np.int64)
    for at in range(len(agents) + len(links.points)):
        nodes[at] = node = agents[at] if at < len(agents) else count + at - len(agents)
        rows[0, node] = rows[3, node] = rows[4, node] = node
        rows[1, node] = rows[2, node] = 0
    forest = _Forest(rows[0], rows[1], rows[2], rows[3], rows[4])
    return forest, nodes[: len(agents) + len(links.points)]


@inner
def _join(forest: _Forest, link: int, a: int, b: int) -> None:
    one, other = root_of(forest.parents, a), root_of(forest.parents, b)
    if one != other:
        forest.parents[max(one, other)] = min(one, other)
        for node in (a, b):
            forest.degrees[node] += 1
            forest.sums[node] ^= link


@exchangeable
def _is_long_link(links: Links, forest: _Forest, agent: int, other: int) -> bool:
    """If so it is kept as evidence. A shorter link joins the two's parts."""
    gap = gap_of(links, agent, other)
    if agent == other or not are_linked(links, agent, other, gap):
        return False
    if gap >= links.tolerance:
        keep_link(links, pair_number(links, agent, other), agent)
        return True
    _join(forest, pair_number(links, agent, other), agent, other)
    return False


@inner
def _keep_path(links: Links, forest: _Forest, nodes: Counts, start: int, end: int) -> None:
    """Cut off every other leaf until only the path is left. A leaf's `sums` is its one link."""
    degrees, sums = forest.degrees, forest.sums
    for node in nodes:
        while degrees[node] == 1 and node != start and node != end:
            link, degrees[node] = sums[node], 0
            a, b = nodes_of(links, link)
            node = a + b - node
            degrees[node], sums[node] = degrees[node] - 1, sums[node] ^ link
    node, link, length = start, 0, 0
    while node != end:
        links.evidence[PATH + length] = link = link ^ sums[node]
        a, b = nodes_of(links, link)
        node, length = a + b - node, length + 1
    links.evidence[LENGTH], links.evidence[START] = length, start


@inner
def _seen(links: Links, node: int, root: int) -> float:
    return as_seen(opinion_of(links, node), opinion_of(links, root), links.periodic)


@inner
def _finish_search(links: Links, forest: _Forest, nodes: Counts) -> None:
    """Add the links to the media, and look for a wide part, now that all its links are short."""
    agents, lowest, highest = len(links.opinions), forest.lowest, forest.highest
    for point in range(agents, agents + len(links.points)):
        for node in nodes:
            if node < agents and _is_long_link(links, forest, node, point):
                return
    for node in nodes:
        root = root_of(forest.parents, node)
        if _seen(links, node, root) < _seen(links, lowest[root], root):
            lowest[root] = node
        elif _seen(links, node, root) > _seen(links, highest[root], root):
            highest[root] = node
    for node in nodes:
        low, high = lowest[node], highest[node]
        if low != high and _seen(links, high, node) - _seen(links, low, node) >= links.tolerance:
            _keep_path(links, forest, nodes, low, high)
            return


@kernel
def search_network(links: Links, graph: RewiringGraph | None) -> None:
    """Leaves evidence, unless the run has converged."""
    opinions, ends, edges = links.opinions, links.ends, len(links.ends) // 2
    edge = links.evidence[PATH] % max(1, edges)  # those before the last evidence were short
    links.evidence[LENGTH] = 0
    for _ in range(edges):
        edge = edge + 1 if edge + 1 < edges else 0
        a, b = nodes_of(links, edge)
        gap = gap_between(opinions[a], opinions[b], links.periodic)
        if can_be_cut(graph, a, b, gap) or (
            gap >= links.tolerance and are_linked(links, a, b, gap)
        ):
            keep_link(links, edge, a)
            return
    if not (links.agents_meet or len(links.points)):  # nothing is linked, as under a model file
        return
    forest, nodes = _plant(links, np.arange(len(opinions)))
    parents = forest.parents
    for edge in range(edges):
        first, second = ends[np.uint64(2 * edge)], ends[np.uint64(2 * edge + 1)]
        if parents[first] != parents[second]:
            a, b = int(np.int64(first)), int(np.int64(second))
            gap = gap_between(opinions[first], opinions[second], links.periodic)
            if gap < links.tolerance and are_linked(links, a, b, gap):
                _join(forest, edge, a, b)
    _finish_search(links, forest, nodes)


@inner
def _list_outermost(links: Links, stride: int, best: Floats, slots: Counts, listed: Counts) -> int:
    """Of every `stride`-th agent, list those who can stand for all, and return their number.

    In a bucket that is narrower than their confidence, agents are linked to nobody new unless they
    are the lowest or the highest, or their confidence extends farthest down or up.
    """
    buckets, count = len(slots) // 8, 0
    for slot in range(len(slots)):
        best[slot], slots[slot] = -math.inf, -1
    for agent in range(0, len(links.opinions), stride):
        x, confidence = links.opinions[agent], confidence_in(links, agent)
        is_zealot = is_zealous(links, agent)  # zealots are linked only through the others
        if links.mover or confidence <= 1.01 / buckets + links.tolerance * is_zealot:
            listed[count], count = agent, count + 1
            continue
        at = box_of(x, buckets) * np.uint64(8) + np.uint64(4 * is_zealot)
        for score in (x, -x, confidence + x, confidence - x):
            if score > best[at]:
                best[at], slots[at] = score, agent
            at += np.uint64(1)
    for slot in range(len(slots)):
        if slots[slot] >= 0 and slots[slot] not in slots[slot - slot % 4 : slot]:
            listed[count], count = slots[slot], count + 1
    return count


@inner
def _makes_spare(links: Links, agent: int, last: int, before: int) -> bool:
    """Whether `agent` can take the place of the `last` partner, which came after `before`."""
    opinions = links.opinions
    if is_zealous(links, agent) != is_zealous(links, last):
        return False
    if links.mover:  # `last` is inside a cluster
        is_inside = before != last and is_zealous(links, before) == is_zealous(links, agent)
        return is_inside and bool(opinions[agent] - opinions[before] < links.tolerance)
    is_equal = bool(opinions[agent] == opinions[last])
    return is_equal and confidence_in(links, agent) == confidence_in(links, last)


@inner
def _list_partners(links: Links, agents: Counts, partners: Counts) -> int:
    """Thin out agents who are in order of opinion, and return how many are left."""
    last, partners[0] = 0, agents[0]
    for agent in agents[1:]:
        if not _makes_spare(links, agent, partners[last], partners[max(0, last - 1)]):
            last += 1
        partners[last] = agent
    return last + 1


@inner
def _has_long_link(links: Links, forest: _Forest, agents: Counts, partners: Counts) -> bool:
    """From each agent outward in both directions, for as far as its confidence goes."""
    above = 0
    for agent in agents:
        while above < len(partners) and links.opinions[partners[above]] < links.opinions[agent]:
            above += 1
        farthest = math.inf if links.mover else confidence_in(links, agent)
        for direction in (1, -1):
            at = above if direction > 0 else above - 1
            for _ in range(len(partners)):
                if not 0 <= at < len(partners):
                    if not links.periodic:
                        break
                    at -= direction * len(partners)
                if gap_of(links, agent, partners[at]) >= farthest:
                    break
                if _is_long_link(links, forest, agent, partners[at]):
                    return True
                at += direction
    return False


@kernel
def search_everyone(links: Links, graph: None) -> None:
    """Leaves evidence, unless the run has converged."""
    opinions, least = links.opinions, links.confidences.min()
    links.evidence[LENGTH] = 0
    width = least - links.tolerance if least > 2 * links.tolerance else least
    listed, partners = np.empty(len(opinions), np.int64), np.empty(len(opinions), np.int64)
    for stride in (len(opinions) // _SAMPLE, 1):
        if stride > 0:
            most = min(_MOST_BUCKETS, 16 + len(opinions) // stride // 64)
            slots = np.empty(8 * (1 + int(min(most, 1.02 / width))), np.int64)
            agents = listed[: _list_outermost(links, stride, np.empty(len(slots)), slots, listed)]
            agents = agents[np.argsort(opinions[agents])]
            forest, nodes = _plant(links, agents)
            count = _list_partners(links, agents, partners)
            if _has_long_link(links, forest, agents, partners[:count]):
                return
    _finish_search(links, forest, nodes)
