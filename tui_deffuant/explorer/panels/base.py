"""A widget that draws itself onto a canvas, only when a line of it is needed."""

import textwrap
from typing import Any

from rich.style import Style
from rich.text import Text
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from engine.results.pictures import Picture
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.explorer.model import ExplorerState

CURSOR_KEYS: list[BindingType] = [
    Binding("left", "move(-1, 0)"),
    Binding("right", "move(1, 0)"),
    Binding("shift+left", "move(-5, 0)"),
    Binding("shift+right", "move(5, 0)"),
    Binding("up", "move(0, 1)"),
    Binding("down", "move(0, -1)"),
]
LIST_KEYS: list[BindingType] = [
    Binding("up", "choose(-1)"),
    Binding("down", "choose(1)"),
    Binding("left", "turn(-1)"),
    Binding("right", "turn(1)"),
]


class Change(Message):
    """A panel asks for other parameters."""

    def __init__(self, changes: dict[str, Any]) -> None:
        super().__init__()
        self.changes = changes


class ShowView(Message):
    """A panel asks for another view."""

    def __init__(self, view: str) -> None:
        super().__init__()
        self.view = view


class Redraw(Message):
    """A panel has changed something that the others show."""


class Panel(Widget):
    ALLOW_SELECT = False

    def __init__(self, model: ExplorerState, classes: str = "framed") -> None:
        super().__init__(classes=classes)
        self.model = model
        self._canvas: Canvas | None = None
        self._titles: tuple[str, Text] | None = None

    def draw(self, width: int, height: int) -> Canvas:
        raise NotImplementedError

    def titles(self, width: int) -> tuple[str, Text]:
        """For the top and the bottom of the frame, to fit `width`."""
        return "", Text()

    def pictures(self) -> list[Picture]:
        """What it shows, for a print figure. Empty if it has nothing to print."""
        return []

    def redraw(self) -> None:
        self._canvas = None
        if (titles := self.titles(self.outer_size.width - 6)) != self._titles:
            self._titles = titles
            self.border_title = Text(titles[0])
            self.border_subtitle = titles[1]
        self.refresh()

    def redraw_all(self) -> None:
        self.post_message(Redraw())

    def on_resize(self) -> None:
        self.redraw()

    def on_focus(self) -> None:
        self.redraw()

    def on_blur(self) -> None:
        self.redraw()

    def render_line(self, y: int) -> Strip:
        width, height = self.size
        if self._canvas is None or (self._canvas.width, self._canvas.height) != (width, height):
            self._canvas = self.draw(width, height)
        if y >= self._canvas.height:
            return Strip.blank(width, self.rich_style)
        return Strip(self._canvas.segments(y), width).apply_style(self.rich_style)


def centred(width: int, height: int, text: str, style: Style) -> Canvas:
    canvas = Canvas(width, height)
    lines = textwrap.wrap(text, max(1, width - 2))
    for y, line in enumerate(lines, max(0, height - len(lines)) // 2):
        canvas.text(max(0, (width - len(line)) // 2), y, fitted(line, width), style)
    return canvas


def longest_fitting(width: int, *choices: str) -> str:
    return next((choice for choice in choices if len(choice) <= width), choices[-1])
