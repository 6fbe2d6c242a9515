"""Fills in the scan that is on screen, in the background, and keeps those that are not."""

import dataclasses
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial

from engine.base.errors import InputError, RunError
from engine.live.scans import BranchScan, Scan
from engine.live.spans import LINE, Axes, Place
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.news import News

_KEPT = 16
_SETTLE_SECONDS = 0.15  # a slider may still be moving
_REDRAW_SECONDS = 0.3
_SHARE_BEFORE_BRANCHES = 0.13  # a coarse map to draw them on

_Tick = Callable[[], None]


class _CancelledError(Exception):
    pass


class Scanner:
    def __init__(self, tell: Callable[[News], None]) -> None:
        self._tell = tell
        self._scan_for = lru_cache(_KEPT)(Scan)
        self._branches_for = lru_cache(_KEPT)(BranchScan)
        self._cancelled = threading.Event()
        self._probe_cancelled = threading.Event()
        self._probing: Place | None = None
        self._one_at_a_time = threading.Lock()
        self.scan: Scan | None = None
        self.branches: BranchScan | None = None
        self.unsupported = ""  # why the view has no scan
        self.problem = ""
        self.no_branches = ""  # why the overlay is empty
        self.compiling = False

    def follow(self, model: ExplorerState, axes: Axes) -> None:
        """Work on the scan along these axes, and on nothing else. Without axes, rest."""
        scan = branches = None
        point = model.parameters
        method = model.scan_method
        self.unsupported = Scan.unsupported(point, method, axes) if axes else ""
        if axes and not self.unsupported:
            scan = self._scan_for(Scan.essentials(point, method, axes), method, axes)
        if scan and model.show_branches and [s.name for s in scan.axes] == ["epsilon"]:
            key = Scan.essentials(point, "me", LINE)
            start = key.initial if key.has_zealots_column else key.noise_from
            branches = self._branches_for(dataclasses.replace(key, initial=start))
        if scan is self.scan and branches is self.branches:
            return
        self.stop()
        self.scan = scan
        self.branches = branches
        self.problem = ""
        self.no_branches = ""
        if scan:
            self._cancelled = self._start(partial(self._fill, scan, branches, point.epsilon))

    def look_at(self, place: Place) -> None:
        """Run the point under the cursor, as its neighbours on the map may differ from it."""
        if self.scan and place != self._probing:
            self._probe_cancelled.set()
            self._probing = place
            if not self.scan.at(place):
                self._probe_cancelled = self._start(partial(self.scan.probe, place))

    def stop(self) -> None:
        self._cancelled.set()
        self._probe_cancelled.set()
        self._probing = None

    def _fill(self, scan: Scan, branches: BranchScan | None, near: float, tick: _Tick) -> None:
        with self._one_at_a_time:
            reason = branches.unsupported() if branches else ""
            tick()
            self.no_branches = reason
            if branches and not reason:
                scan.fill(tick, _SHARE_BEFORE_BRANCHES)
                branches.fill(tick, near, scan.axes[0])
            scan.fill(tick)

    def _start(self, job: Callable[[_Tick], None]) -> threading.Event:
        """Returns what cancels it."""
        work = job, (cancelled := threading.Event())
        threading.Thread(target=self._work, args=work, name="scan", daemon=True).start()
        return cancelled

    def _work(self, job: Callable[[_Tick], None], cancelled: threading.Event) -> None:
        redraw_due = 0.0

        def on_compiling(_: str) -> None:
            self.compiling = True  # also if it is for the live view, as only one can compile
            self._tell(News())

        def tick() -> None:
            nonlocal redraw_due
            self.compiling = False
            if cancelled.is_set():
                raise _CancelledError
            if time.monotonic() > redraw_due:
                redraw_due = time.monotonic() + _REDRAW_SECONDS
                self._tell(News())

        if cancelled.wait(_SETTLE_SECONDS):
            return
        try:
            from engine.solvers.compilations import compilations_heard_by

            with compilations_heard_by(on_compiling):
                job(tick)
        except _CancelledError:
            return
        except (InputError, RunError) as error:
            if not cancelled.is_set():
                self.problem = str(error)
        except Exception as error:
            self._tell(News(crash=error))
        self._tell(News())
