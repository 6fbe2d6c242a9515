"""Refuses ordinary Python that a seed does not repeat: a `setup`, or a `step` that is not compiled.

Such code may draw random numbers of its own, or keep something outside the state of its run.
"""

import inspect
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.bytecode import names_mentioned
from engine.model.parameters import Parameters
from engine.model.rules.kinds import STARTING
from engine.model.rules.rule import Rule
from engine.own_code.arrays import arrays_for
from engine.own_code.calling import as_agents, named_values, running
from engine.own_code.checking.trials import (
    Trial,
    drawn,
    random_words,
    smaller_models,
    started,
    unstarted,
)
from engine.own_code.compiling.random_numbers import Random
from engine.own_code.faults import RuleError, mistake_of
from engine.own_code.functions import values_read, with_helpers
from engine.own_code.identity.values import text_of
from engine.own_code.setting_up import call_setup, confine, start_in_python

_CALLS = 3
_ADVICE = (
    "so a seed would not repeat a run. Draw random numbers only from the argument random, and keep "
    "what changes in traits and in arrays from setup, not in variables outside the function"
)

_kept_outside: dict[Rule, tuple[str, ...]] = {}


class _State(NamedTuple):
    rows: Floats
    arrays: Arrays


def _may_leave_unset(rule: Rule) -> bool:
    """An array from `np.empty` holds whatever was in the memory, which is no fault."""
    helpers = with_helpers(rule.function("setup"), compiled=False) if rule.has_setup else []
    return any({"empty", "empty_like"} & {*names_mentioned(each.__code__)} for each in helpers)


def _differ(rule: Rule, first: _State | Trial, second: _State | Trial) -> bool:
    if first.arrays.keys() != second.arrays.keys():
        return True
    pairs = [(first.rows, second.rows)]
    if not _may_leave_unset(rule):
        pairs += [(array, second.arrays[name]) for name, array in first.arrays.items()]
    return not all(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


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
    def state(self) -> _State:
        return _State(self._rows, self._arrays)


def _values_outside(rule: Rule) -> dict[str, str]:
    roles = [role for role in ("step", *STARTING) if role in rule.arguments]
    functions = [each for role in roles for each in with_helpers(rule.function(role), False)]
    return {
        name: text_of(value)
        for function in functions
        for name, value in values_read(function, compiled=False).items()
        if not inspect.isfunction(value)
    }


def kept_outside(point: Parameters) -> tuple[str, ...]:
    """The variables outside its functions that a plain `step`, or its start, changes in a trial.

    All realizations share those, and no saved state holds them. That is harmless only for a cache.
    """
    rule = point.rule
    if rule.is_compiled or not rule.is_loaded:
        return ()
    if rule not in _kept_outside:  # a second trial would find a cache filled
        before = _values_outside(rule)
        with suppress(RuleError):  # which stops the run
            _PlainRun(point, 0).take_call(0)
        after = _values_outside(rule)
        _kept_outside[rule] = tuple(name for name in before if before[name] != after.get(name))
    return _kept_outside[rule]


def _require_of_plain_step(point: Parameters) -> None:
    """The second time, another realization runs in between, as it does on several cores."""
    kept_outside(point)  # it must see those variables before any trial does
    alone = _PlainRun(point, 0)
    again = _PlainRun(point, 0)
    if _differ(point.rule, alone.state, again.state):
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
    if _differ(point.rule, alone.state, again.state):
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
            if _differ(point.rule, first, second):
                problem = f"setup gave two different starts in a trial, {_ADVICE}"
                raise mistake_of(point.rule, "setup", problem)
            return


def require_repeatable(point: Parameters) -> None:
    if point.rule.is_compiled:
        _require_of_setup(point)
    else:
        _require_of_plain_step(point)
