"""Reads the settings of a batch from TOML."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, shortened
from engine.files.text import decode, read_bytes
from engine.inputs.limits import MAX_TOML_BYTES, parse_toml
from engine.inputs.network_forms import is_network_form
from engine.inputs.sweeps import alternatives, without_vary
from engine.model.distribution_forms import is_distribution_form, means_start
from engine.model.figure_settings import FIGURE
from engine.model.settings import BATCH_NAMES, DISTRIBUTIONS, MODEL, suggest_setting
from engine.own_code.loading import is_rule_name, unloaded

BATCH_KEYS = [*BATCH_NAMES, *FIGURE, "measure"]
_TYPOGRAPHIC = str.maketrans({"\u201c": '"', "\u201d": '"', "\u00a0": " "})


@dataclass(frozen=True)
class UnreadCode:
    """The measures that a batch file or a result names. No file may cause code to run."""

    name: str


def beside(path: Path, name: str, value: Any) -> Any:
    """A data file's name is relative to the file that gives it, and not to the command."""
    if name == "rule" and not is_rule_name(value):
        return unloaded(value)
    if name not in (*DISTRIBUTIONS, "network") or not isinstance(value, str):
        return value
    if name == "noise_from" and means_start(value):
        return value
    named = is_network_form(value) if name == "network" else is_distribution_form(value)
    return str(path.parent / value) if not named and os.path.isfile(path.parent / value) else value


def _resolved(path: Path, name: str, value: Any) -> Any:
    if name == "measures":
        return UnreadCode(str(value))
    if name == "figure_style" and isinstance(value, str) and os.path.isfile(path.parent / value):
        return str(path.parent / value)
    if name not in (*DISTRIBUTIONS, "network", "rule"):
        return value
    values = [beside(path, name, each) for each in alternatives(MODEL[name], value)]
    return values if len(values) > 1 or isinstance(values[0], list) else values[0]


def read_toml_settings(path: Path) -> dict[str, Any]:
    content = decode(path, read_bytes(path, MAX_TOML_BYTES)).content
    try:
        table = parse_toml(content)
    except InputError as error:
        raise InputError(f"{path}: {error}.") from None
    except tomllib.TOMLDecodeError as error:
        hint = 'Put text and ranges in quotes, as in "0.1:0.3:5", and use decimal points.'
        if content != content.translate(_TYPOGRAPHIC):
            hint = "It holds curly quotes or no-break spaces; type plain ones."
        raise InputError(f"{path}: not valid TOML. {error}. {hint}") from None
    if not table:
        raise InputError(f"{path}: holds no settings.")
    settings = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        line = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", content, re.MULTILINE)
        where = f"{path}, line {content.count(chr(10), 0, line.end()) + 1}" if line else str(path)
        if name not in BATCH_KEYS:
            hint = (
                "Use no [tables]." if isinstance(value, dict) else suggest_setting(name, BATCH_KEYS)
            )
            raise InputError(f"{where}: unknown key {shortened(key)}. {hint}")
        if name in settings:
            raise InputError(f"{where}: {name} is given twice.")
        settings[name] = value
    settings = without_vary(settings, constants=None)
    return {name: _resolved(path, name, value) for name, value in settings.items()}
