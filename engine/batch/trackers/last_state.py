"""The trackers that look at the agents when a run has ended."""

from engine.batch import recording
from engine.batch.trackers.base import Ends, Tracker


class OpinionsTable(Tracker):
    """A row of `--opinions` for each agent."""

    needs_single_runs = True

    def finish(self, ends: Ends) -> None:
        run = self.run
        columns = recording.agent_columns(run.agents, run.start, ends.groups, bool(ends.frozen[0]))
        self.recorder.add("opinions", run.stop, run.realization * run.point.agents, columns)


class NetworkTable(Tracker):
    """A row of `--final-network` for each edge."""

    needs_single_runs = True

    def finish(self, ends: Ends) -> None:
        run = self.run
        edges = run.agents.edges
        if edges is not None:
            columns = recording.edge_columns(run.realization, edges)
            first_row = run.realization * recording.ROWS_PER_RUN
            self.recorder.add("final_network", run.stop, first_row, columns)


class Lattice(Tracker):
    """The first realization's opinions, for a picture of them in space."""

    needs_single_runs = True

    def finish(self, ends: Ends) -> None:
        run = self.run
        if run.realization == 0:
            self.recorder.add("lattice", run.stop, 0, {"opinion": run.agents.opinions})


class OwnMeasures(Tracker):
    """One's own measures of the last state."""

    needs_single_runs = True

    def finish(self, ends: Ends) -> None:
        ends.note(recording.own_measures(self.run.agents, self.run.start))
