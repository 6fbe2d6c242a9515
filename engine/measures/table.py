"""Every measure once. Its line gives it a key, a column, an error and a place in the summary."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.measures.layout import (
    COMPONENTS,
    DOMAINS,
    ENTROPY,
    EXTRAS,
    LARGEST_COMPONENT,
    LARGEST_DOMAIN,
    MEAN,
    NEIGHBOUR_GAP,
    RESULTANT,
    VARIANCE,
)
from engine.measures.runs import Runs


@dataclass(frozen=True)
class Measure:
    """A measure of the opinions. Its `formula` turns rows (see `layout`) into a value for each.

    A result has the mean over its runs, or null without what the measure `needs`.
    """

    key: str
    label: str
    formula: Callable[[Any], Floats | Counts]
    digits: int = 4
    needs: Literal["", "circle", "network"] = ""
    depends_on_seam: bool = False

    reads: ClassVar[str] = "rows"

    @property
    def of_groups(self) -> bool:
        return self.reads == "groups"

    def of(self, runs: Runs) -> Floats:
        return self.of_rows(runs.rows)

    def of_rows(self, rows: Floats) -> Floats:
        return np.asarray(self.formula(rows), np.float64)


@dataclass(frozen=True)
class GroupMeasure(Measure):
    """Its `formula` is given the `Runs`. Whatever it answers, unknown groups give NaN.

    No other kind of measure is shown the groups.
    """

    reads: ClassVar[str] = "groups"

    def of(self, runs: Runs) -> Floats:
        return runs.if_known(self.formula(runs))


@dataclass(frozen=True)
class NetworkMeasure(Measure):
    """Its `formula` is given the network's parts, with a row for each run (see `layout`)."""

    needs: Literal["", "circle", "network"] = "network"

    reads: ClassVar[str] = "network"

    def of(self, runs: Runs) -> Floats:
        return np.asarray(self.formula(runs.parts), np.float64)


def _group_coefficient(rows: Floats) -> Floats:
    """G_M = exp(S) / M, where S = −Σᵢ pᵢ log pᵢ is the entropy of the shares in M boxes."""
    from engine.measures.rows import exponentiate  # reading a result needs no compiler

    boxes = rows.shape[1] - EXTRAS
    filled_boxes = np.array(rows[:, ENTROPY], np.float64)
    exponentiate(filled_boxes)
    return np.asarray(np.minimum(1.0, filled_boxes / boxes))


def _effective_groups(runs: Runs) -> Floats:
    """(Σᵢ mᵢ)² / Σᵢ mᵢ², over the masses of the groups, and 0 without any.

    So many equal groups would make two of their members as likely to be in the same one.
    """
    held = runs.total(runs.mass)
    squares = runs.total(runs.mass * runs.mass)
    effective = held * held / np.where(squares > 0, squares, np.inf)
    return np.minimum(effective, runs.group_counts)  # which round-off could pass


def _polarization(runs: Runs) -> Floats:
    """4 Σᵢ Σⱼ mᵢ² mⱼ |xᵢ − xⱼ|, which is Esteban and Ray's index with α = 1."""
    return 4 * runs.total(runs.mass * runs.mass * runs.distance)


def _grouped_share(runs: Runs) -> Floats:
    return np.minimum(1.0, runs.total(runs.mass))


# fmt: off
MEASURES = {measure.key: measure for measure in (
    Measure("g_m", "G_M", _group_coefficient),
    Measure("mean", "mean", lambda rows: rows[:, MEAN], depends_on_seam=True),
    Measure("variance", "variance", lambda rows: rows[:, VARIANCE], digits=5, depends_on_seam=True),
    Measure("circular_variance", "circular variance", lambda rows: 1 - rows[:, RESULTANT],
            needs="circle"),
    Measure("circular_order", "circular order R", lambda rows: rows[:, RESULTANT], needs="circle"),
    GroupMeasure("group_count", "groups, minor ones too", lambda runs: runs.group_counts, digits=2),
    GroupMeasure("largest_share", "largest group's share", lambda runs: runs.largest(runs.mass),
                 digits=3),
    GroupMeasure("effective_groups", "effective groups", _effective_groups, digits=2),
    GroupMeasure("polarization", "polarization", _polarization, digits=3),
    GroupMeasure("grouped_share", "share that is in groups", _grouped_share, digits=3),
    Measure("neighbour_gap", "neighbour gap", lambda rows: rows[:, NEIGHBOUR_GAP], needs="network"),
    NetworkMeasure("domains", "domains", lambda parts: parts[:, DOMAINS], digits=1),
    NetworkMeasure("largest_domain", "largest domain's share",
                   lambda parts: parts[:, LARGEST_DOMAIN], digits=3),
    NetworkMeasure("components", "components", lambda parts: parts[:, COMPONENTS], digits=1),
    NetworkMeasure("largest_component", "largest component's share",
                   lambda parts: parts[:, LARGEST_COMPONENT], digits=3),
)}
# fmt: on

OF_GROUPS = ("major_groups", *(key for key in MEASURES if MEASURES[key].of_groups))
FLUCTUATIONS = ("order_parameter_mean", "susceptibility", "binder_cumulant")  # of --order-parameter

# These are followed over time unasked. Journals hold them in this order.
OVER_TIME: dict[str, Callable[[Floats], Floats]] = {
    key: MEASURES[key].of_rows
    for key in ("g_m", "mean", "variance", "circular_variance", "neighbour_gap")
}
