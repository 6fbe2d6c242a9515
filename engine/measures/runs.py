"""Finished realizations, several at a time, in the form that measures are computed from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.layout import CAN_REWIRE, COLLAPSED, KNOWN, MAJOR, MASS, TOO_WIDE, UNREST


@dataclass(frozen=True, eq=False)
class Runs:
    """`groups` and `distance` have a row for each group, run by run and left to right."""

    rows: Floats  # averaged after burn-in; see `layout`
    time: Floats
    frozen: Floats
    parts: Floats  # of the network; see `layout`
    states: Floats  # see the properties below
    group_counts: Counts
    groups: Floats
    distance: Floats  # from a group to everyone in its run, on average
    peaks: "Runs | None" = None  # see `by_peaks`

    @property
    def by_peaks(self) -> "Runs":
        """The same runs, with peaks wherever `auto` has taken points for groups.

        Which of the two a result gets is known only when all of its runs have ended.
        """
        return self.peaks or self

    @property
    def known(self) -> Floats:
        """1 unless the groups are unclear."""
        return self.states[:, KNOWN]

    @property
    def collapsed(self) -> Floats:
        """1 if the opinions lie on points."""
        return self.states[:, COLLAPSED]

    @property
    def unrest(self) -> Floats:
        """The share of the agents who hear another opinion than their own."""
        return self.states[:, UNREST]

    @property
    def too_wide(self) -> Floats:
        """1 if a group between two gaps spans more than ε."""
        return self.states[:, TOO_WIDE]

    @property
    def can_rewire(self) -> Floats:
        """1 if the network rewires, and has an edge that could be cut."""
        return self.states[:, CAN_REWIRE]

    def if_known(self, by_run: Floats | Counts) -> Floats:
        """NaN for a run whose groups are not known, which makes any mean over it NaN too."""
        return np.where(self.known, by_run, np.nan)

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
        """For each run, the sum over its groups."""
        return np.bincount(self.owner, by_group, len(self.rows)).astype(np.float64)

    def largest(self, by_group: Floats) -> Floats:
        """For each run, the greatest value among its groups, and 0 without any."""
        values = np.zeros(len(self.rows))
        np.maximum.at(values, self.owner, by_group)
        return values
