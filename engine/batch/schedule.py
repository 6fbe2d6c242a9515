"""The times of a run."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats

MAX_HISTORY_ROWS = 2001


@dataclass(frozen=True)
class Schedule:
    """When a run is sampled: at multiples of `every`, and at its end."""

    time: float
    burn_in: float
    every: float
    until_frozen: bool  # then `time` is only a limit

    def _first_at(self, time: float) -> int:
        return math.ceil(time / self.every * (1 - 1e-12))

    @cached_property
    def count(self) -> int:
        return self._first_at(self.time) + 1

    @cached_property
    def averaged_from(self) -> int:
        return self._first_at(self.burn_in)

    @cached_property
    def history_stride(self) -> int:
        return max(1, math.ceil((self.count - 1) / (MAX_HISTORY_ROWS - 1)))

    def times(self, start: int, stop: int, stride: int = 1) -> Floats:
        index = np.arange(start, min(stop, self.count), stride)
        return np.where(index == self.count - 1, self.time, index * self.every)

    @cached_property
    def history_times(self) -> Floats:
        return self.times(0, self.count, self.history_stride)
