"""The loops that take the agents' steps, the settings that each honours, and how each is set up.

`general_loop` is the model. Each of the `FAST_LOOPS` does the same for fewer settings, bit
for bit, and is at least 1.5 times as fast as the next that could stand in for it.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Floats, writable
from engine.kernels.compiler import address_of
from engine.kernels.planning import Population, Setup
from engine.model.parameters import Parameters
from engine.model.support import (
    LOCAL_JUMPS,
    MEDIA,
    NETWORKS,
    OWN_CONFIDENCE,
    PAPER,
    ZEALOTS,
    Support,
)
from engine.model.ties import excluding_ties
from engine.own_code.arrays import edges_refusal
from engine.own_code.compiling.compiler import cache_name, constants_of
from engine.own_code.compiling.meet import Meet, compiled_meet
from engine.solvers.agents import averaging, biased_partners, model_files, rewiring, rounds
from engine.solvers.agents.deffuant_loop import deffuant_loop
from engine.solvers.agents.general_loop import Part, as_planned, general_loop, meeting, put
from engine.solvers.agents.influences import (
    ZEALOT,
    Extras,
    Neighbours,
    Variant,
    deffuant_meet,
    jump_range_of,
    settings_of,
)
from engine.solvers.agents.machinery import Machinery
from engine.solvers.agents.pair_loop import make_workspace, pair_loop
from engine.solvers.agents.plain_loop import plain_loop
from engine.solvers.agents.plans import plan_steps
from engine.solvers.agents.setup import NO_LINKS, first_graph, sampler_of, with_connector

_ONE_AT_A_TIME = threading.Lock()
_NOTHING = np.empty(0)


class _Run(NamedTuple):
    """What a loop is made for. `state` has the agents' traits, and gains what must be saved."""

    point: Parameters
    population: Population
    setup: Setup
    state: Arrays

    @property
    def opinions(self) -> Floats:
        return self.population.opinions[: self.point.agents]


def _confidences(run: _Run) -> Floats:
    """`Variant.confidences`. Spare slots have 0, so that a message is never moved."""
    point = run.point
    state = run.state
    if not state.keys() & {"confidence", "zealous"}:
        return _NOTHING
    confidences = np.zeros(len(run.population.opinions))
    confidences[: point.agents] = point.effective(state.get("confidence", point.epsilon))
    confidences[np.flatnonzero(state.get("zealous", ()))] = ZEALOT
    return confidences


def _fixed_neighbours(point: Parameters) -> Neighbours:
    if point.well_mixed or not (point.pairing == "node" or point.bias):
        return Neighbours(NO_LINKS, NO_LINKS, NO_LINKS, _NOTHING)
    graph = first_graph(point)
    links, offsets = (writable(each, np.uint32) for each in graph.neighbours)
    weights = _NOTHING if graph.weights is None else graph.neighbour_weights
    return Neighbours(links, offsets[:-1], offsets[1:], weights)


def _extras(run: _Run) -> Extras:
    point = run.point
    graph = None
    if rewiring.ENDS in run.state:
        cut_from = excluding_ties(run.state.get("confidence", np.array([point.epsilon])))
        graph = rewiring.make_graph(run.state, point.agents, cut_from)
        neighbours = Neighbours(graph.links, graph.starts, graph.stops, _NOTHING)
    else:
        neighbours = _fixed_neighbours(point)
    variant = Variant(
        planner=0,
        settings=settings_of(point),
        jump_range=jump_range_of(point),
        messages=sampler_of(point.media_from),
        confidences=_confidences(run),
        neighbours=neighbours,
        constants=constants_of(point),
        fault=np.full(3, np.nan),
    )
    if not point.rule.is_synchronous:
        planner = address_of(plan_steps, run.population, run.setup, variant)
        variant = variant._replace(planner=planner)
    return Extras(variant, graph=graph)


def _meet(point: Parameters) -> Meet:
    return deffuant_meet if point.rule.linear else compiled_meet(point.rule)


def _name(point: Parameters) -> str | None:
    """Tells `compilations` that the compiler is at work on a user's rule."""
    return cache_name(point.rule) if point.rule.is_own else None


