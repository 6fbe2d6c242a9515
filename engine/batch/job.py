"""Runs a chunk of realizations a slice at a time.

Between slices a job is nothing but named arrays, which serve as its checkpoint and travel to a
cluster's workers. Where the slices fall changes no number.
"""

import time
from dataclasses import dataclass

import numpy as np

from engine.arrays import Arrays, Floats, prefixed, section
from engine.batch.plan import Batch, Series
from engine.batch.tally import Tally
from engine.kernels.groups import locate_groups
from engine.kernels.measures import EXTRAS, record_rows, tally_realization
from engine.master_equation import MasterEquation
from engine.monte_carlo import MonteCarlo
from engine.settings import LIVE

_VALUES_PER_CALL = 200_000
_FREEZE_CHECK_EVERY = 5.0  # MCS, for the equation


@dataclass(frozen=True)
class Slice:
    arrays: Arrays
    fraction: float = 0.0

    @property
    def finished(self) -> bool:
        return bool(self.arrays) and "cursor" not in self.arrays


class _Job:
    def __init__(self, batch: Batch, series: Series, chunk: int, saved: Arrays) -> None:
        self.batch, self.series, self.members = batch, series, series.members(chunk)
        self.first_sample = 0 if batch.records_history else batch.schedule.averaged_from
        if saved:
            self.tally = Tally.from_arrays(saved)
            self.stop, self.sample = saved["cursor"].tolist()
            self.total = np.array(saved["total"])
        else:
            self.tally = Tally.empty(batch, series)
            self.stop, self.sample = 0, self.first_sample
            self.total = np.zeros(batch.base.bins + EXTRAS)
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
        schedule, history = self.batch.schedule, self.tally.history
        times = schedule.times(self.sample, self.sample + 1 + _VALUES_PER_CALL // len(self.total))
        rows = self.solver.sample(times + self.stop * schedule.time)
        record_rows(
            rows, self.sample, schedule.averaged_from, self.total, schedule.history_stride, history
        )
        self.sample += len(rows)
        if self.sample == schedule.count:
            self._finish_stop(self.total / (schedule.count - schedule.averaged_from), rows[-1])

    def _freeze_agents(self, solver: MonteCarlo) -> None:
        sums = self.tally.density[0], self.tally.moments[0], self.tally.majors[0]
        self.done, gave_up = solver.freeze(self.members, self.done, self.batch.schedule.time, sums)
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

    def _finish_stop(self, average: Floats, last: Floats, frozen: bool = False) -> None:
        solver, tally, stop = self.solver, self.tally, self.stop
        tally_realization(
            average, self.done + 1, solver.time, frozen, tally.density[stop], tally.moments[stop]
        )
        point, size = solver.parameters, float(solver.sample_size)
        groups = locate_groups(last[:-EXTRAS], point.epsilon, size, point.periodic)
        tally.majors[stop, np.count_nonzero(groups[:, 2])] += 1
        self.total[:], self.sample = 0.0, self.first_sample
        self.stop = (stop + 1) % len(self.series.stops)
        if self.stop:
            solver.change(**{name: getattr(self.series.stops[self.stop], name) for name in LIVE})
            return
        self.done += 1
        if not self.finished and isinstance(solver, MonteCarlo):
            solver.restart(self.members[self.done])

    def as_slice(self) -> Slice:
        if self.finished:
            return Slice(self.tally.arrays(), 1.0)
        length = self.batch.schedule.time * len(self.series.stops)
        partly = min(1.0, self.solver.time / length) if length else 0.0
        position: Arrays = {"cursor": np.array([self.stop, self.sample]), "total": self.total}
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
