"""Follows the workers as they come and go, and checks each before it gets any work."""

import math
import pickle
import time
from dataclasses import dataclass
from typing import Any

from engine.base.errors import RunError, shortened
from engine.base.machine import PROGRAM_BYTES, size_text
from engine.base.notices import announce
from engine.batch.cluster.connection import Connection, Task, cause_of
from engine.batch.cluster.release import RELEASE
from engine.batch.cluster.remote import packed_check, packed_workshop
from engine.batch.plan import Batch

MOST_LOSSES = 20
_CHECK_SECONDS = 10.0  # a check that takes longer is announced
_USABLE_SHARE = 0.8  # of a worker's memory limit; Dask pauses it there
_COPIES = 2  # of a state or an input: one in use, and one on its way
_PLACES_PER_THREAD = 3  # spare jobs hide the round trip between slices


@dataclass(eq=False)
class Worker:
    address: str
    label: str
    check: Task | None  # until it has passed
    threads: int
    memory: float
    overdue_at: float  # when its check should have ended
    running: bool = True
    places: int = 0  # for jobs, whether they run or wait
    workshop: Any = None

    @property
    def may_get_work(self) -> bool:
        """Whether it has room for a job, or is still being checked."""
        return self.check is not None or self.places > 0


class Roster:
    def __init__(self, batch: Batch, connection: Connection) -> None:
        self._connection = connection
        self._inputs = packed_workshop(batch)
        self._sent_inputs: Any = None
        self._workers: dict[str, Worker] = {}
        self._waiting = False
        self._lost_checks = 0
        self.job_bytes = 1
        self._shared_bytes = PROGRAM_BYTES + _COPIES * len(self._inputs)
        if "mc" in batch.methods:
            self.job_bytes = batch.job_bytes + (_COPIES - 1) * batch.state_bytes
            self._shared_bytes += batch.shared_bytes

    @property
    def ready(self) -> list[Worker]:
        return [each for each in self._workers.values() if each.places and each.running]

    def holds(self, worker: Worker) -> bool:
        return self._workers.get(worker.address) is worker

    def drop(self, worker: Worker) -> None:
        """Whoever has its address at the next update is a newcomer."""
        if self.holds(worker):
            del self._workers[worker.address]
            if worker.check:
                self._connection.cancel([worker.check])

    def update(self) -> None:
        listed = self._connection.workers()
        if self._sent_inputs is None or self._sent_inputs.status in ("error", "cancelled"):
            # As a task, the scheduler keeps them, and an adaptive cluster sees a need for workers.
            self._sent_inputs = self._connection.submit(None, bytes, self._inputs)
        gone = [each for each in self._workers.values() if self._has_left(each, listed)]
        if any(worker.check for worker in gone):
            self._lost_checks += 1
        for worker in gone:
            if worker.check and self._lost_checks >= MOST_LOSSES:
                raise RunError(
                    f"{worker.label} died as it loaded deffuant-tui, and so did those before it, "
                    f"{MOST_LOSSES} times in a row. Their logs may say why."
                )
            self.drop(worker)
        for address, facts in listed.items():
            if address not in self._workers:
                self._workers[address] = self._greet(address, facts)
            self._workers[address].running = facts["status"] == "running"
        self._announce_waiting()

    def _has_left(self, worker: Worker, listed: dict[str, Any]) -> bool:
        check = worker.check
        if check and check.outcome.done() and self._connection.was_interrupted(check):
            return True
        return worker.address not in listed

    def _greet(self, address: str, facts: dict[str, Any]) -> Worker:
        connection = self._connection
        name = "" if facts["name"] == address else f" ({shortened(facts['name'])})"
        check = connection.fetch(connection.submit(address, pickle.loads, packed_check()))
        memory = _USABLE_SHARE * (facts["memory_limit"] or float("inf"))
        label = f"{connection.label}: the worker {address}{name}"
        return Worker(
            address, label, check, facts["nthreads"], memory, time.monotonic() + _CHECK_SECONDS
        )

    def admit_checked(self) -> None:
        workers = list(self._workers.values())
        for worker in workers:
            check = worker.check
            if check and check.outcome.done() and not self._connection.was_interrupted(check):
                self._admit(worker, check)
            elif check and time.monotonic() > worker.overdue_at:
                worker.overdue_at = math.inf
                announce(
                    f"{worker.label} has not taken up this batch yet. It is slow to start, or busy "
                    "with other work. If that is code of an earlier batch which never ends, "
                    "restart the worker."
                )
        if workers and not any(worker.may_get_work for worker in workers):
            raise RunError(
                f"{self._too_small(max(workers, key=lambda worker: worker.memory))}, and no other "
                "has more. Give the workers more memory, or use fewer --agents."
            )

    def _admit(self, worker: Worker, check: Task) -> None:
        if error := check.outcome.exception():
            is_absent = isinstance(error, ModuleNotFoundError) and error.name == "engine"
            fault = "lacks deffuant-tui" if is_absent else "lacks this release of deffuant-tui"
            raise RunError(
                f"{worker.label} {fault} ({cause_of(error)}). "
                f"Install {RELEASE} there, as here, and start the worker again."
            )
        worker.check = None
        self._lost_checks = 0
        worker.memory = min(worker.memory, check.outcome.result())
        fitting = int((worker.memory - self._shared_bytes) // self.job_bytes)
        worker.places = max(0, min(_PLACES_PER_THREAD * worker.threads, fitting))
        if not worker.places and any(each.may_get_work for each in self._workers.values()):
            announce(f"{self._too_small(worker)}. It gets no work.")

    def _too_small(self, worker: Worker) -> str:
        return (
            f"{worker.label} can use {size_text(worker.memory)} of memory, "
            f"where a job needs {size_text(self._shared_bytes + self.job_bytes)}"
        )

    def _announce_waiting(self) -> None:
        useful = [each for each in self._workers.values() if each.may_get_work]
        waiting = not any(worker.running for worker in useful)
        if waiting and not self._waiting:
            why = "Those there are paused or leaving." if useful else "There are none now."
            announce(f"{self._connection.label}: waiting for workers. {why}")
        self._waiting = waiting

    def workshop_of(self, worker: Worker) -> Any:
        """The inputs go to a worker with its first job, and stay."""
        if worker.workshop is None:
            submit = self._connection.submit
            worker.workshop = submit(worker.address, pickle.loads, self._sent_inputs)
        return worker.workshop
