"""A course is the one tracker that also moves the run, and ends it. `stopping` has further ones."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.sampling import Taken
from engine.batch.states import States
from engine.batch.sums import add_samples
from engine.batch.trackers.base import Ends, Samples, Tracker
from engine.measures.layout import EXTRAS
from engine.measures.states import runs_of_density
from engine.solvers.agents.blocks import Block
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.cautions import Stability
from engine.solvers.equation.master_equation import MasterEquation

News = Iterator[Samples | Ends]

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
