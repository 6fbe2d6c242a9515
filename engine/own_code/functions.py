"""Follows a user's function to its helpers and to the values that they read, and copies them."""

import dis
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

Function = Callable[..., Any]

# The module that a user's file and every copy count as. numba imports a function's module when it
# loads cached code, so this must never be a name that a file of the user's could have.
OWN_MODULE = __name__

_COMPILABLE = sys.stdlib_module_names | {"numpy", "numba", "scipy"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def is_installed(file: str) -> bool:
    is_package = "site-packages" in file or "dist-packages" in file
    return is_package or file.startswith((_STANDARD_LIBRARY, "<frozen"))


def as_python(value: Any) -> Any:
    """The function behind one that the user has decorated with `numba.njit`."""
    is_compiled = type(value).__module__.startswith("numba.")
    return getattr(value, "py_func", value) if is_compiled else value


def is_users(value: Any, compiled: bool) -> bool:
    """Whether a function or module is the user's, and no library's.

    Code that is `compiled` takes in the Python functions of most installed packages too.
    """
    if isinstance(value, ModuleType):
        name, file = value.__name__, getattr(value, "__file__", None)
        installed = is_installed(file) if file else value.__spec__ is not None
    elif inspect.isfunction(value):
        name, installed = value.__module__ or "", is_installed(value.__code__.co_filename)
    else:
        return False
    package = "" if name == OWN_MODULE else name.partition(".")[0]
    if compiled:
        return not (installed and package in _COMPILABLE)
    return not installed and package != "engine"


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions, lambdas and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def instructions(function: Function) -> Iterator[dis.Instruction]:
    for code in nested_code(function.__code__):
        yield from dis.get_instructions(code)


def line_of(instruction: dis.Instruction) -> int | None:
    return instruction.positions.lineno if instruction.positions else None


def _mentioned(function: Function) -> tuple[str, ...]:
    names = (name for code in nested_code(function.__code__) for name in code.co_names)
    return tuple(dict.fromkeys(names))


def _globals_read(function: Function) -> dict[str, Any]:
    names = (each.argval for each in instructions(function) if each.opname == "LOAD_GLOBAL")
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def _enclosed(function: Function) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            found[name] = cell.cell_contents
    return found


def _attributes(module: ModuleType, mentioned: tuple[str, ...]) -> dict[str, Any]:
    return {name: vars(module)[name] for name in mentioned if name in vars(module)}


def values_read(function: Function, compiled: bool = True) -> dict[str, Any]:
    """What the function takes from outside. What it takes from a user's module is `module.name`."""
    mentioned, modules = _mentioned(function), set()
    found: dict[str, Any] = {}

    def note(name: str, value: Any) -> None:
        found[name] = as_python(value)
        if isinstance(value, ModuleType) and is_users(value, compiled) and value not in modules:
            modules.add(value)
            for attribute, inside in _attributes(value, mentioned).items():
                note(f"{name}.{attribute}", inside)

    for name, value in (_globals_read(function) | _enclosed(function)).items():
        note(name, value)
    return found


def with_helpers(function: Function, compiled: bool = True) -> list[Function]:
    """The function, and all the user's functions that it can reach."""
    found: list[Function] = []

    def visit(each: Function) -> None:
        found.append(each)
        for value in values_read(each, compiled).values():
            if inspect.isfunction(value) and is_users(value, compiled) and value not in found:
                visit(value)

    visit(function)
    return found


def _asked_of_numba(helper: Any) -> tuple[dict[str, Any], list[Any]]:
    """The options and types in a helper's `numba.njit(...)` that bear on what it returns."""
    options = {"error_model": "python", "fastmath": False}
    options = {name: helper.targetoptions.get(name, usual) for name, usual in options.items()}
    return options, [] if helper._can_compile else helper.nopython_signatures


class Copier:
    """Copies functions with their helpers, so that they depend on no module of the user's.

    Such a copy stays as it is whatever is edited later, and can be sent to another machine whole.
    """

    def __init__(self, compiled: bool = True) -> None:
        self._compiled = compiled
        self._done: dict[Function, Any] = {}

    def finished(self, copy: Function) -> Any:
        """What stands for the copy in its callers. What it reads is not filled in yet."""
        return copy

    def function(self, given: Function) -> Any:
        function = as_python(given)
        if function in self._done:
            return self._done[function]
        code, names = function.__code__, {"__name__": OWN_MODULE, "__builtins__": __builtins__}
        cells = {name: CellType() for name in code.co_freevars}
        copy = FunctionType(code, names, None, function.__defaults__, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__
        vars(copy).update(vars(function))
        if function is not given:
            vars(copy)["asked_of_numba"] = _asked_of_numba(given)
        self._done[function] = self.finished(copy)
        mentioned = _mentioned(function)
        for name, value in _globals_read(function).items():
            names[name] = self._value(value, mentioned, ())
        for name, value in _enclosed(function).items():
            cells[name].cell_contents = self._value(value, mentioned, ())
        return self._done[function]

    def _value(self, value: Any, mentioned: tuple[str, ...], within: tuple[ModuleType, ...]) -> Any:
        if isinstance(value, np.ndarray) and self._compiled:
            frozen = value.copy(order="K")
            frozen.flags.writeable = False  # as it is to compiled code
            return frozen
        if not is_users(as_python(value), self._compiled):
            return value
        if not isinstance(value, ModuleType):
            return self.function(value)
        module = ModuleType(f"{OWN_MODULE}.{value.__name__.rpartition('.')[2]}")
        if value not in within:
            for name, inside in _attributes(value, mentioned).items():
                setattr(module, name, self._value(inside, mentioned, (*within, value)))
        return module
