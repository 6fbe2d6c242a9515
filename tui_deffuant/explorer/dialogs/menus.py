"""The help, the cautions, the lists of presets and variants, and the command to copy."""

import math
from collections.abc import Sequence
from importlib.resources import files
from textwrap import wrap
from typing import ClassVar

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.widgets import OptionList, Static
from textual.widgets.option_list import Option

from engine.model.parameters import Parameters
from engine.model.presets import PRESETS
from engine.own_code.gallery import GALLERY
from tui_deffuant.explorer.dialogs.base import Dialog, framed
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import SWITCHES
from tui_deffuant.terminal import printable

_GALLERY_HEADING = "\nThe gallery: models from the literature, with settings to try them"
_KEY_COLUMNS = 3  # so that all keys fit the first page at 80×24


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1", "close")]

    def __init__(self, keys: Sequence[tuple[str, str]]) -> None:
        super().__init__()
        self._keys = keys

    def compose(self) -> ComposeResult:
        lines = math.ceil(len(self._keys) / _KEY_COLUMNS)
        keys = Table.grid(padding=(0, 1))
        for line in range(lines):
            pairs = self._keys[line::lines]
            keys.add_row(
                *(part for key, title in pairs for part in (Text(key, "bold"), f"{title} "))
            )
        text = Text("\n" + files("tui_deffuant.explorer").joinpath("help.txt").read_text("utf-8"))
        text.highlight_regex(r"(?m)^[^.\n]+$", "bold underline")
        parts = Static(Text("Keys", "bold underline")), Static(keys), Static(text)
        yield framed(VerticalScroll(*parts), "Help", "↓ for the model and the panels, q closes")


class Cautions(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,exclamation_mark", "close")]

    def __init__(self, cautions: list[str]) -> None:
        super().__init__()
        self._text = "\n\n".join(map(without_flags, cautions)) or "There are none just now."

    def compose(self) -> ComposeResult:
        yield framed(VerticalScroll(Static(Text(printable(self._text)))), "Cautions", "q closes")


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
            if name == next(iter(GALLERY)):
                options.append(Option(Text(_GALLERY_HEADING, "bold underline"), disabled=True))
            box = "[x] " if switch.is_on(self._parameters) else "[ ] "
            effect = " (restarts the run)" if switch.restarts(self._parameters) else ""
            help_lines = "\n    ".join(["", *wrap(switch.help, 68)])
            text = Text.assemble(box, (switch.title, "bold"), effect, help_lines)
            options.append(Option(text, id=name))
        hint = "↓ for the gallery of models, Enter switches on or off, q closes"
        yield framed(OptionList(*options), "Variants and models", hint)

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
