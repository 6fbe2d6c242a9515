"""The ways in which a run comes to its end. A course is the one tracker that also moves the run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Floats
from engine.batch.sampling import Taken
from engine.batch.states import States
from engine.batch.sums import add_samples
from engine.batch.trackers.base import Ends, Samples, Tracker
from engine.measures.layout import EXTRAS
from engine.measures.states import runs_of_density, runs_of_frozen
from engine.solvers.agents.blocks import Block
from engine.solvers.agents.convergence import Progress
from engine.solvers.agents.freezing import Endings
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.cautions import Stability
from engine.solvers.equation.master_equation import MasterEquation

News = Iterator[Samples | Ends]

_FREEZE_CHECK_EVERY = 5.0  # MCS, for the equation
_MOST_REPEATS = 10  # of one stop of a hysteresis walk, while the equation leaves an unstable state


class Course(Tracker, ABC):
    @abstractmethod
    def advance(self, room: int, single_runs: bool) -> News:
        """Work for some milliseconds, and yield what the trackers are to be shown.

        They are shown each thing before this goes on. It holds at most about `room` numbers.
        """

    @property
    def _row_length(self) -> int:
        return self.run.point.bins + EXTRAS

    def _present_row(self) -> Floats:
        solver = self.run.solver
        row: Floats = solver.sample(np.array([solver.time]))[0]
        return row

    def _ending_here(self, row: Floats, frozen: bool = False) -> Ends:
        solver = self.run.solver
        if isinstance(solver, MonteCarlo):
            traits = None if solver.traits is None else solver.traits[None]
            return Ends(States.present(solver, row), traits)
        return Ends(runs_of_density(self.run.point, row, solver.masses, solver.time, frozen))

    def _ends_of(self, block: Block, rows: Floats) -> Ends:
        solver = self.run.agents
        traits = None if solver.traits is None else block.traits
        return Ends(States.around(solver, rows, block.times, block.opinions), traits)

    def _take(self, times: Floats, offset: float = 0.0) -> Samples | None:
        """Those of the samples that are reached. The solver's clock is ahead by `offset`."""
        run = self.run
        wants_people = run.batch.picture == "people" and run.ensemble.has_agents
        taken = run.sampler.take(
            run.solver, times + offset, run.start, wants_people and run.realization == 0
        )
        return self._as_samples(times, taken) if len(taken.rows) else None

    def _as_samples(self, times: Floats, taken: Taken, on_schedule: bool = True) -> Samples:
        return Samples(
            first=self.run.sample,
            times=times[: len(taken.rows)],
            rows=taken.rows[None],
            values={key: values[None] for key, values in taken.values.items()},
            people=taken.people,
            on_schedule=on_schedule,
        )


