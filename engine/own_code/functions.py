"""The one walker of users' code. It follows a function to its helpers, and to what they read."""

import inspect
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any, NamedTuple

from engine.base.bytecode import instructions, names_mentioned

Function = Callable[..., Any]

# The module that a user's file and every copy count as. numba imports a function's module when it
# loads cached code, so this must never be a name that a file of the user's could have.
OWN_MODULE = __name__

_COMPILABLE = sys.stdlib_module_names | {"numpy", "numba", "scipy"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


class Code(NamedTuple):
    """What a user has handed over: a file, a module or some functions."""

    name: str
    names: dict[str, Any]  # all that it defines
    text: str = ""  # of a file
    files: tuple[str, ...] = ()  # that file and the modules that it imported from its folder

    def line_of(self, name: str) -> int | None:
        """The first line of the file that begins with this name."""
        lines = enumerate(self.text.splitlines(), 1)
        return next((number for number, line in lines if line.startswith(name)), None)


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
        name = value.__name__
        file = getattr(value, "__file__", None)
        installed = is_installed(file) if file else value.__spec__ is not None
    elif inspect.isfunction(value):
        name = value.__module__ or ""
        installed = is_installed(value.__code__.co_filename)
    else:
        return False
    package = "" if name == OWN_MODULE else name.partition(".")[0]
    if compiled:
        return not (installed and package in _COMPILABLE)
    return not installed and package != "engine"


def globals_read(function: Function) -> dict[str, Any]:
    loads = (each for each in instructions(function.__code__) if each.opname == "LOAD_GLOBAL")
    names = (each.argval for each in loads)
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def enclosed_values(function: Function) -> dict[str, Any]:
    """What a function takes from the function that it was defined in."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            found[name] = cell.cell_contents
    return found


def attributes_read(function: Function, module: ModuleType) -> dict[str, Any]:
    """All that the function can take from a module, which is whatever it mentions by name."""
    mentioned = names_mentioned(function.__code__)
    return {name: vars(module)[name] for name in mentioned if name in vars(module)}


def values_read(function: Function, compiled: bool = True) -> dict[str, Any]:
    """What the function takes from outside. What it takes from a user's module is `module.name`."""
    found: dict[str, Any] = {}
    modules_seen = set()

    def note(name: str, value: Any) -> None:
        found[name] = as_python(value)
        is_own_module = isinstance(value, ModuleType) and is_users(value, compiled)
        if is_own_module and value not in modules_seen:
            modules_seen.add(value)
            for attribute, inside in attributes_read(function, value).items():
                note(f"{name}.{attribute}", inside)

    for name, value in (globals_read(function) | enclosed_values(function)).items():
        note(name, value)
    return found


def reachable(function: Function, helpers_of: Callable[[Function], list[Any]]) -> list[Function]:
    """The function and then its helpers, each once, depth first. Identities keep this order."""
    found: list[Function] = []

    def visit(each: Function) -> None:
        found.append(each)
        for helper in helpers_of(each):
            if inspect.isfunction(helper) and helper not in found:
                visit(helper)

    visit(function)
    return found


def with_helpers(function: Function, compiled: bool = True) -> list[Function]:
    """The function, and all the user's functions that it can reach."""

    def users_values(each: Function) -> list[Any]:
        values = values_read(each, compiled).values()
        return [value for value in values if is_users(value, compiled)]

    return reachable(function, users_values)
