"""Turns a model's `Parameters` into the numbers and arrays that kernels read."""

from functools import cache, lru_cache

import numpy as np

from engine.base.arrays import Indices, Words, writable
from engine.kernels.aliases import fill_aliases
from engine.kernels.compiler import address_of
from engine.kernels.connecting import NEIGHBOUR_BITS, meet_along_edges, meet_neighbours
from engine.kernels.planning import ANY_PAIR, BY_EDGE, BY_NODE, Population, Setup
from engine.kernels.sampling import (
    BETWEEN,
    FAMILY_CODES,
    SLICES,
    UNIFORM,
    Sampler,
    deal_slices,
    draw_shaped,
)
from engine.measures.rows import entropy_terms
from engine.model.distributions import Distribution, FromStart, Named, resolved
from engine.model.graph_generators import graph_of
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.solvers.agents.changing_edges import ChangingEdges, measure_along_changing_edges
from engine.solvers.agents.realization import Start, measure_surroundings
from engine.solvers.agents.seeds import stream_key

NO_LINKS = np.empty(0, np.uint32)
_NO_ALIASES = np.empty(0, np.uint64)
_NO_SLICES = np.empty((0, 3))
_FLAT = Sampler(UNIFORM, 0.0, 0.0, _NO_SLICES, False)


@cache
def _addresses(family: int) -> tuple[int, int]:
    """`Sampler.draw` and `Sampler.deal`. Only those that the family needs are compiled."""
    like = (np.empty(0, np.uint64), _FLAT)
    draw = deal = 0
    if family != UNIFORM:
        draw = address_of(draw_shaped, *like)
    if family == SLICES:
        deal = address_of(deal_slices, *like, np.empty(0), True)
    return draw, deal


def sampler_of(distribution: Distribution, agents: int | None = None) -> Sampler:
    source = resolved(distribution)
    if isinstance(source, Named):
        first, second, *_ = (*source.numbers, 0.0, 0.0)
        has_bounds = source.family == "uniform" and second > 0
        family = BETWEEN if has_bounds else FAMILY_CODES[source.family]
        return Sampler(family, first, second, _NO_SLICES, False, *_addresses(family))
    slices = source.quantile_table(agents)
    in_order = source.is_one_each(agents)
    return Sampler(SLICES, 0.0, 0.0, slices, in_order, *_addresses(SLICES))


def start_of(point: Parameters, paired: bool) -> Start:
    initial = sampler_of(point.initial, point.agents)
    # A file with `setup` or `step` can tell its agents apart by their numbers, as a network does.
    places_matter = not point.well_mixed or point.rule.has_setup or point.rule.takes_own_steps
    return Start(initial, stream_key(point, paired), places_matter and not initial.in_order)


def first_graph(point: Parameters) -> Graph:
    """The network before any rewiring."""
    return graph_of(point.network, point.agents, point.seed)


@lru_cache(maxsize=1)  # a moving slider asks again and again
def _aliases(graph: Graph, pairing: str) -> Words:
    assert graph.weights is not None
    if pairing == "edge":
        weights = graph.weights
        offsets = np.array([0, len(weights)], np.uint32)
    else:
        weights = graph.neighbour_weights
        _, offsets = graph.neighbours
    table = np.empty(len(weights), np.uint64)
    waiting = np.empty(len(weights), np.uint32)
    fill_aliases(weights.copy(), writable(offsets, np.uint32), waiting, table)
    return table


def _contacts(point: Parameters) -> tuple[int, int, Indices, Indices, Words]:
    """The fields of `Setup` that say who can meet whom."""
    if point.well_mixed:
        return ANY_PAIR, point.agents - 1, NO_LINKS, NO_LINKS, _NO_ALIASES
    graph = first_graph(point)
    only_measures = point.rule.takes_own_steps  # there the file decides who meets
    aliases = _NO_ALIASES
    if graph.weights is not None and not only_measures:
        aliases = _aliases(graph, point.pairing)
    if point.pairing == "edge" or only_measures:
        ends = writable(graph.edges, np.uint32).reshape(-1)
        return BY_EDGE, len(graph.edges), ends, NO_LINKS, aliases
    links, offsets = (writable(each, np.uint32) for each in graph.neighbours)
    return BY_NODE, 2**NEIGHBOUR_BITS, links, offsets, aliases


def setup_of(point: Parameters) -> Setup:
    return Setup(
        point.effective_epsilon,
        point.noise,
        point.mu,
        point.agents,
        point.periodic,
        point.noise_rule == "basal",
        isinstance(point.noise_from, FromStart),
        sampler_of(point.noise_from),
        *_contacts(point),
        entropy_terms(point.agents, point.bins),
    )


def with_measurer(
    setup: Setup, rewired_ends: Indices | None, changing: ChangingEdges | None
) -> Setup:
    """Add the edges that change in this run, and the kernel that a circle or a network needs."""
    measurer = measure_surroundings
    if changing:
        measurer = measure_along_changing_edges
        setup = setup._replace(pairing=BY_EDGE, links=changing.ends, offsets=changing.used)
    elif rewired_ends is not None:  # the plan then names only the agent; see `present_pair`
        setup = setup._replace(choices=setup.agents - 1, links=rewired_ends, offsets=NO_LINKS)
    if setup.pairing == ANY_PAIR and not setup.periodic:
        return setup
    like = np.empty(0)
    return setup._replace(measurer=address_of(measurer, like, setup, like))


def with_connector(setup: Setup, population: Population) -> Setup:
    """Add the kernel that plans meetings on a fixed network."""
    if setup.pairing == ANY_PAIR:
        return setup
    connector = meet_along_edges if setup.pairing == BY_EDGE else meet_neighbours
    return setup._replace(connector=address_of(connector, population, setup))
