"""The values that a user gives to the constants of a rule."""

from collections.abc import Iterator
from typing import Any

from engine.model.rules.rule import Constants, Rule
from engine.model.setting import Setting
from engine.model.settings import MODEL, constant_setting


def named_pairs(setting: Setting, value: Any) -> Iterator[tuple[str, Any]]:
    """Of a mapping, or of NAME=VALUE once or in a list."""
    if isinstance(value, dict):
        value = list(value.items())
    items = value if isinstance(value, list | tuple) else [value]
    for item in items:
        if isinstance(item, list | tuple) and len(item) == 2:
            yield str(item[0]), item[1]
            continue
        name, equals, text = str(item).partition("=")
        if not (equals and name.strip()):
            raise setting.refuse(item, "write it as NAME=VALUE.")
        yield name.strip(), text


def as_constants(value: Any) -> Constants:
    """Check what was given to --set. Of two values for one name, the later counts."""
    checked = {
        name: constant_setting(name, None).parse(number)
        for name, number in named_pairs(MODEL["set"], value)
    }
    return tuple(checked.items())


def completed(rule: Rule, given: Constants) -> Constants:
    """A value for each of the rule's constants, in its order."""
    constants = []
    for name, value in (dict(rule.defaults) | dict(given)).items():
        if value is None:
            raise MODEL["set"].refuse(name, f"{rule} has no default for it. Give {name}=VALUE.")
        constants.append((name, value))
    return tuple(constants)
