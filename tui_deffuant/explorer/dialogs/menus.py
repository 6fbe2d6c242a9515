"""The help, the cautions, the lists of presets and variants, and the command to copy."""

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
_TASKS_BY_COLUMN = (slice(0, 2), slice(2, 4), slice(4, None))  # so all fit one page at 80×24

Keys = Sequence[tuple[str, str]]  # each with its title


def _key_column(tasks: Sequence[tuple[str, Keys]]) -> Text:
    key_width = max(len(key) for _, keys in tasks for key, _ in keys)
    blocks = []
    for task, keys in tasks:
        lines = [Text.assemble((key.ljust(key_width), "bold"), f" {title}") for key, title in keys]
        blocks.append(Text("\n").join([Text.assemble((task, "bold underline")), *lines]))
    return Text("\n\n").join(blocks)


class Help(Dialog[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1", "close")]

    def __init__(self, keys_by_task: dict[str, Keys]) -> None:
        super().__init__()
        self._tasks = list(keys_by_task.items())

    def compose(self) -> ComposeResult:
        keys = Table.grid(padding=(0, 2))
        keys.add_row(*(_key_column(self._tasks[column]) for column in _TASKS_BY_COLUMN))
        text = Text("\n" + files("tui_deffuant.explorer").joinpath("help.txt").read_text("utf-8"))
        text.highlight_regex(r"(?m)^[^.\n]+$", "bold underline")
        parts = VerticalScroll(Static(keys), Static(text))
        yield framed(parts, "Help", "↓ for the model and the panels, q closes")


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
