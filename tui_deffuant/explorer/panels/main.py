"""The large panel of a view. It also answers for the view: its caption, keys and exports."""

from typing import ClassVar

from engine.base.errors import InputError
from engine.live.frames import Frame, Wishes
from engine.live.spans import Axes
from tui_deffuant import words
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import Panel, ShowView
from tui_deffuant.explorer.panels.live_captions import introduction, live_caption
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.scanner import Scanner

Hint = tuple[str, str]  # a key, and what it does in a word or two

_NO_AXES = "Axes and zoom are for views 2 and 3, and axes also for the plane."


class MainPanel(Panel):
    """As it stands, a view of the running population: a subclass needs only `draw`.

    A method that cannot do what the user asks raises an InputError, which is shown to them.
    """

    follows_run: ClassVar[bool] = True
    needs_result: ClassVar[bool] = False  # it shows a saved result, and has no clock

    def __init__(self, model: ExplorerState, scanner: Scanner, view: str) -> None:
        super().__init__(model)
        self.scanner, self.view = scanner, view

    @property
    def has_cursor(self) -> bool:
        """Whether the arrow keys are for this panel, and not for the parameters."""
        return False

    @property
    def scanned_axes(self) -> Axes:
        """Those of the scan that it needs computed, if any."""
        return ()

    @property
    def is_in_sight(self) -> bool:
        return self.model.enlarged in ("", "map")

    def wishes(self) -> Wishes:
        """What it needs in its frames, beyond what all of them have."""
        return Wishes()

    def enter(self) -> None:
        """Called as the view is chosen."""

    def parting_words(self) -> str:
        """What to say as another view is chosen."""
        return ""

    def introduction(self, frame: Frame) -> str:
        """The caption, while there is nothing more pressing to say."""
        return introduction(self.model, frame)

    def caption(self, width: int) -> str:
        if (frame := self.model.frame) is None:
            return ""
        return without_flags(live_caption(self.model, frame, self.introduction(frame), width))

    def cautions(self) -> list[str]:
        """Why what is shown may mislead."""
        return list(self.model.frame.cautions) if self.model.frame else []

    def span_hint(self) -> Hint:
        return "w", "last moments" if self.model.whole_run else "whole run"

    def enlarging_hints(self) -> list[Hint]:
        return [("f", "next panel"), ("Esc", "back")] if self.model.enlarged else [("f", "enlarge")]

    def hints(self) -> list[Hint]:
        """For the footer, the most needed first. Those that do not fit are left out."""
        model = self.model
        hints = [("space", "run" if model.paused else "pause")]
        if model.enlarged:
            hints += self.enlarging_hints()
        if model.enlarged == "meter":
            hints.append(("j", "measure"))
        if model.answers:
            hints.append(("y", "P(x)" if model.by_answers else "answers"))
        hints += [("p", "presets"), ("v", "models")]
        if model.paused:
            hints += [("h", "history"), (".", "step")]
        hints += [("+-", "speed"), self.span_hint()]
        if not model.enlarged:
            hints += self.enlarging_hints()
            hints.append(("j", "measure"))
        hints += [("g", "tour"), ("d", "data"), ("r", "restart"), ("s", "save")]
        return [*hints, ("m", "map"), ("l", "log"), ("k", "kick"), ("n", "new seed")]

    def switch_source(self) -> None:
        """Show the equation in place of the agents, or whatever else the view has."""
        self.post_message(ShowView("live"))

    def choose_axes(self) -> None:
        raise InputError(_NO_AXES)

    def zoom(self, inward: bool) -> None:
        raise InputError(_NO_AXES)

    def command(self) -> tuple[str, str]:
        """The shell command for what is shown, and a sentence on what it does."""
        least = float(self.model.parameters.rule.settings.get("time", 1000))
        time = max(least, round(self.model.frame.time) if self.model.frame else 0.0)
        command = words.run_command(self.model.parameters, min(time, 1e9))
        return command, "It runs these settings from t = 0."

    def data_writer(self) -> keeping.Writer:
        """What exports the view's numbers."""
        return keeping.density_writer(self.model)
