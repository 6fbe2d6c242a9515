"""Distributions of opinion, for the start and for the noise."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import suggestion
from engine.model.settings import DISTRIBUTION_FORMS, Setting, join_form, split_form

ARRAY_LABEL = "array"
START_LABEL = "initial"
FORMS = {form.partition(":")[0]: form for form in DISTRIBUTION_FORMS.split(", ")}


@dataclass(frozen=True)
class Named:
    """A distribution with a formula."""

    family: str
    numbers: tuple[float, ...] = ()

    def __str__(self) -> str:
        return join_form(self.family, self.numbers)

    def cell_masses(self, cells: int) -> Floats:
        if self.family == "uniform":
            return np.full(cells, 1 / cells)
        masses: Floats = np.maximum(np.diff(self._integral(np.arange(cells + 1) / cells)), 0.0)
        return masses / float(masses.sum())

    def _integral(self, x: Floats) -> Any:
        if self.family == "tilted":
            return x + self.numbers[0] * x * (x - 1)
        first, second = self.numbers
        if self.family == "wave":
            return x + second * np.sin(2 * np.pi * (first * x % 1)) / (2 * np.pi * first)
        if self.family == "normal":
            return np.array([math.erf(z) for z in (x - first) / (second * math.sqrt(2))])
        from scipy.special import betainc

        return betainc(first, second, x)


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
        return hashlib.sha256(self.slices.tobytes() + bytes([self.one_per_agent])).hexdigest()

    @cached_property
    def is_points(self) -> bool:
        return np.array_equal(self.slices[:, 0], self.slices[:, 1])

    def is_one_each(self, agents: int | None) -> bool:
        return self.one_per_agent and len(self.slices) == agents

    def quantile_table(self, agents: int | None) -> Floats:
        """Rows of low, high and cumulative share: in the file's order if each row is one agent."""
        return self._table_by_row if self.is_one_each(agents) else self._sorted_table

    @cached_property
    def _table_by_row(self) -> Floats:
        return _with_cumulative_share(self.slices)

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


def resolved(distribution: Distribution) -> Named | Measured:
    return distribution.start if isinstance(distribution, FromStart) else distribution


def means_start(value: Any) -> bool:
    """Whether a value of `noise_from` asks for the start."""
    is_word = isinstance(value, str) and value.strip().lower() == START_LABEL
    return is_word or isinstance(value, FromStart)


def as_doubles(values: Any) -> Floats:
    """Single precision holds 0.2 as 0.200000003, which would decide ties; give it back as 0.2."""
    doubles = np.array(values, dtype=np.float64)
    if (given := np.asarray(values)).dtype == np.float32:
        short = doubles.round(4)
        if np.array_equal(short.astype(np.float32), given, equal_nan=True):
            return short
    return doubles


def _with_cumulative_share(slices: Floats) -> Floats:
    total = np.cumsum(slices[:, 2])
    return np.column_stack([slices[:, :2], total / total[-1]])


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


def is_named(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in FORMS


def _objection(family: str, numbers: list[float]) -> str:
    match family, numbers:
        case "tilted", [slope] if abs(slope) > 1:
            return "A must be in [-1, 1]."
        case "wave", [waves, size] if waves % 1 or not 1 <= waves <= 1000 or abs(size) > 1:
            return "K must be a whole number from 1 to 1000, and A in [-1, 1]."
        case "normal", [mean, spread] if not (0 <= mean <= 1 and 1e-12 <= spread <= 1e6):
            return "MEAN must be in [0, 1], and SD in [1e-12, 1e6]."
        case "beta", _ if not all(1e-3 <= number <= 1e6 for number in numbers):
            return "A and B must be in [0.001, 1e6]."
        case "counts", _ if min(numbers) < 0 or not 0 < sum(numbers) < math.inf:
            return "no count may be negative, and one must be positive."
    return ""


def _from_text(setting: Setting, text: str) -> Named | Measured:
    family = text.partition(":")[0].strip().lower()
    if family not in FORMS:
        known = [*FORMS, START_LABEL] if setting.name == "noise_from" else FORMS
        raise setting.refuse(text, f"no such file or distribution. {suggestion(family, known)}")
    numbers = split_form(setting, text, FORMS[family])
    if objection := _objection(family, numbers):
        raise setting.refuse(text, f"in {FORMS[family]}, {objection}")
    if family != "counts":
        return Named(family, tuple(numbers))
    edges = np.arange(len(numbers) + 1) / len(numbers)
    slices = np.column_stack([edges[:-1], edges[1:], numbers])
    return Measured(join_form(family, tuple(numbers)), slices[slices[:, 2] > 0])


def as_distribution(setting: Setting, value: Any) -> Named | Measured:
    """Accept a distribution, its text, or an array with an opinion for each agent."""
    if isinstance(value, Distribution):
        return resolved(value)
    if isinstance(value, str):
        return _from_text(setting, value)
    try:
        opinions = as_doubles(value)
    except (TypeError, ValueError):
        opinions = np.empty(0)
    if opinions.ndim != 1 or not opinions.size:
        raise setting.refuse(value, "must be a distribution or a flat list of opinions.")
    outside = np.flatnonzero(~((opinions >= 0) & (opinions <= 1)))
    if outside.size:
        raise setting.refuse(opinions[outside[0]], f"at index {outside[0]}, not in [0, 1].")
    slices = np.column_stack([opinions, opinions, np.ones_like(opinions)])
    return Measured(ARRAY_LABEL, slices, one_per_agent=True)
