"""Runs a chunk of realizations a slice at a time.

Between slices a job is nothing but named arrays, which serve as its checkpoint and travel to a
cluster's workers. Where the slices fall changes no number.
"""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, prefixed, section
from engine.batch import recording
from engine.batch.graphs import forget_graph, is_drawn, kept_graph, own_graph_seed
from engine.batch.plan import Batch, Ensemble
from engine.batch.sums import mean_distances, record_rows
from engine.batch.tally import Tally
from engine.measures.layout import EXTRAS, POSITION
from engine.measures.runs import Runs
from engine.measures.table import OVER_TIME
from engine.results.stays import StayCounter, run_totals
from engine.solvers.agents.freezing import Endings
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

_VALUES_PER_CALL = 200_000
_FREEZE_CHECK_EVERY = 5.0  # MCS, for the equation
_WORK_PER_START = 5
_LONGEST_SLICE = 10  # times the usual
_MOST_REPEATS = 10  # of one stop of a hysteresis walk, while the equation leaves an unstable state
_NO_NETWORK = (np.nan,) * 4
_FROZEN = (1.0, 1.0, 0.0)  # the groups are known, and are points at rest


@dataclass(frozen=True)
class Checkpoint:
    arrays: Arrays
    fraction: float = 0.0
    records: Arrays = field(default_factory=dict)  # what this slice alone has added

    @property
    def finished(self) -> bool:
        return bool(self.arrays) and "cursor" not in self.arrays


class _Ended(NamedTuple):
    """One run at one stop. See `Runs` for the first six."""

    row: Floats
    time: float
    frozen: bool
    parts: tuple[float, ...]
    state: tuple[float, float, float]
    groups: Floats
    over_time: Floats
    further: dict[str, float]  # for its row in the records


