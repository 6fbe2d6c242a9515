"""The trackers that look at the agents when a run has ended."""

from engine.batch import recording
from engine.batch.trackers.base import Ends, SingleRunTracker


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


class OwnMeasures(SingleRunTracker):
    """One's own measures of the last state."""

    def finish(self, ends: Ends) -> None:
        ends.note(recording.own_measures(self.run.agents, self.run.start))
