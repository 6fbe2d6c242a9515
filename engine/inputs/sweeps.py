"""The ways to give a setting several values. Nothing here opens a file or runs a rule."""

import itertools
import math
import re
from collections.abc import Container
from typing import Any

from engine.base.errors import InputError, shortened
from engine.inputs.network_forms import is_network_form
from engine.model.batch_settings import RUN
from engine.model.constants import named_pairs
from engine.model.distribution_forms import is_distribution_form
from engine.model.setting import Setting, number_text
from engine.model.settings import (
    BATCH_NAMES,
    MODEL,
    constant_key,
    constant_name,
    constant_setting,
    suggest_setting,
)
from engine.own_code.loading import is_one_model, is_rule_name

MAX_MODELS = 10_000  # combinations of the settings that are not numbers
_BEFORE_A_NAME = r",(?=\s*[^\W\d])"
_NUMBERS = re.compile(r"([-+\d.,:_\s]|(?<=[\d.])e|(?<=:)log)+", re.IGNORECASE)


def is_numeric(name: str) -> bool:
    """Of a setting of the model, or of a constant as set.NAME."""
    return name not in MODEL or MODEL[name].kind in ("number", "integer")


def setting_named(name: str) -> Setting:
    return MODEL.get(name) or constant_setting(name, None)


def constants_in(settings: dict[str, Any]) -> dict[str, Any]:
    """Each with its value, list or range, unchecked."""
    return dict(named_pairs(MODEL["set"], settings.get("set") or ()))


def as_listed(setting: Setting, value: Any, fewest: int = 3) -> Any:
    """Where whole numbers are usual, 0,1,2 is a list of them and has no decimal comma."""
    if setting.high > 1 and isinstance(value, str) and re.fullmatch(r"0(,[1-9]\d*)+", value):
        return value.split(",") if value.count(",") + 1 >= fewest else value
    return value


def _is_collection(value: Any) -> bool:
    return (
        hasattr(value, "__len__") and not isinstance(value, str) and getattr(value, "ndim", 1) > 0
    )


def _numbers(setting: Setting, value: Any) -> list[Any]:
    value = as_listed(setting, value, fewest=2)
    if isinstance(value, str):
        setting.sweep_length(value)  # refuses a decimal comma
        return value.split(",")
    return list(value) if _is_collection(value) else [value]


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
    if setting.kind == "rule" and is_one_model(value):
        return [value]
    many = isinstance(value, list | tuple)
    if many and setting.kind == "distribution" and (not value or _is_opinion(value[0])):
        return [value]
    if many and not value:
        raise setting.refuse("[]", "needs at least one value.")
    found = []
    for item in value if many else [value]:
        comma = "," if setting.kind == "rule" else _BEFORE_A_NAME  # a form has commas of its own
        parts = re.split(comma, item) if isinstance(item, str) else []
        if parts and all(_is_named(setting, part) for part in parts):
            found += [form for part in parts for form in _spelled_out(setting, part)]
        else:
            found.append(item)
    return found


def _are_numbers(values: Any) -> bool:
    items = values if _is_collection(values) else [values]
    return all(_NUMBERS.fullmatch(x) if isinstance(x, str) else _is_opinion(x) for x in items)


def _varied_name(written: str, values: Any, constants: Container[str] | None) -> str | None:
    """A setting's name, or set.NAME. None if only the rule's constants can tell which."""
    name = written.lstrip("-").replace("-", "_")
    if name != constant_name(name):
        return name
    if _are_numbers(values):
        if constants is None and name in BATCH_NAMES:
            return None
        if name not in BATCH_NAMES or name in (constants or ()):
            return constant_key(name)
    if name in MODEL and name != "set":
        return name
    if name in BATCH_NAMES:
        raise RUN["vary"].refuse(
            written, "only a setting of the model can vary, or a constant of the rule."
        )
    hint = suggest_setting(name, [*MODEL])
    raise RUN["vary"].refuse(written, f"no such setting; a constant takes numbers. {hint}")


def without_vary(settings: dict[str, Any], constants: Container[str] | None) -> dict[str, Any]:
    """The same settings, with a list under its own name for each that `vary` names.

    A plain name means one of the rule's `constants` if there is one. Before the rule has been
    read they are None, and what could be either a constant or a setting stays under `vary`.
    """
    plain = {name: value for name, value in settings.items() if name != "vary"}
    varied: dict[str, list[Any]] = {}
    vary = settings.get("vary")
    for written, values in named_pairs(RUN["vary"], () if vary is None else vary):
        if name := _varied_name(written, values, constants):
            listed = _numbers if is_numeric(name) else alternatives
            varied.setdefault(name, []).extend(listed(setting_named(name), values))
        else:
            plain.setdefault("vary", []).append((written, values))
    given = constants_in(settings) if varied else {}
    for name, values in varied.items():
        home, key = (plain, name) if name in MODEL else (given, constant_name(name))
        if home.get(key) is not None:
            raise InputError(
                f"--vary {shortened(key)}: {setting_named(name).flag} is given too. "
                "Give all of its values in one of the two ways."
            )
        home[key] = values
    return plain | ({"set": given} if given else {})
