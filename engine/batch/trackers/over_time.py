"""The trackers that follow a run from sample to sample."""

import numpy as np

from engine.base.arrays import Arrays
from engine.batch.recording import ROWS_PER_RUN, measures_at, sample_columns
from engine.batch.sums import add_to_history
from engine.batch.trackers.base import Ends, Samples, Tracker
from engine.measures.table import OVER_TIME
from engine.results.stays import StayCounter, run_totals


class History(Tracker):
    """The density against time, summed over the runs."""

    def take(self, samples: Samples) -> None:
        stride = self.run.batch.schedule.history_stride
        add_to_history(samples.rows, samples.first, stride, self.tally.history)


class Series(Tracker):
    """Each measure at the history's times, with its mean and scatter over the runs."""

    def resume(self, saved: Arrays) -> None:
        run = self.run
        self._keys = measures_at(run.point, run.ensemble.has_agents)
        self._begin(runs=1)
        if "over_time" in saved:
            self._values[0] = saved["over_time"]

    def state(self) -> Arrays:
        return {"over_time": self._values[0]}

    def _begin(self, runs: int) -> None:
        times = self.run.batch.schedule.history_times
        self._values = np.full((runs, len(OVER_TIME), len(times)), np.nan)

    def take(self, samples: Samples) -> None:
        if samples.first == 0:
            self._begin(runs=len(samples.rows))
        stride = self.run.batch.schedule.history_stride
        skipped = -samples.first % stride
        kept = samples.rows[:, skipped::stride]
        runs, count, row_length = kept.shape
        start = (samples.first + skipped) // stride
        rows = kept.reshape(-1, row_length)
        for at, (key, of_rows) in enumerate(OVER_TIME.items()):
            if key in self._keys:
                self._values[:, at, start : start + count] = of_rows(rows).reshape(runs, count)

    def finish(self, ends: Ends) -> None:
        by_run = self._values.reshape(len(ends), -1)
        self.tally.add_series(self.run.stop, self.run.done, by_run)


class SeriesTable(Tracker):
    """A row of `--series` for each sample."""

    def take(self, samples: Samples) -> None:
        run = self.run
        times = samples.times
        if samples.on_schedule:
            times = times.round(12)  # 0.45, and not 0.44999999999999996
        for realization, rows in zip(run.upcoming(len(samples.rows)), samples.rows, strict=True):
            columns = sample_columns(run.point, realization, times, rows)
            first_row = realization * ROWS_PER_RUN + samples.first
            self.recorder.add("series", run.stop, first_row, columns)


class Stays(Tracker):
    """How long the measure of `--stays` stays low and high, after the burn-in."""

    needs_single_runs = True

    def resume(self, saved: Arrays) -> None:
        bounds = self.run.batch.stays
        assert bounds is not None
        self._counter = StayCounter(bounds, saved.get("stay_counter"))

    def state(self) -> Arrays:
        return {"stay_counter": self._counter.state()}

    def take(self, samples: Samples) -> None:
        in_burn_in = max(0, self.run.batch.schedule.averaged_from - samples.first)
        values = OVER_TIME[self._counter.bounds.measure](samples.rows[0])
        self._counter.skip(values[:in_burn_in])
        self._counter.add(samples.times[in_burn_in:], values[in_burn_in:])

    def finish(self, ends: Ends) -> None:
        sums = self._counter.sums()
        self.tally.stays[self.run.stop] += sums
        ends.note(run_totals(sums))
        self._counter = StayCounter(self._counter.bounds)
