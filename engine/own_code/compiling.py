"""Compiles a user's function with its helpers, and explains the compiler's complaints."""

import inspect
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import dropwhile
from typing import Any

import numba
import numpy as np

from engine.base.errors import InputError, RunError
from engine.kernels.compiler import inner
from engine.model.parameters import Parameters
from engine.model.rules.rule import MOST_CONSTANTS, Rule
from engine.own_code.faults import CURES, Place, RuleError, cure_for, mistake_in, start_of
from engine.own_code.functions import (
    OWN_MODULE,
    Copier,
    Function,
    instructions,
    line_of,
    with_helpers,
)
from engine.own_code.loop_limit import LoopLimitingCompiler

# A tuple, since a load from an array would keep a rule's branches from being vectorized.
ConstantValues = tuple[float, ...]

_OPTIONS = {"nogil": True, "error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True}
_OPTIONS["_nrt"] = True  # it may make arrays, although the loops that call it may not
_SAFEGUARDS = {"boundscheck": True, "pipeline_class": LoopLimitingCompiler}

# What numba says, and what it means. The first that fits is given.
_COMPLAINTS = CURES | {
    r"name '(\w+)' is not defined": "name '{}' is not defined",
    r"yield in a closure": "numba cannot compile a generator; put it in square brackets",
    r"(reflected list)": "numba cannot compile a list from outside the function; use a tuple",
    r"Function\(<function (clip) ": "numba cannot compile {} of one number; use min and max",
    r"Untyped global name '(\w+)'": "numba cannot compile the use of {}",
    r"Unknown attribute '(\w+)'": "numba cannot compile .{}",
    r"implementation of function Function\(<.*?(\w+)(?:'| at \w+)?>\)": (
        "numba cannot compile {} here"
    ),
    r"(Can't unify return type|Cannot unify)": "numba cannot compile this: one value has two types",
    r"unsupported opcode \((\w+)\)": "numba cannot compile this statement ({})",
}


def _allow_on_arrays(builtin: Function, numpys: Function) -> None:
    def implementation(values: Any) -> Any:
        return (lambda values: numpys(values)) if isinstance(values, numba.types.Array) else None

    numba.extending.overload(builtin, strict=False)(implementation)


# numba takes only NumPy's spellings of these, and people write both.
for _spellings in ((abs, np.abs), (any, np.any), (all, np.all)):
    _allow_on_arrays(*_spellings)


def cache_name(rule: Rule) -> str:
    """Tells the machine code of this rule from that of any other."""
    return f"rule_{rule.digest[:16]}"


def constants_of(parameters: Parameters) -> ConstantValues:
    """In the order of the rule's `defaults`."""
    return (*(value for _, value in parameters.set), *[0.0] * MOST_CONSTANTS)[:MOST_CONSTANTS]


def _drop_keyword_only(copy: Function) -> None:
    """numba 0.64 gives such an argument the wrong value if it is passed by position."""
    code, parameters = copy.__code__, inspect.signature(copy).parameters.values()
    if code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:
        optional = dropwhile(lambda each: each.default is each.empty, parameters)
        copy.__defaults__ = tuple(None if p.default is p.empty else p.default for p in optional)
        copy.__code__ = code.replace(
            co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
        )
        copy.__kwdefaults__ = None


class _Compiler(Copier):
    def __init__(self, rule: Rule) -> None:
        super().__init__()
        self._name = cache_name(rule)
        self._declared: list[tuple[Any, Any]] = []

    def finished(self, copy: Function) -> Any:
        copy.__qualname__ = f"{copy.__name__}_{self._name}"
        _drop_keyword_only(copy)
        options, signatures = vars(copy).get("asked_of_numba", ({}, []))
        compiled = numba.njit(**_OPTIONS | options | _SAFEGUARDS)(copy)
        self._declared += [(compiled, signature) for signature in signatures]
        return compiled

    def compiled(self, function: Function) -> Any:
        found = self.function(function)
        for helper, signature in reversed(self._declared):
            helper.compile(signature)
        for helper, _ in self._declared:
            helper.disable_compile()
        return found


def adapted(rule: Rule, role: str, template: str, values: dict[str, str], **names: Any) -> Any:
    """Compile the source `template` of a function `adapted`, which calls the user's function.

    Functions differ in what they ask for, and numba needs each call written out. So `values` has
    the expression for each name, and these take the place of `{arguments}`.
    """
    function, compiler = rule.function(role), _Compiler(rule)
    values = {name: f"constants[{at}]" for at, (name, _) in enumerate(rule.defaults)} | values
    arguments = ", ".join(values[name] for name in inspect.signature(function).parameters)
    names |= {"__name__": OWN_MODULE, "function": compiler.compiled(function)}
    exec(template.format(arguments=arguments), names)
    return inner(names["adapted"], cache_name(rule))


def _first_place(text: str, function: Function) -> Place:
    """The first line of the user's that numba mentions. It shortens the paths of files."""
    files = {each.__code__.co_filename for each in with_helpers(function)}
    by_name = {os.path.basename(file): file for file in sorted(files)}
    names = "|".join(map(re.escape, by_name))
    if found := re.search(rf'(?<![^/\s"])({names})(?:", line | \()(\d+)', text):
        return Place(by_name[found[1]], int(found[2]))
    return start_of(function)


def _complaint(rule: Rule, role: str, error: Exception) -> RuleError:
    text, function = re.sub(r"\x1b\[\d+m", "", str(error)), rule.function(role)
    place = _first_place(text, function)
    # A KeyError is numba's whole answer to a trait that is set but does not exist.
    if isinstance(error, KeyError):
        text = f"Field {text} was not found"
        stores = (each for each in instructions(function) if each.opname == "STORE_ATTR")
        line = next((line_of(each) for each in stores if each.argval == error.args[0]), None)
        place = place._replace(line=line or place.line)
    return mistake_in(rule, role, place, cure_for(text, _COMPLAINTS) or "numba cannot compile this")


@contextmanager
def complaints_explained(rule: Rule, role: str) -> Iterator[None]:
    """Around the first call of a kernel that holds the function `role`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:  # numba has many kinds
            raise _complaint(rule, role, error) from None
