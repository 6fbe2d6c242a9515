"""The turn of a model file in the general loop: seat the agents, call the user's step, and put
back what it has changed."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Indices, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import (
    GENERATOR_WORDS,
    LANE_WORDS,
    next_below,
    next_uniform,
    seed_generator,
)
from engine.kernels.planning import ANY_PAIR, BY_EDGE, STEPS_TAKEN, Population, Setup
from engine.kernels.sampling import Sampler, draw_population
from engine.model.distributions import Measured
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.measuring import Agents
from engine.own_code.model_calls import (
    Given,
    Occasion,
    agent_type,
    check_model_file,
    compiled_call,
    given_by,
    on_rows,
)
from engine.solvers.agents.influences import Variant, confined, is_zealot
from engine.solvers.agents.setup import sampler_of

Part = Callable[..., Any]

u64 = np.uint64

_STARTS_PER_CALL = 65_536
_SEATS_TAKEN, _STEP = range(2)


class Stage(NamedTuple):
    traits: Floats  # those of one agent after another's
    random: Words  # a generator of the model's own, so that its draws leave the noise as it is
    given: Given
    members: Indices  # who takes part in this step
    is_member: Any  # for each agent, while a group is drawn
    seats: Floats  # see `model_calls`
    fault: Counts  # of a step that has failed: how many were seated, and its number; else 0


def model_shapes(point: Parameters) -> dict[str, tuple[tuple[int, ...], type]]:
    """The arrays that a model file adds to the state of a run."""
    return {
        "own_traits": ((point.agents, len(point.rule.traits)), np.float64),
        "own_random": ((GENERATOR_WORDS,), np.uint64),
    }


@kernel
def _seed(random: Words, generator: Words) -> None:
    seed_generator(random, generator[LANE_WORDS:], 0)


@kernel
def _deal(random: Words, sampler: Sampler, values: Floats) -> None:
    draw_population(random, sampler, values, True)


def _call_start(point: Parameters, opinions: Floats, traits: Floats, random: Words) -> None:
    start_each, given = on_rows(compiled_call(point.rule, "start")), given_by(point)
    for first in range(0, point.agents, _STARTS_PER_CALL):
        part, before = slice(first, first + _STARTS_PER_CALL), random.copy()
        rows = np.column_stack([opinions[part], traits[part]])
        if (done := start_each(rows, 1, first, 0.0, random, given)) < len(rows):
            rows = np.column_stack([opinions[part], traits[part]])
            start_each(rows[:done], 1, first, 0.0, before, given)  # up to the one that failed
            raise Occasion(point, "start", first + done, 0.0, before).explained(rows[done])
        started = rows[:, 0]
        opinions[part] = started - np.floor(started) if point.periodic else started.clip(0, 1)
        traits[part] = rows[:, 1:]


def start_model(point: Parameters, opinions: Floats, generator: Words) -> Arrays:
    """Deal the TRAITS, and call `start` for each agent. Nothing is drawn from `generator`."""
    check_model_file(point)
    state: Arrays = {name: np.zeros(*shape) for name, shape in model_shapes(point).items()}
    traits, random = state["own_traits"], state["own_random"]
    _seed(random, generator)
    for column, (_, start) in enumerate(point.rule.traits):
        if isinstance(start, float):
            traits[:, column] = start
            continue
        # Points and counts keep their exact shares only if all are dealt at once.
        most = point.agents if isinstance(start, Measured) else _STARTS_PER_CALL
        for first in range(0, point.agents, most):
            _deal(random, sampler_of(start), values := np.empty(min(most, point.agents - first)))
            traits[first : first + most, column] = values
    if "start" in point.rule.arguments:
        _call_start(point, opinions, traits, random)
    return state


def agents_of(point: Parameters, opinions: Floats, state: Arrays) -> Agents:
    """A copy of the agents as a user's functions see them, under any rule."""
    columns = [opinions, state["own_traits"]] if point.rule.traits else [opinions]
    return np.column_stack(columns).view(agent_type(point.rule))[:, 0].view(np.recarray)


