"""The entries of the command palette."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from textual.app import App, SystemCommand

from engine.model.parameters import Parameters
from engine.model.presets import PRESETS
from tui_deffuant.explorer.actions import ACTIONS
from tui_deffuant.explorer.knobs import knobs_in_use
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import SWITCHES


def palette_commands(app: App[Any], parameters: Parameters) -> Iterator[SystemCommand]:
    entries = [(f"{each.title} ({each.shown})", each.help, each.call) for each in ACTIONS]
    entries += [
        (f"Set {each.label}", without_flags(each.setting.help), f"type_value({each.name!r})")
        for each in knobs_in_use(parameters)
        if parameters.rule.is_loaded
    ]
    entries += [
        (
            f"{each.title}: switch {'off' if each.is_on(parameters) else 'on'}",
            each.help + " It restarts the run." * each.restarts(parameters),
            f"switch({name!r})",
        )
        for name, each in SWITCHES.items()
    ]
    entries += [
        (f"Preset: {name}", each.watch, f"preset('{name}')") for name, each in PRESETS.items()
    ]
    for title, text, call in entries:
        if call != "command_palette":
            yield SystemCommand(title, text, partial(app.run_action, call))