class FixedTime(Course):
    """Runs for --time, and averages the samples after the burn-in."""

    def resume(self, saved: Arrays) -> None:
        total = saved.get("total", np.zeros(self._row_length))
        self._totals = np.array([total])  # a row for each run under way

    def state(self) -> Arrays:
        return {"total": self._totals[0]}

    def advance(self, room: int, single_runs: bool) -> News:
        run = self.run
        schedule = run.batch.schedule
        times = schedule.times(run.sample, run.sample + 1 + room // self._row_length)
        is_whole_run = run.is_at_start and run.sample + len(times) == schedule.count
        if is_whole_run and run.can_take_many and not (single_runs or run.sampler.needs_states):
            block = run.agents.sample_runs(run.remaining, times)
            if len(block.rows):
                yield from self._whole_runs(block, times)
                return
        samples = self._take(times, offset=run.laps * schedule.time)
        if samples is None:
            return
        yield samples
        run.sample += len(samples.times)
        if run.sample == schedule.count:
            average = self._totals[0] / schedule.averaged_count
            self._totals[:] = 0.0
            yield from self._end_lap(average)

    def _whole_runs(self, block: Block, times: Floats) -> News:
        run = self.run
        self._totals = np.zeros((len(block.rows), self._row_length))
        yield Samples(run.sample, times, block.rows)
        yield self._ends_of(block, self._totals / run.batch.schedule.averaged_count)
        self._totals = np.zeros((1, self._row_length))
        run.done += len(block.rows)  # the solver has gone on by itself

    def take(self, samples: Samples) -> None:
        schedule = self.run.batch.schedule
        averaged = (schedule.averaged_from, schedule.count)
        periods = self.tally.periods[self.run.stop]
        add_samples(samples.rows, samples.first, averaged, self._totals, periods)

    def _end_lap(self, average: Floats) -> News:
        yield self._ending_here(average)
        self.run.move_on()


class EquationForFixedTime(FixedTime):
    """Also tests the last state's stability. A hysteresis walk waits to get off an unstable one."""

    def _end_lap(self, average: Floats) -> News:
        run = self.run
        stability = run.equation.stability()
        if not self._must_stay(stability):
            self.tally.stable[run.stop] = stability
            yield from super()._end_lap(average)
            return
        if stability is Stability.UNSTABLE:
            run.equation.kick()
        self.tally.periods[run.stop] = 0.0
        run.repeat_stop()

    def _must_stay(self, stability: Stability) -> bool:
        """An asymmetric start means to follow the stable states, but its asymmetry fades away."""
        run = self.run
        if not run.batch.hysteresis or run.repeats == _MOST_REPEATS:
            return False
        is_on_its_way = stability.stable is None and self._may_be_leaving()
        if stability is Stability.UNSTABLE or is_on_its_way:
            return not MasterEquation(run.ensemble.first).is_symmetric
        return False

    def _may_be_leaving(self) -> bool:
        """Whether it was kicked off an unstable state, and has not been seen at rest since."""
        run = self.run
        has_been_kicked = run.laps > run.stop
        if not has_been_kicked:
            return False
        # Its first lap at a stop may find it still on the way from the stop before.
        return run.repeats > 0 or not self.tally.is_at_rest(run.stop - 1)


def _convergence_columns(converged: NDArray[np.bool_], times: Floats, progress: Floats) -> Arrays:
    columns = {"converged": converged, "convergence_time": np.where(converged, times, np.nan)}
    return columns | dict(zip(Progress._fields, progress.T, strict=True))


class UntilConverged(Course):
    """Where samples are wanted, the run pauses for each, and its last sample is at its end."""

    @property
    def _is_sampled(self) -> bool:
        batch = self.run.batch
        return "series" in batch.tables or (batch.picture == "people" and self.run.realization == 0)

    def advance(self, room: int, single_runs: bool) -> News:
        run = self.run
        solver = run.agents
        schedule = run.batch.schedule
        assert schedule.tolerance is not None
        if run.can_take_many and not (single_runs or self._is_sampled):
            yield from self._whole_runs(schedule.tolerance)
            return
        pause = None
        if self._is_sampled:
            pause = float(schedule.times(run.sample, run.sample + 1)[0])
        converged = solver.converge(schedule.time, schedule.tolerance, pause, schedule.quorum)
        if converged is not None:
            yield from self._end_run(converged)
        elif pause is not None and solver.has_reached(pause):
            yield self._present_sample(pause, on_schedule=True)
            run.sample += 1

    def _whole_runs(self, tolerance: float) -> News:
        run = self.run
        schedule = run.batch.schedule
        block = run.agents.converge_runs(run.remaining, schedule.time, tolerance, schedule.quorum)
        if len(block.rows):
            ends = self._ends_of(block, block.rows[:, 0])
            ends.columns |= _convergence_columns(block.converged, block.times, block.progress)
            yield ends
            run.done += len(block.rows)  # the solver has gone on by itself

    def _present_sample(self, time: float, on_schedule: bool) -> Samples:
        run = self.run
        taken = run.sampler.present(run.solver, self._present_row(), run.start)
        return self._as_samples(np.array([time]), taken, on_schedule)

    def _end_run(self, converged: bool) -> News:
        run = self.run
        time = run.solver.time
        if self._is_sampled:
            yield self._present_sample(time, on_schedule=False)
        ends = self._ending_here(self._present_row())
        progress = np.array([run.agents.progress])
        ends.columns |= _convergence_columns(np.array([converged]), np.array([time]), progress)
        yield ends
        run.move_on()


class UntilFrozen(Course):
    """Stops each run once its final groups are certain. One call takes many small runs."""

    def advance(self, room: int, single_runs: bool) -> News:
        run = self.run
        members = run.members[: run.done + 1] if single_runs else run.members
        endings = self._room_for(len(members) - run.done, room)
        reached, gave_up = run.agents.freeze(members, run.done, run.batch.schedule.time, endings)
        count = reached - run.done
        if count:
            yield self._frozen_ends(endings, count)
            if single_runs:
                run.move_on()
            else:
                run.done = reached  # the solver has gone on by itself
        if gave_up:
            yield self._ending_here(self._present_row())
            run.move_on()

    def _room_for(self, runs_left: int, room: int) -> Endings:
        point = self.run.point
        runs = min(runs_left, 1 + room // self._row_length)
        most_groups = min(point.agents, int(1 / point.effective_epsilon) + 2)
        return Endings(
            rows=np.empty((runs, self._row_length)),
            times=np.empty(runs),
            group_counts=np.empty(runs, np.int64),
            groups=np.empty((most_groups + min(runs * most_groups, room), 3)),
        )

    def _frozen_ends(self, endings: Endings, count: int) -> Ends:
        run = self.run
        counts = endings.group_counts[:count]
        points = endings.groups[: counts.sum()]
        rows = endings.rows[:count]
        times = endings.times[:count]
        runs = runs_of_frozen(run.point, rows, times, counts, points, run.batch.groups_by)
        return Ends(runs, certain_points=points)


class EquationUntilFrozen(Course):
    """Asks the equation at regular times whether its final groups are certain."""

    def advance(self, room: int, single_runs: bool) -> News:
        run = self.run
        solver = run.equation
        limit = run.batch.schedule.time
        checks_passed = solver.time // _FREEZE_CHECK_EVERY
        next_check = min(limit, (checks_passed + 1) * _FREEZE_CHECK_EVERY)
        if not len(solver.sample(np.array([next_check]))):
            return
        frozen = solver.freeze()
        if frozen or next_check == limit:
            row = self._present_row()
            self.tally.stable[run.stop] = solver.stability()
            yield self._ending_here(row, frozen)
            run.move_on()
