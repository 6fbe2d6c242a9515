"""Runs a chunk of realizations a slice at a time.

Between slices a job is nothing but named arrays, which serve as its checkpoint and travel to a
cluster's workers. Where the slices fall changes no number.
"""

import time
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, prefixed, section
from engine.batch.graphs import forget_graph, is_drawn, kept_graph, own_graph_seed
from engine.batch.plan import Batch, Series
from engine.batch.recording import Recorder, agent_rows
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
_FROZEN = (1.0, 1.0, 0.0)  # the groups are known, and are points at rest


@dataclass(frozen=True)
class Slice:
    arrays: Arrays
    fraction: float = 0.0
    records: Arrays = field(default_factory=dict)  # what this slice alone has added

    @property
    def finished(self) -> bool:
        return bool(self.arrays) and "cursor" not in self.arrays


class _Ended(NamedTuple):
    row: Floats
    time: float
    frozen: bool
    domains: tuple[float, float]
    state: tuple[float, float, float]  # see `Runs.states`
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
            self.total = np.zeros(series.stops[0].bins + EXTRAS)
        # Measures are computed for many runs at once, as one at a time would outlast a small run.
        self.unmeasured: defaultdict[int, list[_Ended]] = defaultdict(list)
        self.done = self.tally.count
        state, point = section("solver", saved) or None, series.stops[self.stop]
        self.recorder, of_agents = Recorder(), series.method == "mc"
        self.notes_runs = of_agents and batch.records_runs
        self.notes_agents = of_agents and "opinions" in batch.tables
        self.solver: MonteCarlo | MasterEquation
        self.solver = self._make_agents(state) if of_agents else MasterEquation(point, state)
        self.start: Arrays = section("start", saved) or self._copy_start()

    @property
    def _graph_seed(self) -> int:
        realization = self.members[self.done] if self.batch.new_graphs else 0
        return own_graph_seed(self.series.stops[0], realization, self.batch.paired)

    def _make_agents(self, state: Arrays | None) -> MonteCarlo:
        first, point = self.series.stops[0], self.series.stops[self.stop]
        if not first.well_mixed:
            graph = kept_graph(first, self._graph_seed)
            first, point = first.having(network=graph), point.having(network=graph)
        solver = MonteCarlo(first, state, self.members[self.done], self.batch.paired)
        if self.stop:
            solver.resume_as(point)
        return solver

    def _copy_start(self) -> Arrays:
        if self.notes_agents and isinstance(self.solver, MonteCarlo):
            return {"opinions": self.solver.opinions.copy()}
        return {}

    def _begin_next(self, solver: MonteCarlo) -> None:
        if self.batch.new_graphs and is_drawn(self.series.stops[0].network):
            self.solver = self._make_agents(None)
        else:
            solver.restart(self.members[self.done])
        self.start = self._copy_start()

    def _note_agents(self, solver: MonteCarlo, run: int, groups: Floats, frozen: bool) -> None:
        point = solver.parameters
        rows = agent_rows(point, self.start["opinions"], solver.opinions, groups, frozen)
        self.recorder.add("opinions", self.stop, self.members[run] * point.agents, rows)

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
            self._finish_stop(self.total / (schedule.count - schedule.averaged_from))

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
        # The solver goes straight on to the next of these, over the opinions of the last.
        members = self.members[: earlier + 1] if self.notes_agents else self.members
        self.done, gave_up = solver.freeze(members, earlier, self.batch.schedule.time, endings)
        if ended := self.done - earlier:
            self._measure()  # those that gave up came first
            rows, times = endings.rows[:ended], endings.times[:ended]
            counts = endings.group_counts[:ended]
            plain = np.ones(ended), np.full((ended, 2), np.nan), np.tile(_FROZEN, (ended, 1))
            self._add(0, (rows, times, *plain), counts, endings.groups[: counts.sum()])
            if self.notes_agents:
                self._note_agents(solver, earlier, endings.groups[: counts[0]], frozen=True)
                if not self.finished:
                    self._begin_next(solver)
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
        self._finish_stop(row, frozen)

    def _add(self, stop: int, by_run: tuple[Floats, ...], counts: Counts, groups: Floats) -> None:
        groups = groups[np.lexsort((groups[:, POSITION], np.arange(len(counts)).repeat(counts)))]
        distances = mean_distances(groups, counts, self.series.stops[0].periodic)
        rows, times, frozen, domains, states = by_run
        runs = Runs(rows, times, frozen, domains, states, counts, groups, distances)
        if self.notes_runs:
            self.recorder.add_runs(stop, self.members[self.tally.count_at(stop)], runs)
        self.tally.add(stop, runs, keeps_groups=self.series.realizations == 1)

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

    def _finish_stop(self, average: Floats, frozen: bool = False) -> None:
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
        groups, collapsed, unrest = solver.grouping()
        state = (groups is not None, collapsed, unrest)
        groups = np.empty((0, 3)) if groups is None else groups
        ended = _Ended(average, solver.time, frozen, domains or _NO_DOMAINS, state, groups)
        self.unmeasured[stop].append(ended)
        if self.notes_agents and isinstance(solver, MonteCarlo):
            self._note_agents(solver, self.done, ended.groups, frozen=False)
        if len(self.unmeasured[stop]) * len(average) > _VALUES_PER_CALL:
            self._measure()
        self.stop = (stop + 1) % len(self.series.stops)
        if self.stop:
            point = self.series.stops[self.stop]
            solver.change(**{name: point.value(name) for name in point.live_names})
            return
        if self.batch.new_graphs and (seed := self._graph_seed) != self.series.stops[0].seed:
            forget_graph(self.series.stops[0], seed)
        self.done, self.lap = self.done + 1, 0
        if not self.finished and isinstance(solver, MonteCarlo):
            self._begin_next(solver)

    def as_slice(self) -> Slice:
        self._measure()
        if self.finished:
            return Slice(self.tally.arrays(), 1.0, self.recorder.arrays())
        length = self.batch.schedule.time * len(self.series.stops)
        repeated = (self.lap - self.stop) * self.batch.schedule.time
        partly = min(1.0, (self.solver.time - repeated) / length) if length else 0.0
        cursor = np.array([self.stop, self.sample, self.lap, self.repeats])
        position: Arrays = {"cursor": cursor, "total": self.total} | prefixed("start", self.start)
        arrays = self.tally.arrays() | position | prefixed("solver", self.solver.state())
        return Slice(arrays, (self.done + partly) / len(self.members), self.recorder.arrays())


def run_slice(batch: Batch, series: int, chunk: int, previous: Slice, seconds: float) -> Slice:
    """Start a job or go on with it, for about `seconds`. The arrays of `previous` are used up."""
    job = _Job(batch, batch.series(series), chunk, previous.arrays)
    deadline = time.monotonic() + seconds
    job.advance()
    while not (job.finished or job.recorder.is_full) and time.monotonic() < deadline:
        job.advance()
    return job.as_slice()
