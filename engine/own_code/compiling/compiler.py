"""Compiles a user's function with its helpers, with checks of indexes and of endless loops."""

import inspect
from itertools import dropwhile
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes

from engine.kernels.compiler import inner
from engine.model.parameters import Parameters
from engine.model.rules.rule import MOST_CONSTANTS, Rule
from engine.own_code.compiling.failures import MarkingLowering
from engine.own_code.compiling.loop_limit import CountTurns
from engine.own_code.copying import Copier
from engine.own_code.functions import OWN_MODULE, Function, with_helpers

# A tuple, since a load from an array would keep a rule's branches from being vectorized.
ConstantValues = tuple[float, ...]

_OPTIONS = {"nogil": True, "error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True}
_OPTIONS["_nrt"] = True  # it may make arrays, although the loops that call it may not


class _Pipeline(CompilerBase):  # type: ignore[misc]
    """numba's own, with `loop_limit` and `failures`."""

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(CountTurns, InlineClosureLikes)
        passes.passes = [
            (MarkingLowering if each is NativeLowering else each, description)
            for each, description in passes.passes
        ]
        passes.finalize()
        return [passes]


_SAFEGUARDS = {"boundscheck": True, "pipeline_class": _Pipeline}


def _allow_on_arrays(builtin: Function, numpys: Function) -> None:
    def implementation(values: Any) -> Any:
        if isinstance(values, numba.types.Array):
            return lambda values: numpys(values)
        return None

    numba.extending.overload(builtin, strict=False)(implementation)


# numba takes only NumPy's spellings of these, and people write both.
for _spellings in ((abs, np.abs), (any, np.any), (all, np.all)):
    _allow_on_arrays(*_spellings)


def cache_name(rule: Rule) -> str:
    """Tells the machine code of this rule from that of any other."""
    return f"rule_{rule.digest[:16]}"


def constants_of(parameters: Parameters) -> ConstantValues:
    """In the order of the rule's `defaults`."""
    values = [value for _, value in parameters.set]
    padding = [0.0] * MOST_CONSTANTS
    return tuple(values + padding)[:MOST_CONSTANTS]


def _drop_keyword_only(copy: Function) -> None:
    """numba 0.64 gives such an argument the wrong value if it is passed by position."""
    code = copy.__code__
    parameters = inspect.signature(copy).parameters.values()
    if code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:
        optional = dropwhile(lambda each: each.default is each.empty, parameters)
        copy.__defaults__ = tuple(None if p.default is p.empty else p.default for p in optional)
        copy.__code__ = code.replace(
            co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
        )
        copy.__kwdefaults__ = None


class _Compiler(Copier):
    def __init__(self, rule: Rule, function: Function) -> None:
        super().__init__()
        self._function = function
        self._codes = [each.__code__ for each in with_helpers(function)]
        self._name = cache_name(rule)
        self._declared: list[tuple[Any, Any]] = []

    def finished(self, copy: Function) -> Any:
        copy.__qualname__ = f"{copy.__name__}_{self._name}"
        vars(copy)["number"] = self._codes.index(copy.__code__)
        _drop_keyword_only(copy)
        options, signatures = vars(copy).get("asked_of_numba", ({}, []))
        compiled = numba.njit(**_OPTIONS | options | _SAFEGUARDS)(copy)
        self._declared += [(compiled, signature) for signature in signatures]
        return compiled

    def compiled(self) -> Any:
        found = self.function(self._function)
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
    function = rule.function(role)
    values = {name: f"constants[{at}]" for at, (name, _) in enumerate(rule.defaults)} | values
    arguments = ", ".join(values[name] for name in inspect.signature(function).parameters)
    names |= {"__name__": OWN_MODULE, "function": _Compiler(rule, function).compiled()}
    exec(template.format(arguments=arguments), names)
    return inner(names["adapted"], cache_name(rule))
