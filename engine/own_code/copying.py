"""Copies a user's functions, so that they depend on none of the user's modules."""

from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from engine.own_code.functions import (
    OWN_MODULE,
    Function,
    as_python,
    attributes_read,
    enclosed_values,
    globals_read,
    is_users,
)


def _asked_of_numba(helper: Any) -> tuple[dict[str, Any], list[Any]]:
    """The options and types in a helper's `numba.njit(...)` that bear on what it returns."""
    usual = {"error_model": "python", "fastmath": False}
    options = {name: helper.targetoptions.get(name, value) for name, value in usual.items()}
    signatures = [] if helper._can_compile else helper.nopython_signatures
    return options, signatures


class Copier:
    """Copies functions with their helpers, and all that they read.

    Such a copy stays as it is whatever is edited later, and can be sent to another machine whole.
    """

    def __init__(self, compiled: bool = True, freezes: bool = False) -> None:
        """Arrays from outside are read-only in `compiled` code, and in code that it `freezes`."""
        self._freezes = compiled or freezes
        self._compiled = compiled
        self._done: dict[Function, Any] = {}

    def finished(self, copy: Function) -> Any:
        """What stands for the copy in its callers. What it reads is not filled in yet."""
        return copy

    def function(self, given: Function) -> Any:
        function = as_python(given)
        if function in self._done:
            return self._done[function]
        code = function.__code__
        names = {"__name__": OWN_MODULE, "__builtins__": __builtins__}
        cells = {name: CellType() for name in code.co_freevars}
        copy = FunctionType(code, names, None, function.__defaults__, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__
        vars(copy).update(vars(function))
        if function is not given:
            vars(copy)["asked_of_numba"] = _asked_of_numba(given)
        self._done[function] = self.finished(copy)
        for name, value in globals_read(function).items():
            names[name] = self._value(value, function, ())
        for name, value in enclosed_values(function).items():
            cells[name].cell_contents = self._value(value, function, ())
        return self._done[function]

    def _value(self, value: Any, reader: Function, within: tuple[ModuleType, ...]) -> Any:
        """`within` are the modules through which `reader` reaches this value."""
        if isinstance(value, np.ndarray) and self._freezes:
            frozen = value.copy(order="K")
            frozen.flags.writeable = False  # as it is to compiled code
            return frozen
        if not is_users(as_python(value), self._compiled):
            return value
        if not isinstance(value, ModuleType):
            return self.function(value)
        module = ModuleType(f"{OWN_MODULE}.{value.__name__.rpartition('.')[2]}")
        if value not in within:
            for name, inside in attributes_read(reader, value).items():
                setattr(module, name, self._value(inside, reader, (*within, value)))
        return module
