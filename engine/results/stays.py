"""How long a measure stays low and how long high, from samples that need not be kept.

A run is in the low state once the measure is at most the lower bound, and in the high state once
it is at least the upper one. In between it keeps its last state. Its stays count only once it has
left the state in which it started, since a start may merely look like one of the two states.
"""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.table import OVER_TIME
from engine.model.batch_settings import RUN
from engine.model.setting import join_form, split_form
from engine.results import dips
from engine.results.sampled import MAJOR_GROUPS, own_name, state_key

FEWEST_DEPARTURES = 10
RUN_TOTALS = ("time_low", "time_high", "departures_low", "departures_high")
_BINS = 4000
_BINS_BETWEEN_BOUNDS = 200  # where the histogram follows them
_MOST_OUTSIDE = 0.1  # the share of the samples beyond the histogram, for it to show no dip
_COUNTS = ("group_count", "effective_groups", "domains", "components", MAJOR_GROUPS)
_KEPT_BINS = 120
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
        # Sums that were saved by an earlier release end here.
        ("unknown_samples", np.float64),
        ("samples_outside", np.float64),
        ("runs_in_first_state", np.float64),
        ("time_in_first_state", np.float64, 2),  # of those runs, which never left it
    ]
)
SUM_COUNT = _SUMS.itemsize // 8
_EARLIER_SUM_COUNT = SUM_COUNT - 5
_NO_STATE = -1  # otherwise 0 is the low state, and 1 the high one
_NOT_SEEN = -2  # in place of the first state, before the first sample


def _named(sums: Floats) -> Any:
    """The same memory, by the names of `_SUMS`."""
    return sums.view(_SUMS)[0]


def run_totals(sums: Floats) -> dict[str, float]:
    """Of one run's `StayCounter.sums`, for a table."""
    if _named(sums)["unknown_samples"]:
        return dict.fromkeys(RUN_TOTALS, math.nan)
    states = _named(sums)["states"]
    return dict(zip(RUN_TOTALS, [*states["time"], *states["departures"]], strict=True))


@dataclass(frozen=True)
class Bounds:
    measure: str
    low: float
    high: float
    counts_start: bool = False  # as a stay, which releases before 1.3 did

    def __str__(self) -> str:
        return join_form(self.measure, (self.low, self.high))

    @property
    def scale(self) -> tuple[float, float]:
        """Where the histogram begins, and its bins for each unit of the measure."""
        if self.measure in OVER_TIME:  # these cannot leave [0, 1]
            return 0.0, _BINS
        bins_per_unit = _BINS_BETWEEN_BOUNDS / (self.high - self.low)
        # The bounds lie in the middle of their bins, out of the reach of round-off.
        bins_below = (_BINS - _BINS_BETWEEN_BOUNDS) / 2 + 0.5
        return self.low - bins_below / bins_per_unit, bins_per_unit

    def places(self, values: Floats) -> Floats:
        """In the histogram, counted in bins."""
        start, bins_per_unit = self.scale
        return (values - start) * bins_per_unit

    @property
    def bins(self) -> list[int]:
        """Those that hold the two bounds."""
        return [int(place) for place in self.places(np.array([self.low, self.high]))]


def _unreachable(bounds: Bounds) -> str:
    """Why a built-in measure cannot lie on both sides of the bounds, or ""."""
    if bounds.measure in _COUNTS:
        return "a count is never negative." if bounds.low < 0 else ""
    highest = 0.25 if bounds.measure == "variance" else 1
    if bounds.measure in OVER_TIME:  # these hardly ever reach their ends
        is_inside = bounds.low > 0 and bounds.high < highest
    else:
        is_inside = bounds.low >= 0 and bounds.high <= highest
    return "" if is_inside else f"both bounds must lie between 0 and {highest}."


def parse_stays(value: object, own_names: Collection[str] = ()) -> Bounds:
    setting = RUN["stays"]
    text = str(value).strip()
    low, high = split_form(setting, text, "MEASURE:LOW,HIGH")
    bounds = Bounds(state_key(text.partition(":")[0], own_names, setting.flag), low, high)
    if low >= high:
        raise setting.refuse(value, "LOW must be less than HIGH.")
    if not 1e-100 < high - low < 1e100:
        raise setting.refuse(value, "HIGH less LOW must lie between 1e-100 and 1e100.")
    if not own_name(bounds.measure, own_names) and (reason := _unreachable(bounds)):
        raise setting.refuse(value, reason)
    return bounds


