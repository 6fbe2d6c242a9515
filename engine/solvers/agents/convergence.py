"""Tells when a noiseless run has converged: each linked part spans less than the tolerance.

Two agents are linked if they can meet, one has the other within its confidence, and they are not
both zealots. Looking at every link costs as much as several MCS. So a search keeps the evidence
that it found against convergence, a path of links whose ends are too far apart, and later checks
only walk that path for as long as it holds.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Counts, Floats, Indices
from engine.base.errors import InputError
from engine.kernels.compiler import address_of, exchangeable, inner, kernel, lean_kernel
from engine.kernels.intrinsics import call_at, number_from
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.measures.circle import gap_between
from engine.measures.neighbours import root_of
from engine.measures.rows import box_of
from engine.model.distributions import Measured, resolved
from engine.model.parameters import Parameters
from engine.model.support import (
    BIAS,
    LOCAL_JUMPS,
    MEDIA,
    NETWORKS,
    OWN_CONFIDENCE,
    PAPER,
    REWIRING,
    ZEALOTS,
    Support,
)
from engine.solvers.agents.influences import as_seen, confined
from engine.solvers.agents.rewiring import RewiringGraph, would_cut
from engine.solvers.own_code.compiling import ConstantValues, cache_name, constants_of
from engine.solvers.own_code.pair_rules import Meet, compiled_meet

TOLERANCE = 0.001

_CHECKS_PER_DOUBLING = 100  # of the time, so checks are at most 1% apart
_STEPS_PER_CHECK = 30  # what a check costs while its evidence holds
_SAMPLE = 64  # agents, among whom evidence is looked for first
_MOST_BUCKETS = 4096
_LENGTH, _START, _PATH = range(3)  # of the evidence

# A new setting may change who is linked, so it is refused until this module knows of it.
SUPPORT = Support(
    "the test of convergence",
    honours=(
        *(*PAPER, *NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA, *ZEALOTS, *OWN_CONFIDENCE, *BIAS),
        *("rule", "group_size"),
    ),
)


def convergence_refusal(point: Parameters, tolerance: float = TOLERANCE) -> str:
    """Why this model's convergence cannot be told, or nothing if it can."""
    if point.noise:
        return (
            "Noisy opinions never converge. Give --noise 0, or use --stays to measure how long a "
            "noisy population stays in each state."
        )
    if point.media and not len(_media_points(point)):
        return (
            f"Messages from {point.media_from} are spread over a range, which leaves nothing to "
            "converge to. Let the media speak from points, as in --media-from at:0.8."
        )
    if point.rule.is_model_file and not point.rule.has_converged:
        return (
            f"Only the model file can say when it has come to rest. Give {point.rule} a function "
            "converged(agents)."
        )
    if point.periodic and tolerance > 0.5:
        return "On the circle no two opinions are more than 0.5 apart. Give a smaller --tolerance."
    return SUPPORT.refusal(point)


def _media_points(point: Parameters) -> Floats:
    source = resolved(point.media_from)
    if point.media and isinstance(source, Measured) and source.is_points:
        return np.unique(source.slices[source.slices[:, 2] > 0, 0])
    return np.empty(0)


