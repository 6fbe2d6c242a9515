"""What a job notes of single runs, agents, samples and edges, to hand it over with each slice."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats, Indices, prefixed, section
from engine.batch.plan import Batch
from engine.batch.tally import BY_PEAKS
from engine.measures.layout import COSINE, MASS, POSITION, SINE
from engine.measures.runs import Runs
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.model.ties import excluding_ties
from engine.own_code.calling import Agents
from engine.own_code.measuring import Measurer
from engine.results import sampled
from engine.solvers.agents.monte_carlo import MonteCarlo

Columns = Mapping[str, Any]  # arrays of one length, or single numbers that hold for all rows

# Where runs have different numbers of rows, those of realization k are numbered from k times this.
ROWS_PER_RUN = 2**33
_FULL_BYTES = 2**22


def measures_at(point: Parameters, has_agents: bool = True) -> list[str]:
    """The keys of the built-in measures that mean something at this point."""
    has = {"": True, "circle": point.periodic, "network": has_agents and point.has_network}
    return [key for key, measure in MEASURES.items() if has[measure.needs]]


def own_measures_at(point: Parameters) -> list[str]:
    """The names of their columns, which no built-in measure can take."""
    return [MEASURE_PREFIX + name for name in point.rule.measure_names]


def direction_columns(rows: Floats) -> Arrays:
    return {"cosine": rows[:, COSINE], "sine": rows[:, SINE]}


def group_columns(runs: Runs) -> dict[str, Floats]:
    measures = (measure for measure in MEASURES.values() if measure.of_groups)
    columns = {measure.key: measure.of(runs) for measure in measures}
    return columns | {"major_groups": runs.if_known(runs.major_counts)}


def run_columns(runs: Runs, may_mix_groups: bool) -> Arrays:
    """The measures of groups come a second time, as they are if the point's groups are peaks."""
    columns = {key: each.of(runs) for key, each in MEASURES.items() if not each.of_groups}
    of_groups = of_peaks = group_columns(runs)
    if may_mix_groups and runs.by_peaks is not runs:
        of_peaks = group_columns(runs.by_peaks)
    columns |= of_groups | prefixed(BY_PEAKS, of_peaks) | direction_columns(runs.rows)
    return columns | {"frozen": runs.frozen, "frozen_time": runs.time}


def column_of(key: str, batch: Batch) -> str:
    """In the records, of the measure with that key."""
    own_name = sampled.own_name(key, batch.own_measures)
    return MEASURE_PREFIX + own_name if own_name else key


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


def first_agents(solver: MonteCarlo, start: Arrays) -> Agents | None:
    """As one's own measures get them, from `first_state`. None if that was not kept."""
    if not start:
        return None
    first = solver.agents
    first["opinion"] = start["opinions"]
    for name, values in section("trait", start).items():
        first[name] = values
    return first


def own_values(measurer: Measurer, solver: MonteCarlo, first: Agents | None) -> list[float]:
    """Of the present state."""
    return measurer(solver.opinions, solver.traits, solver.time, first, solver.edges, solver.arrays)


def _membership(opinions: Floats, groups: Floats, point: Parameters) -> Floats:
    """The number of each agent's nearest group. NaN for the farthest, beyond the groups' mass."""
    positions = np.sort(groups[:, POSITION])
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
    members = max(1, round(groups[:, MASS].sum() * len(opinions)))
    farthest_member = np.sort(distances)[members - 1]
    return np.where(distances <= farthest_member, numbers[nearest], np.nan)


def _membership_by_gaps(opinions: Floats, groups: Floats, gap: float, periodic: bool) -> Floats:
    """Such a group can be wide, so that some members are nearer to the middle of the next one."""
    ascending = np.sort(opinions)
    starts = ascending[1:][np.diff(ascending) >= excluding_ties(gap)]
    numbers = np.searchsorted(starts, opinions, side="right")
    lies_across_seam = periodic and len(starts) == len(groups)
    if lies_across_seam and groups[0, POSITION] > opinions[numbers == 0].max():
        numbers -= 1  # its middle lies before the seam, so it is the last group
    return (numbers % len(groups)).astype(np.float64)


def agent_columns(
    solver: MonteCarlo, start: Arrays, ended: Runs, gap: float | None, certain: Floats | None
) -> Columns:
    """A frozen run stops early, so its final opinions are the points that it is `certain` of."""
    point = solver.parameters
    degrees = solver.degrees
    final = solver.opinions
    if certain is not None:
        final = np.sort(certain[:, POSITION])[_membership(final, certain, point).astype(np.int64)]
    if gap is None:
        group = _membership(final, ended.groups, point)
    else:
        group = _membership_by_gaps(final, ended.groups, gap, point.periodic)
    peak = group if ended.by_peaks is ended else _membership(final, ended.by_peaks.groups, point)
    columns = {
        "initial": start["opinions"],
        "final": final,
        "group": group,
        f"{BY_PEAKS}.group": peak,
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
