"""Finds random numbers that do not come from the run's seed."""

import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from engine.base.bytecode import instructions, line_of
from engine.own_code.faults import Place
from engine.own_code.functions import Function, values_read, with_helpers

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
    read = values_read(function)
    asks_in_vain = is_meet and "random" in inspect.signature(function).parameters
    loaded = None  # the value that the latest instruction gave, where that is known
    attribute = None  # the name of the attribute that it took, if it took one
    for each in instructions(function.__code__):
        is_attribute = each.opname in ("LOAD_ATTR", "LOAD_METHOD")
        draws = False
        if each.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            loaded = read.get(each.argval)
            is_undefined = each.opname == "LOAD_GLOBAL" and loaded is None
            draws = is_undefined and each.argval == "random"
        elif is_attribute and isinstance(loaded, ModuleType):
            loaded = getattr(loaded, each.argval, None)
        elif each.opname != "EXTENDED_ARG":
            loaded = None
            is_import = each.opname in ("IMPORT_NAME", "IMPORT_FROM") and _is_source(each.argval)
            draws = is_import or (asks_in_vain and is_attribute and each.argval in _DRAWS)
        # However NumPy was reached, `.random.something` is its module.
        is_in_random_module = is_attribute and attribute == "random"
        attribute = each.argval if is_attribute else None
        if draws or is_in_random_module or _is_random(loaded):
            yield line_of(each)


def unseeded_draw(function: Function, is_meet: bool) -> Place | None:
    """Where the function or a helper uses `random` or `np.random`, at any depth of nesting."""
    for each in with_helpers(function):
        for line in _lines_with_chance(each, is_meet):
            return Place(each.__code__.co_filename, line)
    return None
