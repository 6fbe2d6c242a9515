"""Counts the jumps between one group and two, in the model of the preset `jumps`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from engine.base.arrays import Floats
from engine.inputs.gate import make_parameters
from engine.measures.layout import VARIANCE
from engine.model.parameters import Parameters
from engine.results.doubts import stay_cautions
from engine.results.stays import FEWEST_DEPARTURES, Bounds, StayCounter, Stays

if TYPE_CHECKING:
    from engine.solvers.solver import Solver

BOUNDS = Bounds("variance", 0.035, 0.06, counts_start=True)  # one group is below, and two above
SAMPLE_EVERY = 10.0  # MCS
BURN_IN = 200.0  # MCS; the variance of an even spread would pass for that of two groups


def has_jumps(model: Parameters) -> bool:
    """Whether it is the preset's model, with any population. For others the bounds may not fit."""
    free = {name: model.value(name) for name in ("agents", "seed", "bins", "grid", "initial")}
    return model == make_parameters({"preset": "jumps"}).having(**free)


def jump_cautions(stays: Stays | None) -> list[str]:
    """As a batch gives them, once there are enough jumps to judge by."""
    if stays is None or stays.switches < FEWEST_DEPARTURES:
        return []
    return stay_cautions(stays, SAMPLE_EVERY)


class JumpCounter:
    """Samples the agents on a clock of its own, so that the explorer's speed changes no count."""

    def __init__(self, now: float, state: Floats | None = None) -> None:
        self._next_sample = math.ceil((now + BURN_IN) / SAMPLE_EVERY) * SAMPLE_EVERY
        self._counter = StayCounter(BOUNDS, None if state is None else state[1:])
        if state is not None:
            self._next_sample = float(state[0])
            if not now <= self._next_sample <= now + BURN_IN + SAMPLE_EVERY:
                raise ValueError("the count of jumps is of another time")

    def state(self) -> Floats:
        return np.append(self._next_sample, self._counter.state())

    def follow(self, agents: "Solver", until: float) -> None:
        """Advance the agents through all the samples that are due by then."""
        while self._next_sample <= until:
            times = np.arange(self._next_sample, until + 1e-9, SAMPLE_EVERY)
            rows = agents.sample(times)
            self._counter.add(times[: len(rows)], rows[:, VARIANCE])
            self._next_sample += len(rows) * SAMPLE_EVERY

    def stays(self) -> Stays:
        return self._counter.stays()
