"""Finished realizations, several at a time, in the form that measures are computed from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.layout import EXTRAS, MAJOR, MASS


@dataclass(frozen=True, eq=False)
class Runs:
    """The last two arrays have a row for each group, run by run and left to right."""

    rows: Floats  # averaged after burn-in; see `kernels.layout`
    time: Floats
    frozen: Floats
    domains: Floats  # their number and the largest one's share, or NaN
    group_counts: Counts
    groups: Floats
    distance: Floats  # from a group to everyone in its run, on average

    @property
    def bins(self) -> int:
        return int(self.rows.shape[1]) - EXTRAS

    @property
    def mass(self) -> Floats:
        return self.groups[:, MASS]

    @cached_property
    def owner(self) -> Counts:
        """The run of each group."""
        return np.repeat(np.arange(len(self.rows)), self.group_counts)

    @cached_property
    def major_counts(self) -> Counts:
        return self.total(self.groups[:, MAJOR]).astype(np.int64)

    def total(self, by_group: Floats) -> Floats:
        return np.bincount(self.owner, by_group, len(self.rows)).astype(np.float64)

    def largest(self, by_group: Floats) -> Floats:
        values = np.zeros(len(self.rows))
        np.maximum.at(values, self.owner, by_group)
        return values
