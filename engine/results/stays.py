"""How long a measure stays low and how long high, from samples that need not be kept.

A run is in the low state once the measure is at most the lower bound, and in the high state once
it is at least the upper one. In between it keeps its last state.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import suggestion
from engine.measures.table import OVER_TIME
from engine.model.batch_settings import RUN
from engine.model.setting import join_form, split_form

FEWEST_DEPARTURES = 10
RUN_TOTALS = ("time_low", "time_high", "departures_low", "departures_high")
_BINS = 4000  # on [0, 1]
_KEPT_BINS = 120
_DIP = 0.8  # a dip falls below this share of the lower of its two peaks
_RUNS_FOR_SCATTER = 10
_SAMPLES_IN_A_STAY = 10

# Sums over stays and over runs. All of them add up, so runs can be pooled in any grouping.
_OF_STATE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "time",
            "departures",
            "ended_time",  # of the stays that ended in a departure
            "squared_lengths",
            "squared_time",  # this and the next two are of whole runs
            "squared_departures",
            "time_by_departures",
        )
    ]
)
_SUMS = np.dtype(
    [
        ("runs", np.float64),
        ("squared_switches", np.float64),
        ("states", _OF_STATE, 2),
        ("histogram", np.float64, _BINS),
    ]
)
SUM_COUNT = _SUMS.itemsize // 8
_NO_STATE = -1  # otherwise 0 is the low state, and 1 the high one


def _named(sums: Floats) -> Any:
    """The same memory, by the names of `_SUMS`."""
    return sums.view(_SUMS)[0]


def run_totals(sums: Floats) -> dict[str, float]:
    """Of one run's `StayCounter.sums`, for a table."""
    states = _named(sums)["states"]
    return dict(zip(RUN_TOTALS, [*states["time"], *states["departures"]], strict=True))


@dataclass(frozen=True)
class Bounds:
    measure: str
    low: float
    high: float

    def __str__(self) -> str:
        return join_form(self.measure, (self.low, self.high))


def parse_stays(value: object) -> Bounds:
    setting = RUN["stays"]
    text = str(value).strip()
    low, high = split_form(setting, text, "MEASURE:LOW,HIGH")
    measure = text.partition(":")[0].strip().lower().replace("-", "_")
    if measure not in OVER_TIME:
        hint = suggestion(measure, OVER_TIME)
        raise setting.refuse(value, f"needs a measure that is taken over time. {hint}")
    if low >= high:
        raise setting.refuse(value, "LOW must be less than HIGH.")
    highest = 0.25 if measure == "variance" else 1
    if low <= 0 or high >= highest:
        raise setting.refuse(value, f"both bounds must lie between 0 and {highest}.")
    return Bounds(measure, low, high)


@dataclass(frozen=True)
class Stay:
    """All the time spent in one state, in MCS, and how often the state was left."""

    time: float
    departures: int
    stderr: float | None

    @property
    def mean(self) -> float | None:
        return self.time / self.departures if self.departures >= FEWEST_DEPARTURES else None

    @property
    def at_least(self) -> float:
        """A lower bound of the mean with 95% confidence, if departures come at a steady rate.

        Their count k is then a Poisson number, whose mean is below the 95% quantile of the gamma
        distribution of shape k + 1. The bound is the time over that quantile.
        """
        from scipy.special import gammaincinv

        return self.time / float(gammaincinv(self.departures + 1, 0.95))


@dataclass(frozen=True)
class Stays:
    """`counts` is the measure's histogram, in bins of equal `width` from `start` on.

    `has_dip` tells if it has a dip between the bounds. It is None if they are too close to tell.
    """

    bounds: Bounds
    low: Stay
    high: Stay
    switches_stderr: float | None
    has_dip: bool | None
    start: float
    width: float
    counts: tuple[int, ...]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"counts": list(self.counts)}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Self:
        fields: dict[str, Any] = record | {name: Stay(**record[name]) for name in ("low", "high")}
        fields["bounds"] = Bounds(**record["bounds"])
        fields["counts"] = tuple(map(int, record["counts"]))
        return cls(**fields)

    @property
    def switches(self) -> int:
        return self.low.departures + self.high.departures

    def is_undersampled(self, sample_every: float) -> bool:
        """Whether a mean stay lasts so few samples that switches between them are missed."""
        least = _SAMPLES_IN_A_STAY * sample_every
        return any(each.time < least * each.departures for each in (self.low, self.high))

    def histogram(self, most: int = 60) -> tuple[Floats, Floats]:
        """The edges of at most so many bins, and the share of the samples in each."""
        counts, factor = _joined(np.array(self.counts, np.float64), most)
        edges = self.start + self.width * factor * np.arange(len(counts) + 1.0)
        return edges, counts / max(1.0, counts.sum())


def _joined(counts: Floats, most: int) -> tuple[Floats, int]:
    """At most so many wider bins, and the number of the old ones in each."""
    factor = math.ceil(len(counts) / most)
    padded = np.pad(counts, (0, -len(counts) % factor))
    return padded.reshape(-1, factor).sum(axis=1), factor


