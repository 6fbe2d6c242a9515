"""Gives each slice to a worker that is checked and has room, and to another if that one is lost.

Dask's own placement knows neither which workers are checked nor what memory a job will take.
"""

import itertools
import operator
import time
from collections import Counter, deque
from dataclasses import dataclass
from queue import Empty, SimpleQueue

from engine.base.errors import RunError
from engine.base.machine import usable_memory
from engine.batch.cluster.connection import Connection, Task, cause_of
from engine.batch.cluster.roster import MOST_LOSSES, Roster, Worker
from engine.batch.job import Checkpoint
from engine.batch.plan import Batch
from engine.batch.pool import JobId, Pool
from engine.own_code.faults import RuleError

_ROLL_CALL_SECONDS = 0.5
_SLICE_SECONDS = 2.0
_STATE_BYTES_PER_SECOND = 2e6  # a state comes back after each slice, so a large one gets long ones


@dataclass
class _Order:
    job: JobId
    previous: Checkpoint
    losses: int = 0


@dataclass
class _Attempt:
    order: _Order
    worker: Worker
    task: Task
    kept_as: int | None  # the ticket whose state it goes on from, unless that was sent


class DaskPool(Pool):
    def __init__(self, batch: Batch, scheduler: object) -> None:
        self._connection = Connection(scheduler)
        self._roster = Roster(batch, self._connection)
        self._seconds = _SLICE_SECONDS + batch.state_bytes / _STATE_BYTES_PER_SECOND
        self._orders: deque[_Order] = deque()
        self._tickets = itertools.count()
        self._attempts: dict[int, _Attempt] = {}
        self._ended: SimpleQueue[int] = SimpleQueue()
        self._kept: dict[JobId, tuple[Worker, int]] = {}  # who holds a state, under which ticket
        self._roll_call_due = 0.0

    def capacity(self) -> int:
        if time.monotonic() > self._roll_call_due:
            self._roster.update()
            self._roll_call_due = time.monotonic() + _ROLL_CALL_SECONDS
            self._recall_stranded()
        self._roster.admit_checked()
        # This process holds the last state of every job too.
        fitting_here = max(1, usable_memory() // self._roster.job_bytes)
        return min(fitting_here, sum(worker.places for worker in self._roster.ready))

    def submit(self, job: JobId, previous: Checkpoint) -> None:
        self._orders.append(_Order(job, previous))

    def collect(self, patience: float) -> tuple[JobId, Checkpoint] | None:
        self._hand_out()
        try:
            ticket = self._ended.get(timeout=patience)
        except Empty:
            return None
        if ticket not in self._attempts:  # it was recalled
            return None
        attempt = self._attempts.pop(ticket)
        order = attempt.order
        worker = attempt.worker
        outcome = attempt.task.outcome
        if self._connection.was_interrupted(attempt.task):
            self._roster.drop(worker)
            self._retry(attempt)
            return None
        if error := outcome.exception():
            if isinstance(error, RuleError):  # no fault of the worker
                raise error
            raise RunError(f"{worker.label} could not run a job ({cause_of(error)}).") from error
        if outcome.result() is None:  # the worker no longer had the state, so it must be sent
            self._orders.appendleft(order)
            return None
        latest = Checkpoint(*outcome.result())
        if not latest.finished:
            self._kept[order.job] = worker, ticket
        return order.job, latest

    def _recall_stranded(self) -> None:
        ready = set(self._roster.ready)

        def is_stranded(worker: Worker) -> bool:
            # A paused worker still ends what it has begun, so it keeps its jobs if none is better.
            return worker not in ready and (bool(ready) or not self._roster.holds(worker))

        stranded = [
            self._attempts.pop(ticket)
            for ticket, attempt in list(self._attempts.items())
            if is_stranded(attempt.worker) and not attempt.task.outcome.done()
        ]
        if stranded:
            self._connection.cancel([attempt.task for attempt in stranded])
        for attempt in reversed(stranded):
            self._retry(attempt)

    def _retry(self, attempt: _Attempt) -> None:
        attempt.order.losses += 1
        if attempt.order.losses >= MOST_LOSSES:
            raise RunError(
                f"{attempt.worker.label} died, left or ran short of memory, and its job has now "
                f"lost {MOST_LOSSES} workers in a row. Their logs may say why."
            )
        self._orders.appendleft(attempt.order)

    def _hand_out(self) -> None:
        if not self._orders:
            return
        loads = Counter(attempt.worker for attempt in self._attempts.values())
        ready = self._roster.ready
        while self._orders:
            free = [each for each in ready if loads[each] < each.places]
            if not free:
                break
            order = self._orders.popleft()
            keeper, kept_as = self._kept.pop(order.job, (None, None))
            # A job stays with its state, unless it would get a thread sooner elsewhere.
            worker = min(
                free,
                key=lambda each: (loads[each] // each.threads, each is not keeper, loads[each]),
            )
            loads[worker] += 1
            self._start(order, worker, kept_as if worker is keeper else None)

    def _states_wanted_from(self, worker: Worker) -> list[int]:
        """The tickets whose states a job may still go on from. The worker drops the others."""
        wanted = [ticket for keeper, ticket in self._kept.values() if keeper is worker]
        for ticket, attempt in self._attempts.items():
            if attempt.worker is worker:
                wanted.append(ticket)
                if attempt.kept_as is not None:
                    wanted.append(attempt.kept_as)
        return wanted

    def _start(self, order: _Order, worker: Worker, kept_as: int | None) -> None:
        ticket = next(self._tickets)
        wanted = self._states_wanted_from(worker)
        start = order.previous.arrays if kept_as is None else kept_as
        workshop = self._roster.workshop_of(worker)
        arguments = (workshop, ticket, order.job, start, self._seconds, *wanted)
        task = self._connection.fetch(
            self._connection.submit(worker.address, operator.call, *arguments)
        )
        self._attempts[ticket] = _Attempt(order, worker, task, kept_as)
        task.outcome.add_done_callback(lambda _: self._ended.put(ticket))

    def close(self) -> None:
        self._connection.close()
