"""Runs a chunk of realizations a slice at a time.

Between slices a job is nothing but named arrays, which serve as its checkpoint and travel to a
cluster's workers. Where the slices fall changes no number.
"""

import time
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, prefixed, section
from engine.batch.plan import Batch, Series
from engine.batch.sums import mean_distances, record_rows
from engine.batch.tally import Tally
from engine.measures.layout import EXTRAS, POSITION
from engine.measures.runs import Runs
from engine.solvers.agents.freezing import Endings
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

_VALUES_PER_CALL = 200_000
_FREEZE_CHECK_EVERY = 5.0  # MCS, for the equation
_MOST_REPEATS = 10  # of one stop of a hysteresis walk, while the equation leaves an unstable state
_NO_DOMAINS = (np.nan, np.nan)


@dataclass(frozen=True)
class Slice:
    arrays: Arrays
    fraction: float = 0.0

    @property
    def finished(self) -> bool:
        return bool(self.arrays) and "cursor" not in self.arrays


class _Ended(NamedTuple):
    row: Floats
    time: float
    frozen: bool
    domains: tuple[float, float]
    groups: Floats


class _Job:
    def __init__(self, batch: Batch, series: Series, chunk: int, saved: Arrays) -> None:
        self.batch, self.series, self.members = batch, series, series.members(chunk)
        self.first_sample = 0 if batch.records_history else batch.schedule.averaged_from
        if saved:
            self.tally = Tally.from_arrays(saved)
            self.stop, self.sample, self.lap, self.repeats = saved["cursor"].tolist()
            self.total = np.array(saved["total"])
        else:
            self.tally = Tally.empty(batch, series)
            self.stop, self.sample, self.lap, self.repeats = 0, self.first_sample, 0, 0
            self.total = np.zeros(batch.base.bins + EXTRAS)
        # Measures are computed for many runs at once, as one at a time would outlast a small run.
        self.unmeasured: defaultdict[int, list[_Ended]] = defaultdict(list)
        self.done = self.tally.count
        state, point = section("solver", saved) or None, series.stops[self.stop]
        self.solver: MonteCarlo | MasterEquation
        if series.method == "mc":
            self.solver = MonteCarlo(series.stops[0], state, self.members[self.done])
            self.solver.resume_as(point)
        else:
            self.solver = MasterEquation(point, state)

    @property
    def finished(self) -> bool:
        return self.done == len(self.members)

    def advance(self) -> None:
        if not self.batch.until_frozen:
            self._take_samples()
        elif isinstance(self.solver, MonteCarlo):
            self._freeze_agents(self.solver)
        else:
            self._freeze_equation(self.solver)

    def _take_samples(self) -> None:
        schedule, tally = self.batch.schedule, self.tally
        times = schedule.times(self.sample, self.sample + 1 + _VALUES_PER_CALL // len(self.total))
        rows = self.solver.sample(times + self.lap * schedule.time)
        averaged, periods = (schedule.averaged_from, schedule.count), tally.periods[self.stop]
        record_rows(
            rows, self.sample, averaged, self.total, periods, schedule.history_stride, tally.history
        )
        self.sample += len(rows)
        if self.sample == schedule.count:
            self._finish_stop(self.total / (schedule.count - schedule.averaged_from), rows[-1])

    def _freeze_agents(self, solver: MonteCarlo) -> None:
        point, earlier = solver.parameters, self.done
        room = min(len(self.members) - earlier, 1 + _VALUES_PER_CALL // len(self.total))
        most_groups = min(point.agents, int(1 / point.reach) + 2)
        endings = Endings(
            np.empty((room, len(self.total))),
            np.empty(room),
            np.empty(room, np.int64),
            np.empty((most_groups + min(room * most_groups, _VALUES_PER_CALL), 3)),
        )
        self.done, gave_up = solver.freeze(self.members, earlier, self.batch.schedule.time, endings)
        if ended := self.done - earlier:
            self._measure()  # those that gave up came first
            rows, times = endings.rows[:ended], endings.times[:ended]
            counts = endings.group_counts[:ended]
            plain = np.ones(ended), np.full((ended, 2), np.nan)
            self._add(0, (rows, times, *plain), counts, endings.groups[: counts.sum()])
        if gave_up:
            self._finish_here(frozen=False)

    def _freeze_equation(self, solver: MasterEquation) -> None:
        limit = self.batch.schedule.time
        check = min(limit, (solver.time // _FREEZE_CHECK_EVERY + 1) * _FREEZE_CHECK_EVERY)
        if len(solver.sample(np.array([check]))) and (
            (frozen := solver.freeze()) or check == limit
        ):
            self._finish_here(frozen)

    def _finish_here(self, frozen: bool) -> None:
        row = self.solver.sample(np.array([self.solver.time]))[0]
        self._finish_stop(row, row, frozen)

    def _add(self, stop: int, by_run: tuple[Floats, ...], counts: Counts, groups: Floats) -> None:
        groups = groups[np.lexsort((groups[:, POSITION], np.arange(len(counts)).repeat(counts)))]
        distances = mean_distances(groups, counts, self.batch.base.periodic)
        rows, times, frozen, domains = by_run
        self.tally.add(stop, Runs(rows, times, frozen, domains, counts, groups, distances))

    def _measure(self) -> None:
        for stop, ended in self.unmeasured.items():
            *by_run, groups = zip(*ended, strict=True)
            arrays = tuple(np.array(each, np.float64) for each in by_run)
            self._add(stop, arrays, np.array([*map(len, groups)]), np.concatenate(groups))
        self.unmeasured.clear()

    def _must_leave(self, solver: MasterEquation, stable: bool | None) -> bool:
        """Whether a walk stays at its stop for another lap, to get off an unstable state.

        An asymmetric start means to follow the stable states, but its asymmetry fades away.
        """
        # Its first lap at a stop may find it still on the way from the stop before.
        unresolved = self.repeats or (self.stop and np.isnan(self.tally.stable[self.stop - 1]))
        is_leaving = unresolved and self.lap > self.stop + 1
        if stable or (stable is None and not is_leaving) or self.repeats == _MOST_REPEATS:
            return False
        if not self.batch.hysteresis or MasterEquation(self.series.stops[0]).is_symmetric:
            return False
        if stable is False:
            solver.kick()
        return True

    def _finish_stop(self, average: Floats, last: Floats, frozen: bool = False) -> None:
        solver, stop, domains = self.solver, self.stop, None
        self.total[:], self.sample, self.lap = 0.0, self.first_sample, self.lap + 1
        if isinstance(solver, MonteCarlo):
            domains = solver.domains()
        else:
            stable = solver.stable()
            if self._must_leave(solver, stable):
                self.tally.periods[stop], self.repeats = 0.0, self.repeats + 1
                return
            self.tally.stable[stop], self.repeats = np.nan if stable is None else stable, 0
        ended = _Ended(average, solver.time, frozen, domains or _NO_DOMAINS, solver.groups(last))
        self.unmeasured[stop].append(ended)
        if len(self.unmeasured[stop]) * len(average) > _VALUES_PER_CALL:
            self._measure()
        self.stop = (stop + 1) % len(self.series.stops)
        if self.stop:
            point = self.series.stops[self.stop]
            solver.change(**{name: point.value(name) for name in point.live_names})
            return
        self.done, self.lap = self.done + 1, 0
        if not self.finished and isinstance(solver, MonteCarlo):
            solver.restart(self.members[self.done])

    def as_slice(self) -> Slice:
        self._measure()
        if self.finished:
            return Slice(self.tally.arrays(), 1.0)
        length = self.batch.schedule.time * len(self.series.stops)
        repeated = (self.lap - self.stop) * self.batch.schedule.time
        partly = min(1.0, (self.solver.time - repeated) / length) if length else 0.0
        cursor = np.array([self.stop, self.sample, self.lap, self.repeats])
        position: Arrays = {"cursor": cursor, "total": self.total}
        arrays = self.tally.arrays() | position | prefixed("solver", self.solver.state())
        return Slice(arrays, (self.done + partly) / len(self.members))


def run_slice(batch: Batch, series: int, chunk: int, previous: Slice, seconds: float) -> Slice:
    """Start a job or go on with it, for about `seconds`. The arrays of `previous` are used up."""
    job = _Job(batch, batch.series(series), chunk, previous.arrays)
    deadline = time.monotonic() + seconds
    job.advance()
    while not job.finished and time.monotonic() < deadline:
        job.advance()
    return job.as_slice()
