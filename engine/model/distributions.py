"""Distributions of opinion, for the start and for the noise."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.model.setting import join_form

ARRAY_LABEL = "array"
START_LABEL = "initial"


@dataclass(frozen=True)
class Named:
    """A distribution with a formula."""

    family: str
    numbers: tuple[float, ...] = ()

    def __str__(self) -> str:
        return join_form(self.family, self.numbers)

    def cell_masses(self, cells: int) -> Floats:
        if self == UNIFORM:
            return np.full(cells, 1 / cells)
        masses: Floats = np.maximum(np.diff(self._integral(np.arange(cells + 1) / cells)), 0.0)
        return masses / float(masses.sum())

    def _integral(self, x: Floats) -> Any:
        if self.family == "tilted":
            return x + self.numbers[0] * x * (x - 1)
        first, second = self.numbers
        if self.family == "uniform":
            return np.clip(x, first, second)
        if self.family == "wave":
            return x + second * np.sin(2 * np.pi * (first * x % 1)) / (2 * np.pi * first)
        if self.family == "normal":
            return np.array([math.erf(z) for z in (x - first) / (second * math.sqrt(2))])
        from scipy.special import betainc

        return betainc(first, second, x)


@dataclass(frozen=True)
class AnswerScale:
    """A survey's own answers, from low to high. Each has an equal slice of [0, 1]."""

    labels: tuple[str, ...]
    counts: tuple[float, ...]  # sums of weights
    rows: int
    squared_weights: float  # their sum

    @classmethod
    def of_people(cls, counts: list[float]) -> "AnswerScale":
        """Answers numbered from 1, as if each person had a row."""
        labels = tuple(str(number + 1) for number in range(len(counts)))
        return cls(labels, tuple(counts), round(sum(counts)), sum(counts))


@dataclass(frozen=True, eq=False)
class Measured:
    """A distribution made of slices of [0, 1], each evenly filled; a slice may be one point."""

    label: str
    slices: Floats = field(repr=False)  # rows of low, high and weight
    one_per_agent: bool = False
    ids: tuple[str, ...] = field(default=(), repr=False)
    selection: dict[str, Any] = field(default_factory=dict)  # the options it was read with
    report: str = ""
    caution: str = ""
    format_1: bool = False  # round-off decides its ties, as in the file that it was saved in
    unlinked: int = 0  # rows whose id the network lacked
    answer_scale: AnswerScale | None = None
    bounds: Floats | None = field(default=None, repr=False)  # each slice's own confidence
    zealous: NDArray[np.bool_] | None = field(default=None, repr=False)  # which never move

    def __str__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Measured):
            return False
        return (self.digest, self.format_1) == (other.digest, other.format_1)

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(np.ascontiguousarray(self.slices).data)
        digest.update(bytes([self.one_per_agent]))
        for name, column in self.traits.items():
            digest.update(name.encode() + column.tobytes())
        return digest.hexdigest()

    @property
    def traits(self) -> dict[str, Any]:
        """The columns that go with `slices`, row by row."""
        columns = {"bounds": self.bounds, "zealous": self.zealous}
        return {name: column for name, column in columns.items() if column is not None}

    @cached_property
    def is_points(self) -> bool:
        return np.array_equal(self.slices[:, 0], self.slices[:, 1])

    def is_one_each(self, agents: int | None) -> bool:
        return self.one_per_agent and len(self.slices) == agents

    def quantile_table(self, agents: int | None) -> Floats:
        """Rows of low, high and cumulative share: in the file's order if each row is one agent.

        With `agents`, it may hold only the rows that dealing to so many needs.
        """
        if agents and self.one_per_agent and len(self.slices) > 100 * agents:
            return self._table_for_few(agents)
        return self._table_by_row if self.is_one_each(agents) else self._sorted_table

    def _table_for_few(self, agents: int) -> Floats:
        """The rows of `_sorted_table` around each agent's quantile, without a copy of them all."""
        rows = len(self.slices)
        hit = ((np.arange(agents) + 0.5) / agents * rows).astype(np.int64)
        near = np.unique(np.clip(hit[:, None] + np.arange(-2, 2), 0, rows - 1))
        ends = [np.sort(self.slices[:, end])[near] for end in (0, 1)]  # both rise together
        return np.column_stack([*ends, (near + 1) / rows])

    @cached_property
    def _table_by_row(self) -> Floats:
        return _with_cumulative_share(self.slices.copy())

    @cached_property
    def _sorted_table(self) -> Floats:
        return _with_cumulative_share(self.slices[np.argsort(self.slices[:, 0], kind="stable")])

    def cell_masses(self, cells: int) -> Floats:
        low, high, share = self._sorted_table.T
        if self.is_points:
            return point_masses(low, np.diff(share, prepend=0.0), cells)
        ends = np.column_stack([low, high]).ravel()
        shares = np.column_stack([np.append(0.0, share[:-1]), share]).ravel()
        below: Floats = np.interp(np.arange(cells + 1) / cells, ends, shares)
        return np.diff(np.maximum.accumulate(below))


@dataclass(frozen=True)
class FromStart:
    """Noise that lands where the population began."""

    start: Named | Measured

    def __str__(self) -> str:
        return START_LABEL

    def cell_masses(self, cells: int) -> Floats:
        return self.start.cell_masses(cells)


Distribution = Named | Measured | FromStart
UNIFORM = Named("uniform")


def mean_of(distribution: Distribution) -> float:
    if isinstance(source := resolved(distribution), Measured):
        return float(np.average(source.slices[:, :2].mean(axis=1), weights=source.slices[:, 2]))
    cells = 100_000
    return round(float(np.sum(source.cell_masses(cells) * (np.arange(cells) + 0.5))) / cells, 8)


def resolved(distribution: Distribution) -> Named | Measured:
    return distribution.start if isinstance(distribution, FromStart) else distribution


def _with_cumulative_share(table: Floats) -> Floats:
    """Turns the weights of `table` into cumulative shares, in place to spare memory."""
    table[:, 2] = np.cumsum(table[:, 2])
    table[:, 2] /= table[-1, 2]
    return table


def point_masses(positions: Floats, masses: Floats, cells: int) -> Floats:
    """Split each point between the two nearest cell centres, which keeps the mean."""
    place = np.clip(positions * cells - 0.5, 0, cells - 1)
    left = np.minimum(place.astype(np.int64), cells - 2)
    right_share = place - left
    return np.asarray(
        np.bincount(left, masses * (1 - right_share), cells)
        + np.bincount(left + 1, masses * right_share, cells),
        dtype=np.float64,
    )
