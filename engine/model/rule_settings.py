"""What the dict SETTINGS of a rule's file may hold, and how a user is told of it."""

import numbers
import os
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.base.errors import InputError, shortened
from engine.model.batch_settings import OF_EACH_RUN, RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.parameters import Parameters
from engine.model.setting import Setting, number_text
from engine.model.settings import BATCH_NAMES, MODEL, suggest_setting

READING = DATA | NETWORK_DATA  # how the model's files of data are read
OF_THE_MODEL = {name: MODEL[name] for name in MODEL if name not in ("rule", "set")} | READING
ALLOWED = OF_THE_MODEL | {name: RUN[name] for name in OF_EACH_RUN}


def _setting_named(key: object) -> Setting:
    if key in ALLOWED:
        return ALLOWED[str(key)]
    if key == "set":
        hint = "A constant gets its default where a function asks for it, as in pull=0.5."
    elif key in BATCH_NAMES:
        hint = "Give it as an option, or in a batch file."
    else:
        hint = suggest_setting(str(key).lstrip("-").replace("-", "_"), [*ALLOWED])
    raise InputError(f"{shortened(repr(key))} is no setting of the model or of each run. {hint}")


def _checked_value(setting: Setting, value: Any) -> Any:
    if setting.repeats and isinstance(value, list | tuple) and value:  # such as conditions
        return tuple(str(each) for each in value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    is_one_value = isinstance(value, str | numbers.Real)
    if is_one_value and isinstance(value, str) and setting.kind in ("number", "integer"):
        is_one_value = setting.sweep_length(value) == 1
    if not is_one_value:
        raise InputError(
            f"{setting.name} must be a single number, text or truth value, and is "
            f"{shortened(repr(value))}. A sweep belongs in the options or in a batch file."
        )
    if setting.name in READING and setting.kind == "text":
        return str(value)  # a column may go by its number
    if setting.kind in ("distribution", "network", "text") and not isinstance(value, str):
        raise InputError(f"{setting.name} must be text, and is {shortened(repr(value))}.")
    return setting.parse(value)


def checked_settings(settings: object) -> dict[str, Any]:
    """The same settings, with numbers and choices parsed. Forms and files are read later."""
    if not isinstance(settings, Mapping):
        raise InputError('it must be a dict, such as {"noise": 0, "agents": 200}.')
    checked = {}
    for key, value in settings.items():
        setting = _setting_named(key)
        if value is not None:  # as in Python's keywords, None means that it is not given
            checked[setting.name] = _checked_value(setting, value)
    return checked


def as_option(name: str, value: Any) -> str:
    """As a user would type it."""
    flag = ALLOWED[name].flag
    if isinstance(value, bool):
        return flag if value else f"--no-{flag.removeprefix('--')}"
    if isinstance(value, tuple):
        return " ".join(as_option(name, each) for each in value)
    return f"{flag} {number_text(value) if isinstance(value, float) else shlex.quote(str(value))}"


def origin_note(point: Parameters) -> str:
    """A sentence on the values that came from the rule's SETTINGS, if there are any."""
    offered = point.rule.settings
    options = [as_option(name, offered[name]) for name in point.from_rule if name in offered]
    return f"From SETTINGS in {point.rule}: {' '.join(options)}" if options else ""
