"""The moments of an order parameter x, their errors, and whether the runs were long enough.

A run leaves a few numbers in the records, whatever its length. Its averaged time is cut into equal
periods, since the scatter of their means tells how long x remembers its past.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import column_of
from engine.batch.saving.records import Records
from engine.batch.schedule import Schedule
from engine.batch.tally import BY_PEAKS
from engine.batch.trackers.moments import COLUMNS, period_count

KEYS = ("order_parameter_mean", "susceptibility", "binder_cumulant")
_LENGTH_OF_A_RUN = 20  # correlation times, at least, after the burn-in
_LENGTH_OF_BURN_IN = 3  # correlation times, at least
_CLEAR_DRIFT = 4  # standard errors
_AT_REST = 1e-6  # the share of the variance that lies within runs which have stopped moving

_Blocks = Callable[
    [], Iterator[Floats]
]  # each has a row for each of COLUMNS, a column for each run


def _terms(block: Floats, origin: float) -> Floats:
    """Each run's means of x − c, (x − c)², x² and x⁴. A c near ⟨x⟩ keeps round-off small."""
    mean, variance, fourth_moment = block[:3]
    shifted = mean - origin
    return np.array([shifted, variance + shifted**2, variance + mean**2, fourth_moment])


def _estimates(terms: Floats, origin: float, agents: int) -> Floats:
    """⟨x⟩, the susceptibility N (⟨x²⟩ − ⟨x⟩²), and Binder's cumulant 1 − ⟨x⁴⟩ / (3 ⟨x²⟩²)."""
    shifted, shifted_square, square, fourth_moment = terms
    susceptibility = agents * np.maximum(0.0, shifted_square - shifted**2)
    cumulant = 1 - fourth_moment / (3 * square**2)
    return np.array([origin + shifted, susceptibility, cumulant])


def jackknife(blocks: _Blocks, runs: int, agents: int) -> tuple[Floats, Floats]:
    """The values of KEYS, pooled over all runs, and their standard errors.

    With θᵢ for a value without run i, and θ̄ for the mean of those n values,

        error² = (n − 1) / n × Σᵢ (θᵢ − θ̄)².
    """
    origin = float(next(blocks())[0, 0])
    total = np.zeros(4)
    for block in blocks():
        total += _terms(block, origin).sum(axis=1)
    values = _estimates(total / runs, origin, agents)
    if runs == 1:
        return values, np.full(len(KEYS), np.nan)
    changes = np.zeros(len(KEYS))
    squared_changes = np.zeros(len(KEYS))
    for block in blocks():
        without_each = (total[:, None] - _terms(block, origin)) / (runs - 1)
        change = _estimates(without_each, origin, agents) - values[:, None]
        changes += change.sum(axis=1)
        squared_changes += (change**2).sum(axis=1)
    deviations = np.maximum(0.0, squared_changes - changes**2 / runs)
    return values, np.sqrt(deviations * (runs - 1) / runs)


def _share_kept_by_mean(samples: float, memory: float) -> float:
    """The variance of the mean of n successive samples, over that of one.

    If their correlation falls by the factor φ = exp(−1 / memory) from one to the next, it is

        [(1 + φ) / (1 − φ) − 2 φ (1 − φⁿ) / (n (1 − φ)²)] / n.
    """
    factor = math.exp(-1 / memory)
    loss = -math.expm1(-1 / memory)
    whole_loss = -math.expm1(-samples / memory)
    return ((1 + factor) / loss - 2 * factor * whole_loss / (samples * loss**2)) / samples


def correlation_time(share: float, schedule: Schedule) -> float:
    """The τ at which the mean of a period keeps that share of the variance, found by bisection.

    It is 0 for independent samples, and never more than the averaged time.
    """
    samples = schedule.averaged_count / period_count(schedule)
    if share <= 1 / samples:
        return 0.0
    low = 0.0
    high = schedule.averaged_count - 1.0
    for _ in range(50):
        middle = (low + high) / 2
        if _share_kept_by_mean(samples, middle) < share:
            low = middle
        else:
            high = middle
    return high * schedule.every


def _length_of_runs(
    blocks: _Blocks, runs: int, mean: float, schedule: Schedule, has_noise: bool
) -> dict[str, Any]:
    """The correlation time, and whether the averaged time and the burn-in are too short."""
    if period_count(schedule) < 2:
        return {}
    totals = np.zeros(5)
    for block in blocks():
        means, variances, _, scatters, drifts = block
        totals += np.sum([variances, scatters, (means - mean) ** 2, drifts, drifts**2], axis=1)
    within_runs, scatter, between_runs, drift, squared_drift = (totals / runs).tolist()
    variance = within_runs + between_runs
    has_stopped = not has_noise and within_runs <= _AT_REST * variance
    if has_stopped or math.sqrt(variance) <= 1e-12 * abs(mean):
        return {"too_short": False, "still_relaxing": False}

    periods = runs * period_count(schedule)
    within_periods = max(0.0, within_runs - scatter)
    between_periods = (scatter + between_runs) * periods / (periods - 1)
    time = correlation_time(between_periods / (within_periods + between_periods), schedule)

    # A drift is the gap between two halves of a run. Few runs may agree on it by chance.
    expected_variance = 4 * between_periods / period_count(schedule)
    seen_variance = (squared_drift - drift**2) * runs / max(1, runs - 1)
    drift_error = math.sqrt(max(expected_variance, seen_variance) / runs)
    is_drifting = abs(drift) > _CLEAR_DRIFT * drift_error
    return {
        "correlation_time": time,
        "too_short": schedule.time - schedule.burn_in < _LENGTH_OF_A_RUN * time,
        "still_relaxing": is_drifting or schedule.burn_in < _LENGTH_OF_BURN_IN * time,
    }


def fluctuations(
    batch: Batch, ensemble: Ensemble, stop: int, records: Records, by_peaks: bool
) -> dict[str, Any]:
    """A result's fields on its order parameter. `by_peaks` is for the groups of last states."""
    key = batch.order_parameter
    assert key is not None
    point = ensemble.stops[stop]
    runs = ensemble.realizations
    table = ("runs", ensemble.index, stop)

    def blocks() -> Iterator[Floats]:
        if not batch.schedule.ends_early:
            for block in records.blocks(table, COLUMNS, runs):
                yield np.array([*block.values()])
            return
        column = column_of(key, batch)
        sources = {column: (f"{BY_PEAKS}.{column}", column)} if by_peaks else None
        for block in records.blocks(table, [column], runs, sources):
            last = block[column]
            yield np.array([last, np.zeros(len(last)), last**4])

    with np.errstate(all="ignore"):  # a null sample, or x = 0 throughout, ends as NaN
        values, errors = jackknife(blocks, runs, point.agents)
    found: dict[str, Any] = {}
    for name, value, error in zip(KEYS, values.tolist(), errors.tolist(), strict=True):
        found[name] = value if math.isfinite(value) else None
        found[f"{name}_stderr"] = error if math.isfinite(value + error) else None
    if found["susceptibility"] is not None and not batch.schedule.ends_early:
        found |= _length_of_runs(blocks, runs, float(values[0]), batch.schedule, point.noise > 0)
    return found
