"""Tells a steady state from a transient, by the halves of the time that is averaged over."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.layout import ENTROPY, MEAN, NEIGHBOUR_GAP, RESULTANT, VARIANCE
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

Verdict = Literal["settled", "drifting", "few_samples", "slow_influence", "not_at_rest"]


def period_sizes(samples: int) -> Counts:
    """How many of the averaged samples fall in each period."""
    periods = min(MOST_PERIODS, samples)
    return np.diff(-(-np.arange(periods + 1) * samples // periods))


def _watched(periods: Floats, point: Parameters) -> Iterator[tuple[Floats, float]]:
    """Each measure by period, with how much it fluctuates at one instant, times √N."""
    yield np.exp(periods[:, ENTROPY]) / point.bins, 0.6
    yield periods[:, NEIGHBOUR_GAP], 0.3
    if point.periodic:
        yield 1 - periods[:, RESULTANT], 0.7
    else:
        yield periods[:, MEAN], 0.3
        yield periods[:, VARIANCE], 0.1


def _scatter(values: Floats) -> float:
    """The standard deviation about a straight line."""
    at = np.arange(len(values)) - (len(values) - 1) / 2
    residuals = values - values.mean() - at * np.sum(at * values) / np.sum(at * at)
    return math.sqrt(np.sum(residuals * residuals) / (len(values) - 2))


def _drifts(values: Floats, chance: float | None) -> bool:
    """`chance` is the slow swing to be expected, or None where nothing causes swings."""
    half = len(values) // 2
    early, late = values[:half], values[-half:]
    allowed = max(_NEGLIGIBLE, _NEGLIGIBLE_SHARE * abs(late.mean()))
    if chance is not None:
        scatter = _scatter(late) * math.sqrt(2 / half)
        allowed = max(allowed, _SLOW_SIGMAS * chance, _SCATTER_SIGMAS * scatter)
    return bool(abs(late.mean() - early.mean()) > allowed)


def time_to_settle(noise: float, media: float, zealots: float) -> float:
    """The MCS until the rarest of these influences has reached nearly every agent."""
    return _RENEWALS / min((rate for rate in (noise, media, zealots) if rate), default=math.inf)


def judge_drift(
    periods: Floats,
    point: Parameters,
    opinions: float,
    averaged: tuple[float, float],
    unrest: float,
) -> Verdict:
    """Judge the means of successive periods of the `averaged` time, over `opinions` agents in all.

    To see no drift is evidence only if the run was long enough to show one.
    """
    (start, end), needed = averaged, time_to_settle(point.noise, point.media, point.zealots)
    is_finite = opinions < math.inf
    by_chance = is_finite and needed > 0 and (point.noise > 0 or point.media > 0 or unrest > 0)
    if len(periods) < (_LEAST_PERIODS_WITH_CHANCE if by_chance else 2) or np.isnan(periods).any():
        return "few_samples"
    # Noise renews the population in 1/m, so slow swings can outlast a period.
    swings = math.sqrt(opinions * max(1.0, (end - start) * point.noise / 8))
    watched = list(_watched(periods, point))
    for values, fluctuation in watched:
        swing = fluctuation / swings if point.noise else 0.0
        if _drifts(values, swing if by_chance else None):
            return "drifting"
    # Another rule than Deffuant's may be at rest among agents who still hear each other.
    is_constant = all(np.ptp(values) < _ROUND_OFF for values, _ in watched)
    stands_still = is_constant and not (point.rule.linear or point.bias)
    if is_finite and not (point.noise or point.media) and (stands_still or not unrest):
        return "settled"
    if (start + end) / 2 < needed:
        return "slow_influence"
    return "not_at_rest" if not needed and unrest > _FEW_RESTLESS else "settled"
