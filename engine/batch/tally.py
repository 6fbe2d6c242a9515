"""The running sums of an ensemble. Their size does not depend on its realizations or time."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Arrays, Floats, prefixed, section
from engine.batch.outcomes import UNKNOWN, OutcomeSums
from engine.batch.plan import Batch, Ensemble
from engine.batch.sums import add_realizations
from engine.measures.drift import MOST_PERIODS
from engine.measures.layout import COSINE, EXTRAS, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES, OVER_TIME
from engine.results.stays import SUM_COUNT, completed_sums
from engine.solvers.equation.cautions import Stability

# Whether a point's groups are points or peaks is known only when all of its runs have ended. So all
# that rests on groups is kept twice: as each run has them, and under BY_PEAKS if they may mix.
BY_PEAKS = "by_peaks"
_MEASURED = (*MEASURES, *(f"{BY_PEAKS}.{key}" for key in MEASURES if MEASURES[key].of_groups))
_FURTHER: dict[str, Callable[[Runs], Floats]] = {
    "unclear": lambda runs: 1 - runs.known,
    f"{BY_PEAKS}.unclear": lambda runs: 1 - runs.by_peaks.known,
    "collapsed": lambda runs: runs.collapsed,
    "unrest": lambda runs: runs.unrest,
    "restless_points": lambda runs: runs.collapsed * (runs.unrest > 0),
    "too_wide": lambda runs: runs.too_wide,
    "can_rewire": lambda runs: runs.can_rewire,
    "time": lambda runs: runs.time,
    "frozen": lambda runs: runs.frozen,
    "cosine": lambda runs: runs.rows[:, COSINE],
    "sine": lambda runs: runs.rows[:, SINE],
    "cosine_plus_sine": lambda runs: runs.rows[:, COSINE] + runs.rows[:, SINE],  # for covariance
}
COLUMNS = (*_MEASURED, *_FURTHER)
_NAMES = np.array(COLUMNS, "S")
_PLAIN = ("density", "periods", "stable", "history", "series", "stays", "groups")


@dataclass
class Tally:
    """Each array but `history` has a row for each stop of the ensemble. NaN is not known."""

    density: Floats
    moments: Floats  # of COLUMNS: running means, then sums of squared deviations
    periods: Floats  # the extras of the samples, summed over successive parts of the averaged time
    stable: Floats  # the equation's `Stability`
    history: Floats
    series: Floats  # as `moments`, of each of `series_keys` at each of the history's times
    series_keys: tuple[str, ...]
    stays: Floats  # see `StayCounter.sums`
    endings: OutcomeSums = field(default_factory=OutcomeSums)
    endings_by_peaks: OutcomeSums = field(default_factory=OutcomeSums)
    # An ensemble of one realization keeps its last groups, each row behind the number of its stop.
    groups: Floats = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def empty(cls, batch: Batch, ensemble: Ensemble) -> "Tally":
        stops = len(ensemble.stops)
        bins = ensemble.first.bins
        periods = min(MOST_PERIODS, batch.schedule.averaged_count)
        history_length = len(batch.schedule.history_times) if batch.records_history else 0
        series_length = len(batch.schedule.history_times) if batch.keeps_series else 0
        series_keys = (*OVER_TIME, *batch.followed)
        return cls(
            density=np.zeros((stops, bins)),
            moments=np.zeros((stops, 2, len(COLUMNS))),
            periods=np.zeros((stops, periods, EXTRAS)),
            stable=np.full(stops, np.nan),
            history=np.zeros((history_length, bins)),
            series=np.zeros((stops, 2, len(series_keys) * series_length)),
            series_keys=series_keys,
            stays=np.zeros((stops, SUM_COUNT if batch.stays else 0)),
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Tally":
        """What an earlier release did not keep is not known."""
        plain = {name: np.array(arrays[name]) for name in _PLAIN}
        if plain["stays"].size:
            plain["stays"] = completed_sums(plain["stays"])
        endings = OutcomeSums.from_arrays(arrays)
        by_peaks = section(BY_PEAKS, arrays) or _unknown_groups(endings)
        keys = arrays["series_keys"].tolist() if "series_keys" in arrays else OVER_TIME
        return cls(
            moments=_moments_in(arrays),
            series_keys=tuple(keys),
            endings=endings,
            endings_by_peaks=OutcomeSums.from_arrays(by_peaks),
            **plain,
        )

    def arrays(self) -> Arrays:
        arrays = self.endings.arrays() | {name: getattr(self, name) for name in _PLAIN}
        arrays |= {"columns": _NAMES, "moments": self.moments}
        arrays["series_keys"] = np.array(self.series_keys)
        return arrays | prefixed(BY_PEAKS, self.endings_by_peaks.arrays())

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

    def add(self, stop: int, runs: Runs, measured: Arrays, may_mix_groups: bool) -> None:
        """`measured` are the runs' `recording.run_columns`."""
        earlier = self.count_at(stop)
        further = [column(runs) for column in _FURTHER.values()]
        values = np.array([*(measured[name] for name in _MEASURED), *further])
        add_realizations(runs.rows, values, earlier, self.density[stop], self.moments[stop])
        self.endings.add(stop, runs)
        if may_mix_groups:
            self.endings_by_peaks.add(stop, runs.by_peaks)

    def keep_groups(self, stop: int, runs: Runs) -> None:
        numbered = np.column_stack([np.full(len(runs.groups), stop), runs.groups])
        self.groups = np.concatenate([self.groups, numbered])

    def add_series(self, stop: int, earlier: int, by_run: Floats) -> None:
        """`by_run` has a row for each run, with its measures over time."""
        no_density = np.empty(0)
        add_realizations(by_run, by_run.T.copy(), earlier, no_density, self.series[stop])

    def absorb(self, other: "Tally") -> None:
        """Add a later chunk. Chunks must come in order, for exact repeats."""
        # Work of an earlier release followed only the first keys, and so the whole has only those.
        self.series_keys = min(self.series_keys, other.series_keys, key=len)
        shared = min(self.series.shape[2], other.series.shape[2])
        self.series = self.series[:, :, :shared]
        _pool_moments(self.series, self.count, other.series[:, :, :shared], other.count)
        _pool_moments(self.moments, self.count, other.moments, other.count)
        self.stays += other.stays
        self.density += other.density
        self.periods += other.periods
        self.history += other.history
        self.stable = other.stable  # only the equation has it, and that runs once
        self.groups = np.concatenate([self.groups, other.groups])
        self.endings.absorb(other.endings)
        self.endings_by_peaks.absorb(other.endings_by_peaks)


def _unknown_groups(endings: OutcomeSums) -> Arrays:
    """For as many runs as those, in the form of a tally's arrays."""
    rows = [(stop, UNKNOWN, 0, runs) for stop, runs in endings.by_stop.items()]
    return OutcomeSums().arrays() | {"endings": np.array(rows, np.int64).reshape(-1, 4)}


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
