"""The parts of a result that need each run's own values, and so come from the batch's records."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.batch.first_run import first_run_of
from engine.batch.fluctuations import fluctuations
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import measures_at, own_measures_at
from engine.batch.saving.records import Records
from engine.batch.saving.rows import Place, TableReader
from engine.batch.sums import add_realizations
from engine.batch.tally import BY_PEAKS
from engine.measures.definitions import PEAKS
from engine.measures.thresholds import MUCH_OF_QUORUM
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.results.doubts.doubt import measures_of_groups, notes_of
from engine.results.doubts.on_settling import RUNS_TO_SEE_TAIL
from engine.results.result import Difference, OwnMeasures, Result

_ROUNDING = 1e-12  # relative; less is no effect, however many of its own errors it measures
_KEPT_TIMES = 1000
_MEAN_OVER_MEDIAN = 1.1
_LONG_WAIT = 2  # times as long as most agents took


def _means(names: list[str], blocks: Iterable[Floats]) -> dict[str, float | None]:
    """With their errors, √(Σ (x − ⟨x⟩)² / (n (n − 1))). A block has a row for each name.

    A mean is None if any run has NaN.
    """
    moments = np.zeros((2, len(names)))
    count = 0
    for block in blocks:
        add_realizations(np.empty((block.shape[1], 0)), block, count, np.empty(0), moments)
        count += block.shape[1]
    found: dict[str, float | None] = {}
    for name, (mean, squares) in zip(names, moments.T.tolist(), strict=True):
        found[name] = None
        found[f"{name}_stderr"] = None
        if not math.isfinite(mean + squares):
            continue
        is_round_off = abs(mean) < _ROUNDING * math.sqrt(squares)
        found[name] = 0.0 if is_round_off else mean
        if count > 1:
            found[f"{name}_stderr"] = math.sqrt(squares / (count - 1) / count)
    return found


def _values(
    records: Records, ensemble: Ensemble, stop: int, names: list[str], found_by: str | None = None
) -> Iterator[Floats]:
    """Blocks with a row for each name. Where groups are peaks, the records may have them apart."""
    sources = {name: (f"{BY_PEAKS}.{name}", name) for name in names if found_by == str(PEAKS)}
    table = ("runs", ensemble.index, stop)
    for block in records.blocks(table, names, ensemble.realizations, sources):
        yield np.array([*block.values()])


def _own(means: dict[str, float | None]) -> OwnMeasures | None:
    own = (name for name in means if name.startswith(MEASURE_PREFIX))
    return {name.removeprefix(MEASURE_PREFIX): means[name] for name in own} or None


def _median(times: Floats) -> tuple[float | None, float | None]:
    """With its error, of ascending times that are infinite for runs which did not converge.

    The rank of the true median among n values scatters by √n / 2. The spacing of the times near
    the middle turns that into a time, whatever their distribution.
    """
    count = len(times)
    converged = int(np.isfinite(times).sum())
    if 2 * converged <= count:
        return None, None
    median = float(np.median(times))
    low = max(0, math.floor((count - 1) / 2 - 0.75 * math.sqrt(count)))
    high = min(count - 1 - low, converged - 1)
    if high <= low:
        return median, None
    spacing = float(times[high] - times[low]) / (high - low)
    return median, spacing * math.sqrt(count) / 2


def _has_long_tail(times: Floats) -> bool:
    """Whether a few of the n times carry their mean, so that it is far from normally distributed.

    Cochran's rule asks for n > 25 g² values, where g = ⟨(t − ⟨t⟩)³⟩ / σ³ is their skewness. A
    few values can be skewed by chance, so the mean must also lie well above the median.
    """
    if not np.isfinite(times).all() or times.mean() <= _MEAN_OVER_MEDIAN * np.median(times):
        return False
    deviations = times - times.mean()
    skewness = np.mean(deviations**3) / np.mean(deviations**2) ** 1.5
    return bool(skewness > 0 and len(times) < 25 * skewness**2)


def _may_miss_tail(result: Result, point: Parameters) -> bool:
    """Two or three agents in a minor group meet seldom, and a few runs may have had no such pair.

    Their times then show no tail, and that is when their mean is furthest off.
    """
    waits_for_pairs = point.rule.is_pairwise and not point.has_network and result.quorum == 1
    majors = sum(each.major_groups * each.share for each in result.outcomes or ())
    has_minor_groups = (result.group_count or 0) > majors + _ROUNDING
    return waits_for_pairs and has_minor_groups and 1 < result.realizations < RUNS_TO_SEE_TAIL


def _notes_on_waiting(
    ensemble: Ensemble, records: Records, quorum: float, mean_time: float | None
) -> list[str]:
    """Whom the runs waited for, where that makes their time mean something else than it seems."""
    names = ["most_time", "stragglers", "alone"]
    means = _means(names, _values(records, ensemble, 0, names))
    most_time, stragglers, alone = (means[name] for name in names)
    notes = []
    waits_for_the_last = stragglers and quorum > 1 - stragglers
    if waits_for_the_last and mean_time and most_time and mean_time > _LONG_WAIT * most_time:
        notes += [f"stragglers={stragglers:.3g}", f"most_converged={most_time:.4g}"]
    if alone and alone > MUCH_OF_QUORUM * quorum:
        notes.append(f"alone={alone:.3g}")
    return notes


def _convergence(
    batch: Batch, ensemble: Ensemble, records: Records
) -> tuple[dict[str, Any], list[str]]:
    """The fields of a result, and notes for its `doubts`.

    The error of the share p of n runs is √(p (1 − p) / (n − 1)), like that of any mean.
    """
    count = ensemble.realizations
    times = records.column(("runs", ensemble.index, 0), "convergence_time", count)
    values: dict[str, Any] = _means(["convergence_time"], [times[None]])
    notes = _notes_on_waiting(ensemble, records, batch.schedule.quorum, values["convergence_time"])
    times = np.sort(np.where(np.isnan(times), np.inf, times))
    share = int(np.isfinite(times).sum()) / count
    values["converged_share"] = share
    values["settled"] = share == 1
    if count > 1:
        values["converged_share_stderr"] = math.sqrt(share * (1 - share) / (count - 1))
    values["convergence_time_median"], values["convergence_time_median_stderr"] = _median(times)
    if _has_long_tail(times):
        notes.append("long_tail")
    if batch.keeps_details:
        kept = min(count, _KEPT_TIMES)
        middles = (2 * np.arange(kept) + 1) * count // (2 * kept)  # of equal parts of the runs
        values["convergence_times"] = times[middles]
    return values, notes


def _baselines(
    batch: Batch, ensemble: Ensemble, stop: int
) -> Iterator[tuple[str, Any, Ensemble, int]]:
    """Along each axis the point at its first value, and on the way down that of the way up."""
    sweep = batch.sweep
    methods = len(batch.methods)
    positions = sweep.positions(ensemble.index // methods, batch.walked)
    names = [name for name in sweep.axes if name != batch.walked]
    for name in names:
        if positions[name]:
            first = sweep.axes[name][0]
            point = sweep.index(positions | {name: 0}, names)
            other = batch.ensemble(point * methods + ensemble.index % methods)
            baseline = first if name in sweep.numbers else str(first)
            yield sweep.label(name), baseline, other, stop
    if batch.hysteresis and ensemble.direction(stop) == "down":
        yield "direction", "up", ensemble, len(ensemble.stops) - 1 - stop


def _comparable(batch: Batch, point: Parameters) -> list[str]:
    names = [*measures_at(point), "major_groups"]
    if batch.until_frozen:
        names.append("frozen_time")
    if batch.until_converged:
        names.append("convergence_time")
    return names + own_measures_at(point)


class RunStatistics:
    """Completes the results of a batch's agents, which must come in the batch's order."""

    def __init__(self, batch: Batch, records: Records) -> None:
        self._batch = batch
        self._records = records
        self._runs = TableReader("runs", batch, records)
        # For paired differences: how groups were found, by ensemble and stop, where they are known.
        self._found_by: dict[tuple[int, int], str | None] = {}

    def completed(self, ensemble: Ensemble, results: list[Result]) -> list[Result]:
        """`results` are those of the ensemble's stops."""
        for stop, result in enumerate(results):
            if self._batch.paired and result.group_count is not None:
                self._found_by[ensemble.index, stop] = result.groups_found_by
        for stop, result in enumerate(results):
            # Nobody else has seen these results yet, and a copy would cost as much as a small run.
            for name, value in self._fields(ensemble, stop, result).items():
                object.__setattr__(result, name, value)
        return results

    def _fields(self, ensemble: Ensemble, stop: int, result: Result) -> dict[str, Any]:
        batch = self._batch
        records = self._records
        point = ensemble.stops[stop]
        values: dict[str, Any] = {"first_run": first_run_of(batch, ensemble, stop, records)}
        notes = []
        if batch.until_converged:
            convergence, its_notes = _convergence(batch, ensemble, records)
            values |= convergence
            notes += its_notes
            if values["settled"] and "long_tail" not in notes and _may_miss_tail(result, point):
                notes.append("unseen_tail")
        if batch.order_parameter:
            by_peaks = result.groups_found_by == str(PEAKS)
            values |= fluctuations(batch, ensemble, stop, records, by_peaks)
            notes += [word for word in ("too_short", "still_relaxing") if values.pop(word, False)]
        names = own_measures_at(point)
        if names:
            values["measures"] = _own(_means(names, _values(records, ensemble, stop, names)))
        if batch.paired:
            values["differences"] = tuple(self._differences(ensemble, stop)) or None
        if batch.keeps_runs:
            values["runs"] = self._runs.run_rows(Place(ensemble, stop, result.groups_found_by))
        lattice = ("lattice", ensemble.index, stop)
        if batch.keeps_lattice(point) and records.has(lattice):
            opinions = records.column(lattice, "opinion", point.agents)
            values["lattice"] = opinions.reshape(math.isqrt(point.agents), -1)
        if notes:
            values["doubts"] = " ".join([*notes_of(result), *notes])
        return values

    def _differences(self, ensemble: Ensemble, stop: int) -> Iterator[Difference]:
        batch = self._batch
        for setting, baseline, other, its_stop in _baselines(batch, ensemble, stop):
            theirs = _comparable(batch, other.stops[its_stop])
            names = [name for name in _comparable(batch, ensemble.stops[stop]) if name in theirs]
            places = [(ensemble.index, stop), (other.index, its_stop)]
            found_by = self._found_by.get(places[0])
            has_same_groups = all(
                place in self._found_by and self._found_by[place] == found_by for place in places
            )
            if not has_same_groups:
                names = [name for name in names if not measures_of_groups(name)]
            our_blocks = _values(self._records, ensemble, stop, names, found_by)
            their_blocks = _values(self._records, other, its_stop, names, found_by)
            gaps = (
                np.where(np.isclose(here, there, _ROUNDING, atol=0), 0.0, here - there)
                for here, there in zip(our_blocks, their_blocks, strict=True)
            )
            means = _means(names, gaps)
            built_in = {name: means[name] for name in means if not name.startswith(MEASURE_PREFIX)}
            yield Difference(setting=setting, baseline=baseline, measures=_own(means), **built_in)
