"""The explorer's dialogs."""

import asyncio
from collections.abc import Callable
from importlib.resources import files
from textwrap import wrap
from typing import Any, ClassVar, TypeVar

from rich.table import Table
from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Input, OptionList, Static
from textual.widgets.option_list import Option

from engine.base.errors import InputError, RunError
from engine.model.parameters import Parameters
from engine.model.presets import PRESETS
from tui_deffuant.explorer.actions import ACTIONS
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import SWITCHES
from tui_deffuant.terminal import printable

Answer = TypeVar("Answer")


def framed(box: Widget, title: str, hint: str) -> Widget:
    box.border_title, box.border_subtitle = Text(title), Text(hint)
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


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1", "close")]

    def compose(self) -> ComposeResult:
        text = Text(files(__package__).joinpath("help.txt").read_text("utf-8") + "\nKeys")
        text.highlight_regex(r"(?m)^[^.\n]+$", "bold underline")
        keys = Table.grid(padding=(0, 2))
        for action in ACTIONS:
            keys.add_row(Text(action.shown, "bold"), action.title, action.help)
        yield framed(VerticalScroll(Static(text), Static(keys)), "Help", "↑↓ scroll, q closes")


class Presets(Dialog[str]):
    def compose(self) -> ComposeResult:
        options = (
            Option(
                Text.assemble((name, "bold"), "\n  ", "\n  ".join(wrap(preset.watch, 70))), id=name
            )
            for name, preset in PRESETS.items()
        )
        yield framed(OptionList(*options), "Presets", "Enter starts, q closes")

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.finish(event.option.id)


class Variants(Dialog[str]):
    def __init__(self, parameters: Parameters) -> None:
        super().__init__()
        self._parameters = parameters

    def compose(self) -> ComposeResult:
        options = []
        for name, switch in SWITCHES.items():
            box = "[x] " if switch.is_on(self._parameters) else "[ ] "
            effect = " (restarts the run)" * switch.restarts(self._parameters)
            text = Text.assemble(box, (switch.title, "bold"), effect, "\n    ", switch.help)
            options.append(Option(text, id=name))
        yield framed(OptionList(*options), "Variants", "Enter switches on or off, q closes")

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.finish(event.option.id)


class Command(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,c", "close")]

    def __init__(self, command: str, note: str) -> None:
        super().__init__()
        self.command, self._note = command, note

    def compose(self) -> ComposeResult:
        note = f"\n\n{self._note} Copied, if your terminal allows it."
        text = Text.assemble((printable(self.command), "bold"), note)
        yield framed(Vertical(Static(text)), "Run this without the explorer", "q closes")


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
        self._title, self._explanation, self._accept = title, without_flags(explanation), accept
        self._start, self._drafts = printable(start), drafts
        self._field, self._problem = Input(self._start, compact=True), Static(id="problem")

    def compose(self) -> ComposeResult:
        self._field.cursor_blink = False
        box = Vertical(Static(Text(printable(self._explanation))), self._field, self._problem)
        recall = ", ↑ brings back your text" * (self._title in self._drafts)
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
