"""The explorer: the window, with keys, panels and threads connected to the controls."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from tui_deffuant.explorer import themes
from tui_deffuant.explorer.actions import ACTIONS, Action, keyed_actions, palette_actions
from tui_deffuant.explorer.bars import Caption, KeyBar, Notice, Press, StatusBar
from tui_deffuant.explorer.controls import steering, viewing
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import Change, ShowView
from tui_deffuant.explorer.panels.parameters import TypeValue
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.rule_watcher import POLL_SECONDS, RuleWatcher
from tui_deffuant.explorer.window import Arrived, Window

if TYPE_CHECKING:
    from engine.live.session import Session


_SENDING_SECONDS = 0.04  # in which the wire's thread sends the first screen


class Explorer(Window):
    TITLE = "deffuant-tui"
    CSS_PATH = "explorer.tcss"
    # Textual crashes if it must wrap the options of a list to no width at all.
    CSS = """
    OptionList { min-width: 12; }
    Dialog OptionList.dialog:enabled { width: 100%; max-width: 78; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(digit, f"press({digit!r})") for digit in "123456789"),  # for the views
        *(
            Binding(each.keys or each.shown, f"press({each.shown!r})", priority=each.in_dialogs)
            for each in ACTIONS
        ),
    ]

    def __init__(
        self, model: ExplorerState, session: "Session | None" = None, notice: str = ""
    ) -> None:
        super().__init__(model, session)
        self._notice = notice
        self._rule_watcher = RuleWatcher(model, self.tell)
        self.after_first_paint: Callable[[], None] = lambda: None
        self._keyed = {action.shown: action for action in keyed_actions()}
        self.animation_level = "none"
        for theme in (themes.DARK, themes.LIGHT):
            self.register_theme(theme)
        self.theme = themes.theme_name(model.look.dark)
        self.set_class(not model.look.colours, "mono", update=False)

    def compose(self) -> ComposeResult:
        model = self.model
        board = self.board
        above = StatusBar(model, board)
        below = Caption(model, board), Notice(model), KeyBar(model, board)
        self.bars = [above, *below]
        yield from (above, board, *below)

    def on_mount(self) -> None:
        self.screen_change_signal.subscribe(self, lambda _: self.redraw())
        self.set_interval(POLL_SECONDS, self._rule_watcher.poll)
        # Or the time spent stopped would count against the speed shown.
        self.app_resume_signal.subscribe(
            self, lambda _: self.set_pace(self.model.speed, self.model.paused)
        )
        if self._notice:
            self.say(self._notice, lingers=True)

    async def before_input(self) -> None:
        """The imports of the other views, and of the engine, would hold up the first paint."""
        painted = asyncio.Event()
        self.board.call_after_refresh(painted.set)
        await painted.wait()
        await asyncio.sleep(_SENDING_SECONDS)
        self.after_first_paint()
        await self.board.add_other_views()
        self.pacer.start()

    def on_resize(self) -> None:
        self.call_after_refresh(self.redraw)

    def on_unmount(self) -> None:
        self.pacer.stop()
        self.scanner.stop()
        self._rule_watcher.stop()

    def _allows(self, action: Action) -> bool:
        """A state whose rule is not loaded is for viewing, as the notice on screen says."""
        return self.model.parameters.rule.is_loaded or not action.computes

    def action_press(self, shown: str) -> None:
        if (action := self._keyed.get(shown)) and self._allows(action):
            self.attempt(action.control)

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for action in filter(self._allows, palette_actions(self.model.parameters)):
            title = f"{action.title} ({action.shown})" if action.shown else action.title
            yield SystemCommand(title, action.help, partial(self.attempt, action.control))

    def on_press(self, message: Press) -> None:
        if message.key in self._keyed:
            self.action_press(message.key)
        else:
            self.simulate_key(message.key.lower())

    def on_change(self, message: Change) -> None:
        self.attempt(steering.change, message.changes)

    def on_type_value(self, message: TypeValue) -> None:
        self.attempt(steering.type_value, message.name)

    def on_show_view(self, message: ShowView) -> None:
        self.attempt(viewing.show, message.view)

    def on_go_live(self) -> None:
        self.attempt(steering.go_live)

    def on_browse(self) -> None:
        self.set_pace(self.model.speed, paused=True)
        self.board.give_focus()

    def on_redraw(self) -> None:
        self.redraw()

    def on_arrived(self, message: Arrived) -> None:
        news = message.news
        model = self.model
        if news.crash:
            raise news.crash
        model.hear(news)
        if news.reloaded:
            self.attempt(steering.take_reloaded, news.reloaded)
        if news.problem:
            self.say(without_flags(news.problem), problem=True)
        # Under a dialog, each frame would make Textual tint and paint the whole screen again.
        is_out_of_sight = self.has_dialog or self.board.main.needs_result
        if not (news.frame and is_out_of_sight):
            self.redraw()
