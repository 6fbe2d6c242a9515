"""The running sums of an ensemble. Their size does not depend on its realizations or time."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.outcomes import OutcomeSums
from engine.batch.plan import Batch, Ensemble
from engine.batch.sums import add_realizations, add_samples, add_to_history, mean_distances
from engine.measures.drift import MOST_PERIODS
from engine.measures.layout import COSINE, EXTRAS, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES, OVER_TIME
from engine.results.stays import SUM_COUNT, completed_sums
from engine.solvers.equation.cautions import Stability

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
    """Each array but `history` has a row for each stop of the ensemble. NaN is not known."""

    density: Floats
    moments: Floats  # of COLUMNS: running means, then sums of squared deviations
    periods: Floats  # the extras of the samples, summed over successive parts of the averaged time
    stable: Floats  # the equation's `Stability`
    history: Floats
    series: Floats  # as `moments`, of each of OVER_TIME at each of the history's times
    stays: Floats  # see `StayCounter.sums`
    endings: OutcomeSums = field(default_factory=OutcomeSums)
    # An ensemble of one realization keeps its last groups, each row behind the number of its stop.
    groups: Floats = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def empty(cls, batch: Batch, ensemble: Ensemble) -> "Tally":
        stops = len(ensemble.stops)
        bins = ensemble.first.bins
        periods = min(MOST_PERIODS, batch.schedule.averaged_count)
        history_length = len(batch.schedule.history_times) if batch.records_history else 0
        series_length = len(batch.schedule.history_times) if batch.keeps_series else 0
        return cls(
            density=np.zeros((stops, bins)),
            moments=np.zeros((stops, 2, len(COLUMNS))),
            periods=np.zeros((stops, periods, EXTRAS)),
            stable=np.full(stops, np.nan),
            history=np.zeros((history_length, bins)),
            series=np.zeros((stops, 2, len(OVER_TIME) * series_length)),
            stays=np.zeros((stops, SUM_COUNT if batch.stays else 0)),
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Tally":
        plain = {name: np.array(arrays[name]) for name in _PLAIN}
        if plain["stays"].size:
            plain["stays"] = completed_sums(plain["stays"])
        return cls(moments=_moments_in(arrays), endings=OutcomeSums.from_arrays(arrays), **plain)

    def arrays(self) -> Arrays:
        plain = {name: getattr(self, name) for name in _PLAIN}
        return self.endings.arrays() | plain | {"columns": _NAMES, "moments": self.moments}

    @property
    def count(self) -> int:
        """The realizations that have passed every stop."""
        last_stop = len(self.density) - 1
        return self.count_at(last_stop)

    def count_at(self, stop: int) -> int:
        return self.endings.by_stop[stop]

    def is_at_rest(self, stop: int) -> bool:
        """Whether the equation ended in a steady state. Only then is its stability known."""
        return self.stable[stop] in (Stability.UNSTABLE, Stability.STABLE)

    def add(self, stop: int, runs: Runs, keeps_groups: bool) -> None:
        earlier = self.count_at(stop)
        values = np.array([column(runs) for column in COLUMNS.values()])
        add_realizations(runs.rows, values, earlier, self.density[stop], self.moments[stop])
        self.endings.add(stop, runs)
        if keeps_groups:
            numbered = np.insert(runs.groups, 0, stop, axis=1)
            self.groups = np.concatenate([self.groups, numbered])

    def add_series(self, stop: int, earlier: int, by_run: Floats) -> None:
        """`by_run` has a row for each run, with its measures over time."""
        no_density = np.empty(0)
        add_realizations(by_run, by_run.T.copy(), earlier, no_density, self.series[stop])

    def absorb(self, other: "Tally") -> None:
        """Add a later chunk. Chunks must come in order, for exact repeats."""
        _pool_moments(self.moments, self.count, other.moments, other.count)
        _pool_moments(self.series, self.count, other.series, other.count)
        self.stays += other.stays
        self.density += other.density
        self.periods += other.periods
        self.history += other.history
        self.stable = other.stable  # only the equation has it, and that runs once
        self.groups = np.concatenate([self.groups, other.groups])
        self.endings.absorb(other.endings)


def _moments_in(arrays: Arrays) -> Floats:
    """Columns go by name, so that a journal outlives the adding of a measure."""
    saved = arrays["moments"]
    names = arrays["columns"].tolist()
    if names == _NAMES.tolist():
        return np.array(saved)
    has_runs = len(arrays["endings"]) > 0
    moments = np.full((len(saved), 2, len(COLUMNS)), np.nan if has_runs else 0.0)
    for column, name in enumerate(_NAMES.tolist()):
        if name in names:
            moments[:, :, column] = saved[:, :, names.index(name)]
    return moments


def _pool_moments(ours: Floats, our_count: int, theirs: Floats, their_count: int) -> None:
    """Add m further values to the moments of n, by the formula of Chan, Golub and LeVeque.

    With δ for their mean less ours, our mean gains δ m / (n + m). Our sum of squared deviations
    gains theirs, and δ² n m / (n + m).
    """
    share = their_count / (our_count + their_count)
    change = theirs[:, 0] - ours[:, 0]
    ours[:, 1] += theirs[:, 1] + change * change * our_count * share
    ours[:, 0] += change * share


def compiling_tasks() -> list[Callable[[], object]]:
    """A call of each kernel of the sums, slowest first, for a first run to compile side by side."""
    one = np.ones(1)
    row = np.ones((1, EXTRAS))
    groups = np.ones((1, 3))
    counts = np.ones(1, int)
    return [
        lambda: mean_distances(groups, counts, False),
        lambda: add_samples(row[None], 0, (0, 1), row.copy(), row.copy()),
        lambda: add_to_history(row[None], 0, 1, np.ones((1, 1))),
        lambda: add_realizations(row, np.ones((1, 1)), 0, one, np.ones((2, 1))),
        lambda: OutcomeSums().add(0, Runs(row, one, one, row, row, counts, groups, one)),
    ]