def _plain(run: _Run) -> tuple[Part, None]:
    return plain_loop(run.point.agents, run.point.periodic), None


def _deffuant(run: _Run) -> tuple[Part, Extras]:
    return deffuant_loop, _extras(run)


def _pairs(run: _Run) -> tuple[Part, Extras]:
    point = run.point
    kernel = pair_loop(_meet(point), point.periodic, _name(point))
    return kernel, _extras(run)._replace(index=make_workspace())


def _most_neighbours(point: Parameters, extras: Extras) -> int:
    """That one agent can have in this run."""
    neighbours = extras.variant.neighbours
    if len(neighbours.starts) and not extras.graph:
        return int(np.max(neighbours.stops - neighbours.starts))
    return point.agents - 1


def _general(run: _Run) -> tuple[Part, Extras]:
    point = run.point
    extras = _extras(run)
    choose: Part = as_planned
    move: Part = put
    if point.bias and point.well_mixed:
        ranking = biased_partners.make_ranking(run.opinions, point, run.state.get("order"))
        run.state["order"] = ranking.order
        extras = extras._replace(index=ranking)
        choose = biased_partners.choose_among_all
        move = biased_partners.move_in_order
    elif point.bias:
        choose = biased_partners.choose_among_neighbours
    if point.rule.form == "meet":
        follow_rule = meeting(_meet(point), move)
    elif point.rule.is_model_file:
        follow_rule = model_files.model_turn(point.rule, move)
        stage = model_files.make_stage(point, run.state, _most_neighbours(point, extras))
        extras = extras._replace(stage=stage)
    elif point.well_mixed:
        follow_rule = averaging.listen_to_all
        move = averaging.move_in_buckets
        extras = extras._replace(index=averaging.make_buckets(run.opinions))
    else:
        follow_rule = averaging.listen_to_neighbours
    return general_loop(choose, follow_rule, move, _name(point)), extras


def _rounds(run: _Run) -> tuple[Part, Extras]:
    return rounds.take_rounds, _extras(run)._replace(index=rounds.make_clusters(run.opinions))


@dataclass(frozen=True, eq=False)
class Loop:
    make: Callable[[_Run], tuple[Part, Extras | None]]

    def assemble(
        self, point: Parameters, population: Population, setup: Setup, state: Arrays
    ) -> Machinery:
        if rewiring.ENDS not in state:
            setup = with_connector(setup, population)
        with _ONE_AT_A_TIME:  # or two threads would each compile a loop of their own
            kernel, extras = self.make(_Run(point, population, setup, state))
        address = address_of(kernel, population, setup, extras, 0)
        return Machinery(point, address, population, setup, extras)


GENERAL = Loop(_general)
ROUNDS = Loop(_rounds)  # everyone moves at once, so no other loop can stand in
PLAIN = Loop(_plain)
DEFFUANT = Loop(_deffuant)
PAIRS = Loop(_pairs)

_PLAIN = {*PAPER, *NETWORKS}
_INFLUENCED = {*_PLAIN, *LOCAL_JUMPS, *MEDIA, *ZEALOTS, *OWN_CONFIDENCE}

# The fastest comes first. A model with any other setting is left to the general loop.
FAST_LOOPS = {
    PLAIN: Support("the plain loop", _PLAIN),
    DEFFUANT: Support("the loop for Deffuant's rule", _INFLUENCED - {"boundary"}),
    PAIRS: Support("the loop for pairs", _INFLUENCED | {"rule=meet"}),
}


def support_for(point: Parameters) -> Support:
    """The most that the agents can do under this model's rule."""
    return point.rule.kind.support


def agents_refusal(point: Parameters) -> str:
    return support_for(point).refusal(point) or edges_refusal(point)


def loop_for(point: Parameters, has_rewired: bool = False) -> Loop:
    """The fastest. A graph that has rewired needs the general loop even while W is 0."""
    support_for(point).require(point)
    if point.rule.is_synchronous:
        return ROUNDS
    if not has_rewired:
        for loop, support in FAST_LOOPS.items():
            if not support.unsupported(point):
                return loop
    return GENERAL
