"""All that speaks to Dask: its list of workers, and tasks that are tied to one of them."""

import asyncio
import gc
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

from engine.base.errors import InputError, RunError, shortened
from engine.base.notices import announce
from engine.batch.cluster.addresses import address_of, why_unreached

_CONNECT_SECONDS = 5
_SILENT_SECONDS = 15.0


def cause_of(error: BaseException) -> str:
    kind = "" if isinstance(error, InputError | RunError) else f"{type(error).__name__}: "
    return shortened(f"{kind}{error}", 200).rstrip(". ")


class _UndeliveredError(Exception):
    """The task ended well, but the line to the scheduler broke as its result came over."""


async def _fetched(remote: Any) -> Any:
    try:
        return await remote
    except (OSError, RuntimeError) as error:  # a closed connection, or a closed pool of them
        if remote.status == "error":
            raise
        raise _UndeliveredError from error


@dataclass(frozen=True)
class Task:
    remote: Any
    outcome: Future[Any]


class Connection:
    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, or one of Dask's clusters or clients."""
        address = address_of(scheduler)
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler: needs the cluster extra. In the checkout, run "
                "pip install '.[cluster]'."
            ) from None
        self.label = f"--scheduler {address}"
        self._interruptions = (distributed.KilledWorker, CancelledError, _UndeliveredError)
        # A batch file can name a scheduler, so the user may not know of it.
        announce(
            f"Connecting to the Dask scheduler at {address}, which gets the data and any code."
        )
        security = getattr(scheduler, "security", None)  # or else Dask's configuration has the keys
        # Dask hangs if a client that failed earlier is collected while a new one starts.
        gc.collect()
        try:
            self._client: Any = distributed.Client(
                address, security=security, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise RunError(f"{self.label}: {why_unreached(address, error)}") from None

    @contextmanager
    def _scheduler_needed(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise ConnectionError("the scheduler is gone")
            yield
        except Exception as error:  # Dask has no common class for a closed client's errors.
            raise RunError(
                f"{self.label}: the cluster failed ({cause_of(error)}). Its scheduler must stay up."
            ) from None

    @contextmanager
    def _answer_awaited(self) -> Iterator[None]:
        """A scheduler that is suspended or cut off may come back, so the run waits, and says so."""
        notice = f"{self.label}: waiting for the scheduler, which does not answer."
        timer = threading.Timer(_SILENT_SECONDS, copy_context().run, (announce, notice))
        timer.daemon = True
        timer.start()
        try:
            with self._scheduler_needed():
                yield
        finally:
            timer.cancel()

    def workers(self) -> dict[str, dict[str, Any]]:
        with self._answer_awaited():
            listed = dict(self._client.scheduler_info(n_workers=-1)["workers"])
        with self._scheduler_needed():  # Dask lists no workers, and no error, if it got no answer
            return listed

    def submit(self, worker: str | None, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task whose result stays on the cluster, for other tasks to use."""
        with self._scheduler_needed(), warnings.catch_warnings():
            # Dask advises scattering, but scattered data is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, workers=worker, pure=False)

    def fetch(self, remote: Any) -> Task:
        """Bring a result here without blocking, as its worker may die before handing it over."""
        with self._scheduler_needed():
            loop = self._client.loop.asyncio_loop
            return Task(remote, asyncio.run_coroutine_threadsafe(_fetched(remote), loop))

    def cancel(self, tasks: list[Task]) -> None:
        with self._answer_awaited():
            self._client.cancel([task.remote for task in tasks])

    def was_interrupted(self, task: Task) -> bool:
        """Whether an ended task lost its worker or its line, and has no fault of its own."""
        return task.outcome.cancelled() or isinstance(task.outcome.exception(), self._interruptions)

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_SECONDS)
