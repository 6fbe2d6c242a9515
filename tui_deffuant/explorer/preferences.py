"""Remembers the user's choice of map and theme from one start to the next."""

import dataclasses
import json
from contextlib import suppress
from pathlib import Path

import platformdirs

from engine.base.errors import RunError
from engine.results.output import whole_file
from tui_deffuant.drawing.look import Look

_REMEMBERED = ("blocks", "dark")  # fields of `Look`


def _choices_file() -> Path:
    return platformdirs.user_state_path("deffuant-tui") / "preferences.json"


def _choices() -> dict[str, bool]:
    """A file that is missing or damaged holds no choices."""
    try:
        found = json.loads(_choices_file().read_bytes())
        return {name: found[name] for name in _REMEMBERED if isinstance(found.get(name), bool)}
    except (OSError, ValueError, AttributeError, RecursionError):
        return {}


def remember(name: str, choice: bool) -> None:
    """Where nothing can be written, the choice lasts until the explorer ends."""
    text = json.dumps(_choices() | {name: choice})
    with suppress(OSError, RunError):
        _choices_file().parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with whole_file(_choices_file()) as file:
            file.write(text.encode())


def as_last_chosen(look: Look) -> Look:
    choices = _choices()
    blocks = choices.get("blocks", look.blocks)
    dark = choices.get("dark", look.dark)
    return dataclasses.replace(look, blocks=blocks, dark=dark)
