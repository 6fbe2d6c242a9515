"""The tracker that measures ended runs, and adds them to the job's sums and to its records."""

from collections import defaultdict

import numpy as np

from engine.base.arrays import Arrays
from engine.batch.recording import run_columns
from engine.batch.sums import mean_distances
from engine.batch.trackers.base import Ends, Tracker
from engine.measures.layout import POSITION
from engine.measures.runs import Runs

_MOST_WAITING = 200_000  # numbers


def _as_runs(waiting: list[Ends], periodic: bool) -> Runs:
    counts = np.concatenate([ends.group_counts for ends in waiting])
    groups = np.concatenate([ends.groups for ends in waiting])
    run_of_group = np.arange(len(counts)).repeat(counts)
    groups = groups[np.lexsort((groups[:, POSITION], run_of_group))]
    return Runs(
        rows=np.concatenate([ends.rows for ends in waiting]),
        time=np.concatenate([ends.times for ends in waiting]),
        frozen=np.concatenate([ends.frozen for ends in waiting]),
        parts=np.concatenate([ends.parts for ends in waiting]),
        states=np.concatenate([ends.states for ends in waiting]),
        group_counts=counts,
        groups=groups,
        distance=mean_distances(groups, counts, periodic),
    )


class Outcomes(Tracker):
    """Measures many runs at once, as one at a time would take longer than a small run."""

    def resume(self, saved: Arrays) -> None:
        self._waiting: defaultdict[int, list[Ends]] = defaultdict(list)  # by stop
        self._waiting_numbers = 0

    def finish(self, ends: Ends) -> None:
        self._waiting[self.run.stop].append(ends)
        self._waiting_numbers += ends.rows.size + ends.groups.size
        if self._waiting_numbers > _MOST_WAITING:
            self._measure_waiting()

    def state(self) -> Arrays:
        self._measure_waiting()
        return {}

    def _measure_waiting(self) -> None:
        for stop, waiting in self._waiting.items():
            self._measure(stop, waiting)
        self._waiting.clear()
        self._waiting_numbers = 0

    def _measure(self, stop: int, waiting: list[Ends]) -> None:
        ensemble = self.run.ensemble
        runs = _as_runs(waiting, ensemble.first.periodic)
        if self.run.batch.records_runs and ensemble.has_agents:
            columns = run_columns(runs)
            for name in waiting[0].columns:
                columns[name] = np.concatenate([ends.columns[name] for ends in waiting])
            first_row = self.run.members[self.tally.count_at(stop)]
            self.recorder.add("runs", stop, first_row, columns)
        self.tally.add(stop, runs, keeps_groups=ensemble.realizations == 1)
