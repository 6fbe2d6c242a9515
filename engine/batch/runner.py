"""Keeps a pool busy with a batch's jobs, and hands out the results in order."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from engine.base.arrays import Arrays
from engine.base.notices import announce
from engine.batch.conclusions import results_of
from engine.batch.job import Checkpoint
from engine.batch.plan import Batch, Ensemble
from engine.batch.pool import JobId, Pool
from engine.batch.run_statistics import run_statistics
from engine.batch.saving.journal import MERGED, Journal
from engine.batch.saving.migration import upgraded
from engine.batch.saving.records import Records
from engine.batch.schedule import OPERATIONS_PER_STEP
from engine.batch.tally import Tally
from engine.results.result import Result

_SAVE_SECONDS = 0.5
_SAVING_SHARE = 0.05  # of the time, at most: large states and slow disks are saved less often
_DISK_BYTES_PER_SECOND = 1e8
_MAX_UNMERGED = 256
_SUSPENDED_SECONDS = 0.5
_SILENT_SECONDS = 60.0


@dataclass(frozen=True)
class Progress:
    fraction: float
    seconds_left: float | None
    has_workers: bool = True


@dataclass(eq=False)
class _OpenSeries:
    series: Ensemble
    tally: Tally
    weight: float
    unmerged: dict[int, Checkpoint] = field(default_factory=dict)

    @property
    def next_chunk(self) -> int:
        return -(-self.tally.count // self.series.chunk_size)

    @property
    def finished(self) -> bool:
        return self.tally.count == self.series.realizations


@dataclass
class _Job:
    owner: _OpenSeries
    chunk: int
    saved_at: float
    resumed: bool
    fraction: float = 0.0


def _weight(method: str, work: float) -> float:
    return work if method == "mc" else work / OPERATIONS_PER_STEP


class Runner:
    def __init__(
        self, batch: Batch, pool: Pool, journal: Journal | None, records: Records | None
    ) -> None:
        self._batch, self._pool, self._journal, self._records = batch, pool, journal, records
        self._open: deque[_OpenSeries] = deque()
        self._running: dict[JobId, _Job] = {}
        self._unsaved: set[_OpenSeries] = set()
        self._jobs = self._list_jobs()
        self._unmerged = 0
        self._has_news = False  # for the journal, since its last commit
        self._total = sum(_weight(method, batch.total_work(method)) for method in batch.methods)
        self._done = 0.0
        self._timed_from: float | None = None
        self._timed_work = 0.0
        self._silence = 0.0  # seconds since a slice came back
        self._save_due = 0.0  # the first work is saved at once

    def _load(self, series: int, chunk: int) -> Arrays:
        saved = self._journal.load(series, chunk) if self._journal else {}
        return upgraded(saved, self._batch, series)

    def _list_jobs(self) -> Iterator[tuple[_OpenSeries, int]]:
        batch = self._batch
        for index in range(batch.series_count):
            series = batch.series(index)
            saved = self._load(index, MERGED)
            weight = _weight(series.method, sum(batch.work(series.method, p) for p in series.stops))
            tally = Tally.from_arrays(saved) if saved else Tally.empty(batch, series)
            self._open.append(owner := _OpenSeries(series, tally, weight))
            self._done += weight * tally.count / series.realizations
            for chunk in range(owner.next_chunk, series.chunks):
                yield owner, chunk

    def _start_jobs(self, capacity: int) -> None:
        while len(self._running) < capacity and self._unmerged < _MAX_UNMERGED + capacity:
            owner, chunk = next(self._jobs, (None, 0))
            if owner is None:
                return
            saved = self._load(owner.series.index, chunk)
            job = _Job(owner, chunk, time.monotonic(), resumed=bool(saved))
            if Checkpoint(saved).finished:
                self._take_back(job, Checkpoint(saved, 1.0))
            else:
                self._submit(job, Checkpoint(saved))

    def _submit(self, job: _Job, previous: Checkpoint) -> None:
        name = job.owner.series.index, job.chunk
        self._running[name] = job
        self._pool.submit(name, previous)

    def _count_progress(self, job: _Job, fraction: float) -> None:
        series = job.owner.series
        share = len(series.members(job.chunk)) / series.realizations
        work = job.owner.weight * share * (fraction - job.fraction)
        self._done += work
        # Neither the first slice, which may have compiled, nor resumed work tells the speed.
        if self._timed_from is None:
            self._timed_from = time.monotonic()
        elif not job.resumed:
            self._timed_work += work
        job.fraction, job.resumed = fraction, False

    def _take_back(self, job: _Job, latest: Checkpoint) -> None:
        self._count_progress(job, latest.fraction)
        owner = job.owner
        if self._records and latest.records:  # before any checkpoint that has passed them
            self._records.add(owner.series.index, latest.records)
            latest = Checkpoint(latest.arrays, latest.fraction)
        if not latest.finished:
            self._checkpoint(job, latest)
            self._submit(job, latest)
            return
        owner.unmerged[job.chunk] = latest
        self._unmerged += 1
        while owner.next_chunk in owner.unmerged:
            owner.tally.absorb(Tally.from_arrays(owner.unmerged.pop(owner.next_chunk).arrays))
            self._unmerged -= 1
        if self._journal:
            self._unsaved.add(owner)
            self._has_news = True

    def _checkpoint(self, job: _Job, latest: Checkpoint) -> None:
        size = sum(array.nbytes for array in latest.arrays.values()) * (len(self._running) + 1)
        interval = _SAVE_SECONDS + size / _DISK_BYTES_PER_SECOND / _SAVING_SHARE
        if self._journal and time.monotonic() > job.saved_at + interval:
            self._journal.save(job.owner.series.index, job.chunk, latest.arrays)
            job.saved_at, self._has_news = time.monotonic(), True

    def _save(self, journal: Journal) -> None:
        started = time.monotonic()
        for owner in self._unsaved:
            index = owner.series.index
            journal.save(index, MERGED, owner.tally.arrays())
            journal.drop_chunks_before(index, owner.next_chunk)
            for chunk, latest in owner.unmerged.items():
                journal.save(index, chunk, latest.arrays)
        journal.commit()
        self._unsaved.clear()
        self._has_news = False
        pause = min(10.0, (time.monotonic() - started) / _SAVING_SHARE)
        self._save_due = time.monotonic() + max(_SAVE_SECONDS, pause)

    def _progress(self, has_workers: bool) -> Progress:
        left = None
        if self._timed_from is not None and self._timed_work > 0:
            pace = (time.monotonic() - self._timed_from) / self._timed_work
            left = max(0.0, self._total - self._done) * pace
        return Progress(min(1.0, self._done / self._total), left, has_workers)

    def _conclude(self, owner: _OpenSeries) -> list[Result]:
        batch, series, records = self._batch, owner.series, self._records
        results = results_of(owner.tally, batch, series)
        if not (records and series.method == "mc"):
            return results
        return [
            replace(result, **run_statistics(batch, series, stop, records))
            for stop, result in enumerate(results)
        ]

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
        ended = self._pool.collect(0.1)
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
        before, self._silence = self._silence, self._silence + seconds
        if before < _SILENT_SECONDS <= self._silence and self._batch.runs_own_code:
            announce(
                "No work has come back for a minute. Your own code may be slow, or never end. "
                "On Dask, such code goes on after you stop the batch, until you restart its worker."
            )

    def results(self, report: Callable[[Progress], None]) -> Iterator[Result]:
        capacity, report_due = 0, 0.0
        while True:
            if time.monotonic() > report_due:
                capacity, report_due = self._pool.capacity(), time.monotonic() + 0.1
                report(self._progress(has_workers=capacity > 0))
            self._start_jobs(max(1, capacity))
            is_due = time.monotonic() > self._save_due or not self._running
            if self._journal and self._has_news and is_due:
                self._save(self._journal)
            yield from self._finished_results()
            if not self._running:
                return
            if ended := self._wait(has_workers=capacity > 0):
                self._take_back(self._running.pop(ended[0]), ended[1])
