"""What a job notes of single realizations and agents, to hand it over with each slice."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.measures.layout import COSINE, MASS, POSITION, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES
from engine.model.networks import Graph
from engine.model.parameters import Parameters

RUN_COLUMNS: dict[str, Callable[[Runs], Floats]] = {
    **{key: measure.of for key, measure in MEASURES.items()},
    "major_groups": lambda runs: runs.if_known(runs.major_counts),
    "frozen": lambda runs: runs.frozen,
    "frozen_time": lambda runs: runs.time,
    "cosine": lambda runs: runs.rows[:, COSINE],
    "sine": lambda runs: runs.rows[:, SINE],
}
AGENT_COLUMNS = ("degree", "initial", "final", "group")
_FULL_BYTES = 2**22


def keys_of(point: Parameters, until_frozen: bool) -> list[str]:
    """The columns that mean something for agents at this point."""
    has = {"": True, "circle": point.periodic, "network": not point.well_mixed}
    keys = [key for key, measure in MEASURES.items() if has[measure.needs]]
    return [*keys, "major_groups", *["frozen_time"] * until_frozen]


def _membership(opinions: Floats, positions: Floats, held: float, point: Parameters) -> Floats:
    """The number of each agent's nearest group. NaN for the farthest, beyond the share `held`."""
    if not len(positions):
        return np.full(len(opinions), np.nan)
    places = positions
    if point.periodic:
        places = np.concatenate([positions[-1:] - 1, positions, positions[:1] + 1])
    nearest = np.searchsorted((places[:-1] + places[1:]) / 2, opinions)
    distances = np.abs(opinions - places[nearest])
    is_near = distances <= np.sort(distances)[max(0, round(held * len(opinions)) - 1)]
    return np.where(is_near, (nearest - point.periodic) % len(positions), np.nan)


def agent_rows(
    point: Parameters, initial: Floats, opinions: Floats, groups: Floats, frozen: bool
) -> Floats:
    """A frozen run stops early, so its final opinions are those that it is certain to reach."""
    rows, positions = np.empty((point.agents, len(AGENT_COLUMNS))), np.sort(groups[:, POSITION])
    rows[:, 0] = point.agents - 1
    if isinstance(point.network, Graph):
        rows[:, 0] = np.bincount(point.network.edges.ravel(), minlength=point.agents)
    rows[:, 1], rows[:, 3] = initial, _membership(opinions, positions, groups[:, MASS].sum(), point)
    rows[:, 2] = positions[rows[:, 3].astype(np.int64)] if frozen else opinions
    return rows


class Recorder:
    """A series has a table of each kind for each stop, and a slice adds one stretch to it."""

    def __init__(self) -> None:
        self._stretches: dict[tuple[str, int], tuple[int, list[Floats]]] = {}
        self._bytes = 0

    @property
    def is_full(self) -> bool:
        return self._bytes > _FULL_BYTES

    def add(self, kind: str, stop: int, start: int, rows: Floats) -> None:
        self._stretches.setdefault((kind, stop), (start, []))[1].append(rows)
        self._bytes += rows.nbytes

    def add_runs(self, stop: int, first: int, runs: Runs) -> None:
        self.add("runs", stop, first, np.column_stack([of(runs) for of in RUN_COLUMNS.values()]))

    def arrays(self) -> Arrays:
        return {
            f"{kind}.{stop}.{start}": parts[0] if len(parts) == 1 else np.concatenate(parts)
            for (kind, stop), (start, parts) in self._stretches.items()
        }
