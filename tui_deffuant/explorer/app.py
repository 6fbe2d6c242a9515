"""The explorer: its controls, its bars and its board put together."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from tui_deffuant.explorer import themes
from tui_deffuant.explorer.actions import ACTIONS, COMPUTING
from tui_deffuant.explorer.controls.browsing import Browsing
from tui_deffuant.explorer.controls.core import Arrived
from tui_deffuant.explorer.controls.loading import Loading
from tui_deffuant.explorer.controls.ranging import Ranging
from tui_deffuant.explorer.controls.saving import Saving
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.palette import palette_commands
from tui_deffuant.explorer.panels.bars import KeyBar, StatusBar
from tui_deffuant.explorer.panels.caption import Caption
from tui_deffuant.explorer.panels.notice import Notice
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.rule_watcher import POLL_SECONDS, RuleWatcher

if TYPE_CHECKING:
    from engine.live.session import Session


class Explorer(Browsing, Loading, Saving, Ranging):
    TITLE = "deffuant-tui"
    CSS_PATH = "explorer.tcss"
    # Textual crashes if it must wrap the options of a list to no width at all.
    CSS = """
    OptionList { min-width: 12; }
    Dialog OptionList.dialog:enabled { width: 100%; max-width: 78; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(each.keys, each.call, priority=each.keys == "ctrl+z") for each in ACTIONS
    ]

    def __init__(self, model: Model, session: "Session | None" = None, notice: str = "") -> None:
        super().__init__(model, session)
        self._notice = notice
        self.animation_level = "none"
        for theme in (themes.DARK, themes.LIGHT):
            self.register_theme(theme)
        self.theme = (themes.DARK if model.look.dark else themes.LIGHT).name
        self.set_class(not model.look.colours, "mono", update=False)

    def compose(self) -> ComposeResult:
        model = self.model
        below = [
            Caption(model, self.board.surveys | {"results": self.board.saved_map}),
            Notice(model),
            KeyBar(model),
        ]
        self.bars = [status := StatusBar(model), *below]
        yield from (status, self.board, *below)

    def on_mount(self) -> None:
        # After the first paint, which the engine's imports would otherwise hold up.
        self.call_after_refresh(self.pacer.start)
        self.set_interval(POLL_SECONDS, RuleWatcher(self.model, self.tell).poll)
        # Or the time spent stopped would count against the speed shown.
        self.app_resume_signal.subscribe(
            self, lambda _: self.set_pace(self.model.speed, self.model.paused)
        )
        if self._notice:
            self.say(self._notice, seconds=12)

    def on_resize(self) -> None:
        self.call_after_refresh(self.action_redraw)

    def on_unmount(self) -> None:
        self.pacer.stop()
        self.surveyor.stop()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        return palette_commands(self, self.model.parameters)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """A state whose rule is not loaded is for viewing, as the notice on screen says."""
        return self.model.parameters.rule.is_loaded or action not in COMPUTING

    def on_arrived(self, message: Arrived) -> None:
        news, model = message.news, self.model
        if news.crash:
            raise news.crash
        model.hear(news)
        fresh, rule = news.reloaded, model.parameters.rule
        if fresh and fresh.rule != rule and fresh.rule.name == rule.name:
            self.set_parameters(model.parameters.having(rule=fresh.rule).having(set=fresh.set))
        if news.problem:
            self.say(without_flags(news.problem), problem=True)
        if not (news.frame and model.view == "results"):  # nothing there follows the run
            self.action_redraw()
