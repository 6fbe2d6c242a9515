"""The trackers that keep the first run of a point for a picture. `first_run` reads them back."""

import numpy as np

from engine.batch.sampling import FOLLOWED_PEOPLE
from engine.batch.trackers.base import Ends, Samples, Tracker
from engine.results.network_layout import sketch_network
from engine.results.plane import numbers_of_agents


def person_columns(agents: int) -> list[str]:
    return [f"person {number}" for number in range(min(agents, FOLLOWED_PEOPLE))]


class _OfFirstRun(Tracker):
    @property
    def needs_single_runs(self) -> bool:
        return self.run.realization == 0


class _OfFirstEnd(_OfFirstRun):
    def finish(self, ends: Ends) -> None:
        if self.run.realization == 0:
            self._record()

    def _record(self) -> None:
        raise NotImplementedError

    def _record_time(self) -> None:
        """Counted from the start of this stop."""
        run = self.run
        time = run.solver.time - run.laps * run.batch.schedule.time
        self.recorder.add("end", run.stop, 0, {"t": np.round([time], 9)})


class Lattice(_OfFirstEnd):
    """The last opinions, in space."""

    def _record(self) -> None:
        self.recorder.add("lattice", self.run.stop, 0, {"opinion": self.run.agents.opinions})


class Plane(_OfFirstEnd):
    """The last opinions, traits and other numbers of the agents."""

    def _record(self) -> None:
        self._record_time()
        self.recorder.add("plane", self.run.stop, 0, numbers_of_agents(self.run.agents))


class Network(_OfFirstEnd):
    """The last network, laid out for drawing."""

    def _record(self) -> None:
        if self.run.agents.edges is None:
            return
        self._record_time()
        for name, values in sketch_network(self.run.agents).arrays().items():
            self.recorder.add(f"sketch_{name}", self.run.stop, 0, {"value": values.ravel()})


class People(_OfFirstRun):
    """The paths of a few agents, at the history's times if the run's length is known."""

    def take(self, samples: Samples) -> None:
        run = self.run
        if run.realization > 0:
            return
        assert samples.people is not None
        schedule = run.batch.schedule
        stride = 1 if schedule.ends_early else schedule.history_stride
        skipped = -samples.first % stride
        paths = samples.people[skipped::stride].T
        columns = {"t": samples.times[skipped::stride]}
        columns |= dict(zip(person_columns(run.point.agents), paths, strict=True))
        self.recorder.add("people", run.stop, (samples.first + skipped) // stride, columns)
