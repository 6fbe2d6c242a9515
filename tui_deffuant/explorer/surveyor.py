"""Fills in the survey that is on screen, in the background, and keeps those that are not."""

import dataclasses
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial

from engine.doors.live import BranchSurvey, Survey
from engine.doors.settings import InputError
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.news import News

_KEPT = 16
_SETTLE_SECONDS = 0.15  # a slider may still be moving
_REDRAW_SECONDS = 0.3
_SHARE_BEFORE_BRANCHES = 0.13  # a coarse map to draw them on

_Tick = Callable[[], None]


class _CancelledError(Exception):
    pass


class Surveyor:
    def __init__(self, tell: Callable[[News], None]) -> None:
        self._tell = tell
        self._survey_for = lru_cache(_KEPT)(Survey)
        self._branches_for = lru_cache(_KEPT)(BranchSurvey)
        self._cancelled = threading.Event()
        self._probe_cancelled = threading.Event()
        self._probing: tuple[float, float] | None = None
        self._one_at_a_time = threading.Lock()
        self.survey: Survey | None = None
        self.branches: BranchSurvey | None = None
        self.objection = ""  # why the view has no survey
        self.problem = ""
        self.compiling = False

    def follow(self, model: Model) -> None:
        """Work on what the model's view needs, and on nothing else."""
        survey = branches = None
        whole_plane = model.view == "phase"
        objection = Survey.objection(model.parameters, model.survey_method)
        self.objection = objection if not model.is_live else ""
        if not model.is_live and not objection:
            key = Survey.essentials(model.parameters, model.survey_method, whole_plane)
            survey = self._survey_for(key, model.survey_method, whole_plane)
        if survey and model.view == "bifurcation" and model.show_branches:
            key = Survey.essentials(model.parameters, "me", whole_plane)
            start = key.initial if key.has_zealots_column else key.noise_from
            branches = self._branches_for(dataclasses.replace(key, initial=start))
        if survey is self.survey and branches is self.branches:
            return
        self.stop()
        self.survey, self.branches, self.problem = survey, branches, ""
        if survey:
            self._cancelled = self._start(
                partial(self._fill, survey, branches, model.parameters.epsilon)
            )

    def look_at(self, epsilon: float, noise: float) -> None:
        """Run the point under the cursor, as its neighbours on the map may differ from it."""
        if self.survey and (epsilon, noise) != self._probing:
            self._probe_cancelled.set()
            self._probing = epsilon, noise
            if not self.survey.at(epsilon, noise):
                self._probe_cancelled = self._start(partial(self.survey.probe, epsilon, noise))

    def stop(self) -> None:
        self._cancelled.set()
        self._probe_cancelled.set()
        self._probing = None

    def _fill(
        self, survey: Survey, branches: BranchSurvey | None, near: float, tick: _Tick
    ) -> None:
        with self._one_at_a_time:
            objection = branches.objection() if branches else ""
            tick()
            self.problem = objection
            if branches and not objection:
                survey.fill(tick, _SHARE_BEFORE_BRANCHES)
                branches.fill(tick, near)
            survey.fill(tick)

    def _start(self, job: Callable[[_Tick], None]) -> threading.Event:
        """Returns what cancels it."""
        work = job, (cancelled := threading.Event())
        threading.Thread(target=self._work, args=work, name="survey", daemon=True).start()
        return cancelled

    def _work(self, job: Callable[[_Tick], None], cancelled: threading.Event) -> None:
        redraw_due = 0.0

        def on_compiling(_: bool) -> None:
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
            from engine.doors.solving import compilations_heard_by

            with compilations_heard_by(on_compiling):
                job(tick)
        except _CancelledError:
            return
        except InputError as error:
            if not cancelled.is_set():
                self.problem = str(error)
        except Exception as error:
            self._tell(News(crash=error))
        self._tell(News())
