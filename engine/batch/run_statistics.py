"""Differences between points, taken realization by realization."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.batch.plan import Batch, Series
from engine.batch.recording import RUN_COLUMNS, keys_of
from engine.batch.saving.records import Records
from engine.batch.sums import add_realizations
from engine.results.result import Difference

_ROUNDING = 1e-12  # relative; less is no effect, however many of its own errors it measures


def _baselines(batch: Batch, series: Series, stop: int) -> Iterator[tuple[str, Any, Series, int]]:
    """Along each axis the point at its first value, and on the way down that of the way up."""
    sweep, methods = batch.sweep, len(batch.methods)
    positions = sweep.positions(series.index // methods, batch.walked)
    names = [name for name in sweep.axes if name != batch.walked]
    for name in names:
        if positions[name]:
            first = sweep.axes[name][0]
            point = sweep.index(positions | {name: 0}, names)
            other = batch.series(point * methods + series.index % methods)
            yield sweep.label(name), first if name in sweep.numbers else str(first), other, stop
    if batch.hysteresis and stop >= len(series.stops) / 2:
        yield "direction", "up", series, len(series.stops) - 1 - stop


def differences_at(
    batch: Batch, series: Series, stop: int, records: Records
) -> tuple[Difference, ...]:
    found, count = [], series.realizations
    for setting, baseline, other, its_stop in _baselines(batch, series, stop):
        moments, done = np.zeros((2, len(RUN_COLUMNS))), 0
        here = records.blocks(("runs", series.index, stop), count)
        there = records.blocks(("runs", other.index, its_stop), count)
        for ours, theirs in zip(here, there, strict=True):
            gaps = np.where(np.isclose(ours, theirs, _ROUNDING, atol=0), 0.0, ours - theirs)
            add_realizations(ours, gaps.T.copy(), done, np.empty(0), moments)
            done += len(ours)
        points = series.stops[stop], other.stops[its_stop]
        shared = set.intersection(*(set(keys_of(point, batch.until_frozen)) for point in points))
        values: dict[str, float | None] = {}
        for key, (mean, squares) in zip(RUN_COLUMNS, moments.T.tolist(), strict=True):
            if key in shared and not math.isnan(mean):
                error = math.sqrt(squares / (count - 1) / count) if count > 1 else None
                cancels = abs(mean) < _ROUNDING * math.sqrt(squares)
                values |= {key: 0.0 if cancels else mean, f"{key}_stderr": error}
        found.append(Difference(setting=setting, baseline=baseline, **values))
    return tuple(found)
