"""The trackers that follow a run from sample to sample."""

import numpy as np

from engine.base.arrays import Arrays
from engine.batch.recording import ROWS_PER_RUN, column_of, direction_columns
from engine.batch.sums import add_to_history
from engine.batch.trackers.base import Ends, Samples, SingleRunTracker, Tracker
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
        self._keys = run.batch.sampled_at(run.point, run.ensemble.has_agents)
        self._begin(runs=1)
        if "over_time" in saved:
            self._values[0] = saved["over_time"]

    def state(self) -> Arrays:
        return {"over_time": self._values[0]}

    def _begin(self, runs: int) -> None:
        times = self.run.batch.schedule.history_times
        self._values = np.full((runs, len(self.tally.series_keys), len(times)), np.nan)

    def take(self, samples: Samples) -> None:
        if samples.first == 0:
            self._begin(runs=len(samples.rows))
        stride = self.run.batch.schedule.history_stride
        skipped = -samples.first % stride
        start = (samples.first + skipped) // stride
        for at, key in enumerate(self.tally.series_keys):
            if key in self._keys:
                kept = samples.of(key)[:, skipped::stride]
                self._values[:, at, start : start + kept.shape[1]] = kept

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
        keys = run.batch.sampled_at(run.point)
        for at, realization in enumerate(run.remaining[: len(samples.rows)]):
            columns = {"t": times, "realization": realization}
            columns |= {column_of(key, run.batch): samples.of(key)[at] for key in keys}
            if run.point.periodic:
                columns |= direction_columns(samples.rows[at])
            first_row = realization * ROWS_PER_RUN + samples.first
            self.recorder.add("series", run.stop, first_row, columns)


class Stays(SingleRunTracker):
    """How long the measure of `--stays` stays low and high, after the burn-in."""

    def resume(self, saved: Arrays) -> None:
        bounds = self.run.batch.stays
        assert bounds is not None
        self._counter = StayCounter(bounds, saved.get("stay_counter"))

    def state(self) -> Arrays:
        return {"stay_counter": self._counter.state()}

    def take(self, samples: Samples) -> None:
        in_burn_in = max(0, self.run.batch.schedule.averaged_from - samples.first)
        values = samples.of(self._counter.bounds.measure)[0]
        self._counter.skip(values[:in_burn_in])
        self._counter.add(samples.times[in_burn_in:], values[in_burn_in:])

    def finish(self, ends: Ends) -> None:
        sums = self._counter.sums()
        self.tally.stays[self.run.stop] += sums
        ends.columns |= {name: np.array([total]) for name, total in run_totals(sums).items()}
        self._counter = StayCounter(self._counter.bounds)