class Links(NamedTuple):
    """The nodes are the agents, and after them the points from which media speak.

    A link has a number: that of its edge, or else `_pair_number`.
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
    search: int = 0  # the address of `search_network` or `search_everyone`


@lru_cache(maxsize=8)
def _mover(meet: Meet, name: str) -> Callable[..., float]:
    def would_move(own: float, other: float, confidence: float, links: Links) -> float:
        """How far. A rule that fails counts as moving, so that a step gets to report it."""
        seen = as_seen(other, own, links.periodic)
        new = meet(own, seen, confidence, links.mu, links.constants)
        if not abs(new) < math.inf:
            return 1.0
        return gap_between(confined(new, links.periodic), own, links.periodic)

    return exchangeable(would_move, name)


@inner
def _opinion(links: Links, node: int) -> float:
    agents = len(links.opinions)
    return float(links.opinions[node] if node < agents else links.points[node - agents])


@inner
def _gap(links: Links, a: int, b: int) -> float:
    return gap_between(_opinion(links, a), _opinion(links, b), links.periodic)


@inner
def _confidence(links: Links, agent: int) -> float:
    return float(links.confidences[agent if len(links.confidences) > 1 else 0])


@inner
def _is_zealot(links: Links, agent: int) -> bool:
    return len(links.zealous) > 0 and bool(links.zealous[agent])


@inner
def _are_linked(links: Links, agent: int, other: int, gap: float) -> bool:
    """For two who can meet. Only `other` may be a point of the media."""
    if other >= len(links.opinions):
        return gap < _confidence(links, agent) and not _is_zealot(links, agent)
    if not links.agents_meet or (_is_zealot(links, agent) and _is_zealot(links, other)):
        return False
    own, their = _confidence(links, agent), _confidence(links, other)
    if not links.mover:
        return gap < max(own, their)
    # On the complete graph, the rule is asked only about opinions in different clusters.
    if gap == 0.0 or (links.is_complete and gap < links.tolerance):
        return True
    x, y = links.opinions[agent], links.opinions[other]
    moves = number_from(links.mover, (x, y, own, links))
    return bool(moves + number_from(links.mover, (y, x, their, links)) > 0.0)


@inner
def _pair_number(links: Links, agent: int, other: int) -> int:
    return len(links.ends) // 2 + agent * (len(links.opinions) + len(links.points)) + other


@inner
def _nodes_of(links: Links, link: int) -> tuple[int, int]:
    if 2 * link < len(links.ends):
        return int(np.int64(links.ends[2 * link])), int(np.int64(links.ends[2 * link + 1]))
    return divmod(link - len(links.ends) // 2, len(links.opinions) + len(links.points))


@inner
def _can_be_cut(graph: RewiringGraph | None, a: int, b: int, gap: float) -> bool:
    if graph is None:
        return False
    return max(a, b) < len(graph.starts) and (would_cut(graph, a, gap) or would_cut(graph, b, gap))


@inner
def _evidence_holds(links: Links, graph: RewiringGraph | None) -> bool:
    start = node = links.evidence[_START]
    for at in range(_PATH, _PATH + links.evidence[_LENGTH]):
        a, b = _nodes_of(links, links.evidence[at])
        gap = _gap(links, a, b)
        if _can_be_cut(graph, a, b, gap):
            return True
        if (node != a and node != b) or not _are_linked(links, a, b, gap):
            return False
        node = a + b - node
        if _gap(links, start, node) >= links.tolerance:
            return True
    return False


@inner
def _keep_link(links: Links, link: int, start: int) -> None:
    links.evidence[_LENGTH], links.evidence[_START], links.evidence[_PATH] = 1, start, link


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
    gap = _gap(links, agent, other)
    if agent == other or not _are_linked(links, agent, other, gap):
        return False
    if gap >= links.tolerance:
        _keep_link(links, _pair_number(links, agent, other), agent)
        return True
    _join(forest, _pair_number(links, agent, other), agent, other)
    return False


@inner
def _keep_path(links: Links, forest: _Forest, nodes: Counts, start: int, end: int) -> None:
    """Cut off every other leaf until only the path is left. A leaf's `sums` is its one link."""
    degrees, sums = forest.degrees, forest.sums
    for node in nodes:
        while degrees[node] == 1 and node != start and node != end:
            link, degrees[node] = sums[node], 0
            a, b = _nodes_of(links, link)
            node = a + b - node
            degrees[node], sums[node] = degrees[node] - 1, sums[node] ^ link
    node, link, length = start, 0, 0
    while node != end:
        links.evidence[_PATH + length] = link = link ^ sums[node]
        a, b = _nodes_of(links, link)
        node, length = a + b - node, length + 1
    links.evidence[_LENGTH], links.evidence[_START] = length, start


