"""A rule's `meet` as compiled code, for both solvers."""

import inspect
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import kernel
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code import faults
from engine.own_code.comparing import Case, cases_wanted, compare
from engine.own_code.compiling import (
    ConstantValues,
    adapted,
    constants_of,
)
from engine.own_code.faults import Call, RuleError

Meet = Callable[[float, float, float, float, ConstantValues], float]  # own, other, ε, μ

# Whatever the rule raises becomes a NaN, for which the solvers note the opinions.
_ADAPTER = """
def adapted(own, other, epsilon, mu, constants):
    try:
        return 1.0 * function({arguments})
    except Exception:
        return nan
"""
_CASES = 2000


@lru_cache(maxsize=16)
def compiled_meet(rule: Rule) -> Meet:
    """The rule for other kernels to call. It neither clips its result nor knows of the circle."""
    meet = rule.function("meet")
    own, other, *_ = inspect.signature(meet).parameters
    values = {own: "own", other: "other"} | faults.passed_by_name(meet)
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


def _applied(point: Parameters, own: Floats, other: Floats, epsilon: float) -> Floats:
    out, apply = np.empty(len(own)), _on_arrays(compiled_meet(point.rule))
    apply(own, other, float(epsilon), point.mu, constants_of(point), out)
    return out


def _meetings(point: Parameters, count: int) -> Iterator[Floats]:
    """Two opinions and ε: at the walls, at round numbers, close together and anywhere."""
    chance = np.random.default_rng(count)
    own, other = chance.random((2, count))
    gaps = chance.uniform(-1, 1, count) * 10 ** (-9 * chance.random(count) ** 2)
    other[::3] = (own + gaps)[::3]
    own[::5], other[::5] = own[::5].round(1), other[::5].round(1)
    other = other - np.rint(other - own) if point.periodic else other.clip(0, 1)
    epsilon = chance.random(count) if point.has_own_confidence else np.full(count, point.epsilon)
    return iter(np.column_stack([own, other, epsilon]))


def _cases(point: Parameters, count: int) -> Iterator[Case]:
    meet, arguments = point.rule.function("meet"), faults.meet_arguments(point.rule, point.set)

    def in_python(values: Floats) -> tuple[Call, Floats]:
        call = faults.interpret(meet, values[:2], arguments(values[2], point.mu), blame=False)
        number = faults.as_number(call.returned)
        return call, np.array([np.nan if number is None else number])

    def compiled(values: Floats) -> Floats:
        opinion = _applied(point, values[:1], values[1:2], values[2])
        return np.where(np.isfinite(opinion), opinion, np.nan)

    for values in _meetings(point, count):
        text = partial(faults.meeting_text, *values[:2])
        yield Case(values, *in_python(values), in_python, compiled, text, lambda _: "the result")


def check_meet(point: Parameters) -> None:
    """Compile `meet`, and raise RuleError unless it gives what its Python does."""
    with cases_wanted(point, _CASES) as count:
        if count:
            compare(point.rule, "meet", _cases(point, count))


def explain_fault(parameters: Parameters, own: float, other: float, epsilon: float) -> RuleError:
    """The rule gave no number for these; say at which line."""
    rule, constants, mu = parameters.rule, parameters.set, parameters.mu
    if fault := faults.fault_at(rule, constants, own, other, epsilon, mu):
        return fault
    faults.probe(rule, constants, epsilon, mu)
    problem = f"once compiled, fails {faults.meeting_text(own, other)}"
    return faults.mistake(rule.name, None, problem)


def apply_rule(parameters: Parameters, own: Floats, other: Floats, epsilon: float) -> Floats:
    """What the rule returns for each pair in two flat arrays, before it is kept in [0, 1]."""
    check_meet(parameters)
    out = _applied(parameters, own, other, epsilon)
    if (bad := np.flatnonzero(~np.isfinite(out))).size:
        raise explain_fault(parameters, float(own[bad[0]]), float(other[bad[0]]), epsilon)
    return out
