"""The window that the controls act on: its model, threads and panels, and a way to say things."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from textual.message import Message

from engine.base.errors import InputError
from tui_deffuant.explorer.board import Board
from tui_deffuant.explorer.link.sturdy_app import SturdyApp
from tui_deffuant.explorer.model import ExplorerState, Remark
from tui_deffuant.explorer.news import News
from tui_deffuant.explorer.pacer import Pacer
from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.scanner import Scanner

if TYPE_CHECKING:
    from engine.live.session import Session

_READING_SECONDS = 6.0  # for which a short remark stays
_REMARKS_KEPT = 3
_GLANCE_SECONDS = 2.0  # after so long, any key clears a remark


class Arrived(Message):
    def __init__(self, news: News) -> None:
        super().__init__()
        self.news = news


class Window(SturdyApp):
    def __init__(self, model: ExplorerState, session: "Session | None") -> None:
        self.model = model
        super().__init__()
        self.pacer = Pacer(
            session or model.parameters, model.speed, model.paused, model.watched, self.tell
        )
        self.scanner = Scanner(self.tell)
        self.board = Board(model, self.scanner)
        self.bars: list[Panel] = []
        self.saver = ThreadPoolExecutor(1, "saver")
        self.unreported_saves: list[Future[str]] = []

    def tell(self, news: News) -> None:
        """For any thread."""
        self.post_message(Arrived(news))

    def redraw(self) -> None:
        if self.board.is_running and self.screen_stack:
            self.scanner.follow(self.model, self.board.main.scanned_axes)
            self.pacer.wish_for(self.board.main.wishes())
            self.board.redraw()
            for bar in self.bars:
                bar.redraw()

    def say(self, text: str, problem: bool = False, lingers: bool = False) -> None:
        """In place of the caption, so that it covers nothing."""
        remark = Remark(text, problem, time.monotonic())
        others = [each for each in self.model.remarks if each.text != text]
        self.model.remarks = [*others, remark][-_REMARKS_KEPT:]
        seconds = _READING_SECONDS * (2 if lingers else 1) + len(text) / 40
        self.set_timer(seconds, lambda: self._forget([remark]))
        self.redraw()

    def attempt(self, control: Callable[..., object], *arguments: object) -> None:
        """Call a control on this window, and show the reason if it refuses."""
        try:
            control(self, *arguments)
        except InputError as error:
            self.say(without_flags(str(error)), problem=True)
        self.redraw()

    def clear_picture(self) -> None:
        """Before the order for another run, so that no text about that stands over this one."""
        self.model.frame = None
        self.model.rows_back = None
        self.model.busy = self.model.busy or "Setting up the agents"
        self.model.view_before = self.model.view_before or self.model.view
        self.model.pictures_cleared += 1
        self.pacer.stamp_frames(self.model.pictures_cleared)

    def _forget(self, remarks: list[Remark]) -> None:
        self.model.remarks = [each for each in self.model.remarks if each not in remarks]
        self.redraw()

    @property
    def has_dialog(self) -> bool:
        return len(self.screen_stack) > 1

    def before_key(self) -> None:
        if self.has_dialog:
            self.pacer.give_way()
        old = time.monotonic() - _GLANCE_SECONDS
        if seen := [each for each in self.model.remarks if each.since < old]:
            self._forget(seen)

    def set_pace(self, speed: float, paused: bool) -> None:
        model = self.model
        model.speed = speed
        model.paused = paused
        model.rate = None
        if not paused and model.rows_back is not None:
            model.rows_back = None
            self.board.give_focus()
        self.pacer.set_pace(speed, paused)
        self.redraw()