class _Job:
    def __init__(self, batch: Batch, series: Ensemble, chunk: int, saved: Arrays) -> None:
        self.batch, self.series, self.members = batch, series, series.members(chunk)
        first, of_agents = series.stops[0], series.method == "mc"
        self.tally = Tally.from_arrays(saved) if saved else Tally.empty(batch, series)
        self.done = self.tally.count
        # Where the present run is. A stop of a hysteresis walk may take several laps.
        cursor: list[int] = saved["cursor"].tolist() if saved else [0, batch.first_sample, 0, 0]
        self.stop, self.sample, self.lap, self.repeats = cursor
        self.total = np.array(saved.get("total", np.zeros(first.bins + EXTRAS)))
        unmeasured = np.full((len(OVER_TIME), self.tally.series.shape[2] // len(OVER_TIME)), np.nan)
        self.over_time = np.array(saved.get("over_time", unmeasured))
        self.counter = None
        if batch.stays and of_agents:
            self.counter = StayCounter(batch.stays, saved.get("stay_counter"))
        # Measures are computed for many runs at once, as one at a time would outlast a small run.
        self.unmeasured: defaultdict[int, list[_Ended]] = defaultdict(list)
        self.measures = recording.measures_at(first, of_agents)
        self.recorder, self.tables = recording.Recorder(), batch.tables if of_agents else ()
        state, point = section("solver", saved) or None, series.stops[self.stop]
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
        is_needed = "opinions" in self.tables or self.series.stops[0].rule.measures_want("first")
        if is_needed and isinstance(self.solver, MonteCarlo):
            return recording.first_state(self.solver)
        return {}

    def _begin_next(self, solver: MonteCarlo) -> None:
        if self.batch.new_graphs and is_drawn(self.series.stops[0].network):
            self.solver = self._make_agents(None)
        else:
            solver.restart(self.members[self.done])
        self.start = self._copy_start()

    def _note_agents(self, solver: MonteCarlo, run: int, groups: Floats, frozen: bool) -> None:
        columns = recording.agent_columns(solver, self.start, groups, frozen)
        self.recorder.add("opinions", self.stop, self.members[run] * len(solver.opinions), columns)

    def _note_samples(self, times: Floats, rows: Floats) -> None:
        """Those from number `self.sample` on."""
        if "series" in self.tables:
            run = self.members[self.done]
            columns = recording.sample_columns(self.series.stops[0], run, times, rows)
            first = run * recording.ROWS_PER_RUN + self.sample
            self.recorder.add("series", self.stop, first, columns)

    def _note_end(self, solver: MonteCarlo, groups: Floats) -> dict[str, float]:
        """Record the last state of a run at this stop. Returns further values for the run's row."""
        run, further = self.members[self.done], dict[str, float]()
        if "opinions" in self.tables:
            self._note_agents(solver, self.done, groups, frozen=False)
        if "final_network" in self.tables and (edges := solver.edges) is not None:
            columns = recording.edge_columns(run, edges)
            self.recorder.add("final_network", self.stop, run * recording.ROWS_PER_RUN, columns)
        if run == 0 and self.batch.keeps_lattice(self.series.stops[0]):
            self.recorder.add("lattice", self.stop, 0, {"opinion": solver.opinions})
        if self.counter:
            self.tally.stays[self.stop] += (sums := self.counter.sums())
            further, self.counter = run_totals(sums), StayCounter(self.counter.bounds)
        if solver.parameters.rule.measure_names:
            further |= recording.own_measures(solver, self.start)
        return further

    @property
    def finished(self) -> bool:
        return self.done == len(self.members)

    def advance(self) -> None:
        if not self.batch.schedule.ends_early:
            self._take_samples()
        elif isinstance(self.solver, MasterEquation):
            self._freeze_equation(self.solver)
        elif (tolerance := self.batch.schedule.tolerance) is None:
            self._freeze_agents(self.solver)
        else:
            self._converge(self.solver, tolerance)

    def _take_samples(self) -> None:
        schedule, tally = self.batch.schedule, self.tally
        times = schedule.times(self.sample, self.sample + 1 + _VALUES_PER_CALL // len(self.total))
        if not len(rows := self.solver.sample(times + self.lap * schedule.time)):
            return
        times = times[: len(rows)]
        averaged, periods = (schedule.averaged_from, schedule.count), tally.periods[self.stop]
        record_rows(
            rows, self.sample, averaged, self.total, periods, schedule.history_stride, tally.history
        )
        if self.over_time.size:
            self._keep_over_time(rows)
        if self.counter:
            late = slice(max(0, schedule.averaged_from - self.sample), None)
            self.counter.add(times[late], OVER_TIME[self.counter.bounds.measure](rows[late]))
        self._note_samples(times.round(12), rows)  # 0.45, and not 0.44999999999999996
        self.sample += len(rows)
        if self.sample == schedule.count:
            self._finish_stop(self.total / (schedule.count - schedule.averaged_from))

    def _keep_over_time(self, rows: Floats) -> None:
        """Of those samples that fall on the history's times."""
        stride = self.batch.schedule.history_stride
        first, kept = -(-self.sample // stride), rows[-self.sample % stride :: stride]
        for values, (key, of_rows) in zip(self.over_time, OVER_TIME.items(), strict=True):
            if key in self.measures:
                values[first : first + len(kept)] = of_rows(kept)

    def _converge(self, solver: MonteCarlo, tolerance: float) -> None:
        """For `--series` the run pauses at each sample's time, and its last row is at its end."""
        schedule, pause = self.batch.schedule, None
        if "series" in self.tables:
            pause = float(schedule.times(self.sample, self.sample + 1)[0])
        if (converged := solver.converge(schedule.time, tolerance, pause)) is not None:
            rows = solver.sample(now := np.array([solver.time]))
            self._note_samples(now, rows)
            time = solver.time if converged else np.nan
            self._finish_stop(rows[0], converged=converged, convergence_time=time)
        elif pause is not None and solver.has_reached(pause):
            self._note_samples(np.round([pause], 12), solver.sample(np.array([pause])))
            self.sample += 1

    def _freeze_agents(self, solver: MonteCarlo) -> None:
        point, earlier = solver.parameters, self.done
        room = min(len(self.members) - earlier, 1 + _VALUES_PER_CALL // len(self.total))
        most_groups = min(point.agents, int(1 / point.effective_epsilon) + 2)
        endings = Endings(
            np.empty((room, len(self.total))),
            np.empty(room),
            np.empty(room, np.int64),
            np.empty((most_groups + min(room * most_groups, _VALUES_PER_CALL), 3)),
        )
        # The solver goes straight on to the next of these, over the opinions of the last.
        members = self.members[: earlier + 1] if "opinions" in self.tables else self.members
        self.done, gave_up = solver.freeze(members, earlier, self.batch.schedule.time, endings)
        if ended := self.done - earlier:
            self._measure()  # those that gave up came first
            rows, times = endings.rows[:ended], endings.times[:ended]
            counts = endings.group_counts[:ended]
            plain = np.ones(ended), np.tile(_NO_NETWORK, (ended, 1)), np.tile(_FROZEN, (ended, 1))
            runs = self._as_runs((rows, times, *plain), counts, endings.groups[: counts.sum()])
            self._add(0, runs, np.empty(0), {})
            if "opinions" in self.tables:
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

    def _as_runs(self, by_run: Sequence[Floats], counts: Counts, groups: Floats) -> Runs:
        groups = groups[np.lexsort((groups[:, POSITION], np.arange(len(counts)).repeat(counts)))]
        distances = mean_distances(groups, counts, self.series.stops[0].periodic)
        rows, times, frozen, parts, states = by_run
        return Runs(rows, times, frozen, parts, states, counts, groups, distances)

    def _add(self, stop: int, runs: Runs, over_time: Floats, further: recording.Columns) -> None:
        if self.batch.records_runs and self.series.method == "mc":
            first = self.members[self.tally.count_at(stop)]
            self.recorder.add("runs", stop, first, {**recording.run_columns(runs), **further})
        self.tally.add(stop, runs, over_time, keeps_groups=self.series.realizations == 1)

    def _measure(self) -> None:
        for stop, ended in self.unmeasured.items():
            *by_run, groups, over_time, further = zip(*ended, strict=True)
            arrays = [np.array(each, np.float64) for each in by_run]
            runs = self._as_runs(arrays, np.array([*map(len, groups)]), np.concatenate(groups))
            columns = {name: [each[name] for each in further] for name in further[0]}
            self._add(stop, runs, np.array(over_time), columns)
        self.unmeasured.clear()

    def _must_leave(self, solver: MasterEquation, stable: bool | None) -> bool:
        """Whether a walk stays at its stop for another lap, to get off an unstable state.

        An asymmetric start means to follow the stable states, but its asymmetry fades away.
        """
        # Its first lap at a stop may find it still on the way from the stop before.
        unresolved = self.repeats or (self.stop and self.tally.stable[self.stop - 1] not in (0, 1))
        is_leaving = unresolved and self.lap > self.stop + 1
        if stable or (stable is None and not is_leaving) or self.repeats == _MOST_REPEATS:
            return False
        if not self.batch.hysteresis or MasterEquation(self.series.stops[0]).is_symmetric:
            return False
        if stable is False:
            solver.kick()
        return True

    def _finish_stop(self, average: Floats, frozen: bool = False, **further: float) -> None:
        solver, stop = self.solver, self.stop
        self.total[:], self.sample, self.lap = 0.0, self.batch.first_sample, self.lap + 1
        if isinstance(solver, MasterEquation):
            stability = solver.stability()
            if self._must_leave(solver, stability.stable):
                self.tally.periods[stop], self.repeats = 0.0, self.repeats + 1
                return
            self.tally.stable[stop], self.repeats = stability, 0
        groups, collapsed, unrest = solver.grouping()
        state = (groups is not None, collapsed, unrest)
        groups = np.empty((0, 3)) if groups is None else groups
        parts: tuple[float, ...] = _NO_NETWORK
        if isinstance(solver, MonteCarlo):
            further |= self._note_end(solver, groups)
            if not solver.parameters.well_mixed:
                parts = (*(solver.domains() or ()), *(solver.components() or ()))
        over_time = self.over_time.flatten()
        ended = _Ended(average, solver.time, frozen, parts, state, groups, over_time, further)
        self.unmeasured[stop].append(ended)
        if len(self.unmeasured[stop]) * (len(average) + len(over_time)) > _VALUES_PER_CALL:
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

    def as_slice(self) -> Checkpoint:
        self._measure()
        if self.finished:
            return Checkpoint(self.tally.arrays(), 1.0, self.recorder.arrays())
        length = self.batch.schedule.time * len(self.series.stops)
        repeated = (self.lap - self.stop) * self.batch.schedule.time
        partly = min(1.0, (self.solver.time - repeated) / length) if length else 0.0
        cursor = np.array([self.stop, self.sample, self.lap, self.repeats])
        arrays = self.tally.arrays() | prefixed("solver", self.solver.state())
        arrays |= {"cursor": cursor, "total": self.total, "over_time": self.over_time}
        arrays |= prefixed("start", self.start)
        if self.counter:
            arrays["stay_counter"] = self.counter.state()
        return Checkpoint(arrays, (self.done + partly) / len(self.members), self.recorder.arrays())


def run_slice(
    batch: Batch, series: int, chunk: int, previous: Checkpoint, seconds: float
) -> Checkpoint:
    """Start a job or go on with it, for about `seconds`. The arrays of `previous` are used up."""
    started = time.monotonic()
    job = _Job(batch, batch.series(series), chunk, previous.arrays)
    job.advance()
    deadline = started + seconds
    if previous.arrays:  # taking up a large state can outlast a slice, which must still work
        needed = _WORK_PER_START * (time.monotonic() - started)
        deadline = started + min(max(seconds, needed), _LONGEST_SLICE * seconds)
    while not (job.finished or job.recorder.is_full) and time.monotonic() < deadline:
        job.advance()
    return job.as_slice()
