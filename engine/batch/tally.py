"""The running sums of an ensemble. Their size does not depend on its realizations or time."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.outcomes import OutcomeSums
from engine.batch.plan import Batch, Ensemble
from engine.batch.sums import add_realizations, mean_distances, record_rows
from engine.measures.drift import MOST_PERIODS
from engine.measures.layout import COSINE, EXTRAS, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES, OVER_TIME
from engine.results.stays import SUM_COUNT

COLUMNS: dict[str, Callable[[Runs], Floats]] = {
    **{key: measure.of for key, measure in MEASURES.items()},
    "unclear": lambda runs: 1 - runs.known,
    "collapsed": lambda runs: runs.collapsed,
    "unrest": lambda runs: runs.unrest,
    "restless_points": lambda runs: runs.collapsed * (runs.unrest > 0),
    "time": lambda runs: runs.time,
    "frozen": lambda runs: runs.frozen,
    "cosine": lambda runs: runs.rows[:, COSINE],
    "sine": lambda runs: runs.rows[:, SINE],
    "cosine_plus_sine": lambda runs: runs.rows[:, COSINE] + runs.rows[:, SINE],  # for covariance
}
_NAMES = np.array(list(COLUMNS), "S")
_PLAIN = ("density", "periods", "stable", "history", "series", "stays", "groups")


@dataclass
class Tally:
    """Each array but `history` has a row for each stop of the series. NaN is not known."""

    density: Floats
    moments: Floats  # of COLUMNS: running means, then sums of squared deviations
    periods: Floats  # the extras of the samples, summed over successive parts of the averaged time
    stable: Floats
    history: Floats
    series: Floats  # as `moments`, of each of OVER_TIME at each of the history's times
    stays: Floats  # see `StayCounter.sums`
    endings: OutcomeSums = field(default_factory=OutcomeSums)
    # A series of one realization keeps its last groups, each row behind the number of its stop.
    groups: Floats = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def empty(cls, batch: Batch, series: Ensemble) -> "Tally":
        stops, bins, schedule = len(series.stops), series.stops[0].bins, batch.schedule
        rows = len(schedule.history_times) if batch.records_history else 0
        times = len(schedule.history_times) if batch.keeps_series else 0
        return cls(
            np.zeros((stops, bins)),
            np.zeros((stops, 2, len(COLUMNS))),
            np.zeros((stops, min(MOST_PERIODS, schedule.count - schedule.averaged_from), EXTRAS)),
            np.full(stops, np.nan),
            np.zeros((rows, bins)),
            np.zeros((stops, 2, len(OVER_TIME) * times)),
            np.zeros((stops, SUM_COUNT if batch.stays else 0)),
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Tally":
        """Columns go by name, so that a journal outlives the adding of a measure."""
        moments, names = np.array(arrays["moments"]), arrays["columns"].tolist()
        if names != _NAMES.tolist():
            missed = np.nan if len(arrays["endings"]) else 0.0
            padded = np.pad(moments, ((0, 0), (0, 0), (0, 1)), constant_values=missed)
            moments = padded[:, :, [names.index(n) if n in names else -1 for n in _NAMES]].copy()
        plain = {name: np.array(arrays[name]) for name in _PLAIN}
        return cls(moments=moments, endings=OutcomeSums.from_arrays(arrays), **plain)

    def arrays(self) -> Arrays:
        plain = {name: getattr(self, name) for name in _PLAIN}
        return self.endings.arrays() | plain | {"columns": _NAMES, "moments": self.moments}

    @property
    def count(self) -> int:
        """The realizations that have passed every stop."""
        return self.count_at(len(self.density) - 1)

    def count_at(self, stop: int) -> int:
        return self.endings.by_stop[stop]

    def add(self, stop: int, runs: Runs, series: Floats, keeps_groups: bool) -> None:
        """`series` has a row for each run, with its measures over time."""
        earlier = self.count_at(stop)
        if series.size:
            add_realizations(runs.rows, series.T.copy(), earlier, np.empty(0), self.series[stop])
        values = np.array([column(runs) for column in COLUMNS.values()])
        add_realizations(runs.rows, values, earlier, self.density[stop], self.moments[stop])
        self.endings.add(stop, runs)
        if keeps_groups:
            self.groups = np.concatenate([self.groups, np.insert(runs.groups, 0, stop, axis=1)])

    def absorb(self, other: "Tally") -> None:
        """Add a later chunk, by Chan's formula. Chunks must come in order, for exact repeats."""
        share = other.count / (self.count + other.count)
        for ours, theirs in ((self.moments, other.moments), (self.series, other.series)):
            change = theirs[:, 0] - ours[:, 0]
            ours[:, 1] += theirs[:, 1] + change * change * self.count * share
            ours[:, 0] += change * share
        self.stays += other.stays
        self.density += other.density
        self.periods += other.periods
        self.history += other.history
        self.stable = other.stable  # only the equation has it, and that runs once
        self.groups = np.concatenate([self.groups, other.groups])
        self.endings.absorb(other.endings)


def compiling_tasks() -> list[Callable[[], object]]:
    """A call of each kernel of the sums, slowest first, for a first run to compile side by side."""
    one, row, groups, counts = np.ones(1), np.ones((1, EXTRAS)), np.ones((1, 3)), np.ones(1, int)
    return [
        lambda: mean_distances(groups, counts, False),
        lambda: record_rows(row, 0, (0, 1), np.ones(EXTRAS), row.copy(), 1, np.ones((0, 1))),
        lambda: add_realizations(row, np.ones((1, 1)), 0, one, np.ones((2, 1))),
        lambda: OutcomeSums().add(0, Runs(row, one, one, row, row, counts, groups, one)),
    ]
