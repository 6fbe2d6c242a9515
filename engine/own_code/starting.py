"""Calls a model file's `start`, which gives the agents of a realization their first values."""

import numpy as np

from engine.base.arrays import Floats, Words
from engine.model.parameters import Parameters
from engine.own_code.checking.seats import Occasion
from engine.own_code.compiling.seats import compiled_call, given_by, on_rows

_STARTS_PER_CALL = 65_536


def call_start(point: Parameters, opinions: Floats, traits: Floats, random: Words) -> None:
    """For each agent, in place. The walls, or the circle, act on the opinions that it sets."""
    start_each = on_rows(compiled_call(point.rule, "start"))
    given = given_by(point)
    for first in range(0, point.agents, _STARTS_PER_CALL):
        part = slice(first, first + _STARTS_PER_CALL)
        before = random.copy()
        rows = np.column_stack([opinions[part], traits[part]])
        done = start_each(rows, 1, first, 0.0, random, given)
        if done < len(rows):
            rows = np.column_stack([opinions[part], traits[part]])
            start_each(rows[:done], 1, first, 0.0, before, given)  # up to the one that failed
            raise Occasion(point, "start", first + done, 0.0, before).explained(rows[done])
        started = rows[:, 0]
        opinions[part] = started - np.floor(started) if point.periodic else started.clip(0, 1)
        traits[part] = rows[:, 1:]
