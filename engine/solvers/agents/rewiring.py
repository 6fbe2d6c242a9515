"""A network that follows the opinions, after Kozma and Barrat (2008).

Edge e has two ends, numbered 2e and 2e + 1, so `end ^ 1` is the other end of the same edge. Each
node lists its neighbours in one shared array, with room to spare. Every end knows its place in its
node's list, so that moving an edge takes the same few operations at a hub as anywhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Counts, Floats, Indices, Words, aligned_zeros
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import index_below, next_below, next_uniform
from engine.kernels.intrinsics import BLOCK, draw_words, prefetch
from engine.kernels.planning import BY_EDGE, Population, Setup
from engine.measures.circle import gap_between
from engine.model.settings import MODEL
from engine.solvers.agents.influences import Variant
from engine.solvers.agents.plans import planned_step

# The graph's part of a solver's state. All the rest follows from these.
ENDS, PLACES, DRAWS = "edge_ends", "edge_places", "edge_draws"

_SIMILAR = MODEL["rewire_to"].choices.index("similar")
_BEYOND_CACHE = 40_000  # ends of edges

u64 = np.uint64


class RewiringGraph(NamedTuple):
    ends: Indices  # the node at each end
    places: Indices  # each end's place in that node's list; it decides whom a random number picks
    draws: Words  # for each planned step: 32 bits that pick an edge, and 32 that decide on rewiring
    links: Indices  # a node's neighbours are links[starts[node]:stops[node]]
    own_ends: Indices  # beside each of those, the node's own end of the edge
    starts: Indices
    stops: Indices
    limits: Indices  # how far `stops` can go before the list must move
    used: Counts  # one number: where the free part of `links` begins
    cut_from: Floats  # the gap from which each agent cuts an edge, or one gap for all
    is_excluded: NDArray[np.bool_]  # all false between steps


@inner
def _room_for(degree: int) -> int:
    return degree + degree // 2 + 2


@inner
def _lay_out(graph: RewiringGraph) -> None:
    """Write all the lists anew, side by side."""
    ends = graph.ends
    starts = graph.starts
    stops = graph.stops
    for node in range(len(stops)):  # at first they count the degrees
        stops[node] = 0
    for end in range(len(ends)):
        stops[ends[end]] += 1
    used = 0
    for node in range(len(stops)):
        degree = int(np.int64(stops[node]))
        starts[node] = used
        stops[node] = used + degree
        used += _room_for(degree)
        graph.limits[node] = used
    graph.used[0] = used
    for end in range(len(ends)):
        slot = starts[ends[end]] + graph.places[end]
        graph.links[slot] = ends[end ^ 1]
        graph.own_ends[slot] = end


@kernel
def _lay_out_at_first(graph: RewiringGraph) -> None:
    _lay_out(graph)


@kernel
def _number_ends(ends: Indices, counts: Indices, places: Indices) -> None:
    for end in range(len(ends)):
        places[end] = counts[ends[end]]
        counts[ends[end]] += 1


def first_graph_state(edges: Indices, nodes: int) -> Arrays:
    ends = aligned_zeros(edges.size, np.uint32)
    places = aligned_zeros(edges.size, np.uint32)
    ends[:] = edges.ravel()
    _number_ends(ends, np.zeros(nodes, np.uint32), places)
    return {ENDS: ends, PLACES: places, DRAWS: np.zeros(BLOCK, np.uint64)}


def graph_shapes(edges: int) -> dict[str, tuple[tuple[int, ...], type]]:
    of_ends = ((2 * edges,), np.uint32)
    return {ENDS: of_ends, PLACES: of_ends, DRAWS: ((BLOCK,), np.uint64)}


def check_graph_state(state: Arrays, nodes: int) -> None:
    """Kernels check no bounds, so a graph from a file must be whole before they see it."""
    ends = state[ENDS]
    places = state[PLACES]
    if ends.max() >= nodes or np.any(ends[0::2] == ends[1::2]):
        raise ValueError("an edge does not join two nodes")
    degrees = np.bincount(ends, minlength=nodes)
    slots = (np.cumsum(degrees) - degrees)[ends] + places
    if np.any(places >= degrees[ends]) or np.bincount(slots).max() > 1:
        raise ValueError("the lists of neighbours do not fit the edges")


def make_graph(state: Arrays, nodes: int, cut_from: Floats) -> RewiringGraph:
    """It works on the very arrays of `state`."""
    slots = 2 * len(state[ENDS]) + 3 * nodes  # a third more than `_room_for` all nodes
    graph = RewiringGraph(
        ends=state[ENDS],
        places=state[PLACES],
        draws=state[DRAWS],
        links=aligned_zeros(slots, np.uint32),
        own_ends=aligned_zeros(slots, np.uint32),
        starts=aligned_zeros(nodes, np.uint32),
        stops=aligned_zeros(nodes, np.uint32),
        limits=aligned_zeros(nodes, np.uint32),
        used=np.zeros(1, np.int64),
        cut_from=cut_from,
        is_excluded=np.zeros(nodes, bool),
    )
    _lay_out_at_first(graph)
    return graph


@inner
def _degree(graph: RewiringGraph, node: int) -> int:
    return int(np.int64(graph.stops[node]) - np.int64(graph.starts[node]))


@inner
def would_cut(graph: RewiringGraph, node: int, gap: float) -> bool:
    """A node that is joined to everyone has nowhere to take an edge."""
    confidence = graph.cut_from[node] if len(graph.cut_from) > 1 else graph.cut_from[0]
    others = len(graph.starts) - 1
    return bool(gap >= confidence) and _degree(graph, node) < others


@inner
def _choice(generator: Words | None, draw: u64, count: int) -> int:
    """One in billions of draws needs more bits. Without a `generator`, that one is only a guess."""
    if generator is None:
        return int(np.int64((draw >> u64(32)) * u64(count) >> u64(32)))
    return int(np.int64(index_below(generator, draw >> u64(32), 32, u64(count))))


@inner
def _pick(
    generator: Words | None, population: Population, setup: Setup, graph: RewiringGraph, step: int
) -> tuple[int, int, u64]:
    """A step's agent, one of its neighbours, and where `links` has that one."""
    if setup.pairing == BY_EDGE:
        end = u64(_choice(generator, graph.draws[step], len(graph.ends)))
        node = graph.ends[end]
        return node, graph.ends[end ^ u64(1)], u64(graph.starts[node] + graph.places[end])
    node, _, _ = planned_step(population, step)
    degree = _degree(graph, node)
    if not degree:
        return node, node, u64(0)
    slot = u64(graph.starts[node] + _choice(generator, graph.draws[step], degree))
    return node, graph.links[slot], slot


