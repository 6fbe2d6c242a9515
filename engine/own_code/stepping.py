"""Calls a model file's `step`, compiled or as ordinary Python, with the walls after each call."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Words
from engine.kernels.compiler import address_of, inner, lean_kernel
from engine.model.parameters import Parameters
from engine.own_code.arrays import arrays_for, stray_node
from engine.own_code.calling import (
    as_agents,
    explained,
    guard_of,
    lost_number,
    named_values,
    rows_of,
)
from engine.own_code.checking.model_files import fault_in_trial
from engine.own_code.compiling.complaints import complaints_explained
from engine.own_code.compiling.failures import attempt, no_failure, noted_failure
from engine.own_code.compiling.loop_limit import ENDLESS
from engine.own_code.compiling.random_numbers import Random
from engine.own_code.compiling.seats import Given, given_by, whole_step
from engine.own_code.faults import RuleError, in_words, mistake_in, mistake_of

u64 = np.uint64


@inner
def _seat_opinions(opinions: Floats, seats: Floats, width: int) -> None:
    """Without traits, the seats are the opinions themselves."""
    if width > 1:
        for agent in range(u64(len(opinions))):
            seats[agent * u64(width)] = opinions[agent]


@inner
def _take_opinions(opinions: Floats, seats: Floats, width: int, periodic: bool) -> bool:
    """Let the walls or the circle act. False if a number is lost; a trait may be infinite."""
    has_nan = False
    if width > 1:
        for at in range(u64(len(seats))):
            has_nan |= math.isnan(seats[at])
        for agent in range(u64(len(opinions))):
            opinions[agent] = seats[agent * u64(width)]
    highest = 1.0 - 2.0**-53 if periodic else 1.0
    all_inside = True
    for agent in range(u64(len(opinions))):
        all_inside &= (opinions[agent] >= 0.0) & (opinions[agent] <= highest)
    if has_nan or all_inside:
        return not has_nan
    for agent in range(u64(len(opinions))):
        opinion = opinions[agent]
        if not abs(opinion) < math.inf:
            return False
        opinions[agent] = opinion - np.floor(opinion) if periodic else min(1.0, max(0.0, opinion))
    return True


@lean_kernel
def _after_plain_call(opinions: Floats, seats: Floats, width: int, periodic: bool) -> bool:
    return _take_opinions(opinions, seats, width, periodic)


class Arguments(NamedTuple):
    address: int  # of the user's compiled code
    opinions: Floats
    seats: Floats
    width: int
    periodic: bool
    words: Words
    given: Given
    failure: Counts


@inner
def call_step(arguments: Arguments, time: float) -> bool:
    """One call, with the walls after it. If it returns False, see `OwnStep.explained`."""
    address, opinions, seats, width, periodic, words, given, failure = arguments
    _seat_opinions(opinions, seats, width)
    if not attempt(address, (seats, time, words, given), failure):
        return False
    return _take_opinions(opinions, seats, width, periodic)


class _Step:
    """It works in place on all that it is given but the traits, which are `traits` from now on."""

    def __init__(self, point: Parameters, opinions: Floats, traits: Floats) -> None:
        self._point = point
        self._opinions = opinions
        self._rows = rows_of(opinions, traits) if point.rule.traits else opinions.reshape(-1, 1)
        self._seats = self._rows.reshape(-1)
        self.traits = self._rows[:, 1:]

    def _make_harmless(self) -> None:
        """After a failure the run is spoilt, but kernels may still be asked to measure it."""
        np.nan_to_num(self._opinions, copy=False).clip(0, 1, out=self._opinions)

    def _lost_number(self, time: float) -> RuleError:
        rule = self._point.rule
        problem = f"{lost_number(rule, self._rows)} in the step from time {time:g}"
        self._make_harmless()
        return fault_in_trial(self._point) or mistake_of(rule, "step", problem)


class OwnStep(_Step):
    """For a kernel to `call_step(arguments, time)`."""

    def __init__(
        self, point: Parameters, opinions: Floats, traits: Floats, words: Words, arrays: Arrays
    ) -> None:
        super().__init__(point, opinions, traits)
        given = given_by(point, "step", arrays)
        with complaints_explained(point.rule, "step"):
            address = address_of(whole_step(point.rule), self._seats, 0.0, words, given)
        width = point.rule.width
        self.arguments = Arguments(
            address, opinions, self._seats, width, point.periodic, words, given, no_failure()
        )

    def explained(self, time: float) -> RuleError:
        rule = self._point.rule
        failure = noted_failure(rule.function("step"), self.arguments.failure)
        if failure is None:
            return self._lost_number(time)
        self._make_harmless()
        error, place = failure
        case = f"at time {time:g}"
        problem = f"{ENDLESS} {case}" if str(error) == ENDLESS else in_words(error, case)
        return mistake_in(rule, "step", place, problem)


class PlainStep(_Step):
    """Of a file that says COMPILE = False."""

    def __init__(
        self, point: Parameters, opinions: Floats, traits: Floats, words: Words, arrays: Arrays
    ) -> None:
        super().__init__(point, opinions, traits)
        self._agents = as_agents(point.rule, self._rows)
        self._function = point.rule.function("step")
        self._guard = guard_of(point.rule)
        asked = arrays_for(point, "step", arrays)
        self._named = named_values(point, "step", 0.0, random=Random(words), **asked)

    def _call(self, time: int) -> None:
        rule = self._point.rule
        if "time" in self._named:
            self._named["time"] = np.float64(time)
        try:
            with self._guard:
                returned = self._function(self._agents, **self._named)
        except (Exception, SystemExit) as error:
            self._make_harmless()
            raise explained(rule, "step", error, time) from None
        if returned is not None:
            self._make_harmless()
            raise mistake_of(rule, "step", "step must return nothing, and set the agents instead")

    def take(self, time: int, count: int) -> None:
        """Make `count` calls, the first at `time`."""
        width = self._point.rule.width
        with np.errstate(all="ignore"):
            for now in range(time, time + count):
                if width > 1:
                    self._rows[:, 0] = self._opinions
                self._call(now)
                if not _after_plain_call(self._opinions, self._seats, width, self._point.periodic):
                    raise self._lost_number(now)


def check_edges(point: Parameters, edges: Any, time: float) -> None:
    """Before a kernel reads edges that `step` may have changed."""
    node = stray_node(edges, point.agents)
    if node is not None:
        problem = (
            f"step has put {node} into edges by time {time:g}, but the agents are numbered from 0 "
            f"to {point.agents - 1}. To drop an edge, join an agent to itself"
        )
        raise mistake_of(point.rule, "step", problem)
