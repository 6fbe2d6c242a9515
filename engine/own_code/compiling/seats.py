"""A model file's `start` and its step as compiled code.

A call works on *seats*: a flat array with a row for each agent in it, of the opinion and then the
traits. So the user's code cannot change more than it may. Where agents have an `index`, that whole
number ends each row. A `step` has a seat for everyone.
"""

import inspect
import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from engine.base.arrays import Arrays, Floats, Words
from engine.kernels.compiler import exchangeable, inner, kernel
from engine.kernels.intrinsics import intrinsic
from engine.model.parameters import Parameters
from engine.model.rules.kinds import ROLES
from engine.model.rules.rule import Rule
from engine.own_code.arrays import arrays_for, names_of_arrays
from engine.own_code.compiling.compiler import ConstantValues, adapted, cache_name, constants_of
from engine.own_code.compiling.random_numbers import random_from

# The seats, how many are taken, the index for `start`, the time, the generator, and `Given`.
# It returns whether all went well.
ModelCall = Callable[[Floats, int, int, float, Words, "Given"], bool]

_OPENING = """
def adapted(seats, count, index, time, words, given):
    epsilon, mu, size, constants, arrays = given
    agents = as_agents(seats, 0, count)
    others = as_others(seats, 1, count - 1)
    random = random_from(words)
"""
_CATCHING = """
    try:
        returns_nothing = function({arguments}) is None
    except Exception:
        return False
    return returns_nothing and are_numbers(seats, count if all_may_change else 1, width, stride)
"""
# The exception of a `step` must get out, since it names the line; see `failures`.
_RAISING = """
    if function({arguments}) is not None:
        raise TypeError("step must return nothing")
"""
# The adapter's expression for each of a role's leading arguments.
_SEATED = {
    "a": "agents[0]",
    "b": "agents[-1]",
    "agent": "agents[0]",
    "others": "others",
    "group": "agents",
    "agents": "agents",
    "index": "index",
}


class Given(NamedTuple):
    epsilon: float
    mu: float
    size: int
    constants: ConstantValues
    arrays: tuple[Any, ...]  # those of the model's own that the function asks for


def given_by(point: Parameters, role: str, arrays: Arrays) -> Given:
    asked = tuple(arrays_for(point, role, arrays).values())
    return Given(point.epsilon, point.mu, point.agents, constants_of(point), asked)


def seat_type(rule: Rule, role: str) -> np.dtype[Any]:
    """Of the agents that this function is given."""
    if role == rule.form and rule.has_index:
        return np.dtype([*rule.agent_type.descr, ("index", np.int64)], align=True)
    return rule.agent_type


def seat_width(rule: Rule, role: str) -> int:
    """How many numbers a seat holds."""
    return seat_type(rule, role).itemsize // 8


@intrinsic
def _borrowed(_: Any, array: Any) -> Any:
    """The same array. Its users count no references to it, which would cost more than a step."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        view.parent = cgutils.get_null_value(view.parent.type)
        return view._getvalue()

    return array(array), generate


@cache
def _viewer(kind: np.dtype[Any], readonly: bool) -> Any:
    """An intrinsic that sees seats as an array of agents. It counts no references to them."""
    agents = types.Array(numba.from_dtype(kind), 1, "C", readonly=readonly)
    width = kind.itemsize // 8

    def view(_: Any, seats: Any, first: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            floats = context.make_array(seats)(context, builder, arguments[0])
            array = context.make_array(agents)(context, builder)
            start = builder.gep(floats.data, [builder.mul(arguments[1], cgutils.intp_t(width))])
            size = cgutils.intp_t(8 * width)
            data = builder.bitcast(start, array.data.type)
            context.populate_array(
                array, data=data, shape=[arguments[2]], strides=[size], itemsize=size, meminfo=None
            )
            return array._getvalue()

        return agents(seats, types.intp, types.intp), generate

    return intrinsic(view)


@inner
def _are_numbers(seats: Floats, count: int, width: int, stride: int) -> bool:
    """A trait may be infinite."""
    fine = True
    for seat in range(count):
        fine &= abs(seats[np.uint64(seat * stride)]) < math.inf
        for at in range(1, width):
            fine &= not math.isnan(seats[np.uint64(seat * stride + at)])
    return fine


@lru_cache(maxsize=16)
def compiled_call(rule: Rule, role: str) -> ModelCall:
    """Of "start" or of the rule's step, for other kernels to use."""
    names = inspect.signature(rule.function(role)).parameters
    values = {name: name for name in ROLES[role].offered}
    for name, meaning in zip(names, ROLES[role].leading, strict=False):
        values[name] = _SEATED[meaning]
    for at, name in enumerate(names_of_arrays(rule, role)):
        values[name] = f"borrowed(arrays[{at}])"
    kind = seat_type(rule, role)
    call: ModelCall = adapted(
        rule,
        role,
        _OPENING + (_RAISING if role == "step" else _CATCHING),
        values,
        as_agents=_viewer(kind, readonly=False),
        as_others=_viewer(kind, readonly=True),
        random_from=random_from,
        are_numbers=_are_numbers,
        all_may_change=role != "listen",
        borrowed=_borrowed,
        width=rule.width,
        stride=seat_width(rule, role),
    )
    return call


@lru_cache(maxsize=16)
def whole_step(rule: Rule) -> Callable[..., None]:
    """A file's `step`, which kernels call by its address with `failures.attempt`."""
    step = compiled_call(rule, "step")

    def call_step(seats: Floats, time: float, words: Words, given: Given) -> None:
        step(seats, given.size, 0, time, words, given)

    return exchangeable(call_step, cache_name(rule))


@lru_cache(maxsize=16)
def on_rows(call: ModelCall) -> Callable[..., int]:
    """A kernel that makes a call for each row of seats. It returns how many went well."""

    def call_for_each(
        rows: Floats, count: int, index: int, time: float, words: Words, given: Given
    ) -> int:
        for row in range(len(rows)):
            if not call(rows[row], count, index + row, time, words, given):
                return row
        return len(rows)

    return kernel(call_for_each)
