"""Takes samples, together with those measures that need the whole state and not only its row."""

from collections.abc import Collection
from functools import cached_property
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
from engine.own_code.measuring import Measurer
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
        self._samples_per_call = 1  # where they are measured afterwards
        self._of_rows = [key for key in keys if not names[key] and _reads(key) == "rows"]
        self._of_states = [key for key in keys if not names[key] and _reads(key) != "rows"]

    @cached_property
    def _measurer(self) -> Measurer:
        return Measurer(self._point, self._own.values())

    @property
    def needs_states(self) -> bool:
        return bool(self._own or self._of_states)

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
            first = recording.first_agents(solver, start)
            own_values = recording.own_values(self._measurer, solver, first)
            return self._measured(States.present(solver, row), np.array([own_values]))
        if not self._of_states:
            return Taken(row[None], {})
        runs = runs_of_density(self._point, row, solver.masses)
        return Taken(row[None], {key: _value(key, runs) for key in self._of_states})

    def take(
        self, solver: MonteCarlo | MasterEquation, times: Floats, start: Arrays, people: bool
    ) -> Taken:
        """Work toward `times` for some milliseconds, and take a sample at each one reached."""
        if not (self.needs_states or people):
            return Taken(solver.sample(times), {})
        if isinstance(solver, MonteCarlo):
            parts_change = bool(self._of_states) and not solver.has_fixed_surroundings
            if parts_change or self._measurer.needs_each_state:
                return self._take_with_pauses(solver, times, start)
            return self._take_copies(solver, times, start)
        rows = solver.sample(times[:1])
        return self.present(solver, rows[0], start) if len(rows) else Taken(rows, {})

    def _take_copies(self, solver: MonteCarlo, times: Floats, start: Arrays) -> Taken:
        """The solver copies its agents at each sample, which costs less than a pause."""
        agents = self._point.agents
        room = max(1, _MOST_KEPT // (agents * self._point.rule.width))
        times = times[: min(room, self._samples_per_call)]
        opinions = np.empty((len(times), agents))
        traits = None if solver.traits is None else np.empty((len(times), *solver.traits.shape))
        rows = solver.sample(times, (opinions, traits))
        if not len(rows):
            return Taken(rows, {})
        started = monotonic()
        reached = np.rint(times[: len(rows)] * agents) / agents  # whole steps
        first = recording.first_agents(solver, start)
        own_values = self._measurer.over(opinions, traits, reached, first, solver.edges)
        states = States.around(solver, rows, reached, opinions[: len(rows)])
        taken = self._measured(states, own_values)
        # One's own measure may be slow, and the call must still end soon.
        seconds_per_sample = (monotonic() - started + 1e-6) / len(rows)
        self._samples_per_call = max(1, int(_SECONDS_PER_CALL / seconds_per_sample))
        return taken

    def _take_with_pauses(self, solver: MonteCarlo, times: Floats, start: Arrays) -> Taken:
        deadline = monotonic() + _SECONDS_PER_CALL
        first = recording.first_agents(solver, start)
        states: list[States] = []
        own_values = []
        for at in range(len(times)):
            rows = solver.sample(times[at : at + 1])
            if not len(rows):
                break
            state = States.present(solver, rows[0])
            own_values.append(recording.own_values(self._measurer, solver, first))
            states.append(state.kept(network_changes=True))
            if len(states) * state.size > _MOST_KEPT or monotonic() > deadline:
                break
        if not states:
            return Taken(rows, {})
        return self._measured(States.joined(states), np.array(own_values))

    def _measured(self, states: States, own_values: Floats) -> Taken:
        """`own_values` has a row for each state."""
        values = dict(zip(self._own, own_values.T, strict=True))
        if self._of_states:
            wanted = {_reads(key) for key in self._of_states}
            runs = states.measured(self._point, self._groups_by, wanted=wanted)
            values |= {key: _value(key, runs) for key in self._of_states}
        return Taken(states.rows, values, _people(states.opinions))
