"""Rough counts of work, for cutting a batch into chunks and for weighing its progress."""

import math
from functools import lru_cache

import numpy as np

from engine.batch.schedule import Schedule
from engine.model.classes import classes_of
from engine.model.parameters import Parameters
from engine.solvers.equation.grid import usual_cells

OPERATIONS_PER_STEP = 5  # of the equation, in the time of one Monte Carlo step


def slowness(point: Parameters) -> int:
    """About how many plain steps one step of this model costs."""
    if point.bias or not point.rule.is_pairwise:
        return 200 if point.bias and point.well_mixed else 30
    return 3 if point.variants else 1


def monte_carlo_steps(schedule: Schedule, base: Parameters, mu: float, agents: int) -> float:
    """One realization. The last bits of an ensemble's sums depend on this, through its chunks."""
    if schedule.until_frozen:
        return slowness(base) * agents * (3 + min(schedule.time, 18 / mu)) + 1000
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
    return steps * _remoteness(agents) * (1 if base.well_mixed else 2)


def equation_operations(
    schedule: Schedule, base: Parameters, epsilon: float, noise: float, mu: float
) -> float:
    cells = base.grid or usual_cells(base, epsilon, mu)
    # Steps are short while groups form, long afterwards, and none are taken in a steady state.
    moving = min(schedule.time, 500 if schedule.until_frozen else 30 / (noise + 1e-12))
    evaluations = 50 * min(moving, 30) + 3 * moving + 20
    terms = epsilon * cells * (1.5 if mu == 0.5 else 2)
    if not base.variants:
        return evaluations * cells * (terms / 2 + 20) + 20 * cells * schedule.count
    if base.noise_rule == "local" and not schedule.until_frozen:  # such jumps relax a state slowly
        evaluations += 3 * (min(schedule.time, moving / max(1e-6, base.jump_range) ** 2) - moving)
    # A variant's partners differ from the class that meets them, which doubles the terms.
    each = terms * (base.rule.linear or base.media > 0) + 60
    each += 6 * cells if base.rule.is_own else 150 * (not base.rule.is_pairwise)
    classes = len(classes_of(base).bounds)
    return classes * cells * evaluations * each + (20 * cells + 300_000) * schedule.count
