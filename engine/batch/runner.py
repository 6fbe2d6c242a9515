"""Keeps a pool busy with a batch's jobs, and hands out the results in order."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from engine.base.arrays import Arrays
from engine.base.notices import announce
from engine.batch.conclusions import results_of
from engine.batch.job import Checkpoint
from engine.batch.plan import Batch, Ensemble
from engine.batch.pool import JobId, Pool, ThreadPool
from engine.batch.run_statistics import RunStatistics
from engine.batch.saving.journal import MERGED, Journal
from engine.batch.saving.migration import upgraded
from engine.batch.saving.records import Records
from engine.batch.schedule import OPERATIONS_PER_STEP
from engine.batch.tally import Tally
from engine.results.result import Result
from engine.solvers.compilations import compilations_heard_by

_SAVE_SECONDS = 0.5
_SAVING_SHARE = 0.05  # of the time, at most: large states and slow disks are saved less often
_DISK_BYTES_PER_SECOND = 1e8
_LONGEST_SAVING_PAUSE = 10.0  # seconds
_MAX_UNMERGED = 256  # finished chunks that wait for an earlier one
_REPORT_SECONDS = 0.1
_SUSPENDED_SECONDS = 0.5
_SILENT_SECONDS = 60.0
_ON_DASK = "On Dask, such code goes on after you stop the batch, until you restart its worker."


@dataclass(frozen=True)
class Progress:
    fraction: float
    seconds_left: float | None
    has_workers: bool = True


@dataclass(eq=False)
class _OpenEnsemble:
    """One whose result has not been handed out. Its chunks enter the tally in their order."""

    ensemble: Ensemble
    tally: Tally
    weight: float
    unmerged: dict[int, Checkpoint] = field(default_factory=dict)

    @property
    def next_chunk(self) -> int:
        return math.ceil(self.tally.count / self.ensemble.chunk_size)

    @property
    def finished(self) -> bool:
        return self.tally.count == self.ensemble.realizations


@dataclass
class _Job:
    owner: _OpenEnsemble
    chunk: int
    saved_at: float
    resumed: bool
    fraction: float = 0.0


def _weight(method: str, work: float) -> float:
    """Work in Monte Carlo steps, for either method."""
    return work if method == "mc" else work / OPERATIONS_PER_STEP


class Runner:
    def __init__(
        self, batch: Batch, pool: Pool, journal: Journal | None, records: Records | None
    ) -> None:
        self._batch = batch
        self._pool = pool
        self._journal = journal
        self._records = records
        self._statistics = RunStatistics(batch, records) if records else None
        self._open: deque[_OpenEnsemble] = deque()
        self._running: dict[JobId, _Job] = {}
        self._unsaved: set[_OpenEnsemble] = set()
        self._jobs = self._list_jobs()
        self._unmerged = 0
        self._has_news = False  # for the journal, since its last commit
        self._total = sum(_weight(method, batch.total_work(method)) for method in batch.methods)
        self._done = 0.0
        self._timed_from: float | None = None
        self._timed_work = 0.0
        self._silence = 0.0  # seconds since a slice came back
        self._save_due = 0.0  # the first work is saved at once

    def _load(self, ensemble: int, chunk: int) -> Arrays:
        saved = self._journal.load(ensemble, chunk) if self._journal else {}
        return upgraded(saved, self._batch, ensemble)

    def _list_jobs(self) -> Iterator[tuple[_OpenEnsemble, int]]:
        batch = self._batch
        for index in range(batch.ensemble_count):
            ensemble = batch.ensemble(index)
            saved = self._load(index, MERGED)
            work = sum(batch.work(ensemble.method, point) for point in ensemble.stops)
            weight = _weight(ensemble.method, work)
            tally = Tally.from_arrays(saved) if saved else Tally.empty(batch, ensemble)
            owner = _OpenEnsemble(ensemble, tally, weight)
            self._open.append(owner)
            self._done += weight * tally.count / ensemble.realizations
            for chunk in range(owner.next_chunk, ensemble.chunks):
                yield owner, chunk

    def _start_jobs(self, capacity: int) -> None:
        while len(self._running) < capacity and self._unmerged < _MAX_UNMERGED + capacity:
            owner, chunk = next(self._jobs, (None, 0))
            if owner is None:
                return
            saved = self._load(owner.ensemble.index, chunk)
            job = _Job(owner, chunk, time.monotonic(), resumed=bool(saved))
            if Checkpoint(saved).finished:
                self._take_back(job, Checkpoint(saved, 1.0))
            else:
                self._submit(job, Checkpoint(saved))

    def _submit(self, job: _Job, previous: Checkpoint) -> None:
        name = job.owner.ensemble.index, job.chunk
        self._running[name] = job
        self._pool.submit(name, previous)

    def _count_progress(self, job: _Job, fraction: float) -> None:
        ensemble = job.owner.ensemble
        share = len(ensemble.members(job.chunk)) / ensemble.realizations
        work = job.owner.weight * share * (fraction - job.fraction)
        self._done += work
        # Neither the first slice, which may have compiled, nor resumed work tells the speed.
        if self._timed_from is None:
            self._timed_from = time.monotonic()
        elif not job.resumed:
            self._timed_work += work
        job.fraction = fraction
        job.resumed = False

    def _take_back(self, job: _Job, latest: Checkpoint) -> None:
        self._count_progress(job, latest.fraction)
        owner = job.owner
        if self._records and latest.records:  # before any checkpoint that has passed them
            self._records.add(owner.ensemble.index, latest.records)
            latest = Checkpoint(latest.arrays, latest.fraction)
        if not latest.finished:
            self._checkpoint(job, latest)
            self._submit(job, latest)
            return
        owner.unmerged[job.chunk] = latest
        self._unmerged += 1
        while owner.next_chunk in owner.unmerged:
            next_in_order = owner.unmerged.pop(owner.next_chunk)
            tally = Tally.from_arrays(next_in_order.arrays)
            if owner.tally.count:
                owner.tally.absorb(tally)
            else:
                owner.tally = tally
            self._unmerged -= 1
        if self._journal:
            self._unsaved.add(owner)
            self._has_news = True

    def _checkpoint(self, job: _Job, latest: Checkpoint) -> None:
        size = sum(array.nbytes for array in latest.arrays.values())
        seconds_to_save_all = size * (len(self._running) + 1) / _DISK_BYTES_PER_SECOND
        interval = _SAVE_SECONDS + seconds_to_save_all / _SAVING_SHARE
        if self._journal and time.monotonic() > job.saved_at + interval:
            self._journal.save(job.owner.ensemble.index, job.chunk, latest.arrays)
            job.saved_at = time.monotonic()
            self._has_news = True

    def _save(self, journal: Journal) -> None:
        started = time.monotonic()
        for owner in self._unsaved:
            index = owner.ensemble.index
            journal.save(index, MERGED, owner.tally.arrays())
            journal.drop_chunks_before(index, owner.next_chunk)
            for chunk, latest in owner.unmerged.items():
                journal.save(index, chunk, latest.arrays)
        journal.commit()
        self._unsaved.clear()
        self._has_news = False
        pause = min(_LONGEST_SAVING_PAUSE, (time.monotonic() - started) / _SAVING_SHARE)
        self._save_due = time.monotonic() + max(_SAVE_SECONDS, pause)

    def _progress(self, has_workers: bool) -> Progress:
        left = None
        if self._timed_from is not None and self._timed_work > 0:
            pace = (time.monotonic() - self._timed_from) / self._timed_work
            left = max(0.0, self._total - self._done) * pace
        return Progress(min(1.0, self._done / self._total), left, has_workers)

    def _conclude(self, owner: _OpenEnsemble) -> list[Result]:
        ensemble = owner.ensemble
        results = results_of(owner.tally, self._batch, ensemble)
        if self._statistics and ensemble.has_agents:
            return self._statistics.completed(ensemble, results)
        return results

    def _finished_results(self) -> Iterator[Result]:
        """A point's methods come out together, also along a hysteresis loop."""
        count = len(self._batch.methods)
        while len(self._open) >= count and all(self._open[at].finished for at in range(count)):
            owners = [self._open.popleft() for _ in range(count)]
            by_method = [self._conclude(owner) for owner in owners]
            for point in zip(*by_method, strict=True):
                yield from point

    def _wait(self, has_workers: bool) -> tuple[JobId, Checkpoint] | None:
        started = time.monotonic()
        ended = self._pool.collect(_REPORT_SECONDS)
        waited = time.monotonic() - started
        # Time spent suspended or without workers says nothing about the time left.
        if self._timed_from is not None and (waited > _SUSPENDED_SECONDS or not has_workers):
            self._timed_from += waited
        elif has_workers:
            self._note_silence(waited)
        if ended:
            self._silence = 0.0
        return ended

    def _note_silence(self, seconds: float) -> None:
        before = self._silence
        self._silence += seconds
        if before < _SILENT_SECONDS <= self._silence and self._batch.runs_own_code:
            said = "No work has come back for a minute. Your own code may be slow, or never end."
            announce(said if isinstance(self._pool, ThreadPool) else f"{said} {_ON_DASK}")

    def _hear_compiler(self, _: str) -> None:
        """Waiting for the compiler is no silence of a user's code."""
        self._silence = 0.0

    def results(self, report: Callable[[Progress], None]) -> Iterator[Result]:
        with compilations_heard_by(self._hear_compiler):
            yield from self._results(report)

    def _results(self, report: Callable[[Progress], None]) -> Iterator[Result]:
        capacity = 0
        report_due = 0.0
        while True:
            if time.monotonic() > report_due:
                capacity = self._pool.capacity()
                report_due = time.monotonic() + _REPORT_SECONDS
                report(self._progress(has_workers=capacity > 0))
            self._start_jobs(max(1, capacity))
            is_due = time.monotonic() > self._save_due or not self._running
            if self._journal and self._has_news and is_due:
                self._save(self._journal)
            yield from self._finished_results()
            if not self._running:
                return
            if ended := self._wait(has_workers=capacity > 0):
                name, latest = ended
                self._take_back(self._running.pop(name), latest)
