"""Every measure once. Its line gives it a key, a column, an error and a place in the summary."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.base.arrays import Floats
from engine.measures.layout import ENTROPY, MEAN, NEIGHBOUR_GAP, RESULTANT, VARIANCE
from engine.measures.runs import Runs


@dataclass(frozen=True)
class Measure:
    """`of` gives each run's value. A result has their mean, or null without what it `needs`."""

    key: str
    label: str
    of: Callable[[Runs], Floats]
    digits: int = 4
    needs: Literal["", "circle", "network"] = ""
    depends_on_seam: bool = False


def _group_coefficient(runs: Runs) -> Floats:
    # NumPy's exp would make the last digit depend on the processor.
    boxes = np.array([math.exp(entropy) for entropy in runs.rows[:, ENTROPY].tolist()])
    return np.asarray(np.minimum(1.0, boxes / runs.bins))


def _group_count(runs: Runs) -> Floats:
    return runs.group_counts.astype(np.float64)


def _effective_groups(runs: Runs) -> Floats:
    squares = runs.total(runs.mass * runs.mass)
    return 1 / np.where(squares > 0, squares, np.inf)


def _polarization(runs: Runs) -> Floats:
    """Esteban and Ray's index, with α = 1."""
    return 4 * runs.total(runs.mass * runs.mass * runs.distance)


# fmt: off
MEASURES = {measure.key: measure for measure in (
    Measure("g_m", "G_M", _group_coefficient),
    Measure("mean", "mean", lambda runs: runs.rows[:, MEAN], depends_on_seam=True),
    Measure("variance", "variance", lambda runs: runs.rows[:, VARIANCE], 5, depends_on_seam=True),
    Measure("circular_variance", "circular variance", lambda runs: 1 - runs.rows[:, RESULTANT],
            needs="circle"),
    Measure("group_count", "groups, minor ones too", _group_count, 2),
    Measure("largest_share", "largest group's share", lambda runs: runs.largest(runs.mass), 3),
    Measure("effective_groups", "effective groups", _effective_groups, 2),
    Measure("polarization", "polarization", _polarization, 3),
    Measure("neighbour_gap", "neighbour gap", lambda runs: runs.rows[:, NEIGHBOUR_GAP],
            needs="network"),
    Measure("domains", "domains", lambda runs: runs.domains[:, 0], 1, needs="network"),
    Measure("largest_domain", "largest domain's share", lambda runs: runs.domains[:, 1], 3,
            needs="network"),
)}
# fmt: on
