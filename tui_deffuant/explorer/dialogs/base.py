"""What the dialogs share: their frame, a prompt for one line, and a form of named fields."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, TypeVar

from rich.text import Text
from textual import events, work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.message import Message
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Input, Static

from engine.base.errors import InputError, RunError
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.terminal import printable

Answer = TypeVar("Answer")


def framed(box: Widget, title: str, hint: str) -> Widget:
    box.border_title = Text(title)
    box.border_subtitle = Text(hint)
    return box.add_class("dialog")


class Dialog(ModalScreen[Answer | None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "close")]

    @property
    def is_on_top(self) -> bool:
        """Its work may end after it has closed."""
        return self.app.screen_stack[-1:] == [self]

    def finish(self, answer: Answer | None) -> None:
        if self.is_on_top:
            self.dismiss(answer)

    def action_close(self) -> None:
        self.finish(None)


class Prompt(Dialog[Any]):
    """Asks for a line of text, and stays open until `accept` raises no error for it.

    On a laggy link an arrow key can arrive as Escape, so what was typed is kept among `drafts`.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+u", "clear", priority=True),
        Binding("up", "recall"),
    ]

    def __init__(
        self,
        title: str,
        explanation: str,
        start: str,
        accept: Callable[[str], Any],
        drafts: dict[str, str],
    ) -> None:
        super().__init__()
        self._title = title
        self._explanation = without_flags(explanation)
        self._accept = accept
        self._start = printable(start)
        self._drafts = drafts
        self._field = Input(self._start, compact=True)
        self._problem = Static(id="problem")

    def compose(self) -> ComposeResult:
        self._field.cursor_blink = False
        box = Vertical(Static(Text(printable(self._explanation))), self._field, self._problem)
        recall = ", ↑ brings back your text" if self._title in self._drafts else ""
        yield framed(box, self._title, f"Enter applies, Esc cancels{recall}")

    def action_clear(self) -> None:
        self._field.clear()

    def action_recall(self) -> None:
        self._field.value = self._drafts.get(self._title, self._field.value)
        self._field.action_end()

    def action_close(self) -> None:
        if self._field.value not in ("", self._start):
            self._drafts[self._title] = self._field.value
        self.finish(None)

    def on_input_changed(self) -> None:
        self._problem.update()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if text := event.value.strip():
            self._try(text)
        else:
            self.finish(None)

    @work(exclusive=True)
    async def _try(self, text: str) -> None:
        try:
            answer = await asyncio.to_thread(self._accept, text)  # it may read a large file
        except (InputError, RunError) as error:
            if self.is_on_top:
                self._problem.update(Text(printable(without_flags(str(error)))))
        else:
            if self.is_on_top:
                self._drafts.pop(self._title, None)
            self.finish(answer)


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
        self._choices = choices
        self.value = value if value in choices else next(iter(choices))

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
        self.about = Static(id="about")
        self.problem = Static(id="problem")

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
