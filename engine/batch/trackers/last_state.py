"""The trackers that look at the agents when a run has ended."""

from functools import cache

import numpy as np

from engine.base.arrays import Arrays
from engine.batch import recording
from engine.batch.states import States
from engine.batch.trackers.base import Ends, SingleRunTracker, Tracker
from engine.own_code.measuring import Measurer


class OpinionsTable(SingleRunTracker):
    """A row of `--opinions` for each agent."""

    def finish(self, ends: Ends) -> None:
        run = self.run
        ended = ends.measure(run.batch, run.point)
        gap = run.batch.groups_by.gap
        columns = recording.agent_columns(run.agents, run.start, ended, gap, ends.certain_points)
        self.recorder.add("opinions", run.stop, run.realization * run.point.agents, columns)


class NetworkTable(SingleRunTracker):
    """A row of `--final-network` for each edge."""

    def finish(self, ends: Ends) -> None:
        run = self.run
        edges = run.agents.edges
        if edges is not None:
            columns = recording.edge_columns(run.realization, edges)
            first_row = run.realization * recording.ROWS_PER_RUN
            self.recorder.add("final_network", run.stop, first_row, columns)


class OwnMeasures(Tracker):
    """One's own measures of the last state."""

    def resume(self, saved: Arrays) -> None:
        stops = self.run.ensemble.stops
        self._measurer_at = cache(lambda stop: Measurer(stops[stop]))

    @property
    def needs_single_runs(self) -> bool:
        return bool(self.run.start) or self._measurer_at(self.run.stop).needs_each_state

    def finish(self, ends: Ends) -> None:
        run = self.run
        measurer = self._measurer_at(run.stop)
        if self.needs_single_runs:
            first = recording.first_agents(run.agents, run.start)
            values = np.array([recording.own_values(measurer, run.agents, first)])
        else:
            last = ends.last
            assert isinstance(last, States)
            values = measurer.over(last.opinions, ends.traits, last.times, None, run.agents.edges)
        ends.columns |= dict(zip(recording.own_measures_at(run.point), values.T, strict=True))
