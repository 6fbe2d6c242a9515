"""A name for everything that a kernel's machine code is made from.

numba itself watches only the file of the outermost function. This follows the code instead: into
each function that it calls, and to each constant that they read. So an edit to any of those
compiles the kernel again, and an edit elsewhere does not, even in the same file.
"""

import hashlib
import inspect
import sys
import types
from typing import Any

import numba
import numpy as np

from engine.base.bytecode import names_mentioned

# What comes from these is known by its name. The cache's folder stands for their versions.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "llvmlite"}
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_OF_PYTHON = ("__dict__", "__weakref__", "__firstlineno__", "_abc_impl")  # in a class


class UnknownValueError(Exception):
    """The code reads something that could change without its fingerprint showing it."""


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES


def _is_library_function(function: types.FunctionType) -> bool:
    """A user's file may have the name of a library, but not its variables."""
    module = sys.modules.get(function.__module__)
    return _is_library(function.__module__) and (
        getattr(module, "__dict__", None) is function.__globals__
        or getattr(module, function.__name__, None) is function
    )


class _Description:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[Any, int] = {}

    def _write(self, *parts: Any) -> None:
        self.digest.update(repr(parts).encode())

    def _is_new(self, key: Any) -> bool:
        is_new = key not in self._seen
        self._write(self._seen.setdefault(key, len(self._seen)))
        return is_new

    def add(self, value: Any, names: tuple[str, ...] = ()) -> None:
        """`names` are those that the code mentions, and so all that it can take from a module."""
        if type(value) in _PLAIN:
            self._write(value)
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write(value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, tuple | list | dict | frozenset):
            self._add_collection(value, names)
        elif isinstance(value, types.CodeType):
            self._write(value.co_code, value.co_exceptiontable, value.co_names, value.co_freevars)
            self._write(value.co_varnames, value.co_argcount, value.co_kwonlyargcount)
            self.add(value.co_consts)
        elif isinstance(value, types.FunctionType) and not _is_library_function(value):
            self._add_function(value)
        elif isinstance(value, types.ModuleType):
            self._add_module(value, names)
        elif isinstance(value, numba.core.dispatcher.Dispatcher):
            self.add((value.targetoptions, value._compiler.pipeline_class, value.py_func))
        elif isinstance(value, numba.core.extending._Intrinsic):
            self.add(inspect.unwrap(value))
        elif isinstance(value, numba.types.BaseTuple):
            self._write("types")
            self.add((getattr(value, "instance_class", None), tuple(value)))
        elif isinstance(value, numba.types.Type):
            self._write(value)
        else:
            self._add_by_name(value)

    def _add_collection(self, items: Any, names: tuple[str, ...]) -> None:
        self.add(type(items))
        self._write(len(items))
        if isinstance(items, frozenset):
            items = sorted(items, key=repr)
        elif isinstance(items, dict):
            items = items.items()
        for item in items:
            self.add(item, names)

    def _add_function(self, function: types.FunctionType) -> None:
        if not self._is_new(function):
            return
        names = names_mentioned(function.__code__)
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        self._write(function.__module__, function.__qualname__)
        self.add((function.__code__, function.__defaults__, function.__kwdefaults__))
        self.add((read, enclosed), names)

    def _add_module(self, module: types.ModuleType, names: tuple[str, ...]) -> None:
        self._write(module.__name__)
        is_library = _is_library(module.__name__) and sys.modules.get(module.__name__) is module
        if not is_library and self._is_new((module, names)):
            self.add({name: vars(module)[name] for name in names if name in vars(module)}, names)

    def _add_by_name(self, value: Any) -> None:
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            self._write(value.__module__, value.__qualname__, value._fields)
            self.add(getattr(value, "_field_defaults", None))
        elif _is_library(getattr(value, "__module__", None)) and hasattr(value, "__qualname__"):
            self._write(value.__module__, value.__qualname__)
        elif isinstance(value, type):
            if self._is_new(value):
                parts = {name: part for name, part in vars(value).items() if name not in _OF_PYTHON}
                self.add((value.__bases__, parts))
        elif _is_library(type(value).__module__) and " at 0x" not in repr(value):
            self._write(value)
        else:
            raise UnknownValueError(repr(value))


def fingerprint(value: Any) -> str:
    """Of a function, compiled or not, or of numba's types of arguments. Alike in every process."""
    description = _Description()
    description.add(value)
    return description.digest.hexdigest()[:24]
