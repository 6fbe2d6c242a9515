"""The one interface of all that watches a run, and the two things that it is shown.

Both may be of several runs, since one small run takes less time than a few lines of Python.
"""

from dataclasses import dataclass, field

from engine.base.arrays import Arrays, Floats
from engine.batch.current_run import CurrentRun
from engine.batch.plan import Batch
from engine.batch.recording import Recorder
from engine.batch.states import States
from engine.batch.tally import Tally
from engine.measures.runs import Runs
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Samples:
    """Successive samples, from number `first` on, of the current run and any that follow it."""

    first: int
    times: Floats
    rows: Floats  # by run, then by sample; see `measures.layout`
    values: dict[str, Floats] = field(default_factory=dict)  # see `of`
    people: Floats | None = None  # by sample, the opinions of a few agents of the current run
    on_schedule: bool = True  # False for the moment at which a run stops by itself

    def of(self, key: str) -> Floats:
        """A measure by run, then by sample. It must be among the batch's `sampled_at`."""
        if key not in self.values:
            runs, count, row_length = self.rows.shape
            values = MEASURES[key].of_rows(self.rows.reshape(-1, row_length))
            self.values[key] = values.reshape(runs, count)
        return self.values[key]


@dataclass(eq=False)
class Ends:
    """How the current run, and any that follow it, ended at this stop.

    Last states of agents are measured later, and many at once. Their rows are averages over time.
    """

    last: States | Runs
    traits: Floats | None = None  # of a model file, by run
    certain_points: Floats | None = None  # that frozen runs will end on
    # Further values for each run's row in the records. Trackers add to them.
    columns: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.last.rows)

    def measure(self, batch: Batch, point: Parameters) -> Runs:
        if isinstance(self.last, States):
            self.last = self.last.measured(point, batch.groups_by, batch.tolerance_at(point))
        return self.last


class Tracker:
    """Watches runs, and adds what it sees to the job's sums or to its records.

    A tracker is made anew for each slice, so all that it remembers must be in its `state`.
    """

    def __init__(self, run: CurrentRun, tally: Tally, recorder: Recorder) -> None:
        self.run = run
        self.tally = tally
        self.recorder = recorder

    @property
    def needs_single_runs(self) -> bool:
        """Whether it must be shown the current run alone, with the solver still in that run."""
        return False

    def resume(self, saved: Arrays) -> None:
        """Called before all else, with a checkpoint that holds its `state`, or an empty one."""

    def take(self, samples: Samples) -> None:
        """Called with all samples in order. Where they are cut into calls must change no number."""

    def finish(self, ends: Ends) -> None:
        """Called when runs have come to the end of a stop."""

    def state(self) -> Arrays:
        """Called at the end of a slice. The names share one checkpoint with all other trackers."""
        return {}


class SingleRunTracker(Tracker):
    @property
    def needs_single_runs(self) -> bool:
        return True
