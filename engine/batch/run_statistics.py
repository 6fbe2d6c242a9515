"""The parts of a result that need each run's own values, and so come from the batch's records."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import measures_at, own_measures_at
from engine.batch.saving.records import Records
from engine.batch.sums import add_realizations
from engine.model.parameters import Parameters
from engine.model.rules.rule import MEASURE_PREFIX
from engine.results.result import Difference, OwnMeasures

_ROUNDING = 1e-12  # relative; less is no effect, however many of its own errors it measures
_KEPT_TIMES = 1000


def _means(names: list[str], blocks: Iterable[Floats]) -> dict[str, float | None]:
    """With their errors. A block has a row for each name. A mean is None if any run has NaN."""
    moments, count = np.zeros((2, len(names))), 0
    for block in blocks:
        add_realizations(np.empty((block.shape[1], 0)), block, count, np.empty(0), moments)
        count += block.shape[1]
    found: dict[str, float | None] = {}
    for name, (mean, squares) in zip(names, moments.T.tolist(), strict=True):
        found[name] = found[f"{name}_stderr"] = None
        if math.isfinite(mean + squares):
            found[name] = 0.0 if abs(mean) < _ROUNDING * math.sqrt(squares) else mean
            if count > 1:
                found[f"{name}_stderr"] = math.sqrt(squares / (count - 1) / count)
    return found


def _values(records: Records, series: Ensemble, stop: int, names: list[str]) -> Iterator[Floats]:
    for block in records.blocks(("runs", series.index, stop), names, series.realizations):
        yield np.array([*block.values()])


def _own(means: dict[str, float | None]) -> OwnMeasures | None:
    own = (name for name in means if name.startswith(MEASURE_PREFIX))
    return {name.removeprefix(MEASURE_PREFIX): means[name] for name in own} or None


def _median(times: Floats) -> tuple[float | None, float | None]:
    """With its error, of ascending times that are infinite for runs which did not converge.

    The rank of the true median among n values scatters by √n / 2. The spacing of the times near
    the middle turns that into a time, whatever their distribution.
    """
    count, converged = len(times), int(np.isfinite(times).sum())
    if 2 * converged <= count:
        return None, None
    low = max(0, math.floor((count - 1) / 2 - 0.75 * math.sqrt(count)))
    high = min(count - 1 - low, converged - 1)
    spacing = float(times[high] - times[low]) / (high - low) if high > low else None
    return float(np.median(times)), spacing and spacing * math.sqrt(count) / 2


def _convergence(batch: Batch, series: Ensemble, records: Records) -> dict[str, Any]:
    count = series.realizations
    times = records.column(("runs", series.index, 0), "convergence_time", count)
    values: dict[str, Any] = _means(["convergence_time"], [times[None]])
    times = np.sort(np.where(np.isnan(times), np.inf, times))
    share = values["converged_share"] = int(np.isfinite(times).sum()) / count
    values["settled"] = share == 1
    if count > 1:
        values["converged_share_stderr"] = math.sqrt(share * (1 - share) / (count - 1))
    values["convergence_time_median"], values["convergence_time_median_stderr"] = _median(times)
    if batch.keeps_details:
        kept = min(count, _KEPT_TIMES)
        values["convergence_times"] = times[(2 * np.arange(kept) + 1) * count // (2 * kept)]
    return values


def _baselines(
    batch: Batch, series: Ensemble, stop: int
) -> Iterator[tuple[str, Any, Ensemble, int]]:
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
    if batch.hysteresis and series.direction(stop) == "down":
        yield "direction", "up", series, len(series.stops) - 1 - stop


def _comparable(batch: Batch, point: Parameters) -> list[str]:
    times = {"frozen_time": batch.until_frozen, "convergence_time": batch.until_converged}
    timed = (name for name in times if times[name])
    return [*measures_at(point), "major_groups", *timed, *own_measures_at(point)]


def _differences(
    batch: Batch, series: Ensemble, stop: int, records: Records
) -> Iterator[Difference]:
    for setting, baseline, other, its_stop in _baselines(batch, series, stop):
        theirs = _comparable(batch, other.stops[its_stop])
        names = [name for name in _comparable(batch, series.stops[stop]) if name in theirs]
        blocks = _values(records, series, stop, names), _values(records, other, its_stop, names)
        gaps = (
            np.where(np.isclose(here, there, _ROUNDING, atol=0), 0.0, here - there)
            for here, there in zip(*blocks, strict=True)
        )
        means = _means(names, gaps)
        built_in = {name: means[name] for name in means if not name.startswith(MEASURE_PREFIX)}
        yield Difference(setting=setting, baseline=baseline, measures=_own(means), **built_in)


def run_statistics(batch: Batch, series: Ensemble, stop: int, records: Records) -> dict[str, Any]:
    """Further fields for the result of agents at this stop."""
    point, values = series.stops[stop], dict[str, Any]()
    if batch.until_converged:
        values |= _convergence(batch, series, records)
    if names := own_measures_at(point):
        values["measures"] = _own(_means(names, _values(records, series, stop, names)))
    if batch.paired:
        values["differences"] = tuple(_differences(batch, series, stop, records)) or None
    if batch.keeps_lattice(point) and records.has(table := ("lattice", series.index, stop)):
        opinions = records.column(table, "opinion", point.agents)
        values["lattice"] = opinions.reshape(math.isqrt(point.agents), -1)
    return values