@inner
def _seen(links: Links, node: int, root: int) -> float:
    return as_seen(_opinion(links, node), _opinion(links, root), links.periodic)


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
    edge = links.evidence[_PATH] % max(1, edges)  # those before the last evidence were short
    links.evidence[_LENGTH] = 0
    for _ in range(edges):
        edge = edge + 1 if edge + 1 < edges else 0
        a, b = _nodes_of(links, edge)
        gap = gap_between(opinions[a], opinions[b], links.periodic)
        if _can_be_cut(graph, a, b, gap) or (
            gap >= links.tolerance and _are_linked(links, a, b, gap)
        ):
            _keep_link(links, edge, a)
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
            if gap < links.tolerance and _are_linked(links, a, b, gap):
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
        x, confidence = links.opinions[agent], _confidence(links, agent)
        is_zealot = _is_zealot(links, agent)  # zealots are linked only through the others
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
    if _is_zealot(links, agent) != _is_zealot(links, last):
        return False
    if links.mover:  # `last` is inside a cluster
        is_inside = before != last and _is_zealot(links, before) == _is_zealot(links, agent)
        return is_inside and bool(opinions[agent] - opinions[before] < links.tolerance)
    is_equal = bool(opinions[agent] == opinions[last])
    return is_equal and _confidence(links, agent) == _confidence(links, last)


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
        farthest = math.inf if links.mover else _confidence(links, agent)
        for direction in (1, -1):
            at = above if direction > 0 else above - 1
            for _ in range(len(partners)):
                if not 0 <= at < len(partners):
                    if not links.periodic:
                        break
                    at -= direction * len(partners)
                if _gap(links, agent, partners[at]) >= farthest:
                    break
                if _is_long_link(links, forest, agent, partners[at]):
                    return True
                at += direction
    return False


@kernel
def search_everyone(links: Links, graph: None) -> None:
    """Leaves evidence, unless the run has converged."""
    opinions, least = links.opinions, links.confidences.min()
    links.evidence[_LENGTH] = 0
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


def links_of(
    point: Parameters, tolerance: float, opinions: Floats, state: Arrays, ends: Indices, graph: Any
) -> Links:
    """Under a model file nothing is linked. Its `converged` decides, once no edge can be cut."""
    if refusal := convergence_refusal(point, tolerance):
        raise InputError(refusal)
    rule = point.rule
    agents_meet = point.media < 1 and point.rewiring < 1 and not rule.is_model_file
    points = np.empty(0) if rule.is_model_file else _media_points(point)
    links = Links(
        tolerance=float(tolerance),
        opinions=opinions,
        points=points,
        confidences=point.effective(state.get("confidence", np.array([point.epsilon]))),
        zealous=state.get("zealous", np.empty(0, bool)),
        ends=ends if agents_meet or graph else ends[:0],
        agents_meet=agents_meet,
        is_complete=point.well_mixed and agents_meet,
        periodic=point.periodic,
        mover=0,
        mu=point.mu,
        constants=constants_of(point),
        evidence=np.zeros(_PATH + len(opinions) + len(points), np.int64),
    )
    if rule.needs_table:
        mover = _mover(compiled_meet(rule), cache_name(rule))
        links = links._replace(mover=address_of(mover, 0.0, 0.0, 0.0, links))
    search = search_everyone if links.is_complete else search_network
    return links._replace(search=address_of(search, links, graph))


@inner
def _next_check(time: int) -> int:
    """The checks fall on fixed steps, so that it changes nothing where a run pauses."""
    gap = 1
    while 2 * gap * _CHECKS_PER_DOUBLING <= time:
        gap *= 2
    return (time | (gap - 1)) + 1


class Course(NamedTuple):
    """All in steps."""

    unit: int  # between two states that count: 1, or a whole round
    limit: int  # gets a check of its own
    stop: int
    passed: int  # was checked already
    budget: int


@lean_kernel
def run_to_convergence(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    links: Links,
    graph: RewiringGraph | None,
    course: Course,
) -> bool:
    """Take steps until a check finds convergence, or up to the stop, or for about the budget."""
    unit, budget, now = course.unit, course.budget, population.clock[STEPS_TAKEN]
    check = min(_next_check((now - 1) // unit) * unit, course.limit)
    while budget > 0 or now >= course.stop:
        spent = _STEPS_PER_CHECK  # charged after the steps, so that every call takes some
        if now == check and now != course.passed and not _evidence_holds(links, graph):
            call_at(links.search, (links, graph))
            if not links.evidence[_LENGTH]:
                return True
            spent += setup.agents + len(links.ends)
        if now >= course.stop:
            break
        if now >= check:
            check = _next_check(now // unit) * unit
            check = min(check, course.limit) if now < course.limit else check
        count = min(check - now, course.stop - now, budget)
        call_at(loop, (population, setup, extras, count))
        now, budget = now + count, budget - count - spent
    return False
