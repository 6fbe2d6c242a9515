"""Finds random numbers that do not come from the run's seed."""

import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from engine.own_code.faults import Place
from engine.own_code.functions import Function, instructions, line_of, values_read, with_helpers

_SOURCES = ("random", "_random", "secrets", "numpy.random")
_DRAWS = ("random", "uniform", "normal", "exponential", "integers")


def _is_source(module: Any) -> bool:
    return any(f"{module}.".startswith(f"{source}.") for source in _SOURCES)


def _is_random(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return _is_source(value.__name__)
    owners = (value, type(value), type(getattr(value, "__self__", None)))
    return any(_is_source(getattr(owner, "__module__", "")) for owner in owners)


def _lines_with_chance(function: Function, is_meet: bool) -> Iterator[int | None]:
    read, latest, attribute = values_read(function), None, None
    asks_in_vain = is_meet and "random" in inspect.signature(function).parameters
    for each in instructions(function):
        is_attribute, found = each.opname in ("LOAD_ATTR", "LOAD_METHOD"), False
        if each.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            latest = read.get(each.argval)
            found = each.opname == "LOAD_GLOBAL" and each.argval == "random" and latest is None
        elif is_attribute and isinstance(latest, ModuleType):
            latest = getattr(latest, each.argval, None)
        elif each.opname != "EXTENDED_ARG":
            latest = None
            is_import = each.opname in ("IMPORT_NAME", "IMPORT_FROM") and _is_source(each.argval)
            found = is_import or (asks_in_vain and is_attribute and each.argval in _DRAWS)
        # However NumPy was reached, `.random.something` is its module.
        found |= is_attribute and attribute == "random"
        attribute = each.argval if is_attribute else None
        if found or _is_random(latest):
            yield line_of(each)


def unseeded_draw(function: Function, is_meet: bool) -> Place | None:
    """Where the function or a helper uses `random` or `np.random`, at any depth of nesting."""
    for each in with_helpers(function):
        for line in _lines_with_chance(each, is_meet):
            return Place(each.__code__.co_filename, line)
    return None