def _has_dip(histogram: Floats, bounds: Bounds) -> bool | None:
    """Whether some place between the bounds has a clearly higher one on each side of it."""
    low = int(bounds.low * _BINS)
    high = int(bounds.high * _BINS)
    if high - low < 2:
        return None
    window = np.ones(max(1, (high - low) // 4))
    smooth = np.convolve(histogram, window, "same")
    highest_to_the_left = np.maximum.accumulate(smooth)
    highest_to_the_right = np.maximum.accumulate(smooth[::-1])[::-1]
    peak = np.minimum(highest_to_the_left, highest_to_the_right)[low : high + 1]
    floor = smooth[low : high + 1]
    is_deep = floor < _DIP * peak
    is_beyond_chance = peak - floor > 3 * np.sqrt(peak + floor)
    return bool(np.any(is_deep & is_beyond_chance))


def _stay(sums: Any, runs: float) -> Stay:
    """The mean stay is τ = time / k for k departures, and its error is √V / k.

    V is the largest of three estimates of the variance of time − τ k, since each misses something:

    - k τ², if departures come at a steady rate;
    - Σ (length − τ × departure)² over the stays, which is more if short ones come in bursts;
    - Σ (time − τ × departures)² over the runs, which is more if they differ, as on new graphs.
    """
    time = float(sums["time"])
    count = int(sums["departures"])
    if count < FEWEST_DEPARTURES:
        return Stay(time, count, None)
    mean = time / count
    steady = mean * mean * count
    of_stays = sums["squared_lengths"] - 2 * mean * sums["ended_time"] + steady
    variances = [steady, of_stays * count / (count - 1)]
    if runs >= _RUNS_FOR_SCATTER:
        of_runs = sums["squared_time"] - 2 * mean * sums["time_by_departures"]
        of_runs += mean * mean * sums["squared_departures"]
        variances.append(of_runs * runs / (runs - 1))
    return Stay(time, count, math.sqrt(max(variances)) / count)


def stays_from(bounds: Bounds, sums: Floats) -> Stays:
    """`sums` is the total of `StayCounter.sums` over the runs."""
    total = _named(sums)
    runs = float(total["runs"])
    histogram = total["histogram"]
    low, high = (_stay(each, runs) for each in total["states"])
    error = None
    if runs > 1:
        deviations = total["squared_switches"] - (low.departures + high.departures) ** 2 / runs
        error = math.sqrt(max(0.0, deviations) * runs / (runs - 1))
    shown = [int(bounds.low * _BINS), int(bounds.high * _BINS), *np.flatnonzero(histogram).tolist()]
    counts, factor = _joined(histogram[min(shown) : max(shown) + 1], _KEPT_BINS)
    return Stays(
        bounds=bounds,
        low=low,
        high=high,
        switches_stderr=error,
        has_dip=_has_dip(histogram, bounds),
        start=min(shown) / _BINS,
        width=factor / _BINS,
        counts=tuple(map(int, counts)),
    )


class StayCounter:
    """Follows one run. Where its samples are cut into calls of `add` changes no number."""

    def __init__(self, bounds: Bounds, state: Floats | None = None) -> None:
        self.bounds = bounds
        self._sums = np.zeros(SUM_COUNT)
        self._side = _NO_STATE
        self._entered = 0.0  # the time at which it came to that side
        self._latest = 0.0  # the time of the latest sample
        if state is not None:
            self._sums[:] = state[:-3]
            side, self._entered, self._latest = state[-3:].tolist()
            self._side = int(side)

    def state(self) -> Floats:
        return np.append(self._sums, [self._side, self._entered, self._latest])

    def add(self, times: Floats, values: Floats) -> None:
        """Take further samples, in the order of their times."""
        if not len(times):
            return
        sums = _named(self._sums)
        self._latest = float(times[-1])
        bins = np.clip((values * _BINS).astype(np.int64), 0, _BINS - 1)
        sums["histogram"] += np.bincount(bins, minlength=_BINS)
        is_high = values >= self.bounds.high
        outside = np.flatnonzero(is_high | (values <= self.bounds.low))
        sides = is_high[outside].astype(np.int64)
        changes = np.diff(sides, prepend=self._side) != 0
        entries = zip(times[outside[changes]].tolist(), sides[changes].tolist(), strict=True)
        for time, side in entries:
            if self._side != _NO_STATE:
                left = sums["states"][self._side]
                length = time - self._entered
                left["departures"] += 1
                left["ended_time"] += length
                left["squared_lengths"] += length * length
            self._side = side
            self._entered = time

    def sums(self) -> Floats:
        """Of the run so far. The stay that is under way counts with its time, but not as ended."""
        values = self._sums.copy()
        sums = _named(values)
        states = sums["states"]
        states["time"] = states["ended_time"]
        if self._side != _NO_STATE:
            length = self._latest - self._entered
            states["time"][self._side] += length
            states["squared_lengths"][self._side] += length * length
        time = states["time"]
        departures = states["departures"]
        states["squared_time"] = time * time
        states["squared_departures"] = departures * departures
        states["time_by_departures"] = time * departures
        sums["runs"] = 1
        sums["squared_switches"] = departures.sum() ** 2
        return values

    def stays(self) -> Stays:
        return stays_from(self.bounds, self.sums())
