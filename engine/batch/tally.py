"""The running sums of an ensemble. Their size does not depend on its realizations or time."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.plan import Batch, Series
from engine.batch.sums import add_groups, add_realizations
from engine.measures.drift import MOST_PERIODS
from engine.measures.layout import COSINE, EXTRAS, MAJOR, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES

COLUMNS: dict[str, Callable[[Runs], Floats]] = {
    **{key: measure.of for key, measure in MEASURES.items()},
    "time": lambda runs: runs.time,
    "frozen": lambda runs: runs.frozen,
    "cosine": lambda runs: runs.rows[:, COSINE],
    "sine": lambda runs: runs.rows[:, SINE],
    "cosine_plus_sine": lambda runs: runs.rows[:, COSINE] + runs.rows[:, SINE],  # for covariance
}
_NAMES = np.array(list(COLUMNS), "S")

Ending = tuple[int, int]  # a stop, and the number of major groups that a run had there


@dataclass
class Tally:
    """Each array but `history` has a row for each stop of the series. NaN is not known."""

    density: Floats
    moments: Floats  # of COLUMNS: running means, then sums of squared deviations
    periods: Floats  # the extras of the samples, summed over successive parts of the averaged time
    stable: Floats
    history: Floats
    endings: Counter[Ending] = field(default_factory=Counter)
    major_sums: dict[Ending, Floats] = field(default_factory=dict)  # see `add_groups`
    count: int = 0  # realizations that have passed every stop

    @classmethod
    def empty(cls, batch: Batch, series: Series) -> "Tally":
        stops, bins, schedule = len(series.stops), series.stops[0].bins, batch.schedule
        rows = len(schedule.history_times) if batch.records_history else 0
        return cls(
            np.zeros((stops, bins)),
            np.zeros((stops, 2, len(COLUMNS))),
            np.zeros((stops, min(MOST_PERIODS, schedule.count - schedule.averaged_from), EXTRAS)),
            np.full(stops, np.nan),
            np.zeros((rows, bins)),
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Tally":
        """Columns go by name, so that a journal outlives the adding of a measure."""
        moments, names = np.array(arrays["moments"]), arrays["columns"].tolist()
        if names != _NAMES.tolist():
            missed = np.nan if len(arrays["endings"]) else 0.0
            padded = np.pad(moments, ((0, 0), (0, 0), (0, 1)), constant_values=missed)
            moments = padded[:, :, [names.index(n) if n in names else -1 for n in _NAMES]].copy()
        density, periods, stable, history = (
            np.array(arrays[name]) for name in ("density", "periods", "stable", "history")
        )
        tally, start = cls(density, moments, periods, stable, history), 0
        for stop, majors, runs in arrays["endings"].tolist():
            tally._count((stop, majors), runs)[:] = arrays["major_sums"][start : start + majors]
            start += majors
        return tally

    def arrays(self) -> Arrays:
        endings = sorted(self.endings)
        return {
            "columns": _NAMES,
            "endings": np.array([(*e, self.endings[e]) for e in endings], np.int64).reshape(-1, 3),
            "major_sums": np.concatenate(
                [np.empty((0, 4)), *map(self.major_sums.__getitem__, endings)]
            ),
            "density": self.density,
            "moments": self.moments,
            "periods": self.periods,
            "stable": self.stable,
            "history": self.history,
        }

    def _count(self, ending: Ending, runs: int) -> Floats:
        """Count runs, and return the sums that their major groups go to."""
        self.endings[ending] += runs
        self.count += runs * (ending[0] == len(self.density) - 1)
        if ending not in self.major_sums:
            self.major_sums[ending] = np.zeros((ending[1], 4))
        return self.major_sums[ending]

    def count_at(self, stop: int) -> int:
        return sum(count for (at, _), count in self.endings.items() if at == stop)

    def add(self, stop: int, runs: Runs) -> None:
        earlier = self.count_at(stop)
        values = np.array([column(runs) for column in COLUMNS.values()])
        add_realizations(runs.rows, values, earlier, self.density[stop], self.moments[stop])
        kinds = np.where(runs.groups[:, MAJOR] > 0, runs.major_counts[runs.owner], -1)
        for majors, count in Counter(runs.major_counts.tolist()).items():
            add_groups(runs.groups[kinds == majors], self._count((stop, majors), count))

    def absorb(self, other: "Tally") -> None:
        """Add a later chunk, by Chan's formula. Chunks must come in order, for exact repeats."""
        share = other.count / (self.count + other.count)
        change = other.moments[:, 0] - self.moments[:, 0]
        self.moments[:, 1] += other.moments[:, 1] + change * change * self.count * share
        self.moments[:, 0] += change * share
        self.density += other.density
        self.periods += other.periods
        self.history += other.history
        self.stable = other.stable  # only the equation has it, and that runs once
        for ending, runs in other.endings.items():
            self._count(ending, runs)[:] += other.major_sums[ending]
