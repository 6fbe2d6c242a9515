"""Where slices run: on threads here, or on the workers of a Dask scheduler."""

import re
from abc import ABC, abstractmethod
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

from engine.batch.job import Slice, run_slice
from engine.batch.plan import Batch
from engine.errors import InputError, RunError, shortened
from engine.machine import require_memory, usable_cores, usable_memory
from engine.settings import MACHINE

_SMALL_STATE = 2**26
_CONNECT_SECONDS = 5


def local_workers(batch: Batch, jobs: int | None) -> int:
    """As many as were asked for or are allowed, and fit in memory."""
    workers, largest = jobs or usable_cores(), batch.largest
    if "mc" not in batch.methods:
        return workers
    network = "" if largest.well_mixed else f" on --network {largest.network}"
    require_memory(largest.agent_bytes + largest.graph_bytes, f"--agents {largest.agents}{network}")
    return min(workers, (usable_memory() - largest.graph_bytes) // largest.agent_bytes)


class Pool(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs should be under way at once."""

    @abstractmethod
    def submit(self, series: int, chunk: int, previous: Slice) -> Future[Slice]: ...

    def collect(self, future: Future[Slice]) -> Slice:
        return future.result()

    @abstractmethod
    def close(self) -> None: ...


class ThreadPool(Pool):
    """Kernels release the GIL, so threads scale, and they share one copy of a network."""

    def __init__(self, batch: Batch, jobs: int | None) -> None:
        self._batch, self._workers = batch, local_workers(batch, jobs)
        self._executor = ThreadPoolExecutor(self._workers, "batch")

    def capacity(self) -> int:
        # A spare job for each thread hides the gap between slices, unless it costs real memory.
        return self._workers * (2 if self._batch.largest.agent_bytes < _SMALL_STATE else 1)

    def submit(self, series: int, chunk: int, previous: Slice) -> Future[Slice]:
        return self._executor.submit(run_slice, self._batch, series, chunk, previous, 0.2)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


def _same(batch: Batch) -> Batch:
    return batch


class DaskPool(Pool):
    def __init__(self, batch: Batch, address: str) -> None:
        setting = MACHINE["scheduler"]
        if not re.fullmatch(r"((tcp|tls)://)?(\[[\da-fA-F:]+\]|[\w.-]+):\d{1,5}", str(address)):
            raise setting.refuse(address, "write it as HOST:PORT or tcp://HOST:PORT.")
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler: needs the cluster extra. In the checkout, run "
                "pip install '.[cluster]'."
            ) from None
        self._address = address
        try:
            self._client: Any = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError):
            raise RunError(f"--scheduler {address}: no Dask scheduler answers there.") from None
        self._executor = self._client.get_executor(pure=False)
        # A task and not scattered data: the scheduler can make it again when a worker dies.
        self._batch = self._client.submit(_same, batch, pure=False)
        # A job's state travels with each slice, so a large one gets long slices.
        self._seconds = 2.0 + batch.largest.agent_bytes / 2e6

    def _lost(self, error: BaseException) -> RunError:
        cause = shortened(f"{type(error).__name__}: {error}", 200)
        return RunError(
            f"--scheduler {self._address}: the cluster failed ({cause}). It must stay up, and "
            "its scheduler and workers need this release of deffuant-tui."
        )

    def capacity(self) -> int:
        if self._client.status != "running":
            raise self._lost(ConnectionError("the scheduler is gone"))
        try:
            return 3 * int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError) as error:
            raise self._lost(error) from None

    def submit(self, series: int, chunk: int, previous: Slice) -> Future[Slice]:
        arguments = (self._batch, series, chunk, previous, self._seconds)
        try:
            future: Future[Slice] = self._executor.submit(run_slice, *arguments)
        except Exception as error:  # Dask has no common class for a closed client's errors.
            raise self._lost(error) from None
        return future

    def collect(self, future: Future[Slice]) -> Slice:
        try:
            return future.result()
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_SECONDS)
