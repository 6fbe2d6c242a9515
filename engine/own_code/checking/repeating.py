"""Refuses ordinary Python that a seed does not repeat: a `setup`, or a `step` that is not compiled.

Such code may draw random numbers of its own, or keep something outside the state of its run.
"""

import numpy as np

from engine.base.arrays import Arrays
from engine.model.parameters import Parameters
from engine.own_code.arrays import arrays_for
from engine.own_code.calling import as_agents, named_values, running
from engine.own_code.checking.trials import drawn, random_words, smaller_models, started, unstarted
from engine.own_code.compiling.random_numbers import Random
from engine.own_code.faults import mistake_of
from engine.own_code.setting_up import call_setup, confine, start_in_python

_CALLS = 3
_ADVICE = (
    "so a seed would not repeat a run. Draw random numbers only from the argument random, and keep "
    "what changes in traits and in arrays from setup, not in variables outside the function"
)


def _differ(first: Arrays, second: Arrays) -> bool:
    if first.keys() != second.keys():
        return True
    return not all(np.array_equal(first[name], second[name], equal_nan=True) for name in first)


class _PlainRun:
    """The first calls of a realization, at the model's own size."""

    def __init__(self, point: Parameters, seed: int) -> None:
        chance = np.random.default_rng(seed)
        self._point = point
        self._rows = unstarted(point, point.agents, chance)
        self._rows[:, 0] = drawn(point.initial, point.agents, chance)
        self._words = random_words(chance)
        if "start" in point.rule.arguments:
            start_in_python(point, self._rows, self._words)
            confine(point, self._rows[:, 0])
        self._arrays = call_setup(point, self._rows, self._words)

    def take_call(self, time: int) -> None:
        point = self._point
        confine(point, self._rows[:, 0])
        arrays = arrays_for(point, "step", self._arrays)
        named = named_values(point, "step", time, random=Random(self._words), **arrays)
        with running(point.rule, "step", time):
            point.rule.function("step")(as_agents(point.rule, self._rows), **named)

    @property
    def state(self) -> Arrays:
        return self._arrays | {"": self._rows}


def _require_of_plain_step(point: Parameters) -> None:
    """The second time, another realization runs in between, as it does on several cores."""
    alone = _PlainRun(point, 0)
    again = _PlainRun(point, 0)
    if _differ(alone.state, again.state):
        role = "setup" if point.rule.has_setup else "start"
        raise mistake_of(
            point.rule, role, f"{role} gave two different starts in a trial, {_ADVICE}"
        )
    for time in range(_CALLS):
        alone.take_call(time)
    other = _PlainRun(point, 1)
    for time in range(_CALLS):
        again.take_call(time)
        other.take_call(time)
    if _differ(alone.state, again.state):
        raise mistake_of(
            point.rule, "step", f"step gave two different results in a trial, {_ADVICE}"
        )


def _require_of_setup(point: Parameters) -> None:
    for small in smaller_models(point):
        chance = np.random.default_rng(0)
        rows = unstarted(small, small.agents, chance)
        words = random_words(chance)
        first = started(small, rows, words)
        second = first and started(small, rows, words)
        if first and second:
            if _differ(first.arrays | {"": first.rows}, second.arrays | {"": second.rows}):
                problem = f"setup gave two different starts in a trial, {_ADVICE}"
                raise mistake_of(point.rule, "setup", problem)
            return


def require_repeatable(point: Parameters) -> None:
    if point.rule.is_compiled:
        _require_of_setup(point)
    else:
        _require_of_plain_step(point)
