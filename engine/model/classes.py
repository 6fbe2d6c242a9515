"""The master equation's classes: the free agents who share a confidence. Zealots are in none."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.model.distributions import Distribution, Measured, resolved
from engine.model.parameters import Parameters

QUANTILE_CLASSES = 16
_MOST_EXACT = 32  # values in data; those written out after at: are always exact
_FINE_CELLS = 32_000


@dataclass(frozen=True, eq=False)
class Classes:
    bounds: Floats
    shares: Floats  # of the free agents
    starts: tuple[Distribution, ...]
    is_exact: bool = True


def _sorted_into_classes(
    values: Floats, weights: Floats, keep_all: bool = False
) -> tuple[Counts, Floats, Floats, bool]:
    """Each value's class, the classes' mean bounds and shares, and whether no two were merged."""
    bounds, member = np.unique(values, return_inverse=True)
    shares = np.bincount(member, weights) / weights.sum()
    if keep_all or len(bounds) <= _MOST_EXACT:
        return member, bounds, shares, True
    middles = np.cumsum(shares) - shares / 2
    quantile = (middles * QUANTILE_CLASSES).astype(np.int64)
    _, merged = np.unique(np.minimum(quantile, QUANTILE_CLASSES - 1), return_inverse=True)
    totals = np.bincount(merged, shares).astype(np.float64)
    return merged[member], np.bincount(merged, shares * bounds) / totals, totals, False


@lru_cache(maxsize=8)
def _drawn_from(distribution: Distribution, is_listed: bool) -> tuple[Floats, Floats, bool]:
    source = resolved(distribution)
    if isinstance(source, Measured) and source.is_points:
        values, _, weights = source.slices[source.slices[:, 2] > 0].T
        _, bounds, shares, is_exact = _sorted_into_classes(values, weights, is_listed)
        return bounds, shares, is_exact
    weights = source.cell_masses(_FINE_CELLS)
    filled = np.flatnonzero(weights > 0)
    centres = (filled + 0.5) / _FINE_CELLS
    _, bounds, shares, _ = _sorted_into_classes(centres, weights[filled])
    return bounds, shares, False


def classes_of(parameters: Parameters) -> Classes:
    start = parameters.initial
    if isinstance(start, Measured) and (start.bounds is not None or start.zealous is not None):
        is_free = start.slices[:, 2] > 0
        if start.zealous is not None and (is_free & ~start.zealous).any():
            is_free &= ~start.zealous
        free = start.slices[is_free]
        if start.bounds is not None:
            member, bounds, shares, exact = _sorted_into_classes(start.bounds[is_free], free[:, 2])
            starts = tuple(Measured(start.label, free[member == k]) for k in range(len(bounds)))
            return Classes(bounds, shares, starts, exact)
        start = Measured(start.label, free)
    source = parameters.epsilon_from
    if source is None:
        return Classes(np.array([parameters.epsilon]), np.ones(1), (start,))
    bounds, shares, exact = _drawn_from(source, str(source).startswith("at:"))
    return Classes(bounds, shares, (start,) * len(bounds), exact)


def zealots_of(parameters: Parameters) -> Distribution:
    start = parameters.initial
    if parameters.zealots and isinstance(start, Measured) and start.zealous is not None:
        return Measured(start.label, start.slices[start.zealous])
    return parameters.zealots_from
