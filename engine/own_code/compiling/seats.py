"""A model file's `start` and its step as compiled code.

A call works on *seats*: a flat array with a row for each agent in it, of the opinion and then the
traits. So the user's code never sees the population, and cannot change more than it may.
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

from engine.base.arrays import Floats, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.intrinsics import intrinsic
from engine.model.parameters import Parameters
from engine.model.rules.kinds import ROLES
from engine.model.rules.rule import Rule
from engine.own_code.compiling.compiler import ConstantValues, adapted, constants_of
from engine.own_code.compiling.random_numbers import random_from

# The seats, how many are taken, the index for `start`, the time, the generator, and `Given`.
# It returns whether all went well.
ModelCall = Callable[[Floats, int, int, float, Words, "Given"], bool]

_ADAPTER = """
def adapted(seats, count, index, time, words, given):
    epsilon, mu, size, constants = given
    agents = as_agents(seats, 0, count)
    others = as_others(seats, 1, count - 1)
    random = random_from(words)
    try:
        returns_nothing = function({arguments}) is None
    except Exception:
        return False
    return returns_nothing and are_numbers(seats, count if all_may_change else 1, width)
"""
# The adapter's expression for each of a role's leading arguments.
_SEATED = {
    "a": "agents[0]",
    "b": "agents[-1]",
    "agent": "agents[0]",
    "others": "others",
    "group": "agents",
    "index": "index",
}


class Given(NamedTuple):
    epsilon: float
    mu: float
    size: int
    constants: ConstantValues


def given_by(point: Parameters) -> Given:
    return Given(point.epsilon, point.mu, point.agents, constants_of(point))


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
def _are_numbers(seats: Floats, count: int, width: int) -> bool:
    """A trait may be infinite."""
    fine = True
    for seat in range(count):
        fine &= abs(seats[np.uint64(seat * width)]) < math.inf
        for at in range(1, width):
            fine &= not math.isnan(seats[np.uint64(seat * width + at)])
    return fine


@lru_cache(maxsize=16)
def compiled_call(rule: Rule, role: str) -> ModelCall:
    """Of "start" or of the rule's step, for other kernels to use."""
    names = inspect.signature(rule.function(role)).parameters
    values = {name: name for name in ROLES[role].offered}
    for name, meaning in zip(names, ROLES[role].leading, strict=False):
        values[name] = _SEATED[meaning]
    call: ModelCall = adapted(
        rule,
        role,
        _ADAPTER,
        values,
        as_agents=_viewer(rule.agent_type, readonly=False),
        as_others=_viewer(rule.agent_type, readonly=True),
        random_from=random_from,
        are_numbers=_are_numbers,
        all_may_change=role != "listen",
        width=rule.width,
    )
    return call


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
