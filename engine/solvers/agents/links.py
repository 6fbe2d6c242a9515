"""Which agents are linked, and whether the last evidence against convergence still holds.

Two agents are linked if they can meet, one has the other within its confidence, and they are not
both zealots. The evidence is a path of links whose ends are too far apart.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats, Indices
from engine.kernels.compiler import exchangeable, inner
from engine.kernels.intrinsics import number_from
from engine.measures.circle import gap_between
from engine.own_code.compiling.compiler import ConstantValues
from engine.own_code.compiling.meet import Meet
from engine.solvers.agents.influences import as_seen, confined
from engine.solvers.agents.rewiring import RewiringGraph, would_cut

LENGTH, START, PATH = range(3)  # of the evidence
UNCONVERGED, ALONE = range(2)  # of the census
_NODE_BITS = 31


class Links(NamedTuple):
    """The nodes are the agents, and after them the points from which media speak.

    A link has a number: that of its edge, or else `pair_number`.
    """

    tolerance: float
    opinions: Floats
    points: Floats
    confidences: Floats  # each agent's, or one for all
    zealous: NDArray[np.bool_]  # empty if nobody is
    ends: Indices  # of the network's edges
    agents_meet: bool  # not if every step is a message, or rewires
    is_complete: bool
    periodic: bool
    mover: int  # the address of `would_move`, under a `meet` other than Deffuant's
    mu: float
    constants: ConstantValues
    evidence: Counts  # the number of links in the path, its first node, and those links
    may_lag: int  # how many agents need not converge
    census: Counts  # how many are in a wide part, and how many are linked to nobody
    progress: Floats  # the numbers of a `Progress`
    search: int = 0  # the address of `search_network` or `search_everyone`
    take_census: int = 0  # of `census_of_network` or `census_of_everyone`, if there are parts


@lru_cache(maxsize=8)
def mover_for(meet: Meet, name: str) -> Callable[..., float]:
    def would_move(own: float, other: float, confidence: float, links: Links) -> float:
        """How far. A rule that fails counts as moving, so that a step gets to report it."""
        seen = as_seen(other, own, links.periodic)
        new = meet(own, seen, confidence, links.mu, links.constants)
        if not abs(new) < math.inf:
            return 1.0
        return gap_between(confined(new, links.periodic), own, links.periodic)

    return exchangeable(would_move, name)


@inner
def opinion_of(links: Links, node: int) -> float:
    agents = len(links.opinions)
    return float(links.opinions[node] if node < agents else links.points[node - agents])


@inner
def gap_of(links: Links, a: int, b: int) -> float:
    return gap_between(opinion_of(links, a), opinion_of(links, b), links.periodic)


@inner
def confidence_in(links: Links, agent: int) -> float:
    return float(links.confidences[agent if len(links.confidences) > 1 else 0])


@inner
def is_zealous(links: Links, agent: int) -> bool:
    return len(links.zealous) > 0 and bool(links.zealous[agent])


@inner
def are_linked(links: Links, agent: int, other: int, gap: float) -> bool:
    """For two who can meet. Only `other` may be a point of the media."""
    is_media = other >= len(links.opinions)
    if is_media:
        return gap < confidence_in(links, agent) and not is_zealous(links, agent)
    if not links.agents_meet or (is_zealous(links, agent) and is_zealous(links, other)):
        return False
    own = confidence_in(links, agent)
    their = confidence_in(links, other)
    if not links.mover:
        return gap < max(own, their)
    # On the complete graph, the rule is asked only about opinions in different clusters.
    if gap == 0.0 or (links.is_complete and gap < links.tolerance):
        return True
    x = links.opinions[agent]
    y = links.opinions[other]
    own_move = number_from(links.mover, (x, y, own, links))
    their_move = number_from(links.mover, (y, x, their, links))
    return bool(own_move + their_move > 0.0)


@inner
def is_long_link(links: Links, agent: int, other: int) -> bool:
    """Whether the two are linked, and so far apart that their part is wide."""
    gap = gap_of(links, agent, other)
    return gap >= links.tolerance and are_linked(links, agent, other, gap)


@inner
def pair_number(links: Links, agent: int, other: int) -> int:
    """edges + agent * 2³¹ + other, for a link that is no edge of a network."""
    return len(links.ends) // 2 + (agent << _NODE_BITS) + other


@inner
def nodes_of(links: Links, link: int) -> tuple[int, int]:
    if link < len(links.ends) // 2:
        return int(np.int64(links.ends[2 * link])), int(np.int64(links.ends[2 * link + 1]))
    pair = link - len(links.ends) // 2
    return pair >> _NODE_BITS, pair & (2**_NODE_BITS - 1)


@inner
def other_end(links: Links, link: int, node: int) -> int:
    a, b = nodes_of(links, link)
    return a + b - node


@inner
def can_be_cut(graph: RewiringGraph | None, a: int, b: int, gap: float) -> bool:
    if graph is None:
        return False
    joins_agents = max(a, b) < len(graph.starts)
    return joins_agents and (would_cut(graph, a, gap) or would_cut(graph, b, gap))


@inner
def evidence_holds(links: Links, graph: RewiringGraph | None) -> bool:
    """Whether the path still leads, by links, to a node that is the tolerance from its start."""
    start = node = links.evidence[START]
    for at in range(PATH, PATH + links.evidence[LENGTH]):
        a, b = nodes_of(links, links.evidence[at])
        gap = gap_of(links, a, b)
        if can_be_cut(graph, a, b, gap):
            return True
        if (node != a and node != b) or not are_linked(links, a, b, gap):
            return False
        node = b if node == a else a
        if gap_of(links, start, node) >= links.tolerance:
            return True
    return False


@inner
def keep_link(links: Links, link: int, start: int) -> None:
    """As evidence: a path of this link alone."""
    links.evidence[LENGTH] = 1
    links.evidence[START] = start
    links.evidence[PATH] = link
