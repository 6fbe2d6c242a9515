"""Everything that the panels draw from. Only the interface's thread touches it."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from engine.doors.live import Frame, Row
from engine.doors.model import Parameters
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.pacer import FIRST_SPEED, SPEEDS, News

VIEWS = ("live", "bifurcation", "phase")


@dataclass
class Model:
    parameters: Parameters  # as the user set them; a frame may lag behind
    look: Look
    speed: float = FIRST_SPEED
    paused: bool = False
    log_map: bool = True
    log_plot: bool = True
    view: str = "live"
    map_source: str = "agents"  # or "equation", or "lattice"
    survey_method: str = "me"
    show_branches: bool = False
    story: str = ""
    busy: str = "Loading the engine"
    fault: str = ""  # of the rule in use
    file_fault: str = ""  # of its file, as last saved
    frame: Frame | None = None
    rate: float | None = None
    rows_back: int | None = None  # the history cursor, while it is in use
    cursor_x: float = 0.5

    @property
    def row(self) -> Row | None:
        """The row under the history cursor."""
        if self.frame is None or self.rows_back is None:
            return None
        return self.frame.rows[max(0, len(self.frame.rows) - 1 - self.rows_back)]

    @property
    def is_stopped(self) -> bool:
        return bool(self.fault) or not self.parameters.rule.is_loaded

    def hear(self, news: News) -> None:
        if news.frame:
            self.frame, self.rate, self.busy = news.frame, news.rate or self.rate, ""
        if news.fault is not None:
            self.fault = news.fault
        self.busy = "" if news.fault else news.busy or self.busy
        self.file_fault = "" if news.reloaded else news.file_fault or self.file_fault

    def saved_view(self) -> dict[str, Any]:
        return {
            "speed": None if self.speed == math.inf else self.speed,
            "paused": self.paused,
            "log_map": self.log_map,
            "log_plot": self.log_plot,
            "blocks": self.look.blocks,
            "dark": self.look.dark,
        }

    def restore_view(self, view: dict[str, Any]) -> None:
        speed = view["speed"] or math.inf
        self.speed = next(each for each in SPEEDS if each >= speed)
        self.paused, self.log_map, self.log_plot = (
            bool(view[name]) for name in ("paused", "log_map", "log_plot")
        )
        self.look = dataclasses.replace(
            self.look, blocks=bool(view["blocks"]), dark=bool(view["dark"])
        )
