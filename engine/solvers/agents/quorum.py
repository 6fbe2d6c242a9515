"""Counts the agents who have not converged: those in a part that spans the tolerance or more.

`link_search` stops at the first wide part. A quorum needs all the parts, which cost several MCS to
find. So a check first looks for enough agents with a long link, since their parts are surely wide.
"""

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel, subroutine
from engine.measures.neighbours import root_of
from engine.solvers.agents.influences import as_seen
from engine.solvers.agents.link_search import count_slots, first_slot, list_outermost, list_partners
from engine.solvers.agents.links import (
    ALONE,
    UNCONVERGED,
    Links,
    are_linked,
    confidence_in,
    gap_of,
    is_long_link,
    is_zealous,
    nodes_of,
    opinion_of,
)

_TRIED_PER_WANTED = 8  # where long links are rarer than this, finding the parts is quicker


@inner
def _has_long_link(links: Links, agent: int) -> bool:
    """Where everyone can meet. Only the media and three others are tried, so it may miss one."""
    agents = len(links.opinions)
    for point in range(agents, agents + len(links.points)):
        if is_long_link(links, agent, point):
            return True
    for distance in (1 + agents // 256, agents // 16, agents // 3):  # a start may be sorted
        other = agent + distance
        if other >= agents:
            other -= agents
        if is_long_link(links, agent, other):
            return True
    return False


@subroutine
def has_long_links(links: Links, wanted: int) -> bool:
    """Whether so many agents are quickly seen to have one. If not, they still may."""
    if links.is_complete:
        for agent in range(min(len(links.opinions), _TRIED_PER_WANTED * (wanted + 8))):
            wanted -= _has_long_link(links, agent)
            if not wanted:
                return True
        return False
    counted = -1  # edges are sorted by their first node, so this counts no node twice
    for edge in range(len(links.ends) // 2):
        node, other = nodes_of(links, edge)
        if node > counted and is_long_link(links, node, other):
            counted = node
            wanted -= 1
            if not wanted:
                return True
    return False


@subroutine
def _unite(parents: Counts, a: int, b: int) -> None:
    one = root_of(parents, a)
    other = root_of(parents, b)
    parents[max(one, other)] = min(one, other)


@subroutine
def _unite_if_linked(links: Links, parents: Counts, agent: int, other: int) -> None:
    is_apart = parents[agent] != parents[other]
    if is_apart and are_linked(links, agent, other, gap_of(links, agent, other)):
        _unite(parents, agent, other)


@subroutine
def _count_below(links: Links, targets: Counts, own: float, shift: float) -> int:
    """How many of the sorted `targets` have opinion - own < shift.

    Round the circle they count once more for each turn, and so the answer may be negative.
    """
    turn = int(np.floor(own + shift)) if links.periodic else 0
    low = 0
    high = len(targets)
    while low < high:
        middle = (low + high) // 2
        if links.opinions[targets[middle]] - own + turn < shift:
            low = middle + 1
        else:
            high = middle
    return low + turn * len(targets)


@kernel
def _unite_within_confidence(
    links: Links, parents: Counts, sources: Counts, targets: Counts
) -> None:
    """Unite each source with all the sorted `targets` within its confidence.

    These are a stretch of the list. So the source is united with the first alone, and one sweep at
    the end unites the neighbours in every such stretch.
    """
    count = len(targets)
    stops = np.zeros(count, np.int64)  # of the longest stretch that begins at each target
    for source in sources:
        own = links.opinions[source]
        confidence = confidence_in(links, source)
        first = _count_below(links, targets, own, np.nextafter(-confidence, 1.0))
        length = min(count, _count_below(links, targets, own, confidence) - first)
        if length > 0:
            first %= count
            _unite(parents, source, targets[first])
            stops[first] = max(stops[first], first + length)
    stop = 0
    for at in range(2 * count):  # a stretch may lap the seam
        if at < stop:
            _unite(parents, targets[(at - 1) % count], targets[at % count])
        if at < count:
            stop = max(stop, stops[at])


@kernel
def _count_in_parts(links: Links, parents: Counts) -> None:
    """Add the links to the media, and write the counts into `links.census`."""
    agents = len(links.opinions)
    for point in range(agents, len(parents)):
        for agent in range(agents):
            _unite_if_linked(links, parents, agent, point)

    # For each node that stands for a part: its nodes, and the ends of its span.
    sizes = np.zeros(len(parents), np.int64)
    lowest: Floats = np.empty(len(parents))
    highest: Floats = np.empty(len(parents))
    for node in range(len(parents)):
        root = root_of(parents, node)
        parents[node] = root
        seen = as_seen(opinion_of(links, node), opinion_of(links, root), links.periodic)
        lowest[root] = min(lowest[root], seen) if sizes[root] else seen
        highest[root] = max(highest[root], seen) if sizes[root] else seen
        sizes[root] += 1

    unconverged = alone = 0
    for agent in range(agents):
        root = parents[agent]
        unconverged += highest[root] - lowest[root] >= links.tolerance
        alone += sizes[root] == 1
    links.census[UNCONVERGED] = unconverged
    links.census[ALONE] = alone


@kernel
def census_of_network(links: Links) -> None:
    """Fill `links.census`."""
    parents = np.arange(len(links.opinions) + len(links.points))
    for edge in range(len(links.ends) // 2):
        a, b = nodes_of(links, edge)
        _unite_if_linked(links, parents, a, b)
    _count_in_parts(links, parents)


@kernel
def _list_representatives(links: Links, parents: Counts) -> Counts:
    """In order of opinion. Each of the others is united with the highest of its bucket."""
    slots = np.empty(count_slots(links, 1), np.int64)
    listed = np.empty(len(links.opinions) + len(slots), np.int64)
    count = list_outermost(links, 1, np.empty(len(slots)), slots, listed)
    for agent in range(len(links.opinions)):
        slot = first_slot(links, agent, slots)
        if slot >= 0 and is_zealous(links, agent):  # the zealots of a bucket are not linked
            listed[count] = agent
            count += 1
        elif slot >= 0:
            parents[agent] = slots[slot]
    listed = listed[:count]
    return listed[np.argsort(links.opinions[listed])]


@kernel
def census_of_everyone(links: Links) -> None:
    """`census_of_network`, where all can meet."""
    parents = np.arange(len(links.opinions) + len(links.points))
    listed = _list_representatives(links, parents)
    others = np.empty(len(listed), np.int64)
    if links.mover:
        partners = others[: list_partners(links, listed, others)]
        for agent in listed:
            for partner in partners:
                _unite_if_linked(links, parents, agent, partner)
    else:
        free_count = 0
        for agent in listed:
            if not is_zealous(links, agent):
                others[free_count] = agent
                free_count += 1
        free = others[:free_count]
        _unite_within_confidence(links, parents, free, listed)
        _unite_within_confidence(links, parents, listed, free)  # zealots hear only the free
    _count_in_parts(links, parents)
