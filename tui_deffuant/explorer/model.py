"""Everything that the panels draw from. Only the interface's thread touches it."""

import dataclasses
import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from engine.base.errors import InputError
from engine.live.frames import Frame, MapRow, Watched
from engine.live.history import in_equal_spans
from engine.live.spans import Axes, axes_of, ranges_of
from engine.live.watching import measures_of, with_own_measures
from engine.model.distributions import AnswerScale, Measured, resolved
from engine.model.parameters import Parameters
from engine.model.presets import PRESETS
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.news import News
from tui_deffuant.explorer.openings import Opening, opening_of
from tui_deffuant.explorer.pacer import FIRST_SPEED, SPEEDS

if TYPE_CHECKING:
    from engine.live.saved_sweep import SavedSweep
    from engine.results.result import Result

_BOXES_PER_ANSWER = 5
_STORY_SECONDS = 30  # at the preset's own speed


@lru_cache(maxsize=2)
def _overview(frame: Frame, moments: int) -> tuple[MapRow, ...]:
    return in_equal_spans(frame.whole_run, moments)


@dataclass(frozen=True)
class Remark:
    text: str
    is_problem: bool
    since: float


@dataclass
class ExplorerState:
    parameters: Parameters  # as the user set them; a frame may lag behind
    look: Look
    speed: float = FIRST_SPEED
    paused: bool = False
    log_map: bool = True
    log_plot: bool = True
    view: str = "live"
    map_source: str = "agents"  # or "equation", or "lattice"
    scan_method: str = "me"
    axes: dict[str, Axes] = field(
        default_factory=dict
    )  # of the views whose scan the user has changed
    saved: "SavedSweep | None" = None
    went_live: "tuple[Result, Parameters] | None" = None  # at which point, and as what
    is_stand_in: bool = False  # the running model is the default, as the user came for a result
    plane: tuple[str, str] | None = None  # the agents' numbers that the user chose for it
    watched: Watched = field(default_factory=Watched)
    show_branches: bool = False
    by_answers: bool = True  # the plot, if there is a survey
    whole_run: bool = False  # on the time axes, in place of the last moments
    moments: int = 2  # for which the map has room
    enlarged: str = ""  # a place of the arrangement
    preset: str = ""  # while the run is just that
    tour_step: int | None = None
    before_tour: "ExplorerState | None" = None
    toured: bool = False
    remarks: list[Remark] = field(default_factory=list)
    drafts: dict[str, str] = field(default_factory=dict)  # what was typed into cancelled prompts
    busy: str = "Loading the engine"
    compiling: str = ""  # the part of the engine that the next run waits for
    view_before: str = ""  # of the run before, which stays on screen meanwhile
    fault: str = ""  # of the rule in use
    slow_call: str = ""  # of one of its functions, which may never return
    file_fault: str = ""  # of its file, as last saved
    frame: Frame | None = None
    pictures_cleared: int = 0  # how often; a frame with a lower stamp is of a run that has gone
    rate: float | None = None
    rows_back: int | None = None  # the history cursor, while it is in use
    cursor_x: float = 0.5

    @property
    def opinions(self) -> Measured | None:
        """The data that the run starts from, or else that its noise follows, if any."""
        sources = map(resolved, (self.parameters.initial, self.parameters.noise_from))
        found = (each for each in sources if isinstance(each, Measured))
        return next((each for each in found if not each.label.startswith("at:")), None)

    @property
    def answers(self) -> AnswerScale | None:
        """The data's scale of answers, if the boxes are fine enough to share out among them."""
        scale = self.opinions.answer_scale if self.opinions else None
        bins = self.parameters.bins
        count = len(scale.counts) if scale else 1
        return scale if bins % count == 0 or bins >= _BOXES_PER_ANSWER * count else None

    @property
    def story(self) -> str:
        """What to watch for in a preset, until that is long past."""
        if self.preset not in PRESETS:
            return ""
        time = self.frame.time if self.frame else 0.0
        speed = opening_of(self.parameters.rule, self.preset).speed
        return PRESETS[self.preset].watch if time <= _STORY_SECONDS * speed else ""

    @property
    def rows(self) -> tuple[MapRow, ...]:
        """The moments that the map can show."""
        if self.frame is None:
            return ()
        return _overview(self.frame, self.moments) if self.whole_run else self.frame.rows

    @property
    def row(self) -> MapRow | None:
        """The row under the history cursor."""
        if self.frame is None or self.rows_back is None:
            return None
        return self.rows[max(0, len(self.rows) - 1 - self.rows_back)]

    @property
    def is_stopped(self) -> bool:
        return bool(self.fault) or not self.parameters.rule.is_loaded

    @property
    def shown_view(self) -> str:
        return self.view_before if self.compiling and self.view_before else self.view

    def hear(self, news: News) -> None:
        if news.compiling is not None:
            self.compiling = news.compiling
            if not self.compiling and self.view_before:  # the picture is of the run before
                self.frame = None
                self.busy = "Setting up the agents"
        is_of_this_run = news.stamp == self.pictures_cleared
        if news.frame and (is_of_this_run or self.compiling):
            self.frame = news.frame
            self.rate = news.rate or self.rate
            self.busy = ""
            if is_of_this_run:
                self.view_before = ""
        if news.fault is not None:
            self.fault = news.fault
        self.busy = "" if news.fault else news.busy or self.busy
        self.file_fault = "" if news.reloaded else news.file_fault or self.file_fault

    @property
    def measure_keys(self) -> list[str]:
        """Of all that can be watched. While the user's file is faulty, its key is trusted."""
        try:
            return list(measures_of(with_own_measures(self.parameters, self.watched.file)))
        except InputError:
            return [self.watched.key]

    def watch(self, key: str) -> None:
        self.watched = Watched(key, self.watched.file)

    def take_opening(self, opening: Opening) -> None:
        """Forget how the model before was looked at."""
        self.watch(opening.measure)
        self.whole_run = opening.whole_run
        self.plane = None
        self.map_source = "agents"

    def saved_view(self) -> dict[str, Any]:
        return {
            "speed": None if self.speed == math.inf else self.speed,
            "paused": self.paused,
            "log_map": self.log_map,
            "log_plot": self.log_plot,
            "blocks": self.look.blocks,
            "dark": self.look.dark,
            "whole_run": self.whole_run,
            "scans": {view: ranges_of(axes) for view, axes in self.axes.items()},
            "plane": self.plane,
            "measure": self.watched.key,
            "view": self.view,
            "by_answers": self.by_answers,
            "survey_method": self.scan_method,  # the key that saved states have
        }

    def restore_view(self, view: dict[str, Any]) -> None:
        speed = view["speed"] or math.inf
        self.speed = next(each for each in SPEEDS if each >= speed)
        self.paused, self.log_map, self.log_plot = (
            bool(view[name]) for name in ("paused", "log_map", "log_plot")
        )
        self.whole_run = bool(view.get("whole_run"))
        if view.get("measure") in self.measure_keys:
            self.watch(view["measure"])
        if view.get("view") in ("people", "plane", "network"):
            self.view = view["view"]
        self.by_answers = bool(view.get("by_answers", True))
        self.scan_method = "mc" if view.get("survey_method") == "mc" else "me"
        if plane := view.get("plane"):
            across, up = map(str, plane)
            self.plane = (across, up) if across != up else None
        scans = dict(view.get("scans", {}))
        for name, ranges in view.get("axes", {}).items():  # format 2, where constants had no prefix
            scans[name] = [(self.parameters.qualified(number), *ends) for number, *ends in ranges]
        self.axes = {name: axes_of(ranges) for name, ranges in scans.items()}
        self.look = dataclasses.replace(
            self.look, blocks=bool(view["blocks"]), dark=bool(view["dark"])
        )
