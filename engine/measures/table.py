"""Every measure once. Its line gives it a key, a column, an error and a place in the summary."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.base.arrays import Floats
from engine.measures.layout import ENTROPY, EXTRAS, MEAN, NEIGHBOUR_GAP, RESULTANT, VARIANCE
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
    of_rows: Callable[[Floats], Floats] | None = None  # if it is taken at every sample
    of_groups: bool = False


def _group_coefficient(rows: Floats) -> Floats:
    # NumPy's exp would make the last digit depend on the processor.
    boxes = np.fromiter(map(math.exp, rows[:, ENTROPY].tolist()), np.float64, len(rows))
    return np.asarray(np.minimum(1.0, boxes / (rows.shape[1] - EXTRAS)))


def _effective_groups(runs: Runs) -> Floats:
    """How many equal groups would make two of their members as likely to be in the same one."""
    held, squares = runs.total(runs.mass), runs.total(runs.mass * runs.mass)
    return np.minimum(held * held / np.where(squares > 0, squares, np.inf), runs.group_counts)


def _polarization(runs: Runs) -> Floats:
    """Esteban and Ray's index, with α = 1."""
    return 4 * runs.total(runs.mass * runs.mass * runs.distance)


def _over_time(key: str, label: str, of_rows: Callable[[Floats], Floats], **more: Any) -> Measure:
    return Measure(key, label, lambda runs: of_rows(runs.rows), of_rows=of_rows, **more)


def _of_groups(key: str, label: str, of: Callable[[Runs], Any], digits: int) -> Measure:
    return Measure(key, label, lambda runs: runs.if_known(of(runs)), digits, of_groups=True)


# fmt: off
MEASURES = {measure.key: measure for measure in (
    _over_time("g_m", "G_M", _group_coefficient),
    _over_time("mean", "mean", lambda rows: rows[:, MEAN], depends_on_seam=True),
    _over_time("variance", "variance", lambda rows: rows[:, VARIANCE],
               digits=5, depends_on_seam=True),
    _over_time("circular_variance", "circular variance", lambda rows: 1 - rows[:, RESULTANT],
               needs="circle"),
    _of_groups("group_count", "groups, minor ones too", lambda runs: runs.group_counts, 2),
    _of_groups("largest_share", "largest group's share", lambda runs: runs.largest(runs.mass), 3),
    _of_groups("effective_groups", "effective groups", _effective_groups, 2),
    _of_groups("polarization", "polarization", _polarization, 3),
    _of_groups("grouped_share", "share that is in groups",
               lambda runs: np.minimum(1.0, runs.total(runs.mass)), 3),
    _over_time("neighbour_gap", "neighbour gap", lambda rows: rows[:, NEIGHBOUR_GAP],
               needs="network"),
    Measure("domains", "domains", lambda runs: runs.parts[:, 0], 1, needs="network"),
    Measure("largest_domain", "largest domain's share", lambda runs: runs.parts[:, 1], 3,
            needs="network"),
    Measure("components", "components", lambda runs: runs.parts[:, 2], 1, needs="network"),
    Measure("largest_component", "largest component's share", lambda runs: runs.parts[:, 3], 3,
            needs="network"),
)}
# fmt: on

OVER_TIME = {key: each.of_rows for key, each in MEASURES.items() if each.of_rows}
