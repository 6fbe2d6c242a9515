"""Tells a steady state from a transient, by the halves of the time that is averaged over."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.layout import COSINE, ENTROPY, MEAN, NEIGHBOUR_GAP, RESULTANT, SINE, VARIANCE
from engine.measures.thresholds import SAME_OPINION
from engine.model.parameters import Parameters

MOST_PERIODS = 16
_LEAST_PERIODS_WITH_CHANCE = 8
_NEGLIGIBLE_SHARE = 0.005  # of a measure's value
_NEGLIGIBLE = 1e-5
_SCATTER_SIGMAS = 5.0
_SLOW_SIGMAS = 4.0
_ROUND_OFF = 1e-12
_RENEWALS = 3
_FEW_RESTLESS = 0.01  # of the agents

Verdict = Literal[
    "settled", "drifting", "few_samples", "slow_influence", "not_at_rest", "edges_to_cut"
]


def period_sizes(samples: int) -> Counts:
    """How many of the averaged samples fall in each period.

    Of P periods, number p starts at sample ⌈p × samples / P⌉.
    """
    periods = min(MOST_PERIODS, samples)
    starts = (np.arange(periods + 1) * samples + periods - 1) // periods
    return np.diff(starts)


def _watched(periods: Floats, point: Parameters, with_g_m: bool) -> Iterator[tuple[Floats, float]]:
    """Each measure by period, with how much it fluctuates at one instant, times √N."""
    if with_g_m:
        yield np.exp(periods[:, ENTROPY]) / point.bins, 0.6
    yield periods[:, NEIGHBOUR_GAP], 0.3
    if point.periodic:
        yield 1 - periods[:, RESULTANT], 0.7
    else:
        yield periods[:, MEAN], 0.3
        yield periods[:, VARIANCE], 0.1


def _scatter(values: Floats) -> float:
    """√(Σ r² / (n − 2)), of the residuals r about the straight line of least squares."""
    at = np.arange(len(values)) - (len(values) - 1) / 2
    line = at * np.sum(at * values) / np.sum(at * at)
    residuals = values - values.mean() - line
    return math.sqrt(np.sum(residuals * residuals) / (len(values) - 2))


def _drifts(values: Floats, chance: float | None) -> bool:
    """Whether the means of the two halves differ by more than is allowed.

    `chance` is the slow swing to be expected, or None where nothing causes swings.
    """
    half = len(values) // 2
    early = values[:half].tolist()
    late = values[-half:].tolist()  # lists are quicker than NumPy for so few
    late_mean = sum(late) / half
    change = abs(late_mean - sum(early) / half)
    allowed = max(_NEGLIGIBLE, _NEGLIGIBLE_SHARE * abs(late_mean))
    if chance is None:
        return bool(change > allowed)
    if change <= max(allowed, _SLOW_SIGMAS * chance):
        return False
    error_of_change = _scatter(values[-half:]) * math.sqrt(2 / half)
    return bool(change > _SCATTER_SIGMAS * error_of_change)


def time_to_settle(*rates: float) -> float:
    """3 / r MCS, by when the rarest influence, of rate r, has reached nearly every agent."""
    return _RENEWALS / min(filter(None, rates), default=math.inf)


def _stands_on_points(periods: Floats, point: Parameters) -> bool:
    """Whether the opinions move by far less than a point is wide.

    G_M can jump all the same, as a point creeps onto the edge of a box.
    """
    moments = (COSINE, SINE) if point.periodic else (MEAN, VARIANCE)
    return all(np.ptp(periods[:, moment]) < SAME_OPINION**2 for moment in moments)


def judge_drift(
    periods: Floats,
    point: Parameters,
    opinions: float,
    averaged: tuple[float, float],
    unrest: float,
    can_rewire: bool = False,
) -> Verdict:
    """Judge the means of successive periods of the `averaged` time, over `opinions` agents in all.

    To see no drift is evidence only if the run was long enough to show one.
    """
    start, end = averaged
    rewiring = point.rewiring if can_rewire else 0.0
    needed = time_to_settle(point.noise, point.media, point.zealots, rewiring)
    of_agents = opinions < math.inf
    is_stirred = point.noise > 0 or point.media > 0
    is_pulled = point.zealots > 0 and unrest > 0
    fluctuates = of_agents and (is_stirred or is_pulled)
    fewest_periods = _LEAST_PERIODS_WITH_CHANCE if fluctuates else 2
    if len(periods) < fewest_periods or np.isnan(periods).any():
        return "few_samples"

    # Noise renews the population in 1/m, so slow swings can outlast a period.
    independent_states = max(1.0, (end - start) * point.noise / 8)
    is_resting = of_agents and not unrest and _stands_on_points(periods, point)
    watched = list(_watched(periods, point, with_g_m=not is_resting))
    for values, fluctuation in watched:
        swing = fluctuation / math.sqrt(opinions * independent_states) if point.noise else 0.0
        if _drifts(values, swing if fluctuates else None):
            return "drifting"

    # Another rule than Deffuant's may be at rest among agents who still hear each other.
    is_other_rule = not (point.rule.linear or point.bias)
    stands_still = is_other_rule and all(np.ptp(values) < _ROUND_OFF for values, _ in watched)
    is_at_rest = stands_still or not unrest
    if can_rewire and not is_stirred:
        return "edges_to_cut"
    if of_agents and not is_stirred and is_at_rest:
        return "settled"
    if (start + end) / 2 < needed:
        return "slow_influence"
    if not needed and unrest > _FEW_RESTLESS:
        return "not_at_rest"
    return "settled"
