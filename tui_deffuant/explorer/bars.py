"""The lines above and below the panels: the status, the caption, a notice and the keys."""

import math
import textwrap

from rich.style import Style
from textual import events
from textual.message import Message

from tui_deffuant import words
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.explorer.board import SHORT, Board
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import Panel, longest_fitting
from tui_deffuant.explorer.panels.live_captions import OFFER, compiling_in_words
from tui_deffuant.explorer.panels.main import Hint
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.tour import STEPS
from tui_deffuant.explorer.views import VIEWS, View, key_of
from tui_deffuant.terminal import printable

_LAST_HINTS = [("?", "help"), ("q", "quit")]
_CLICKED = {"+-": "+", "z u": "z"}  # for a hint that names two keys


class Press(Message):
    """A click on the name of a key, which does what the key would."""

    def __init__(self, key: str) -> None:
        super().__init__()
        self.key = key


class _Bar(Panel):
    """A line of words, some of which act when clicked."""

    def __init__(self, model: ExplorerState, board: Board) -> None:
        super().__init__(model, classes="bar")
        self._board = board
        self._links: list[tuple[range, str]] = []  # columns, and the key that they stand for

    def on_click(self, event: events.Click) -> None:
        for columns, key in self._links:
            if event.x in columns:
                self.post_message(Press(key))


def _tab(view: View, is_narrow: bool) -> str:
    name = view.short if is_narrow and view.short else view.name.capitalize()
    return f" {key_of(view.name)} {name} "


class StatusBar(_Bar):
    def _pace(self) -> str:
        model = self.model
        if model.compiling and model.frame is None:
            return "compiling…"
        if model.slow_call:
            return "waiting…"
        if model.is_stopped and not model.busy:
            return "stopped"
        if model.busy or model.paused:
            return f"{model.busy.split()[0].lower()}…" if model.busy else "paused"
        if model.rate is not None and model.rate < 0.8 * model.speed:
            return f"flat out, {words.number(float(f'{model.rate:.2g}'))} MCS/s"
        return (
            "flat out" if model.speed == math.inf else f"running, {words.number(model.speed)} MCS/s"
        )

    def _status(self, room: int, width: int) -> str:
        if self._board.main.needs_result:
            return "saved result"
        if (frame := self.model.frame) is None:
            return self._pace()
        clock = f"t {words.moment(frame.time)}"
        pace = self._pace()
        brief = pace.removeprefix("running, ").removeprefix("flat out, ")
        briefest = f"t {words.compact(frame.time)} {brief.replace(',000', 'k')}"
        status = longest_fitting(room, f"{clock}  {pace}", f"{clock}  {brief}", briefest)
        return longest_fitting(width, status, pace)

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        model = self.model
        x = 0
        if width >= 110:
            x = canvas.text(1, 0, "deffuant-tui  ", Style(bold=True))
        tabs = [_tab(view, is_narrow=width < 100) for view in VIEWS]
        status = self._status(width - x - len("".join(tabs)) - 2, width - 1)
        room = width - len(status) - 1
        overlap = 1 if x + len("".join(tabs)) >= room else 0  # neighbours then share a space
        self._links = []
        for view, tab in zip(VIEWS, tabs, strict=True):
            if x + len(tab) > room:
                break
            self._links.append((range(x, x + len(tab)), key_of(view.name)))
            if view is self._board.view:
                canvas.text(x, 0, tab, model.look.accent + model.look.cursor)
            else:
                canvas.text(x + 1, 0, tab.strip())
            x += len(tab) - overlap
        if not self._board.main.needs_result:
            names = [
                name for name in ("epsilon", "noise", "mu", "agents") if model.parameters.acts(name)
            ]
            point = words.point(model.parameters, names)
            if width >= 140 and x + len(point) + 6 < room:
                canvas.text(x + 4, 0, point)
        canvas.right(width - 1, 0, status, Style(bold=True))
        return canvas


def _length(hints: list[Hint]) -> int:
    return sum(len(key) + len(label) + 3 for key, label in hints)