@dataclass(frozen=True)
class Stay:
    """All the time spent in one state, in MCS, and how often the state was left.

    Runs that never left their first state add their time only where there is no mean.
    """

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
    If the measure was null at any sample, there are `unknown_samples`, and no stay is counted.
    """

    bounds: Bounds
    low: Stay
    high: Stay
    switches_stderr: float | None
    has_dip: bool | None
    start: float
    width: float
    counts: tuple[int, ...]
    unknown_samples: int = 0
    samples_outside: int = 0  # of the histogram, where that follows the bounds
    runs_in_first_state: int = 0  # from their start to their end

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"counts": list(self.counts)}

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Self:
        fields: dict[str, Any] = record | {name: Stay(**record[name]) for name in ("low", "high")}
        fields["bounds"] = Bounds(**{"counts_start": True} | record["bounds"])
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
    if bounds.measure in OVER_TIME:
        return dips.has_dip(histogram, *bounds.bins)
    return dips.has_dip(*dips.without_comb(histogram, *bounds.bins))


def _stay(sums: Any, runs: float, time_in_first_state: float) -> Stay:
    """The mean stay is τ = time / k for k departures, and its error is √V / k.

    V is the largest of three estimates of the variance of time − τ k, since each misses something:

    - k τ², if departures come at a steady rate;
    - Σ (length − τ × departure)² over the stays, which is more if short ones come in bursts;
    - Σ (time − τ × departures)² over the runs, which is more if they differ, as on new graphs.
    """
    time = float(sums["time"])
    count = int(sums["departures"])
    if count < FEWEST_DEPARTURES:
        return Stay(time + time_in_first_state, count, None)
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
    first_times = total["time_in_first_state"].tolist()
    low, high = (_stay(total["states"][side], runs, first_times[side]) for side in (0, 1))
    error = None
    if runs > 1:
        deviations = total["squared_switches"] - (low.departures + high.departures) ** 2 / runs
        error = math.sqrt(max(0.0, deviations) * runs / (runs - 1))
    if total["unknown_samples"]:
        low = high = Stay(0.0, 0, None)
        error = None
    has_dip = _has_dip(histogram, bounds)
    if not has_dip and total["samples_outside"] > _MOST_OUTSIDE * histogram.sum():
        has_dip = None
    start, bins_per_unit = bounds.scale
    shown = [*bounds.bins, *np.flatnonzero(histogram).tolist()]
    counts, factor = _joined(histogram[min(shown) : max(shown) + 1], _KEPT_BINS)
    return Stays(
        bounds=bounds,
        low=low,
        high=high,
        switches_stderr=error,
        has_dip=has_dip,
        start=start + min(shown) / bins_per_unit,
        width=factor / bins_per_unit,
        counts=tuple(map(int, counts)),
        unknown_samples=int(total["unknown_samples"]),
        samples_outside=int(total["samples_outside"]),
        runs_in_first_state=int(total["runs_in_first_state"]),
    )


def completed_sums(sums: Floats) -> Floats:
    """With zeros along the last axis for what an earlier release did not count."""
    missing = np.zeros((*sums.shape[:-1], SUM_COUNT - sums.shape[-1]))
    return np.concatenate([sums, missing], axis=-1)


class StayCounter:
    """Follows one run. Where its samples are cut into calls changes no number."""

    def __init__(self, bounds: Bounds, state: Floats | None = None) -> None:
        self.bounds = bounds
        self._sums = np.zeros(SUM_COUNT)
        self._side = _NO_STATE
        self._entered = 0.0  # the time at which it came to that side
        self._latest = 0.0  # the time of the latest sample
        self._first_side = _NO_STATE if bounds.counts_start else _NOT_SEEN  # until that is left
        if state is not None:
            self._restore(state)

    def _restore(self, state: Floats) -> None:
        if len(state) == _EARLIER_SUM_COUNT + 3:
            state = np.concatenate([completed_sums(state[:-3]), state[-3:], [_NO_STATE]])
        self._sums[:] = state[:-4]
        side, self._entered, self._latest, first_side = state[-4:].tolist()
        self._side = int(side)
        self._first_side = int(first_side)

    def state(self) -> Floats:
        return np.append(self._sums, [self._side, self._entered, self._latest, self._first_side])

    def _sides(self, values: Floats) -> Counts:
        sides = np.full(len(values), _NO_STATE)
        sides[values <= self.bounds.low] = 0
        sides[values >= self.bounds.high] = 1
        return sides

    def _note_start(self, values: Floats) -> None:
        if self._first_side == _NOT_SEEN:
            known = values[~np.isnan(values)]
            if len(known):
                self._first_side = int(self._sides(known[:1])[0])

    @property
    def _is_in_first_state(self) -> bool:
        return self._first_side >= 0

    def skip(self, values: Floats) -> None:
        """Take samples of the burn-in, which tell only whether the first state has been left."""
        self._note_start(values)
        if self._is_in_first_state and (self._sides(values) == 1 - self._first_side).any():
            self._first_side = _NO_STATE

    def add(self, times: Floats, values: Floats) -> None:
        """Take further samples, in the order of their times."""
        if not len(times):
            return
        self._note_start(values)
        self._add_to_histogram(values)
        self._latest = float(times[-1])
        if self._is_in_first_state and self._side == _NO_STATE:
            self._side = self._first_side
            self._entered = float(times[0])
        sides = self._sides(values)
        in_a_state = np.flatnonzero(sides != _NO_STATE)
        entries = in_a_state[np.diff(sides[in_a_state], prepend=self._side) != 0]
        for time, side in zip(times[entries].tolist(), sides[entries].tolist(), strict=True):
            self._enter(side, time)

    def _add_to_histogram(self, values: Floats) -> None:
        sums = _named(self._sums)
        places = self.bounds.places(values[~np.isnan(values)])
        inside = places[(places > -1) & (places < _BINS + 1)]  # the ends themselves belong to it
        bins = np.minimum(inside.astype(np.int64), _BINS - 1)
        sums["histogram"] += np.bincount(bins, minlength=_BINS)
        sums["unknown_samples"] += len(values) - len(places)
        sums["samples_outside"] += len(places) - len(inside)

    def _enter(self, side: int, time: float) -> None:
        if self._is_in_first_state:
            self._first_side = _NO_STATE
        elif self._side != _NO_STATE:
            left = _named(self._sums)["states"][self._side]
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
        length = self._latest - self._entered
        if self._is_in_first_state:
            sums["runs_in_first_state"] = 1
            sums["time_in_first_state"][self._first_side] = length
        elif self._side != _NO_STATE:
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
