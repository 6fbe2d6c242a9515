"""Takes samples, together with those measures that need the whole state and not only its row."""

from collections.abc import Collection, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch import recording
from engine.batch.states import States
from engine.measures.definitions import AUTO, GroupsBy
from engine.measures.runs import Runs
from engine.measures.states import runs_of_density
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.results import sampled
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

FOLLOWED_PEOPLE = 48
_SECONDS_PER_CALL = 0.01
_MOST_KEPT = 200_000  # numbers, of the states that wait to be measured


class Taken(NamedTuple):
    """Each array has an entry for each sample."""

    rows: Floats
    values: dict[str, Floats]  # by key, of the measures that the rows do not hold
    people: Floats | None = None  # the opinions of a few agents


def _reads(key: str) -> str:
    return "groups" if key == sampled.MAJOR_GROUPS else MEASURES[key].reads


def _value(key: str, runs: Runs) -> Floats:
    if key == sampled.MAJOR_GROUPS:
        return runs.if_known(runs.major_counts)
    return MEASURES[key].of(runs)


def _people(opinions: Floats) -> Floats:
    """Spread over their numbers, as the rows of a survey or the nodes of a graph may be sorted."""
    agents = opinions.shape[1]
    count = min(FOLLOWED_PEOPLE, agents)
    return opinions[:, (2 * np.arange(count) + 1) * agents // (2 * count)]


class Sampler:
    """For one point, and measures that it has. Their keys are those of `results.sampled`."""

    def __init__(
        self, point: Parameters, keys: Collection[str], groups_by: GroupsBy = AUTO
    ) -> None:
        self._point = point
        self._groups_by = groups_by.over_time
        names = {key: sampled.own_name(key, point.rule.measure_names) for key in keys}
        self._own = {key: name for key, name in names.items() if name}
        self._of_rows = [key for key in keys if not names[key] and _reads(key) == "rows"]
        self._of_states = [key for key in keys if not names[key] and _reads(key) != "rows"]

    def now(
        self, solver: MonteCarlo | MasterEquation, row: Floats, start: Arrays
    ) -> dict[str, float]:
        """All measures of the present state, which has that row. See `recording.first_state`."""
        values = self.present(solver, row, start).values
        values |= {key: MEASURES[key].of_rows(row[None]) for key in self._of_rows}
        return {key: float(value[0]) for key, value in values.items()}

    def present(self, solver: MonteCarlo | MasterEquation, row: Floats, start: Arrays) -> Taken:
        """The present state as a sample."""
        if isinstance(solver, MonteCarlo):
            return self._measured(States.present(solver, row), [self._own_values(solver, start)])
        if not self._of_states:
            return Taken(row[None], {})
        runs = runs_of_density(self._point, row, solver.masses)
        return Taken(row[None], {key: _value(key, runs) for key in self._of_states})

    def take(
        self, solver: MonteCarlo | MasterEquation, times: Floats, start: Arrays, people: bool
    ) -> Taken:
        """Work toward `times` for some milliseconds, and take a sample at each one reached."""
        if not (self._own or self._of_states or people):
            return Taken(solver.sample(times), {})
        if isinstance(solver, MonteCarlo):
            return self._take_with_pauses(solver, times, start)
        rows = solver.sample(times[:1])
        return self.present(solver, rows[0], start) if len(rows) else Taken(rows, {})

    def _take_with_pauses(self, solver: MonteCarlo, times: Floats, start: Arrays) -> Taken:
        deadline = monotonic() + _SECONDS_PER_CALL
        network_changes = bool(self._point.rewiring) or self._point.rule.changes_edges
        states: list[States] = []
        own_values: list[Sequence[float]] = []
        for at in range(len(times)):
            rows = solver.sample(times[at : at + 1])
            if not len(rows):
                break
            state = States.present(solver, rows[0])
            own_values.append(self._own_values(solver, start))
            if (len(states) + 1) * state.size > _MOST_KEPT or monotonic() > deadline:
                return self._measured(States.joined([*states, state]), own_values)
            states.append(state.kept(network_changes))
        return self._measured(States.joined(states), own_values) if states else Taken(rows, {})

    def _own_values(self, solver: MonteCarlo, start: Arrays) -> Sequence[float]:
        if not self._own:
            return []
        values = recording.own_measures(solver, start)
        return [values[MEASURE_PREFIX + name] for name in self._own.values()]

    def _measured(self, states: States, own_values: Sequence[Sequence[float]]) -> Taken:
        values = dict(zip(self._own, np.array(own_values).T, strict=True))
        if self._of_states:
            wanted = {_reads(key) for key in self._of_states}
            runs = states.measured(self._point, self._groups_by, wanted=wanted)
            values |= {key: _value(key, runs) for key in self._of_states}
        return Taken(states.rows, values, _people(states.opinions))