class KeyBar(_Bar):
    def _tour_hints(self, step: int) -> list[Hint]:
        hints = [("g", "finish" if step == len(STEPS) - 1 else "next step")]
        if step:
            hints.append(("G", "back"))
        hints += [("Esc", "back" if self.model.enlarged else "leave tour"), ("r", "restart")]
        return [*hints, ("space", "run" if self.model.paused else "pause")]

    def _wanted(self) -> list[Hint]:
        """The most needed first."""
        if self.model.tour_step is not None:
            return self._tour_hints(self.model.tour_step)
        hints = self._board.main.hints()
        blocks = ("b", "ASCII" if self.model.look.blocks else "blocks")
        hints[4:4] = [blocks, (":", "palette")]
        if self._board.main.cautions():
            hints.insert(2, ("!", "cautions"))
        return hints

    def _fitting(self, width: int) -> list[Hint]:
        """The last hints are always there, and before them as many as fit."""
        shown: list[Hint] = []
        for hint in self._wanted():
            if _length([*shown, hint, *_LAST_HINTS]) <= width + 1:
                shown.append(hint)
        return shown + _LAST_HINTS

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        x = 1
        self._links = []
        for key, label in self._fitting(width):
            stop = canvas.text(canvas.text(x, 0, key, self.model.look.accent) + 1, 0, label)
            self._links.append((range(x, stop), _CLICKED.get(key, key)))
            x = stop + 2
        return canvas


class Caption(Panel):
    """A remark, a step of the tour, or what the view shows just now."""

    def __init__(self, model: ExplorerState, board: Board) -> None:
        super().__init__(model, classes="caption")
        self._board = board
        self._lines: list[tuple[str, Style]] = []

    def _heading(self) -> str:
        number = self.model.tour_step
        return "" if number is None else f"{number + 1}/{len(STEPS)} {STEPS[number].title}."

    def _paragraphs(self, width: int) -> list[tuple[str, Style]]:
        model = self.model
        look = self.model.look
        if model.remarks:
            return [(r.text, look.problem if r.is_problem else look.accent) for r in model.remarks]
        if model.compiling:
            return [(compiling_in_words(model), look.accent)]
        if model.tour_step is not None and model.row is None and self._board.main.follows_run:
            step = STEPS[model.tour_step]
            back = f"Press {key_of(step.view)} for the view that this step is about."
            text = step.text if model.view == step.view else back
            return [(f"{self._heading()} {text}", Style())]
        return [(self._board.main.caption(width), Style())]

    def redraw(self) -> None:
        model = self.model
        columns, rows = self.app.size
        width = max(2, columns - 2)
        self._lines = [
            (line, style)
            for text, style in self._paragraphs(width)
            for part in printable(text).splitlines()
            for line in textwrap.wrap(part, width, break_on_hyphens=False)
        ]
        # Only for what must be read whole does it take room from the panels.
        height = 3 if model.tour_step is not None and columns < 120 else 2
        if rows < SHORT:
            height = 0
        if model.remarks or model.tour_step is not None:
            height = max(height, min(len(self._lines), rows // 2))
        if len(self._lines) > height > 0:
            last, style = self._lines[height - 1]
            self._lines[height - 1] = fitted(f"{last} {self._lines[height][0]}", width), style
        self.styles.height = height
        super().redraw()

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        for y, (line, style) in enumerate(self._lines):
            canvas.text(0, y, line, style)
            for stressed in (self._heading(), OFFER):
                if stressed in line:
                    canvas.text(line.index(stressed), y, stressed, self.model.look.accent)
        return canvas


class Notice(Panel):
    """What is wrong with one's own code or the model on screen, for as long as it lasts."""

    def __init__(self, model: ExplorerState) -> None:
        super().__init__(model, classes="bar")
        self.display = False

    def _text(self) -> str:
        model = self.model
        if not model.parameters.rule.is_loaded:
            return (
                f"For viewing only: this state uses the rule in {model.parameters.rule}. "
                "To go on, read that file, and open the state again with `--rule FILE`."
            )
        if model.is_stand_in and model.saved and model.view != "results":
            return f"This is the default model, and no point of {model.saved.path.name}. Press 5."
        if model.slow_call:
            return model.slow_call
        if model.file_fault and not model.fault:
            return f"{model.file_fault} The last good version stays in use."
        if model.file_fault:
            return model.file_fault
        if model.fault:
            return f"{without_flags(model.fault)} Stopped until that is mended."
        return model.frame.measure_fault if model.frame else ""

    def _lines(self) -> list[str]:
        return textwrap.wrap(self._text(), max(20, self.app.size.width - 2), max_lines=4)

    def redraw(self) -> None:
        self.display = bool(lines := self._lines())
        self.styles.height = len(lines)
        super().redraw()

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        for y, line in enumerate(self._lines()):
            canvas.text(1, y, line, self.model.look.problem)
        return canvas
