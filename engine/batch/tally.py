"""The running sums of an ensemble. Their size does not depend on its realizations or time."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Arrays, Counts, Floats
from engine.batch.plan import Batch, Series
from engine.grid import grid_cells
from engine.kernels.measures import TALLY_FROZEN, TALLY_G_M, TALLY_MEAN, TALLY_TIME, TALLY_VARIANCE
from engine.results import Result
from engine.solver import find_groups


@dataclass
class Tally:
    """Each array but `history` has a row for each stop of the series."""

    density: Floats
    moments: Floats  # running means, then sums of squared deviations
    majors: Counts  # realizations by their last number of major groups
    history: Floats

    @classmethod
    def empty(cls, batch: Batch, series: Series) -> "Tally":
        stops, first = len(series.stops), series.stops[0]
        most = min(first.agents, int(1 / first.epsilon) + 2) if batch.until_frozen else 0
        rows = len(batch.schedule.history_times) if batch.records_history else 0
        return cls(
            np.zeros((stops, first.bins)),
            np.zeros((stops, 2, TALLY_FROZEN + 1)),
            np.zeros((stops, max(most, first.bins) + 1), np.int64),
            np.zeros((rows, first.bins)),
        )

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Tally":
        return cls(*(np.array(arrays[name]) for name in cls.__annotations__))

    def arrays(self) -> Arrays:
        return dict(vars(self))

    @property
    def count(self) -> int:
        """Realizations that have passed every stop."""
        return int(self.majors[-1].sum())

    def absorb(self, other: "Tally") -> None:
        """Add a later chunk, by Chan's formula. Chunks must come in order, for exact repeats."""
        share = other.count / (self.count + other.count)
        change = other.moments[:, 0] - self.moments[:, 0]
        self.moments[:, 1] += other.moments[:, 1] + change * change * self.count * share
        self.moments[:, 0] += change * share
        self.density += other.density
        self.majors += other.majors
        self.history += other.history

    def results(self, batch: Batch, series: Series) -> list[Result]:
        return [self._result(batch, series, stop) for stop in range(len(series.stops))]

    def _result(self, batch: Batch, series: Series, stop: int) -> Result:
        point, count, frozen = series.stops[stop], self.count, batch.until_frozen
        means, deviations = self.moments[stop].tolist()
        errors = [math.sqrt(d / (count - 1) / count) if count > 1 else None for d in deviations]
        density, of_agents = self.density[stop] / count, series.method == "mc"
        is_sample = of_agents and means[TALLY_FROZEN] < 1
        majors = self.majors[stop]
        shares = {int(n): int(majors[n]) / count for n in np.flatnonzero(majors)}
        going_up = stop < len(series.stops) / 2
        return Result(
            **point.describe() | {"grid": None if of_agents else grid_cells(point)},
            method=series.method,
            time=batch.schedule.time,
            burn_in=None if frozen else batch.schedule.burn_in,
            sample_every=None if frozen else batch.schedule.every,
            realizations=count,
            until_frozen=frozen,
            direction=("up" if going_up else "down") if batch.hysteresis else None,
            g_m=means[TALLY_G_M],
            g_m_stderr=errors[TALLY_G_M],
            mean=means[TALLY_MEAN],
            mean_stderr=errors[TALLY_MEAN],
            variance=means[TALLY_VARIANCE],
            variance_stderr=errors[TALLY_VARIANCE],
            frozen_share=round(means[TALLY_FROZEN] * count) / count if frozen else None,
            frozen_time=means[TALLY_TIME] if frozen else None,
            groups=find_groups(density, point, point.agents * count if is_sample else math.inf),
            major_groups=shares if of_agents else None,
            density=density,
            times=batch.schedule.history_times if batch.records_history else None,
            history=self.history / count if batch.records_history else None,
        )
