"""The turn of a model file in the general loop: seat the agents, call the user's step, and put
back what it has changed."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Indices, Words
from engine.kernels.compiler import inner
from engine.kernels.generator import next_below, next_uniform
from engine.kernels.planning import ANY_PAIR, BY_EDGE, STEPS_TAKEN, Population, Setup
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.arrays import arrays_in, names_of_arrays
from engine.own_code.checking.occasions import Occasion
from engine.own_code.compiling.seats import Given, compiled_call, given_by, seat_width
from engine.solvers.agents.influences import Variant, confined, is_zealot

Part = Callable[..., Any]

u64 = np.uint64

_SEATS_TAKEN, _STEP = range(2)


class Stage(NamedTuple):
    traits: Floats  # those of one agent after another's
    random: Words  # a generator of the model's own, so that its draws leave the noise as it is
    given: Given
    members: Indices  # who takes part in this step
    is_member: Any  # for each agent, while a group is drawn
    seats: Floats  # see `own_code.compiling.seats`
    whole_seats: Counts  # the same memory, for each agent's `index`
    fault: Counts  # of a step that has failed: how many were seated, and its number; else 0


def make_stage(point: Parameters, state: Arrays, most_neighbours: int) -> Stage:
    form = point.rule.form
    most = {"interact": 2, "listen": 1 + most_neighbours, "discuss": point.group_size}[form]
    seats = np.zeros(most * seat_width(point.rule, form))
    return Stage(
        state["own_traits"].reshape(-1),
        state["own_random"],
        given_by(point, form, arrays_in(state)),
        np.zeros(most, np.uint32),
        np.zeros(point.agents if form == "discuss" else 0, np.bool_),
        seats,
        seats.view(np.int64),
        np.zeros(2, np.int64),
    )


def raise_fault(point: Parameters, stage: Stage) -> None:
    """If a step has failed, say at which line. No later one has followed the rule."""
    count, step = stage.fault.tolist()
    if not count:
        return
    stage.fault[:] = 0
    rule = point.rule
    arrays = dict(zip(names_of_arrays(rule, rule.form), stage.given.arrays, strict=True))
    members = stage.members[:count].astype(np.int64)
    rows = stage.seats.reshape(len(stage.members), -1)[:count, : rule.width]
    occasion = Occasion(point, rule.form, members, step / point.agents, stage.random, arrays)
    raise occasion.explained(rows.ravel())


# Each of these three fills `members` around the agent and its partner, and returns their number.


@inner
def _pair(setup: Setup, variant: Variant, stage: Stage, agent: int, partner: int) -> int:
    # The two ends of an edge come in a fixed order, unless the bias has chosen the partner.
    if setup.pairing == BY_EDGE and not variant.settings.bias and next_uniform(stage.random) < 0.5:
        stage.members[0] = partner
        stage.members[1] = agent
    else:
        stage.members[0] = agent
        stage.members[1] = partner
    return 2


@inner
def _audience(setup: Setup, variant: Variant, stage: Stage, agent: int, _: int) -> int:
    stage.members[0] = agent
    if setup.pairing == ANY_PAIR:
        for other in range(u64(setup.agents - 1)):
            stage.members[other + u64(1)] = other + u64(other >= u64(agent))
        return setup.agents
    near = variant.neighbours
    first = near.starts[agent]
    degree = int(np.int64(near.stops[agent] - near.starts[agent]))
    for at in range(degree):
        stage.members[at + 1] = near.links[first + at]
    return degree + 1


@inner
def _group(setup: Setup, variant: Variant, stage: Stage, agent: int, partner: int) -> int:
    members = stage.members
    is_member = stage.is_member
    near = variant.neighbours
    is_mixed = setup.pairing == ANY_PAIR
    if is_mixed:
        choices = setup.agents
        wanted = min(len(members), choices)
    else:
        choices = int(np.int64(near.stops[agent] - near.starts[agent]))
        wanted = min(len(members), choices + 1)
    members[0] = agent
    members[1] = partner
    is_member[agent] = is_member[partner] = True
    count = 2
    while count < wanted:
        drawn = u64(next_below(stage.random, choices))
        other = drawn if is_mixed else u64(near.links[near.starts[agent] + drawn])
        if not is_member[other]:
            members[count] = other
            is_member[other] = True
            count += 1
    for seat in range(count):
        is_member[members[seat]] = False
    return count


@lru_cache(maxsize=16)
def model_turn(rule: Rule, move: Part) -> Part:
    """`move` is the loop's way to give an agent another opinion."""
    gather = {"interact": _pair, "listen": _audience, "discuss": _group}[rule.form]
    step = compiled_call(rule, rule.form)
    traits = len(rule.traits)
    width = seat_width(rule, rule.form)
    has_index = rule.has_index
    all_may_change = rule.form != "listen"

    def take_seats(opinions: Floats, stage: Stage, count: int) -> None:
        for seat in range(count):
            member = stage.members[u64(seat)]
            stage.seats[u64(seat * width)] = opinions[member]
            if has_index:
                stage.whole_seats[u64(seat * width + width - 1)] = member
            for trait in range(traits):
                stage.seats[u64(seat * width + 1 + trait)] = stage.traits[
                    u64(member * traits + trait)
                ]

    seat_all = inner(take_seats)

    def take_turn(
        population: Population,
        setup: Setup,
        variant: Variant,
        index: Any,
        stage: Stage,
        agent: int,
        partner: int,
    ) -> None:
        if agent == partner or stage.fault[_SEATS_TAKEN]:
            return
        opinions = population.opinions
        seats = stage.seats
        random = stage.random
        count = gather(setup, variant, stage, agent, partner)
        number = population.clock[STEPS_TAKEN]
        seat_all(opinions, stage, count)
        before = random[-4], random[-3], random[-2], random[-1]  # all that a draw changes
        if not step(seats, count, 0, number / setup.agents, random, stage.given):
            # All but the model's arrays is put back, so that Python can take the step again.
            seat_all(opinions, stage, count)
            random[-4], random[-3], random[-2], random[-1] = before
            stage.fault[_SEATS_TAKEN] = count
            stage.fault[_STEP] = number
            return
        for seat in range(count if all_may_change else 1):
            member = stage.members[u64(seat)]
            if not is_zealot(member, variant):
                move(opinions, index, member, confined(seats[u64(seat * width)], setup.periodic))
                for trait in range(traits):
                    stage.traits[u64(member * traits + trait)] = seats[
                        u64(seat * width + 1 + trait)
                    ]

    return inner(take_turn)
