"""Dialogs that narrow a list as one types: of anything, or of files."""

import asyncio
import itertools
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.widgets import OptionList, Static

from engine.base.errors import InputError, RunError
from engine.base.machine import size_text
from engine.own_code.gallery import GALLERY, template_text
from engine.results.output import unused_path, whole_file
from tui_deffuant.explorer.dialogs.base import Dialog, framed, text_field
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.terminal import printable

_NEW = "\0"  # starts the key of a template, as no path can
_MOST_LISTED = 200
_MOST_SCANNED = 20_000  # entries of a folder


class Picker(Dialog[Any]):
    """`entries` has a line of text for each answer."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "step(1)"),
        Binding("up", "step(-1)"),
        Binding("pagedown", "step(10)"),
        Binding("pageup", "step(-10)"),
        Binding("enter", "take", priority=True),
    ]

    def __init__(self, title: str, explanation: str, entries: dict[str, str]) -> None:
        super().__init__()
        self._title, self._explanation, self._entries = title, explanation, entries
        self._field = text_field()
        self._list = OptionList()
        self._problem = Static(id="problem")
        self._list.can_focus = False
        self._listed: list[str] = []

    def compose(self) -> ComposeResult:
        about = Static(Text(printable(self._explanation)))
        box = Vertical(about, self._field, self._list, self._problem)
        yield framed(box, self._title, "Type to narrow, ↑↓ choose, Enter takes, Esc cancels")

    def on_mount(self) -> None:
        self.on_input_changed()

    def matching(self, text: str) -> dict[str, str]:
        return {key: line for key, line in self._entries.items() if text.lower() in line.lower()}

    def complain(self, problem: str) -> None:
        self._problem.update(Text(printable(problem)))
        self._problem.display = bool(problem)

    def on_input_changed(self) -> None:
        found = self.matching(self._field.value)
        self._listed = list(found)[:_MOST_LISTED]
        self._list.set_options(Text(printable(found[key])) for key in self._listed)
        self._list.highlighted = 0 if found else None
        more = len(found) - len(self._listed)
        if more:
            self.complain(f"And {more:,} more.")
        else:
            self.complain("" if found else "Nothing matches.")

    def action_step(self, steps: int) -> None:
        if self._listed:
            at = (self._list.highlighted or 0) + steps
            self._list.highlighted = max(0, min(at, len(self._listed) - 1))

    def action_take(self) -> None:
        at = self._list.highlighted
        self.take(None if at is None else self._listed[at])

    def on_option_list_option_selected(self) -> None:
        self.action_take()

    def take(self, key: str | None) -> None:
        if key is not None:
            self.finish(key)


def _described(entry: os.DirEntry[str]) -> str:
    with suppress(OSError):
        if entry.is_dir():
            return f"{entry.name}/"
        return f"{entry.name}  ({size_text(entry.stat().st_size)})" if entry.is_file() else ""
    return ""


class FilePicker(Picker):
    """Stays open until `read` raises no error for a file. Without `endings`, all are listed."""

    def __init__(
        self, title: str, about: str, read: Callable[[Path], Any], endings: tuple[str, ...] = ("",)
    ) -> None:
        super().__init__(title, f"{about} Type a name or a path, or choose below.", {})
        self._read, self._endings = read, endings

    def matching(self, text: str) -> dict[str, str]:
        folder, part = os.path.split(text)
        entries = []
        with suppress(OSError, ValueError), os.scandir(os.path.expanduser(folder or ".")) as scan:
            entries = [
                each
                for each in itertools.islice(scan, _MOST_SCANNED)
                if part.lower() in each.name.lower() and (part[:1] == "." or each.name[0] != ".")
            ]
        lines = {each.name: _described(each) for each in entries}
        names = sorted(lines, key=lambda name: (name != part, lines[name][-1:] == "/", name))
        found = {
            os.path.join(folder, name): lines[name]
            for name in names
            if lines[name].endswith("/") or (lines[name] and name.lower().endswith(self._endings))
        }
        return found | ({os.path.join(folder, ".."): "../"} if part in ("", "..") else {})

    def take(self, key: str | None) -> None:
        text = self._field.value if key is None else key
        if os.path.isdir(path := os.path.expanduser(text)):
            folder = os.path.normpath(text)
            self._field.value = os.path.join(folder, "") if folder != "." else ""
            self._field.action_end()
        elif not os.path.isfile(path):
            self.complain("There is no such file.")
        else:
            self.complain("Reading…")
            self._try(Path(path))

    @work(exclusive=True)
    async def _try(self, path: Path) -> None:
        try:
            self.finish(await asyncio.to_thread(self._read, path))
        except (InputError, RunError) as error:
            if self.is_on_top:
                self.complain(without_flags(str(error)))


class RulePicker(FilePicker):
    """A .py file, or a new one from a template. Taking a file runs it."""

    def __init__(self, read: Callable[[Path], Any]) -> None:
        about = "A model in a .py file of your own, or a new file to change as you like."
        super().__init__("Your own rule", about, read, (".py",))

    def matching(self, text: str) -> dict[str, str]:
        new = {_NEW: "New file: a template that explains itself"}
        new |= {_NEW + name: f"New file: a copy of {name}" for name in GALLERY}
        offered = {key: line for key, line in new.items() if text.lower() in line.lower()}
        # With nothing typed the template leads, so that Enter runs no file by accident.
        return ({} if text else {_NEW: new[_NEW]}) | super().matching(text) | offered

    def take(self, key: str | None) -> None:
        if key is not None and key.startswith(_NEW):
            name = key.removeprefix(_NEW)
            path = unused_path(Path(), f"my-{name or 'model'}", ".py")
            try:
                with whole_file(path) as file:
                    file.write(template_text(name or None).encode())
            except RunError as error:
                self.complain(str(error))
                return
            key = str(path)
        super().take(key)
