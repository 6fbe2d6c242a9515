"""The tracker that sums the powers of the order parameter. `fluctuations` pools its runs."""

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.schedule import Schedule
from engine.batch.trackers.base import Ends, Samples, Tracker
from engine.kernels.compiler import lean_kernel

# What the records get of each run: ⟨x⟩, ⟨(x − ⟨x⟩)²⟩, ⟨x⁴⟩, the variance of its periods' means,
# and the mean of its second half less that of its first.
COLUMNS = ("order.mean", "order.variance", "order.fourth", "order.scatter", "order.drift")
_MOST_PERIODS = 8
# A run's sums. All but the fourth powers are taken about its first value, against round-off.
_ORIGIN, _SQUARES, _FOURTH_POWERS, _PERIODS = range(4)


def period_count(schedule: Schedule) -> int:
    """Each period has at least two samples, unless there is only one."""
    return max(1, min(_MOST_PERIODS, schedule.averaged_count // 2))


@lean_kernel
def _add_powers(values: Floats, first: int, averaged: tuple[int, int], sums: Floats) -> None:
    """In order, so that no bit depends on how the work was cut. See `sums.add_samples`."""
    start, stop = averaged
    periods = sums.shape[1] - _PERIODS
    for run in range(len(values)):
        for offset in range(max(0, start - first), values.shape[1]):
            x = values[run, offset]
            number = first + offset - start
            if number == 0:
                sums[run, _ORIGIN] = x
            shifted = x - sums[run, _ORIGIN]
            sums[run, _SQUARES] += shifted * shifted
            sums[run, _FOURTH_POWERS] += (x * x) * (x * x)
            sums[run, _PERIODS + number * periods // (stop - start)] += shifted


def _total(by_period: Floats) -> Floats:
    """From left to right. NumPy's own sum takes another order for one run than for many."""
    return np.cumsum(by_period, axis=1)[:, -1]


def _columns(sums: Floats, count: int) -> list[Floats]:
    """COLUMNS, from the sums over so many samples."""
    by_period = sums[:, _PERIODS:]
    periods = by_period.shape[1]
    ends = -(-np.arange(periods + 1) * count // periods)  # rounded up
    sizes = np.diff(ends)
    mean = _total(by_period) / count
    variance = np.maximum(0.0, sums[:, _SQUARES] / count - mean * mean)
    deviations = by_period / sizes - mean[:, None]
    scatter = _total(sizes * deviations * deviations) / count
    half = np.sign(np.arange(periods) - (periods - 1) / 2)  # −1 for the first, 1 for the second
    drift = _total(half * deviations) / max(1, periods // 2)
    return [sums[:, _ORIGIN] + mean, variance, sums[:, _FOURTH_POWERS] / count, scatter, drift]


class Moments(Tracker):
    def resume(self, saved: Arrays) -> None:
        self._begin(runs=1)
        if "order_sums" in saved:
            self._sums[0] = saved["order_sums"]

    def state(self) -> Arrays:
        return {"order_sums": self._sums[0]}

    def _begin(self, runs: int) -> None:
        self._sums = np.zeros((runs, _PERIODS + period_count(self.run.batch.schedule)))

    def take(self, samples: Samples) -> None:
        batch = self.run.batch
        assert batch.order_parameter is not None
        if samples.first == batch.first_sample:
            self._begin(runs=len(samples.rows))
        values = np.ascontiguousarray(samples.of(batch.order_parameter))
        averaged = (batch.schedule.averaged_from, batch.schedule.count)
        _add_powers(values, samples.first, averaged, self._sums)

    def finish(self, ends: Ends) -> None:
        with np.errstate(all="ignore"):  # one's own measure may overflow
            columns = _columns(self._sums, self.run.batch.schedule.averaged_count)
        ends.columns |= dict(zip(COLUMNS, columns, strict=True))
