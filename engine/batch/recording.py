"""What a job notes of single runs, agents, samples and edges, to hand it over with each slice."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats, Indices, prefixed, section
from engine.measures.layout import COSINE, MASS, POSITION, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES, OVER_TIME
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.own_code.measuring import measure_agents
from engine.solvers.agents.monte_carlo import MonteCarlo

Columns = Mapping[str, Any]  # arrays of one length, or single numbers that hold for all rows

# Where runs have different numbers of rows, those of realization k are numbered from k times this.
ROWS_PER_RUN = 2**33
_FULL_BYTES = 2**22


def measures_at(point: Parameters, has_agents: bool = True) -> list[str]:
    """The keys of the built-in measures that mean something at this point."""
    has = {"": True, "circle": point.periodic, "network": has_agents and not point.well_mixed}
    return [key for key, measure in MEASURES.items() if has[measure.needs]]


def own_measures_at(point: Parameters) -> list[str]:
    """The names of their columns, which no built-in measure can take."""
    return [MEASURE_PREFIX + name for name in point.rule.measure_names]


def _direction_columns(rows: Floats) -> Columns:
    return {"cosine": rows[:, COSINE], "sine": rows[:, SINE]}


def run_columns(runs: Runs) -> dict[str, Any]:
    return {
        **{key: measure.of(runs) for key, measure in MEASURES.items()},
        "major_groups": runs.if_known(runs.major_counts),
        "frozen": runs.frozen,
        "frozen_time": runs.time,
        **_direction_columns(runs.rows),
    }


def sample_columns(point: Parameters, realization: int, times: Floats, rows: Floats) -> Columns:
    measures = {key: OVER_TIME[key](rows) for key in measures_at(point) if key in OVER_TIME}
    direction = _direction_columns(rows) if point.periodic else {}
    return {"t": times, "realization": realization, **measures, **direction}


def edge_columns(realization: int, edges: Indices) -> Columns:
    """Sorted, since rewiring leaves them in no order."""
    source = edges.min(axis=1)
    target = edges.max(axis=1)
    order = np.lexsort((target, source))
    return {"source": source[order], "target": target[order], "realization": realization}


def first_state(solver: MonteCarlo) -> Arrays:
    """A copy of what tables and one's own measures may later ask of the start of a run."""
    agents = solver.agents
    names = solver.parameters.rule.trait_names
    state = prefixed("trait", {name: np.array(agents[name]) for name in names})
    degrees = solver.degrees
    if degrees is not None:
        state["degrees"] = degrees
    return state | {"opinions": solver.opinions.copy()}


def own_measures(solver: MonteCarlo, start: Arrays) -> dict[str, float]:
    point = solver.parameters
    first = None
    if point.rule.measures_want("first"):
        first = solver.agents
        first["opinion"] = start["opinions"]
        for name, values in section("trait", start).items():
            first[name] = values
    values = measure_agents(point, solver.agents, solver.time, first, solver.edges)
    return dict(zip(own_measures_at(point), values.tolist(), strict=True))


def _membership(opinions: Floats, positions: Floats, held: float, point: Parameters) -> Floats:
    """The number of each agent's nearest group. NaN for the farthest, beyond the share `held`."""
    if not len(positions):
        return np.full(len(opinions), np.nan)
    places = positions
    numbers = np.arange(len(positions))
    if point.periodic:  # the outer groups are also seen across the seam
        places = np.concatenate([positions[-1:] - 1, positions, positions[:1] + 1])
        numbers = np.concatenate([numbers[-1:], numbers, numbers[:1]])
    borders = (places[:-1] + places[1:]) / 2
    nearest = np.searchsorted(borders, opinions)
    distances = np.abs(opinions - places[nearest])
    members = max(1, round(held * len(opinions)))
    farthest_member = np.sort(distances)[members - 1]
    return np.where(distances <= farthest_member, numbers[nearest], np.nan)


def agent_columns(solver: MonteCarlo, start: Arrays, groups: Floats, frozen: bool) -> Columns:
    """A frozen run stops early, so its final opinions are those that it is certain to reach."""
    point = solver.parameters
    degrees = solver.degrees
    positions = np.sort(groups[:, POSITION])
    group = _membership(solver.opinions, positions, groups[:, MASS].sum(), point)
    columns = {
        "initial": start["opinions"],
        "final": positions[group.astype(np.int64)] if frozen else solver.opinions,
        "group": group,
        "degree": point.agents - 1 if degrees is None else degrees,
        "zealot": False if solver.zealous is None else solver.zealous,
        "confidence": point.epsilon if solver.confidences is None else solver.confidences,
        "initial_degree": start.get("degrees", point.agents - 1),
    }
    agents = solver.agents
    for name, values in section("trait", start).items():
        columns |= {f"initial_trait.{name}": values, f"trait.{name}": agents[name]}
    return columns


class Recorder:
    """An ensemble has a table of each kind for each stop. A slice adds stretches of rows."""

    def __init__(self) -> None:
        self._stretches: dict[str, list[Any]] = {}
        # For each table: its last stretch, and the number of the row that would continue that.
        self._open: dict[tuple[str, int], tuple[str, int]] = {}
        self._bytes = 0

    @property
    def is_full(self) -> bool:
        return self._bytes > _FULL_BYTES

    def add(self, kind: str, stop: int, start: int, columns: Columns) -> None:
        """`start` is the number of the first row. The first column must be an array."""
        first_column = next(iter(columns.values()))
        rows = np.empty(len(first_column), [(name, "<f8") for name in columns])
        if not len(rows):
            return
        for name, values in columns.items():
            rows[name] = values
        stretch, end = self._open.get((kind, stop), ("", -1))
        if start != end:
            stretch = f"{kind}.{stop}.{start}"
        self._stretches.setdefault(stretch, []).append(rows)
        self._open[kind, stop] = stretch, start + len(rows)
        self._bytes += rows.nbytes

    def arrays(self) -> Arrays:
        return {
            name: parts[0] if len(parts) == 1 else np.concatenate(parts)
            for name, parts in self._stretches.items()
        }
