"""Runs the session on a thread of its own, at the chosen speed, so that keys never wait for it."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from engine.base.errors import InputError, RunError
from engine.live.changes import goes_on
from engine.live.frames import Watched, Wishes
from engine.model.parameters import Parameters
from engine.own_code.faults import RuleError
from tui_deffuant.explorer.news import News

if TYPE_CHECKING:
    from engine.live.session import Session

ROWS_PER_SECOND = 5
SPEEDS = (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 20_000, 100_000, math.inf)
FIRST_SPEED = 5
_LOOK_AGAIN_SECONDS = 0.05  # whether a model has been compiled
_KEY_SECONDS = 0.08  # for which the run gives way to a key


@dataclass(frozen=True)
class _Start:
    parameters: Parameters
    afresh: bool
    stamp: int
    watched: Watched

    def is_outdated_by(self, following: object) -> bool:
        """Of a burst of slider moves, only the last matters."""
        return isinstance(following, _Start) and (following.afresh or not self.afresh)


@dataclass(frozen=True)
class _Pace:
    speed: float
    paused: bool


_Task = Callable[["Session"], None]
_Order = _Start | _Pace | _Task


class Pacer:
    def __init__(
        self,
        start: "Parameters | Session",
        speed: float,
        paused: bool,
        watched: Watched,
        tell: Callable[[News], None],
    ) -> None:
        self._tell = tell
        self._speed = speed
        self._paused = paused
        self._orders: SimpleQueue[_Order | Wishes | None] = SimpleQueue()
        self._waiting: deque[_Order] = deque()  # from the first whose model is not yet compiled
        self._compiling = ""  # what that waits for, as the interface has been told
        self._next_stamp = self._stamp = 0
        self._next_wishes = self._wishes = Wishes()
        self.session: Session | None = None
        self.aside: Session | None = None  # the user's own, during the tour
        if isinstance(start, Parameters):
            self.set_parameters(start, True, watched)
        else:
            self.session = start
            self.set_parameters(start.parameters, False, watched)
        self._setting_up = self._at_fault = False
        self._resting_until = 0.0
        self._row_due = 0.0
        self._row_time = math.nan
        self._recent: deque[tuple[float, float]] = deque(maxlen=2 * ROWS_PER_SECOND)
        self._thread = threading.Thread(target=self._run, name="pacer", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, patience: float = 0.0) -> bool:
        """Wait until `session` is at rest, as it also is while the next one is being set up."""
        self._orders.put(None)
        deadline = time.monotonic() + patience
        while self._thread.is_alive() and self.session and not self._setting_up:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def set_parameters(self, parameters: Parameters, afresh: bool, watched: Watched) -> None:
        self._orders.put(_Start(parameters, afresh, self._next_stamp, watched))

    def stamp_frames(self, stamp: int) -> None:
        """Frames carry this number once the next `set_parameters` has been obeyed."""
        self._next_stamp = stamp

    def set_pace(self, speed: float, paused: bool) -> None:
        self._orders.put(_Pace(speed, paused))

    def wish_for(self, wishes: Wishes) -> None:
        if wishes != self._next_wishes:
            self._next_wishes = wishes
            self._orders.put(wishes)

    def give_way(self) -> None:
        """Rest for a moment, so that a key has Python's lock and the processor to itself."""
        self._resting_until = time.monotonic() + _KEY_SECONDS

    def do(self, task: _Task) -> None:
        self._orders.put(task)

    def set_aside(self) -> None:
        self.do(lambda session: setattr(self, "aside", session))

    def drop_aside(self) -> None:
        self.do(lambda _: setattr(self, "aside", None))

    def bring_back(self, parameters: Parameters, watched: Watched) -> None:
        def swap(session: "Session") -> None:
            self.session = self.aside or session
            self.aside = None

        self.do(swap)
        self.set_parameters(parameters, False, watched)

    def wait_for(self, task: Callable[["Session"], None]) -> None:
        """Do a task between two strides, and raise its error here. This blocks."""
        outcome: Future[None] = Future()

        def attempt(session: "Session") -> None:
            try:
                task(session)
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)

        self.do(attempt)
        while not wait([outcome], timeout=0.1).done:
            # The user may quit before the task's turn, and still expects it done.
            if not self._thread.is_alive() and not outcome.done() and self.session:
                attempt(self.session)
        outcome.result()

    def step(self) -> None:
        def one_row(session: "Session") -> None:
            if self._at_fault:  # the session may still hold the parameters from before it
                return
            until = session.time + 1.0
            while session.time < until:
                session.work_toward(until)
            session.record_row()

        self.do(one_row)

    def _run(self) -> None:
        try:
            self._tell(News(busy="Loading the engine"))
            import plotext  # noqa: F401  (here, because its import would stall the keys)

            from engine.solvers.compilations import compilations_heard_by
            from tui_deffuant.explorer.rehearsals import Rehearsals

            self._rehearsals = Rehearsals()
            with compilations_heard_by(self._on_compiling):
                while self._obey_orders():
                    if self._is_running() and time.monotonic() >= self._resting_until:
                        self._work_safely()
        except Exception as error:
            self._tell(News(crash=error))

    def _on_compiling(self, part: str) -> None:
        """For a kernel that no rehearsal has called."""
        if threading.current_thread() is self._thread:
            self._tell(News(busy=f"Compiling {part}"))

    def _is_running(self) -> bool:
        """While an order waits, the run before it goes on only if the wait is for the compiler."""
        if self.session is None or not self.session.parameters.rule.is_loaded:
            return False
        is_held = bool(self._waiting) and not self._compiling
        return not (self._paused or self._at_fault or is_held)

    def _idle_seconds(self) -> float | None:
        """How long to wait for an order. None means until one comes."""
        if self.session is None or not self._is_running():
            return _LOOK_AGAIN_SECONDS if self._waiting else None
        due = self._resting_until
        if self.session.time >= self._row_time:
            due = max(due, self._row_due)
        return max(0.0, due - time.monotonic())

    def _new_orders(self) -> list[_Order | Wishes | None]:
        orders = []
        with suppress(Empty):
            orders.append(self._orders.get(timeout=self._idle_seconds()))
            while True:
                orders.append(self._orders.get_nowait())
        return orders

    def _obey_orders(self) -> bool:
        """False once it is told to stop."""
        orders = self._new_orders()
        for order in orders:
            if isinstance(order, Wishes):
                self._wishes = order
            elif order is not None:
                self._waiting.append(order)
                if isinstance(order, _Pace) and self._compiling:  # it is for the run on screen too
                    self._obey(order)
        has_obeyed = self._obey_in_turn()
        if None in orders:
            return False
        compiling = self._rehearsals.part if self._waiting else ""
        if compiling != self._compiling:
            self._compiling = compiling
            self._tell(News(compiling=compiling))
        if self.session and (orders or has_obeyed):
            self._tell(
                News(frame=self.session.frame(self._wishes, self._paused), stamp=self._stamp)
            )
        return True

    def _obey_in_turn(self) -> bool:
        """Up to the first order whose model is not ready. Returns whether there were any."""
        count = len(self._waiting)
        while self._waiting:
            order = self._waiting[0]
            following = self._waiting[1] if len(self._waiting) > 1 else None
            if not isinstance(order, _Start):
                self._obey(order)
            elif not order.is_outdated_by(following):
                if not self._rehearsals.is_ready(order.parameters, order.watched):
                    break
                self._obey(order)
            self._waiting.popleft()
        return len(self._waiting) < count

    def _obey(self, order: _Order) -> None:
        try:
            if isinstance(order, _Start):
                self._stamp = order.stamp
                self._begin(order)
                self._at_fault = False
                self._tell(News(fault=""))
            elif isinstance(order, _Pace):
                self._speed = order.speed
                self._paused = order.paused
                self._row_time = math.nan
                self._recent.clear()
            elif self.session:
                order(self.session)
        except RuleError as error:
            self._halt(error)
        except (InputError, RunError, MemoryError) as error:
            reason = "Out of memory. Use fewer agents." if isinstance(error, MemoryError) else error
            if isinstance(order, _Start):  # or the old run would go on under the new sliders
                self._halt(reason)
            else:
                self._tell(News(problem=str(reason)))

    def _halt(self, error: object) -> None:
        self._at_fault = True
        self._row_time = math.nan
        self._recent.clear()
        self._tell(News(fault=str(error)))

    def _begin(self, order: _Start) -> None:
        if self.session and not order.afresh and goes_on(self.session.parameters, order.parameters):
            if order.parameters != self.session.parameters:
                self.session.become(order.parameters)
            self.session.watch(order.watched)
            return
        from engine.live.session import Session

        self._tell(News(busy="Setting up the agents"))
        self._setting_up = True
        try:
            self.session = Session(order.parameters, watched=order.watched)
        finally:
            self._setting_up = False
        self._row_time = math.nan
        self._recent.clear()

    def _work_safely(self) -> None:
        assert self.session is not None
        try:
            self._work(self.session)
        except RuleError as error:
            self._halt(error)

    def _work(self, session: "Session") -> None:
        if math.isnan(self._row_time):
            self._row_due = time.monotonic() + 1 / ROWS_PER_SECOND
            self._row_time = self._next_row_time(session)
        if session.time < self._row_time:
            session.work_toward(self._row_time)
        now = time.monotonic()
        if now < self._row_due:
            return
        session.record_row()
        self._recent.append((now, session.time))
        then, earlier = self._recent[0]
        rate = (session.time - earlier) / (now - then) if now > then else None
        self._tell(News(frame=session.frame(self._wishes), stamp=self._stamp, rate=rate))
        self._row_due = max(self._row_due, now - 0.05) + 1 / ROWS_PER_SECOND
        self._row_time = self._next_row_time(session)

    def _next_row_time(self, session: "Session") -> float:
        """A multiple of the step, so that times are round again after a delay or a change."""
        step = self._speed / ROWS_PER_SECOND
        return (math.ceil(session.time / step - 1e-6) + 1) * step