def make_stage(point: Parameters, state: Arrays, most_neighbours: int) -> Stage:
    form = point.rule.form
    most = {"interact": 2, "listen": 1 + most_neighbours, "discuss": point.group_size}[form]
    return Stage(
        state["own_traits"].reshape(-1),
        state["own_random"],
        given_by(point),
        np.zeros(most, np.uint32),
        np.zeros(point.agents if form == "discuss" else 0, np.bool_),
        np.zeros(most * (1 + len(point.rule.traits))),
        np.zeros(2, np.int64),
    )


def raise_fault(point: Parameters, stage: Stage) -> None:
    """If a step has failed, say at which line. No later one has followed the rule."""
    count, step = stage.fault.tolist()
    if count:
        stage.fault[:] = 0
        occasion = Occasion(point, point.rule.form, 0, step / point.agents, stage.random)
        raise occasion.explained(stage.seats[: count * (1 + len(point.rule.traits))])


# Each of these three fills `members` around the agent and its partner, and returns their number.


@inner
def _pair(setup: Setup, variant: Variant, stage: Stage, agent: int, partner: int) -> int:
    # The two ends of an edge come in a fixed order, unless the bias has chosen the partner.
    if setup.pairing == BY_EDGE and not variant.settings.bias and next_uniform(stage.random) < 0.5:
        stage.members[0], stage.members[1] = partner, agent
    else:
        stage.members[0], stage.members[1] = agent, partner
    return 2


@inner
def _audience(setup: Setup, variant: Variant, stage: Stage, agent: int, _: int) -> int:
    stage.members[0] = agent
    if setup.pairing == ANY_PAIR:
        for other in range(u64(setup.agents - 1)):
            stage.members[other + u64(1)] = other + u64(other >= u64(agent))
        return setup.agents
    near = variant.neighbours
    first, degree = near.starts[agent], int(np.int64(near.stops[agent] - near.starts[agent]))
    for at in range(degree):
        stage.members[at + 1] = near.links[first + at]
    return degree + 1


@inner
def _group(setup: Setup, variant: Variant, stage: Stage, agent: int, partner: int) -> int:
    members, is_member, is_mixed = stage.members, stage.is_member, setup.pairing == ANY_PAIR
    near = variant.neighbours
    choices = setup.agents if is_mixed else int(np.int64(near.stops[agent] - near.starts[agent]))
    count, wanted = 2, min(len(members), choices if is_mixed else choices + 1)
    members[0], members[1] = agent, partner
    is_member[agent] = is_member[partner] = True
    while count < wanted:
        drawn = u64(next_below(stage.random, choices))
        other = drawn if is_mixed else u64(near.links[near.starts[agent] + drawn])
        if not is_member[other]:
            members[count], is_member[other], count = other, True, count + 1
    for seat in range(count):
        is_member[members[seat]] = False
    return count


@lru_cache(maxsize=16)
def model_turn(rule: Rule, move: Part) -> Part:
    """`move` is the loop's way to give an agent another opinion."""
    gather = {"interact": _pair, "listen": _audience, "discuss": _group}[rule.form]
    step, traits = compiled_call(rule, rule.form), len(rule.traits)
    all_may_change, width = rule.form != "listen", 1 + traits

    def take_seats(opinions: Floats, stage: Stage, count: int) -> None:
        for seat in range(count):
            member = stage.members[u64(seat)]
            stage.seats[u64(seat * width)] = opinions[member]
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
        opinions, seats, random = population.opinions, stage.seats, stage.random
        count, number = gather(setup, variant, stage, agent, partner), population.clock[STEPS_TAKEN]
        seat_all(opinions, stage, count)
        before = random[-4], random[-3], random[-2], random[-1]
        if not step(seats, count, 0, number / setup.agents, random, stage.given):
            # All is put back as it was, so that Python can take the step again.
            seat_all(opinions, stage, count)
            random[-4], random[-3], random[-2], random[-1] = before
            stage.fault[_SEATS_TAKEN], stage.fault[_STEP] = count, number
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
