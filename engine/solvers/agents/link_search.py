"""Searches all links for evidence against convergence, on a network or among everyone."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import exchangeable, inner, kernel, subroutine
from engine.measures.circle import gap_between
from engine.measures.neighbours import root_of
from engine.solvers.agents.influences import as_seen, bucket_of
from engine.solvers.agents.links import (
    LENGTH,
    PATH,
    START,
    Links,
    are_linked,
    can_be_cut,
    confidence_in,
    gap_of,
    is_long_link,
    is_zealous,
    keep_link,
    nodes_of,
    opinion_of,
    other_end,
    pair_number,
)
from engine.solvers.agents.rewiring import RewiringGraph

_SAMPLE = 64  # agents, among whom evidence is looked for first
_MOST_BUCKETS = 4096
_SCORES = 4  # ways in which an agent can be the outermost of its bucket; see `list_outermost`
_SLOTS_PER_BUCKET = 2 * _SCORES  # for free agents, and for zealots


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
    first_point = len(links.opinions)
    rows = np.empty((5, first_point + len(links.points)), np.int64)
    forest = _Forest(rows[0], rows[1], rows[2], rows[3], rows[4])
    nodes = np.empty(len(agents) + len(links.points), np.int64)
    for at in range(len(nodes)):
        node = agents[at] if at < len(agents) else first_point + at - len(agents)
        nodes[at] = node
        forest.parents[node] = forest.lowest[node] = forest.highest[node] = node
        forest.degrees[node] = forest.sums[node] = 0
    return forest, nodes


@inner
def _join(forest: _Forest, link: int, a: int, b: int) -> None:
    one = root_of(forest.parents, a)
    other = root_of(forest.parents, b)
    if one != other:
        forest.parents[max(one, other)] = min(one, other)
        for node in (a, b):
            forest.degrees[node] += 1
            forest.sums[node] ^= link


@exchangeable
def _keep_or_join(links: Links, forest: _Forest, agent: int, other: int) -> bool:
    """A long link is kept as evidence, which returns True. A short one joins the two's parts."""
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
    degrees = forest.degrees
    sums = forest.sums
    for node in nodes:
        while degrees[node] == 1 and node != start and node != end:
            link = sums[node]
            degrees[node] = 0
            node = other_end(links, link, node)
            degrees[node] -= 1
            sums[node] ^= link

    node = start
    link = length = 0
    while node != end:
        link ^= sums[node]  # of its two links, the one by which we did not come
        links.evidence[PATH + length] = link
        node = other_end(links, link, node)
        length += 1
    links.evidence[LENGTH] = length
    links.evidence[START] = start


@inner
def _seen(links: Links, node: int, root: int) -> float:
    return as_seen(opinion_of(links, node), opinion_of(links, root), links.periodic)


@inner
def _finish_search(links: Links, forest: _Forest, nodes: Counts) -> None:
    """Add the links to the media, and look for a wide part, now that all its links are short."""
    agents = len(links.opinions)
    lowest = forest.lowest
    highest = forest.highest
    for point in range(agents, agents + len(links.points)):
        for node in nodes:
            if node < agents and _keep_or_join(links, forest, node, point):
                return
    for node in nodes:
        root = root_of(forest.parents, node)
        if _seen(links, node, root) < _seen(links, lowest[root], root):
            lowest[root] = node
        elif _seen(links, node, root) > _seen(links, highest[root], root):
            highest[root] = node
    for node in nodes:
        low = lowest[node]
        high = highest[node]
        if low != high and _seen(links, high, node) - _seen(links, low, node) >= links.tolerance:
            _keep_path(links, forest, nodes, low, high)
            return


@kernel
def search_network(links: Links, graph: RewiringGraph | None) -> None:
    """Leaves evidence, unless the run has converged."""
    opinions = links.opinions
    ends = links.ends
    edges = len(ends) // 2
    edge = links.evidence[PATH] % max(1, edges)  # those before the last evidence were short
    links.evidence[LENGTH] = 0
    for _ in range(edges):
        edge = edge + 1 if edge + 1 < edges else 0
        a, b = nodes_of(links, edge)
        gap = gap_between(opinions[a], opinions[b], links.periodic)
        is_long_link = gap >= links.tolerance and are_linked(links, a, b, gap)
        if is_long_link or can_be_cut(graph, a, b, gap):
            keep_link(links, edge, a)
            return
    if not (links.agents_meet or len(links.points)):  # nothing is linked, as under a model file
        return
    forest, nodes = _plant(links, np.arange(len(opinions)))
    parents = forest.parents
    for edge in range(edges):
        first = ends[np.uint64(2 * edge)]
        second = ends[np.uint64(2 * edge + 1)]
        if parents[first] != parents[second]:
            a = int(np.int64(first))
            b = int(np.int64(second))
            gap = gap_between(opinions[first], opinions[second], links.periodic)
            if gap < links.tolerance and are_linked(links, a, b, gap):
                _join(forest, edge, a, b)
    _finish_search(links, forest, nodes)


