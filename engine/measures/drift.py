"""Tells a steady state from a transient, by the halves of the time that is averaged over."""

import math
from collections.abc import Iterator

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


def has_settled(periods: Floats, point: Parameters, opinions: float, span: float) -> bool | None:
    """Judge the means of successive periods, over `span` MCS and `opinions` agents in all runs.

    None if there are too few periods to tell.
    """
    by_chance = point.noise > 0 and opinions < math.inf
    if len(periods) < (_LEAST_PERIODS_WITH_CHANCE if by_chance else 2) or np.isnan(periods).any():
        return None
    half = len(periods) // 2
    for values, fluctuation in _watched(periods, point):
        early, late = values[:half], values[-half:]
        allowed = max(_NEGLIGIBLE, _NEGLIGIBLE_SHARE * abs(late.mean()))
        if by_chance:
            # Noise renews the population in 1/m, so slow swings can outlast a period.
            renewals = max(1.0, span * point.noise / 8)
            slow = _SLOW_SIGMAS * fluctuation / math.sqrt(opinions * renewals)
            allowed = max(allowed, slow, _SCATTER_SIGMAS * _scatter(late) * math.sqrt(2 / half))
        if abs(late.mean() - early.mean()) > allowed:
            return False
    return True
