"""Fills in the survey that is on screen, in the background, and keeps those that are not."""

import dataclasses
import threading
import time
from collections.abc import Callable
from functools import lru_cache

from engine.doors.live import BranchSurvey, Survey
from engine.doors.settings import InputError
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.pacer import News

_KEPT = 16
_SETTLE_SECONDS = 0.15  # a slider may still be moving
_REDRAW_SECONDS = 0.3


class _CancelledError(Exception):
    pass


class Surveyor:
    def __init__(self, tell: Callable[[News], None]) -> None:
        self._tell = tell
        self._survey_for = lru_cache(_KEPT)(Survey)
        self._branches_for = lru_cache(_KEPT)(BranchSurvey)
        self._cancelled = threading.Event()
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
        self.objection = objection if model.view != "live" else ""
        if model.view != "live" and not objection:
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
            self._cancelled = threading.Event()
            work = (survey, branches, model.parameters.epsilon, self._cancelled)
            threading.Thread(target=self._fill, args=work, name="survey", daemon=True).start()

    def stop(self) -> None:
        self._cancelled.set()

    def _fill(
        self, survey: Survey, branches: BranchSurvey | None, near: float, cancelled: threading.Event
    ) -> None:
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

            with self._one_at_a_time, compilations_heard_by(on_compiling):
                objection = branches.objection() if branches else ""
                self.problem = "" if cancelled.is_set() else objection
                survey.fill(tick)
                if branches and not objection:
                    branches.fill(tick, near)
        except _CancelledError:
            return
        except InputError as error:
            self.problem = "" if cancelled.is_set() else str(error)
        except Exception as error:
            self._tell(News(crash=error))
        self._tell(News())