@inner
def _is_for_rewiring(variant: Variant, graph: RewiringGraph, step: int) -> bool:
    low_half = np.int64(np.uint32(graph.draws[step]))
    return bool(low_half < variant.settings.rewiring * 2.0**32)


@inner
def plan_edges(
    population: Population, setup: Setup, variant: Variant, graph: RewiringGraph | None
) -> None:
    """Draw for a new block of steps. On a large graph, also fetch what they are likely to read.

    These loops have no branch on the data, so the processor can wait for dozens of reads at once.
    """
    if graph is None:
        return
    draw_words(population.generator, graph.draws)
    if len(graph.ends) < _BEYOND_CACHE:
        return
    opinions = population.opinions
    steps = population.scratch  # those that try to rewire, and then those likely to cut an edge
    count = kept = 0
    for step in range(u64(BLOCK)):
        agent, _, slot = _pick(None, population, setup, graph, step)
        prefetch(opinions, agent)
        prefetch(graph.links, slot)
    for step in range(u64(BLOCK)):
        agent, other, _ = _pick(None, population, setup, graph, step)
        prefetch(opinions, other)
        steps[count] = step
        count += _is_for_rewiring(variant, graph, step)
    for step in steps[:count]:
        agent, other, slot = _pick(None, population, setup, graph, step)
        prefetch(graph.own_ends, slot)
        prefetch(graph.stops, other)
        gap = gap_between(opinions[agent], opinions[other], setup.periodic)
        steps[kept] = step
        kept += (agent != other) & (gap >= setup.epsilon)
    for step in steps[:kept]:
        agent, other, slot = _pick(None, population, setup, graph, step)
        prefetch(graph.ends, graph.own_ends[slot])
        prefetch(graph.places, graph.own_ends[slot])
        prefetch(graph.links, graph.starts[agent])
        for place in (graph.starts[other], graph.stops[other]):
            prefetch(graph.links, place)
            prefetch(graph.own_ends, place)


@inner
def present_pair(
    population: Population, setup: Setup, graph: RewiringGraph | None, step: int
) -> tuple[int, int]:
    """A plan cannot know the edges of a graph that rewires, so there the partner is picked now."""
    if graph is None:
        agent, _, partner = planned_step(population, step)
        return agent, partner
    node, neighbour, _ = _pick(population.generator, population, setup, graph, step)
    return node, neighbour


@inner
def _appeal(opinions: Floats, setup: Setup, agent: int, other: int) -> float:
    """1 - |gap|. Under `--rewire-to similar` a stranger's chance is in proportion to it."""
    return 1.0 - gap_between(opinions[agent], opinions[other], setup.periodic)


