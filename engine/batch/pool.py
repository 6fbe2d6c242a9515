"""What the runner asks of any place where slices run, and the threads of this process as one."""

from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue

from engine.base.machine import require_memory, usable_cores, usable_memory
from engine.batch.job import Checkpoint, run_slice
from engine.batch.plan import Batch

JobId = tuple[int, int]  # the ensemble, and its chunk
_SMALL_STATE = 2**26  # bytes
_SLICE_SECONDS = 0.2


class Pool(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs should be under way at once. It is asked several times a second."""

    @abstractmethod
    def submit(self, job: JobId, previous: Checkpoint) -> None: ...

    @abstractmethod
    def collect(self, patience: float) -> tuple[JobId, Checkpoint] | None:
        """A slice that has ended, if one does within so many seconds."""

    @abstractmethod
    def close(self) -> None: ...


def local_workers(batch: Batch, jobs: int | None) -> int:
    """As many as were asked for or are allowed, and fit in memory."""
    workers = jobs or usable_cores()
    if "mc" not in batch.methods:
        return workers
    largest = batch.largest
    network = "" if largest.well_mixed else f" on --network {largest.network}"
    require_memory(batch.job_bytes + batch.shared_bytes, f"--agents {largest.agents}{network}")
    return min(workers, (usable_memory() - batch.shared_bytes) // batch.job_bytes)


class ThreadPool(Pool):
    """Kernels release the GIL, so threads scale, and they share one copy of a network."""

    def __init__(self, batch: Batch, jobs: int | None) -> None:
        self._batch = batch
        self._workers = local_workers(batch, jobs)
        self._executor = ThreadPoolExecutor(self._workers, "batch")
        self._ended: SimpleQueue[tuple[JobId, Future[Checkpoint]]] = SimpleQueue()

    def capacity(self) -> int:
        # A spare job for each thread hides the gap between slices, unless it costs real memory.
        jobs_per_thread = 2 if self._batch.job_bytes < _SMALL_STATE else 1
        return self._workers * jobs_per_thread

    def submit(self, job: JobId, previous: Checkpoint) -> None:
        future = self._executor.submit(run_slice, self._batch, *job, previous, _SLICE_SECONDS)
        future.add_done_callback(lambda ended: self._ended.put((job, ended)))

    def collect(self, patience: float) -> tuple[JobId, Checkpoint] | None:
        try:
            job, future = self._ended.get(timeout=patience)
        except Empty:
            return None
        return job, future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
