"""A session's history as the arrays of a saved state, in both directions."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from engine.base.arrays import Arrays
from engine.live.frames import Row


def pack_history(rows: Collection[Row]) -> Arrays:
    """NaN stands where there was no equation, or nobody was followed."""
    nobody = np.full(max(0 if row.people is None else len(row.people) for row in rows), math.nan)
    return {
        "time": np.array([row.time for row in rows]),
        "agents": np.array([row.agents for row in rows]),
        "equation": np.array(
            [row.agents * math.nan if row.equation is None else row.equation for row in rows]
        ),
        "g_m": np.array([row.g_m for row in rows]),
        "equation_g_m": np.array([row.equation_g_m for row in rows]),
        "mark": np.array([row.mark for row in rows]),
        "people": np.array([nobody if row.people is None else row.people for row in rows]),
    }


def unpack_history(history: Arrays, bins: int, followed: int) -> Iterator[Row]:
    if not len(history["time"]):
        raise ValueError("the history is empty")
    for at, time in enumerate(history["time"].tolist()):
        agents, equation = (history[name][at].reshape(bins) for name in ("agents", "equation"))
        g_m, equation_g_m = (float(history[name][at]) for name in ("g_m", "equation_g_m"))
        known = None if np.isnan(equation).any() else equation
        people = history["people"][at] if "people" in history else np.empty(0)
        people = people.reshape(followed) if np.isfinite(people).any() else None
        yield Row(time, agents, known, g_m, equation_g_m, str(history["mark"][at]), people)
