"""A dialog of named fields."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Static

from tui_deffuant.explorer.dialogs import Answer, Dialog, framed
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.terminal import printable


class Chooser(Widget, can_focus=True):
    """One of a few values, on one line. `choices` has the text of each."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "turn(-1)"),
        Binding("right,space", "turn(1)"),
    ]

    class Changed(Message):
        def __init__(self, chooser: "Chooser") -> None:
            super().__init__()
            self.chooser = chooser

    def __init__(self, choices: dict[str, str], value: str) -> None:
        super().__init__()
        self._choices, self.value = choices, value if value in choices else next(iter(choices))

    def render(self) -> Text:
        return Text(f"◂ {printable(self._choices[self.value])} ▸", no_wrap=True)

    def action_turn(self, direction: int) -> None:
        values = list(self._choices)
        self.value = values[(values.index(self.value) + direction) % len(values)]
        self.refresh()
        self.post_message(self.Changed(self))

    def on_click(self, event: events.Click) -> None:
        self.action_turn(-1 if event.x < 2 else 1)


def text_field(value: str = "") -> Input:
    field = Input(printable(value), compact=True)
    field.cursor_blink = False
    return field


class Form(Dialog[Answer]):
    """On a laggy link an arrow key can arrive as Escape, so subclasses keep what was typed."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "app.focus_next"),
        Binding("up", "app.focus_previous"),
        Binding("enter", "apply", priority=True),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.about, self.problem = Static(id="about"), Static(id="problem")

    def frame(self, title: str, rows: Iterable[Mapping[str, Widget]], *below: Widget) -> Widget:
        lines = (
            Horizontal(
                *(
                    Horizontal(Static(name, classes="name"), field, classes="field")
                    for name, field in row.items()
                ),
                classes="row",
            )
            for row in rows
        )
        box = Vertical(*lines, self.about, self.problem, *below)
        return framed(box, title, "↑↓ field, Enter applies, Esc cancels")

    def complain(self, problem: object) -> None:
        self.problem.update(Text(printable(without_flags(str(problem)))))
        self.problem.display = bool(str(problem))
