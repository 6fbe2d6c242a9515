"""The courses of runs that stop by themselves, for which --time is only a limit."""

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Arrays, Floats
from engine.batch.trackers.base import Ends, Samples
from engine.batch.trackers.courses import Course, News
from engine.measures.states import runs_of_frozen
from engine.solvers.agents.convergence import Progress
from engine.solvers.agents.freezing import Endings

_FREEZE_CHECK_EVERY = 5.0  # MCS, for the equation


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