@inner
def _are_joined(graph: RewiringGraph, first: int, second: int) -> bool:
    if 4 * _degree(graph, second) < _degree(graph, first):  # the first's list is at hand
        first, second = second, first
    found = False
    for slot in range(graph.starts[first], graph.stops[first]):
        found |= graph.links[slot] == second
    return found


@inner
def _exclude(graph: RewiringGraph, agent: int, is_excluded: bool) -> None:
    graph.is_excluded[agent] = is_excluded
    for slot in range(graph.starts[agent], graph.stops[agent]):
        graph.is_excluded[graph.links[slot]] = is_excluded


@inner
def _stranger_among_all(
    population: Population, setup: Setup, graph: RewiringGraph, agent: int, by_appeal: bool
) -> int:
    """One of the nodes that are not the agent's neighbours, by going through all of them."""
    opinions = population.opinions
    _exclude(graph, agent, True)
    total = 0.0
    if by_appeal:
        for other in range(setup.agents):
            if not graph.is_excluded[other]:
                total += _appeal(opinions, setup, agent, other)
    if total == 0.0:
        by_appeal = False
        total = float(setup.agents - 1 - _degree(graph, agent))

    chosen = agent
    left = next_uniform(population.generator) * total
    for other in range(setup.agents):
        if not graph.is_excluded[other]:
            weight = _appeal(opinions, setup, agent, other) if by_appeal else 1.0
            if weight > 0.0:
                chosen = other
                left -= weight
                if left < 0.0:
                    break
    _exclude(graph, agent, False)
    return chosen


@inner
def _stranger(
    population: Population, setup: Setup, graph: RewiringGraph, agent: int, by_appeal: bool
) -> int:
    """Draw until a node will do. Once that has cost as much as asking everyone, ask everyone."""
    opinions = population.opinions
    generator = population.generator
    effort = 0
    while effort < setup.agents:
        other = next_below(generator, setup.agents)
        effort += 1
        if by_appeal and next_uniform(generator) >= _appeal(opinions, setup, agent, other):
            continue
        if other != agent and not _are_joined(graph, agent, other):
            return other
        effort += min(_degree(graph, agent), _degree(graph, other))
    return _stranger_among_all(population, setup, graph, agent, by_appeal)


@inner
def _make_room(graph: RewiringGraph, node: int) -> None:
    """Move a full list to the free part, or lay out all of them if that is used up."""
    degree = _degree(graph, node)
    old_start = graph.starts[node]
    new_start = graph.used[0]
    new_limit = new_start + _room_for(degree)
    if new_limit > len(graph.links):
        _lay_out(graph)
        return
    for place in range(degree):
        graph.links[new_start + place] = graph.links[old_start + place]
        graph.own_ends[new_start + place] = graph.own_ends[old_start + place]
    graph.starts[node] = new_start
    graph.stops[node] = new_start + degree
    graph.limits[node] = new_limit
    graph.used[0] = new_limit


@inner
def _move_end(graph: RewiringGraph, end: int, node: int) -> None:
    """Take one end of an edge away from its node, and give it to `node`."""
    if graph.stops[node] == graph.limits[node]:
        _make_room(graph, node)
    links = graph.links
    own_ends = graph.own_ends
    places = graph.places
    loser = graph.ends[end]
    keeper = graph.ends[end ^ 1]

    # The last neighbour in the loser's list fills the hole.
    hole = graph.starts[loser] + places[end]
    last = np.int64(graph.stops[loser]) - 1
    last_end = own_ends[last]
    links[hole] = links[last]
    own_ends[hole] = last_end
    places[last_end] = places[end]
    graph.stops[loser] = last

    # The keeper comes last in the new node's list, and has that node in the loser's place.
    slot = graph.stops[node]
    places[end] = _degree(graph, node)
    links[slot] = keeper
    own_ends[slot] = end
    graph.stops[node] = slot + 1
    graph.ends[end] = node
    links[graph.starts[keeper] + places[end ^ 1]] = node


@inner
def tries_to_rewire(
    population: Population, setup: Setup, variant: Variant, graph: RewiringGraph | None, step: int
) -> bool:
    """With chance W, an agent leaves a neighbour with whom it disagrees, and joins a stranger."""
    if graph is None:
        return False
    if not _is_for_rewiring(variant, graph, step):
        return False
    agent, other, slot = _pick(population.generator, population, setup, graph, step)
    gap = gap_between(population.opinions[agent], population.opinions[other], setup.periodic)
    if agent != other and would_cut(graph, agent, gap):
        by_appeal = variant.settings.rewire_to == _SIMILAR
        stranger = _stranger(population, setup, graph, agent, by_appeal)
        _move_end(graph, graph.own_ends[slot] ^ 1, stranger)
    return True
