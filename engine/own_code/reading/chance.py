"""Finds random numbers that do not come from the run's seed."""

import inspect
import random
from collections.abc import Iterator
from dis import Instruction
from types import ModuleType
from typing import Any

import numpy as np

from engine.base.bytecode import instructions, line_of
from engine.own_code.faults import Place
from engine.own_code.functions import Function, values_read, with_helpers

_SOURCES = ("random", "_random", "secrets", "numpy.random")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_DRAWS = ("random", "uniform", "normal", "exponential", "integers", "choice", "permutation")


def _is_source(module: Any) -> bool:
    return any(f"{module}.".startswith(f"{source}.") for source in _SOURCES)


def _is_random(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return _is_source(value.__name__)
    owners = (value, type(value), type(getattr(value, "__self__", None)))
    return any(_is_source(getattr(owner, "__module__", "")) for owner in owners)


def _values_loaded(function: Function) -> Iterator[tuple[Instruction, Any]]:
    """Each instruction with the global, or attribute of a module, that it loads; else None."""
    read = values_read(function)
    loaded = None
    for each in instructions(function.__code__):
        if each.opname == "EXTENDED_ARG":
            continue
        if each.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            loaded = read.get(each.argval)
        elif each.opname in _ATTRIBUTES and isinstance(loaded, ModuleType):
            loaded = getattr(loaded, each.argval, None)
        else:
            loaded = None
        yield each, loaded


def _lines_with_chance(function: Function, is_meet: bool) -> Iterator[int | None]:
    asks_in_vain = is_meet and "random" in inspect.signature(function).parameters
    attribute = None  # the one that the instruction before took
    for each, loaded in _values_loaded(function):
        if each.opname in _ATTRIBUTES:
            # However NumPy was reached, `.random.something` is its module.
            draws = attribute == "random" or (asks_in_vain and each.argval in _DRAWS)
        elif each.opname in ("IMPORT_NAME", "IMPORT_FROM"):
            draws = _is_source(each.argval)
        else:
            draws = each.opname == "LOAD_GLOBAL" and each.argval == "random" and loaded is None
        attribute = each.argval if each.opname in _ATTRIBUTES else None
        if draws or _is_random(loaded):
            yield line_of(each)


def unseeded_draw(function: Function, is_meet: bool) -> Place | None:
    """Where the function or a helper uses `random` or `np.random`, at any depth of nesting."""
    for each in with_helpers(function):
        for line in _lines_with_chance(each, is_meet):
            return Place(each.__code__.co_filename, line)
    return None


def _is_of_shared_generator(value: Any) -> bool:
    """Whether it is a function of NumPy's or Python's one global generator."""
    shared = (np.random.rand.__self__, random.random.__self__)  # type: ignore[attr-defined]
    owner = getattr(value, "__self__", None) if inspect.isroutine(value) else None
    return value is np.random.seed or any(owner is each for each in shared)


def shared_draw(function: Function) -> Place | None:
    """The same for ordinary Python, which may well make a generator of its own from `random`."""
    for each in with_helpers(function, compiled=False):
        for instruction, loaded in _values_loaded(each):
            if _is_of_shared_generator(loaded):
                return Place(each.__code__.co_filename, line_of(instruction))
    return None
