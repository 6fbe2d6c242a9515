"""What all controls share: the model, the threads, the panels, and a way to say things."""

import time
from typing import TYPE_CHECKING

from textual.message import Message

from tui_deffuant.explorer.board import Board
from tui_deffuant.explorer.link.sturdy_app import SturdyApp
from tui_deffuant.explorer.model import Model, Remark
from tui_deffuant.explorer.news import News
from tui_deffuant.explorer.pacer import Pacer
from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.surveyor import Surveyor

if TYPE_CHECKING:
    from engine.live.session import Session

_REMARKS_KEPT = 3
_GLANCE_SECONDS = 2.0  # after so long, any key clears a remark


class Arrived(Message):
    def __init__(self, news: News) -> None:
        super().__init__()
        self.news = news


class Core(SturdyApp):
    def __init__(self, model: Model, session: "Session | None") -> None:
        self.model = model
        super().__init__()
        self.pacer = Pacer(session or model.parameters, model.speed, model.paused, self.tell)
        self.surveyor = Surveyor(self.tell)
        self.board = Board(model, self.surveyor)
        self.bars: list[Panel] = []

    def tell(self, news: News) -> None:
        """For any thread."""
        self.post_message(Arrived(news))

    def action_redraw(self) -> None:
        if self.board.is_running and self.screen_stack:
            self.surveyor.follow(self.model)
            self.board.redraw()
            for bar in self.bars:
                bar.redraw()

    def say(self, text: str, problem: bool = False, seconds: float = 6) -> None:
        """In place of the caption, so that it covers nothing."""
        remark = Remark(text, problem, time.monotonic())
        others = [each for each in self.model.remarks if each.text != text]
        self.model.remarks = [*others, remark][-_REMARKS_KEPT:]
        self.set_timer(seconds + len(text) / 40, lambda: self._forget([remark]))
        self.action_redraw()

    def _forget(self, remarks: list[Remark]) -> None:
        self.model.remarks = [each for each in self.model.remarks if each not in remarks]
        self.action_redraw()

    def before_key(self) -> None:
        old = time.monotonic() - _GLANCE_SECONDS
        if seen := [each for each in self.model.remarks if each.since < old]:
            self._forget(seen)

    def set_pace(self, speed: float, paused: bool) -> None:
        model = self.model
        model.speed, model.paused, model.rate = speed, paused, None
        if not paused and model.rows_back is not None:
            model.rows_back = None
            self.board.give_focus()
        self.pacer.set_pace(speed, paused)
        self.action_redraw()
