"""The times of a run, and rough counts of its work, by which a batch is cut and weighed."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.base.arrays import Floats
from engine.model.classes import classes_of
from engine.model.parameters import Parameters
from engine.solvers.equation.grid import usual_cells

MAX_HISTORY_ROWS = 2001
OPERATIONS_PER_STEP = 5  # of the equation, in the time of one Monte Carlo step
CONVERGENCE_OVERHEAD = 100_000  # steps, for each run


@dataclass(frozen=True)
class Schedule:
    """When a run is sampled: at multiples of `every`, and at its end."""

    time: float
    burn_in: float
    every: float
    until_frozen: bool = False
    tolerance: float | None = None  # of a run until converged
    quorum: float = 1.0  # the share of the agents that such a run waits for

    @property
    def ends_early(self) -> bool:
        """Then `time` is only a limit, and only the last state is measured."""
        return self.until_frozen or self.tolerance is not None

    def _first_at(self, time: float) -> int:
        """The number of the first sample at or after that time, whatever the round-off."""
        return math.ceil(time / self.every * (1 - 1e-12))

    @cached_property
    def count(self) -> int:
        return self._first_at(self.time) + 1

    @cached_property
    def averaged_from(self) -> int:
        return self._first_at(self.burn_in)

    @property
    def averaged_count(self) -> int:
        return self.count - self.averaged_from

    @cached_property
    def history_stride(self) -> int:
        """A long run's history keeps only one sample in so many."""
        return max(1, math.ceil((self.count - 1) / (MAX_HISTORY_ROWS - 1)))

    def times(self, start: int, stop: int, stride: int = 1) -> Floats:
        """Of the samples with the numbers in that range."""
        index = np.arange(start, min(stop, self.count), stride)
        return np.where(index == self.count - 1, self.time, index * self.every)

    @cached_property
    def history_times(self) -> Floats:
        return self.times(0, self.count, self.history_stride)


def slowness(point: Parameters) -> int:
    """About how many plain steps one step of this model costs."""
    if point.rule.takes_own_steps and not point.rule.is_compiled:
        return 1000
    if point.rule.form == "listen" and point.well_mixed:
        return 5 * point.agents
    if point.rule.is_model_file and not point.bias:
        return 10
    if point.bias and point.well_mixed:
        return 200
    if point.bias or point.rule.averages:
        return 30
    return 3 if point.variants else 1


def monte_carlo_steps(schedule: Schedule, base: Parameters, mu: float, agents: int) -> float:
    """The work of one realization, in plain steps, with a fixed cost for its start and its end.

    This decides the size of a chunk. So it must never change, or journals would not resume.
    """
    if schedule.until_frozen:
        return slowness(base) * agents * (3 + min(schedule.time, 18 / mu)) + 1000
    if schedule.tolerance is not None:  # only a guess, as convergence cannot be foretold
        mixes_quickly = base.well_mixed and not base.bias
        time = min(schedule.time, (25 if mixes_quickly else 250) / mu)
        return slowness(base) * agents * (time + 1) + CONVERGENCE_OVERHEAD
    sampling = schedule.count * (agents / 2 + 2 * base.bins)
    return slowness(base) * agents * (schedule.time + 1) + sampling + 30_000


@lru_cache(maxsize=1024)
def _remoteness(agents: int) -> float:
    """How much longer a step takes as the opinions outgrow one cache after another."""
    return float(np.interp(math.log10(agents), (4, 5, 6, 7), (1, 1.5, 2.5, 7.5)))


def monte_carlo_effort(
    schedule: Schedule, base: Parameters, epsilon: float, mu: float, agents: int
) -> float:
    """One realization, in the time of a quick step. No result depends on this."""
    steps = monte_carlo_steps(schedule, base, mu, agents)
    if schedule.until_frozen:
        freezing = 2.3 / mu / max(epsilon, 1 / agents) ** 1.15  # MCS, fitted at N = 1000
        steps *= (3 + min(schedule.time, freezing)) / (3 + min(schedule.time, 18 / mu))
    if not base.well_mixed:
        steps *= 2
    return steps * _remoteness(agents)


def equation_operations(
    schedule: Schedule, base: Parameters, epsilon: float, noise: float, mu: float
) -> float:
    """Evaluations of the rates × cells × terms for each cell, and then the samples.

    The numbers are fitted to timings. No result depends on them.
    """
    cells = base.grid or usual_cells(base, epsilon, mu)
    # Steps are short while groups form, long afterwards, and none are taken in a steady state.
    time_to_rest = 500 if schedule.until_frozen else 30 / (noise + 1e-12)
    moving = min(schedule.time, time_to_rest)
    evaluations = 50 * min(moving, 30) + 3 * moving + 20
    terms = epsilon * cells * (1.5 if mu == 0.5 else 2)
    if not base.variants:
        return evaluations * cells * (terms / 2 + 20) + 20 * cells * schedule.count
    if base.noise_rule == "local" and not schedule.until_frozen:  # such jumps relax a state slowly
        diffusing = min(schedule.time, moving / max(1e-6, base.jump_range) ** 2)
        evaluations += 3 * (diffusing - moving)
    # A variant's partners differ from the class that meets them, which doubles the terms.
    each = 60.0
    if base.rule.linear or base.media:
        each += terms
    if base.rule.needs_table:
        each += 6 * cells
    elif base.rule.averages:
        each += 150
    classes = len(classes_of(base).bounds)
    return classes * cells * evaluations * each + (20 * cells + 300_000) * schedule.count
