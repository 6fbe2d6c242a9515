"""The one interface of all that watches a run, and the two things that it is shown.

Both may be of several runs, since one small run takes less time than a few lines of Python.
"""

from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats
from engine.batch.current_run import CurrentRun
from engine.batch.recording import Recorder
from engine.batch.tally import Tally


@dataclass(frozen=True, eq=False)
class Samples:
    """Successive samples, from number `first` on, of the current run and any that follow it."""

    first: int
    times: Floats
    rows: Floats  # by run, then by sample; see `measures.layout`
    on_schedule: bool = True  # False for the moment at which a run stops by itself


@dataclass(eq=False)
class Ends:
    """How the current run, and any that follow it, ended at this stop. See `measures.Runs`."""

    rows: Floats
    times: Floats
    frozen: Floats
    parts: Floats
    states: Floats
    group_counts: Counts
    groups: Floats
    # Further values for each run's row in the records. Trackers add to them.
    columns: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def note(self, values: dict[str, float]) -> None:
        """Add further values of a single run."""
        for name, value in values.items():
            self.columns[name] = np.array([value], np.float64)


class Tracker:
    """Watches runs, and adds what it sees to the job's sums or to its records.

    A tracker is made anew for each slice, so all that it remembers must be in its `state`.
    """

    # Whether it must be shown one run at a time, with the solver still at that run's end.
    needs_single_runs = False

    def __init__(self, run: CurrentRun, tally: Tally, recorder: Recorder) -> None:
        self.run = run
        self.tally = tally
        self.recorder = recorder

    def resume(self, saved: Arrays) -> None:
        """Called before all else, with a checkpoint that holds its `state`, or an empty one."""

    def take(self, samples: Samples) -> None:
        """Called with all samples in order. Where they are cut into calls must change no number."""

    def finish(self, ends: Ends) -> None:
        """Called when runs have come to the end of a stop."""

    def state(self) -> Arrays:
        """Called at the end of a slice. The names share one checkpoint with all other trackers."""
        return {}
