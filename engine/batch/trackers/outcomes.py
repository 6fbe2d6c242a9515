"""The tracker that measures ended runs, and adds them to the job's sums and to its records."""

from collections import defaultdict

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.recording import run_columns
from engine.batch.states import States
from engine.batch.trackers.base import Ends, Tracker

_MOST_WAITING = 200_000  # numbers

_Waiting = list[tuple[States, dict[str, Floats]]]  # with the further columns of those runs


def _joined(waiting: _Waiting) -> Ends:
    states, columns = zip(*waiting, strict=True)
    joined = {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}
    return Ends(States.joined(states), columns=joined)


class Outcomes(Tracker):
    """Measures many runs at once, as one at a time would take longer than a small run."""

    def resume(self, saved: Arrays) -> None:
        self._waiting: defaultdict[int, _Waiting] = defaultdict(list)  # by stop
        self._waiting_numbers = 0

    def finish(self, ends: Ends) -> None:
        run = self.run
        if isinstance(ends.last, States) and ends.last.size < _MOST_WAITING:
            last = ends.last
            if len(ends) == 1:  # several are copies already
                last = last.kept(run.batch.rewires or not run.agents.has_fixed_surroundings)
            self._waiting[run.stop].append((last, ends.columns))
            self._waiting_numbers += ends.last.size
            if self._waiting_numbers > _MOST_WAITING:
                self._add_waiting()
        else:
            self._add_waiting()  # those came first
            self._add(run.stop, ends)

    def state(self) -> Arrays:
        self._add_waiting()
        return {}

    def _add_waiting(self) -> None:
        for stop, waiting in self._waiting.items():
            self._add(stop, _joined(waiting))
        self._waiting.clear()
        self._waiting_numbers = 0

    def _add(self, stop: int, ends: Ends) -> None:
        batch = self.run.batch
        ensemble = self.run.ensemble
        runs = ends.measure(batch, ensemble.stops[stop])
        columns = run_columns(runs, batch.may_mix_groups)
        if batch.records_runs and ensemble.has_agents:
            first_row = self.run.members[self.tally.count_at(stop)]
            self.recorder.add("runs", stop, first_row, columns | ends.columns)
        self.tally.add(stop, runs, columns, batch.may_mix_groups)
        if ensemble.realizations == 1:
            self.tally.keep_groups(stop, runs)
