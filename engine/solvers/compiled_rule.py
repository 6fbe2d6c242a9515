"""Compiles a rule for pairs, and puts the compiler's complaints in a few words."""

import inspect
import re
import threading
import types
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from engine.base.arrays import Floats
from engine.kernels.compiler import inner, passing_kernel
from engine.model.parameters import Parameters
from engine.model.rules.faults import RuleError, fault_at, mistake, passed_by_name, probe
from engine.model.rules.rule import MOST_CONSTANTS, Rule

# A tuple, since a load from an array would keep a rule's branches from being vectorized.
ConstantValues = tuple[float, ...]
Meet = Callable[[float, float, float, float, ConstantValues], float]  # own, other, ε, μ

_ONE_AT_A_TIME = threading.Lock()
# Whatever the rule raises becomes a NaN, for which the solvers note the opinions.
_ADAPTER = """
def adapted(own, other, epsilon, mu, constants):
    try:
        return 1.0 * {}
    except Exception:
        return nan
"""
_COMPLAINTS = (
    (r"(reflected list)", "numba cannot compile a list from outside the function; use a tuple"),
    (r"Function\(<function (clip) ", "numba cannot compile {} of one number; use min and max"),
    (r"Untyped global name '(\w+)'", "numba cannot compile the use of {}"),
    (r"Unknown attribute '(\w+)'", "numba cannot compile .{}"),
    (
        r"No implementation of function Function\(<.*?(\w+)(?:'| at \w+)?>\)",
        "numba cannot compile {} here",
    ),
    (
        r"(Can't unify return type|Cannot unify)",
        "numba cannot compile this: one value has two types",
    ),
    (r"unsupported opcode \((\w+)\)", "numba cannot compile this statement ({})"),
)


def _compiled(function: Any, done: dict[Any, Any]) -> Any:
    """Compile a copy whose helper functions are compiled too."""

    def usable(value: Any) -> Any:
        is_helper = inspect.isfunction(value) and not value.__module__.startswith("numpy")
        return _compiled(value, done) if is_helper else value

    if function not in done:
        names = dict(function.__globals__)
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, names, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        done[function] = passing_kernel(copy)
        names |= {name: usable(names[name]) for name in function.__code__.co_names if name in names}
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = usable(original.cell_contents)
    return done[function]


def _complaint(rule: Rule, error: Exception) -> RuleError:
    assert rule.meet is not None
    text, code = re.sub(r"\x1b\[\d+m", "", str(error)), rule.meet.__code__
    file = re.escape(code.co_filename.rpartition("/")[2])
    place = re.search(rf'{file}(?:", line | \()(\d+)', text)
    found = ((re.search(pattern, text), words) for pattern, words in _COMPLAINTS)
    problem = next((words.format(m[1]) for m, words in found if m), "numba cannot compile this")
    return mistake(rule.name, int(place[1]) if place else code.co_firstlineno, problem)


@lru_cache(maxsize=8)
def _adapted(rule: Rule) -> Meet:
    assert rule.meet is not None
    values = passed_by_name(rule.meet)
    values |= {name: f"constants[{at}]" for at, (name, _) in enumerate(rule.defaults)}
    order = list(inspect.signature(rule.meet).parameters)[2:]
    names: dict[str, Any] = {"meet": _compiled(rule.meet, {}), "nan": np.nan}
    # Only the order of the arguments differs between rules, and numba needs it written out.
    call = f"meet(own, other, {', '.join(values[name] for name in order)})"
    exec(_ADAPTER.format(call), names)
    return inner(names["adapted"])  # type: ignore[no-any-return]


def compiled_meet(rule: Rule) -> Meet:
    """The rule for other kernels to call. It neither clips its result nor knows of the circle."""
    rule.require_loaded()
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meet: Any = _adapted(rule)
        try:
            meet.compile(
                (*[numba.float64] * 4, numba.types.UniTuple(numba.float64, MOST_CONSTANTS))
            )
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise _complaint(rule, error) from None
    return meet  # type: ignore[no-any-return]


def constants_of(parameters: Parameters) -> ConstantValues:
    return (*(value for _, value in parameters.set), *[0.0] * MOST_CONSTANTS)[:MOST_CONSTANTS]


def explain_fault(parameters: Parameters, own: float, other: float, epsilon: float) -> RuleError:
    """The rule gave no number for these; say at which line."""
    rule, constants, mu = parameters.rule, parameters.set, parameters.mu
    if fault := fault_at(rule, constants, own, other, epsilon, mu):
        return fault
    probe(rule, constants, epsilon, mu)
    return mistake(rule.name, None, f"once compiled, fails for own {own:.4g} and other {other:.4g}")


@lru_cache(maxsize=8)
def _on_arrays(meet: Meet) -> Callable[..., None]:
    def apply(
        own: Floats,
        other: Floats,
        epsilon: float,
        mu: float,
        constants: ConstantValues,
        out: Floats,
    ) -> None:
        for at in range(len(out)):
            out[at] = meet(own[at], other[at], epsilon, mu, constants)

    return passing_kernel(apply)


def apply_rule(parameters: Parameters, own: Floats, other: Floats, epsilon: float) -> Floats:
    """What the rule returns for each pair in two flat arrays, before it is kept in [0, 1]."""
    out, apply = np.empty(len(own)), _on_arrays(compiled_meet(parameters.rule))
    apply(own, other, epsilon, parameters.mu, constants_of(parameters), out)
    if (bad := np.flatnonzero(~np.isfinite(out))).size:
        raise explain_fault(parameters, float(own[bad[0]]), float(other[bad[0]]), epsilon)
    return out
