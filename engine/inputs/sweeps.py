"""The ways to give a setting several values. Nothing here opens a file or runs a rule."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

from engine.base.errors import InputError, shortened
from engine.inputs.distribution_forms import is_distribution_form
from engine.inputs.network_forms import is_network_form
from engine.inputs.own_rule import is_rule_name
from engine.model.batch_settings import RUN
from engine.model.setting import Setting, number_text
from engine.model.settings import BATCH_NAMES, MODEL, constant_setting, suggest_setting

MAX_MODELS = 10_000  # combinations of the settings that are not numbers
_AFTER_A_NAME = re.compile(r",(?=\s*[^\W\d])")


def is_numeric(name: str) -> bool:
    """A name that the model lacks is a constant of its rule."""
    return name not in MODEL or MODEL[name].kind in ("number", "integer")


def setting_named(name: str) -> Setting:
    return MODEL.get(name) or constant_setting(name, None)


def _pairs(setting: Setting, value: Any) -> Iterator[tuple[str, Any]]:
    """Of a mapping, or of NAME=VALUE once or in a list."""
    if isinstance(value, dict):
        value = list(value.items())
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, list | tuple) and len(item) == 2:
            yield str(item[0]), item[1]
            continue
        name, equals, text = str(item).partition("=")
        if not (equals and name.strip()):
            raise setting.refuse(item, "write it as NAME=VALUE.")
        yield name.strip(), text


def constants_in(settings: dict[str, Any]) -> dict[str, Any]:
    """Each with its value, list or range, unchecked."""
    return dict(_pairs(MODEL["set"], settings.get("set") or ()))


def as_listed(setting: Setting, value: Any, fewest: int = 3) -> Any:
    """Where whole numbers are usual, 0,1,2 is a list of them and has no decimal comma."""
    if setting.high > 1 and isinstance(value, str) and re.fullmatch(r"0(,[1-9]\d*)+", value):
        return value.split(",") if value.count(",") + 1 >= fewest else value
    return value


def _numbers(setting: Setting, value: Any) -> list[Any]:
    value = as_listed(setting, value, fewest=2)
    if isinstance(value, str):
        setting.sweep_length(value)  # refuses a decimal comma
        return value.split(",")
    return list(value) if hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0 else [value]


def _is_opinion(item: Any) -> bool:
    try:
        return not getattr(item, "ndim", 0) and isinstance(float(item), float)
    except (TypeError, ValueError):
        return False


def _is_named(setting: Setting, text: str) -> bool:
    word = text.strip().lower()
    if setting.kind == "rule":
        return is_rule_name(word) or word.endswith(".py")
    if setting.kind == "distribution":
        return is_distribution_form(word) or word in ("initial", "none")
    return setting.kind == "choice" or is_network_form(word)


def _spelled_out(setting: Setting, form: str) -> list[str]:
    """A form for each combination of the ranges that stand in place of its numbers."""
    family, _, rest = form.partition(":")
    if ":" not in rest or setting.kind not in ("distribution", "network"):
        return [form]
    number = Setting("", "number", None, "", -1e12, 1e12, flag_text=f"{setting.flag} {family}, in")
    parts = rest.split(",")
    if math.prod(number.sweep_length(part) for part in parts) > MAX_MODELS:
        raise setting.refuse(form, f"stands for more than {MAX_MODELS:,} forms.")
    choices = ([*map(number_text, number.parse_sweep(part))] for part in parts)
    return [f"{family}:{','.join(numbers)}" for numbers in itertools.product(*choices)]


def alternatives(setting: Setting, value: Any) -> list[Any]:
    """The values of a setting that is not a number. A flat list of numbers is one population."""
    many = isinstance(value, list | tuple)
    if many and setting.kind == "distribution" and (not value or _is_opinion(value[0])):
        return [value]
    if many and not value:
        raise setting.refuse("[]", "needs at least one value.")
    found = []
    for item in value if many else [value]:
        parts = _AFTER_A_NAME.split(item) if isinstance(item, str) else []
        if parts and all(_is_named(setting, part) for part in parts):
            found += [form for part in parts for form in _spelled_out(setting, part)]
        else:
            found.append(item)
    return found


def _varied(value: Any) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for written, values in _pairs(RUN["vary"], value):
        name = written.lstrip("-").replace("-", "_")
        if name == "set" or (name in BATCH_NAMES and name not in MODEL):
            raise RUN["vary"].refuse(
                written, "only a setting of the model can vary, or a constant by its own name."
            )
        if name not in MODEL and isinstance(values, str) and values.strip()[:1].isalpha():
            hint = suggest_setting(name, [*MODEL])
            raise RUN["vary"].refuse(written, f"no such setting; a constant takes numbers. {hint}")
        listed = _numbers if is_numeric(name) else alternatives
        found.setdefault(name, []).extend(listed(setting_named(name), values))
    return found


def without_vary(settings: dict[str, Any]) -> dict[str, Any]:
    """The same settings, with a list under its own name for each that `vary` names."""
    if (vary := settings.get("vary")) is None:
        return settings
    plain = {name: value for name, value in settings.items() if name != "vary"}
    constants = constants_in(settings)
    for name, values in _varied(vary).items():
        home = plain if name in MODEL else constants
        if home.get(name) is not None:
            raise InputError(
                f"--vary {shortened(name)}: {setting_named(name).flag} is given too. "
                "Give all of its values in one of the two ways."
            )
        home[name] = values
    return plain | ({"set": constants} if constants else {})


def overridden(saved: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """The settings of a file, with options in their place. Constants go one by one."""
    given = without_vary({name: value for name, value in options.items() if value is not None})
    constants = constants_in(saved) | constants_in(given)
    return saved | given | ({"set": constants} if constants else {})