@subroutine
def count_slots(links: Links, stride: int) -> int:
    """For `list_outermost`: those of as few buckets as are narrower than every confidence."""
    least = math.inf
    for confidence in links.confidences:
        least = min(least, confidence)
    width = least - links.tolerance if least > 2 * links.tolerance else least
    most_buckets = min(_MOST_BUCKETS, 16 + len(links.opinions) // stride // 64)
    return _SLOTS_PER_BUCKET * (1 + int(min(most_buckets, 1.02 / width)))


@inner
def first_slot(links: Links, agent: int, slots: Counts) -> int:
    """Of those who can stand for this agent, or -1 if nobody can."""
    buckets = len(slots) // _SLOTS_PER_BUCKET
    is_zealot = is_zealous(links, agent)  # zealots are linked only through the others
    is_narrow = confidence_in(links, agent) <= 1.01 / buckets + links.tolerance * is_zealot
    if links.mover or is_narrow:
        return -1
    return bucket_of(links.opinions[agent], buckets) * _SLOTS_PER_BUCKET + _SCORES * is_zealot


@subroutine
def list_outermost(links: Links, stride: int, best: Floats, slots: Counts, listed: Counts) -> int:
    """Of every `stride`-th agent, list those who can stand for all, and return their number.

    In a bucket that is narrower than their confidence, agents are linked to nobody new unless they
    are the lowest or the highest, or their confidence extends farthest down or up.
    """
    for slot in range(len(slots)):
        best[slot] = -math.inf
        slots[slot] = -1

    count = 0
    for agent in range(0, len(links.opinions), stride):
        at = first_slot(links, agent, slots)
        if at < 0:
            listed[count] = agent
            count += 1
            continue
        x = links.opinions[agent]
        confidence = confidence_in(links, agent)
        for score in (x, -x, confidence + x, confidence - x):
            if score > best[np.uint64(at)]:
                best[np.uint64(at)] = score
                slots[np.uint64(at)] = agent
            at += 1

    for slot in range(len(slots)):
        agent = slots[slot]
        earlier_winners = slots[slot - slot % _SCORES : slot]
        if agent >= 0 and agent not in earlier_winners:
            listed[count] = agent
            count += 1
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


@subroutine
def list_partners(links: Links, agents: Counts, partners: Counts) -> int:
    """Thin out agents who are in order of opinion, and return how many are left."""
    last = 0
    partners[last] = agents[0]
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
                if _keep_or_join(links, forest, agent, partners[at]):
                    return True
                at += direction
    return False


@kernel
def search_everyone(links: Links, graph: None) -> None:
    """Leaves evidence, unless the run has converged."""
    opinions = links.opinions
    for agent in range(1, min(len(opinions), _SAMPLE)):  # for most of a run, this is enough
        if is_long_link(links, agent, agent - 1):
            keep_link(links, pair_number(links, agent, agent - 1), agent)
            return
    links.evidence[LENGTH] = 0
    listed = np.empty(len(opinions), np.int64)
    partners = np.empty(len(opinions), np.int64)
    sample_stride = len(opinions) // _SAMPLE
    for stride in (sample_stride if sample_stride > 1 else 0, 1):  # a sample first, if it helps
        if stride > 0:
            slots = np.empty(count_slots(links, stride), np.int64)
            scores = np.empty(len(slots))
            agents = listed[: list_outermost(links, stride, scores, slots, listed)]
            agents = agents[np.argsort(opinions[agents])]
            forest, nodes = _plant(links, agents)
            count = list_partners(links, agents, partners)
            if _has_long_link(links, forest, agents, partners[:count]):
                return
    _finish_search(links, forest, nodes)
