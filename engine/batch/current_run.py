"""The run that a job has under way: its solver, and how far it has come."""

from functools import cached_property

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.batch.graphs import forget_graph, is_drawn, kept_graph, own_graph_seed
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import first_state
from engine.batch.sampling import Sampler
from engine.model.parameters import Parameters
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation


class CurrentRun:
    """Goes through the `members` of a chunk in order, and takes each through all of its stops."""

    def __init__(
        self, batch: Batch, ensemble: Ensemble, members: range, done: int, saved: Arrays
    ) -> None:
        self.batch = batch
        self.ensemble = ensemble
        self.members = members
        self.done = done  # of the members
        self.stop = 0
        self.sample = batch.first_sample  # the number of the next one
        self.laps = 0  # of --time each, which this realization has behind it
        self.repeats = 0  # the further laps that it has spent at this stop
        if saved:
            self.stop, self.sample, self.laps, self.repeats = saved["cursor"].tolist()
        self._samplers: dict[int, Sampler] = {}  # by stop
        self.solver = self._make_solver(section("solver", saved) or None)
        self.start = section("start", saved) or self._copy_start()

    @property
    def finished(self) -> bool:
        return self.done == len(self.members)

    @property
    def realization(self) -> int:
        return self.members[self.done]

    @property
    def point(self) -> Parameters:
        return self.ensemble.stops[self.stop]

    @property
    def agents(self) -> MonteCarlo:
        """The solver, for those who work only with agents."""
        assert isinstance(self.solver, MonteCarlo)
        return self.solver

    @property
    def equation(self) -> MasterEquation:
        """The solver, for those who work only with the equation."""
        assert isinstance(self.solver, MasterEquation)
        return self.solver

    @property
    def sampler(self) -> Sampler:
        if self.stop not in self._samplers:
            batch = self.batch
            keys = batch.sampled_at(self.point, self.ensemble.has_agents) if batch.followed else ()
            self._samplers[self.stop] = Sampler(self.point, keys, batch.groups_by)
        return self._samplers[self.stop]

    @property
    def fraction(self) -> float:
        """The share of the chunk's work that is done."""
        lap_time = self.batch.schedule.time
        if not lap_time:
            return self.done / len(self.members)
        repeated_laps = self.laps - self.stop
        stops_passed = self.solver.time / lap_time - repeated_laps
        share_of_run = min(1.0, stops_passed / len(self.ensemble.stops))
        return (self.done + share_of_run) / len(self.members)

    @property
    def remaining(self) -> range:
        """This realization and those that follow it."""
        return self.members[self.done :]

    @property
    def is_at_start(self) -> bool:
        return self.sample == self.batch.first_sample and self.solver.time == 0

    @cached_property
    def can_take_many(self) -> bool:
        """Whether the solver can go from one realization to the next by itself."""
        if len(self.members) == 1 or len(self.ensemble.stops) > 1 or self._has_own_graphs:
            return False
        return self.agents.runs_in_blocks

    @property
    def _has_own_graphs(self) -> bool:
        return self.batch.new_graphs and is_drawn(self.point.network)

    def state(self) -> Arrays:
        cursor = np.array([self.stop, self.sample, self.laps, self.repeats])
        solver = prefixed("solver", self.solver.state())
        return {"cursor": cursor} | solver | prefixed("start", self.start)

    def repeat_stop(self) -> None:
        self._begin_lap()
        self.repeats += 1

    def move_on(self) -> None:
        """To the next stop, or after the last stop to the start of the next realization."""
        self._begin_lap()
        self.repeats = 0
        self.stop = (self.stop + 1) % len(self.ensemble.stops)
        if self.stop:
            point = self.point
            self.solver.change(**{name: point.value(name) for name in point.live_names})
            return
        self._forget_own_graph()
        self.done += 1
        self.laps = 0
        if not self.finished:
            self._begin_realization()

    def _begin_lap(self) -> None:
        self.sample = self.batch.first_sample
        self.laps += 1

    def _begin_realization(self) -> None:
        if self._has_own_graphs:
            self.solver = self._make_solver(None)
        else:
            self.agents.restart(self.realization)
        self.start = self._copy_start()

    @property
    def _graph_seed(self) -> int:
        realization = self.realization if self.batch.new_graphs else 0
        return own_graph_seed(self.ensemble.first, realization, self.batch.paired)

    def _forget_own_graph(self) -> None:
        first = self.ensemble.first
        if self.batch.new_graphs and self._graph_seed != first.seed:
            forget_graph(first, self._graph_seed)

    def _make_solver(self, state: Arrays | None) -> MonteCarlo | MasterEquation:
        if not self.ensemble.has_agents:
            return MasterEquation(self.point, state)
        first = self.ensemble.first
        point = self.point
        if not first.well_mixed:
            graph = kept_graph(first, self._graph_seed)
            first = first.having(network=graph)
            point = point.having(network=graph)
        solver = MonteCarlo(first, state, self.realization, self.batch.paired)
        if self.stop:
            solver.resume_as(point)
        return solver

    def _copy_start(self) -> Arrays:
        is_needed = "opinions" in self.batch.tables or self.point.rule.measures_want("first")
        if is_needed and self.ensemble.has_agents:
            return first_state(self.agents)
        return {}
