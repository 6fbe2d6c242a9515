"""Gives the agents of a realization their first values, by a model file's `start` and `setup`."""

import numpy as np

from engine.base.arrays import Arrays, Floats, Words
from engine.model.parameters import Parameters
from engine.own_code.calling import rows_of
from engine.own_code.checking.occasions import Occasion
from engine.own_code.compiling.seats import compiled_call, given_by, on_rows
from engine.own_code.setting_up import call_setup, confine, start_in_python

_STARTS_PER_CALL = 65_536


def _call_start(point: Parameters, opinions: Floats, traits: Floats, words: Words) -> None:
    start_each = on_rows(compiled_call(point.rule, "start"))
    given = given_by(point, "start", {})
    for first in range(0, point.agents, _STARTS_PER_CALL):
        part = slice(first, first + _STARTS_PER_CALL)
        before = words.copy()
        rows = rows_of(opinions[part], traits[part])
        done = start_each(rows, 1, first, 0.0, words, given)
        if done < len(rows):
            rows = rows_of(opinions[part], traits[part])
            start_each(rows[:done], 1, first, 0.0, before, given)  # up to the one that failed
            occasion = Occasion(point, "start", np.array([first + done]), 0.0, before, {})
            raise occasion.explained(rows[done])
        opinions[part] = rows[:, 0]
        traits[part] = rows[:, 1:]
        confine(point, opinions[part])


def start_agents(point: Parameters, opinions: Floats, traits: Floats, words: Words) -> Arrays:
    """Call `start` and then `setup`, in place, with the walls after each. Returns the arrays."""
    rule = point.rule
    has_start = "start" in rule.arguments
    if has_start and rule.is_compiled:
        _call_start(point, opinions, traits, words)
    if rule.is_compiled and not rule.has_setup:
        return call_setup(point, np.empty((0, rule.width)), words)
    rows = rows_of(opinions, traits)
    if has_start and not rule.is_compiled:
        start_in_python(point, rows, words)
        confine(point, rows[:, 0])
    arrays = call_setup(point, rows, words)
    opinions[:] = rows[:, 0]
    traits[:] = rows[:, 1:]
    confine(point, opinions)
    return arrays
