"""Runs a chunk of realizations a slice at a time, and shows them to its trackers.

Between slices a job is nothing but named arrays, which serve as its checkpoint and travel to a
cluster's workers. Where the slices fall changes no number.
"""

import time
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from engine.base.arrays import Arrays
from engine.batch.current_run import CurrentRun
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import Recorder
from engine.batch.tally import Tally
from engine.batch.trackers.base import Samples
from engine.batch.trackers.choice import course_of, trackers_of

_VALUES_PER_CALL = 200_000
_REUSED_BYTES = 2**24
_WORK_PER_START = 5
_LONGEST_SLICE = 10  # times the usual


@dataclass(frozen=True)
class Checkpoint:
    arrays: Arrays
    fraction: float = 0.0
    records: Arrays = field(default_factory=dict)  # what this slice alone has added

    @property
    def finished(self) -> bool:
        return bool(self.arrays) and "cursor" not in self.arrays


@cache
def _let_freed_memory_be_reused() -> None:
    """Or each block of small runs gets fresh pages from the system, at a tenth of its time.

    glibc keeps up to twice the largest array that was ever freed. This one is never touched.
    """
    np.empty(_REUSED_BYTES, np.uint8)


class _Job:
    def __init__(self, batch: Batch, ensemble: Ensemble, chunk: int, saved: Arrays) -> None:
        self._tally = Tally.from_arrays(saved) if saved else Tally.empty(batch, ensemble)
        self._recorder = Recorder()
        self._run = CurrentRun(batch, ensemble, ensemble.members(chunk), self._tally.count, saved)
        shared = (self._run, self._tally, self._recorder)
        self._course = course_of(batch, ensemble)(*shared)
        self._trackers = [self._course, *(kind(*shared) for kind in trackers_of(batch, ensemble))]
        for tracker in self._trackers:
            tracker.resume(saved)

    @property
    def can_go_on(self) -> bool:
        return not (self._run.finished or self._recorder.is_full)

    def advance(self) -> None:
        single_runs = any(tracker.needs_single_runs for tracker in self._trackers)
        for news in self._course.advance(_VALUES_PER_CALL, single_runs):
            for tracker in self._trackers:
                if isinstance(news, Samples):
                    tracker.take(news)
                else:
                    tracker.finish(news)

    def checkpoint(self) -> Checkpoint:
        under_way: Arrays = {}
        for tracker in self._trackers:
            under_way |= tracker.state()
        sums = self._tally.arrays()
        records = self._recorder.arrays()
        if self._run.finished:
            return Checkpoint(sums, 1.0, records)
        return Checkpoint(sums | under_way | self._run.state(), self._run.fraction, records)


def run_slice(
    batch: Batch, ensemble: int, chunk: int, previous: Checkpoint, seconds: float
) -> Checkpoint:
    """Start a job or go on with it, for about `seconds`. The arrays of `previous` are used up."""
    started = time.monotonic()
    _let_freed_memory_be_reused()
    job = _Job(batch, batch.ensemble(ensemble), chunk, previous.arrays)
    job.advance()
    if previous.arrays:  # taking up a large state can outlast a slice, which must still work
        needed = _WORK_PER_START * (time.monotonic() - started)
        seconds = min(max(seconds, needed), _LONGEST_SLICE * seconds)
    while job.can_go_on and time.monotonic() < started + seconds:
        job.advance()
    return job.checkpoint()
