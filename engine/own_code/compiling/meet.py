"""A rule's `meet` as compiled code, for both solvers."""

import inspect
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import kernel
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.compiling.compiler import ConstantValues, adapted, constants_of
from engine.own_code.reading.arguments import passed_by_name

Meet = Callable[[float, float, float, float, ConstantValues], float]  # own, other, ε, μ

# Whatever the rule raises becomes a NaN, for which the solvers note the opinions.
_ADAPTER = """
def adapted(own, other, epsilon, mu, constants):
    try:
        return 1.0 * function({arguments})
    except Exception:
        return nan
"""


@lru_cache(maxsize=16)
def compiled_meet(rule: Rule) -> Meet:
    """The rule for other kernels to call. It neither clips its result nor knows of the circle."""
    meet = rule.function("meet")
    own, other, *_ = inspect.signature(meet).parameters
    values = {own: "own", other: "other"} | passed_by_name(meet)
    return adapted(rule, "meet", _ADAPTER, values, nan=np.nan)  # type: ignore[no-any-return]


@lru_cache(maxsize=16)
def _on_arrays(meet: Meet) -> Callable[..., None]:
    def apply_meet(
        own: Floats,
        other: Floats,
        epsilon: float,
        mu: float,
        constants: ConstantValues,
        out: Floats,
    ) -> None:
        for at in range(len(out)):
            out[at] = meet(own[at], other[at], epsilon, mu, constants)

    return kernel(apply_meet)


def meet_each(point: Parameters, own: Floats, other: Floats, epsilon: float) -> Floats:
    """What `meet` returns for each pair, unchecked."""
    out = np.empty(len(own))
    apply = _on_arrays(compiled_meet(point.rule))
    apply(own, other, float(epsilon), point.mu, constants_of(point), out)
    return out
