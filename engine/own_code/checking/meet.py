"""Holds a rule's compiled `meet` to its Python."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.own_code.checking.comparing import Case, cases_wanted, compare
from engine.own_code.checking.interpreting import Call, interpret
from engine.own_code.checking.probing import fault_at, meet_arguments, meeting_text, probe
from engine.own_code.compiling.meet import meet_each
from engine.own_code.faults import RuleError, as_number, mistake

_CASES = 2000


def _meetings(point: Parameters, count: int) -> Iterator[Floats]:
    """Two opinions and ε: at the walls, at round numbers, close together and anywhere."""
    chance = np.random.default_rng(count)
    own, other = chance.random((2, count))
    gaps = chance.uniform(-1, 1, count) * 10 ** (-9 * chance.random(count) ** 2)
    other[::3] = (own + gaps)[::3]
    own[::5] = own[::5].round(1)
    other[::5] = other[::5].round(1)
    other = other - np.rint(other - own) if point.periodic else other.clip(0, 1)
    epsilon = chance.random(count) if point.has_own_confidence else np.full(count, point.epsilon)
    return iter(np.column_stack([own, other, epsilon]))


def _cases(point: Parameters, count: int) -> Iterator[Case]:
    meet = point.rule.function("meet")
    arguments = cache(partial(meet_arguments, point.rule, point.set))

    def in_python(values: Floats) -> tuple[Call, Floats]:
        call = interpret(meet, values[:2], arguments(values[2], point.mu), blame=False)
        number = as_number(call.returned)
        return call, np.array([np.nan if number is None else number])

    def compiled(values: Floats) -> Floats:
        opinion = meet_each(point, values[:1], values[1:2], values[2])
        return np.where(np.isfinite(opinion), opinion, np.nan)

    for values in _meetings(point, count):
        text = partial(meeting_text, *values[:2])
        yield Case(values, *in_python(values), in_python, compiled, text, lambda _: "the result")


def check_meet(point: Parameters) -> None:
    """Compile `meet`, and raise RuleError unless it gives what its Python does."""
    with cases_wanted(point, _CASES) as count:
        if count:
            compare(point.rule, "meet", _cases(point, count))


def explain_fault(parameters: Parameters, own: float, other: float, epsilon: float) -> RuleError:
    """The rule gave no number for these; say at which line."""
    rule = parameters.rule
    named = meet_arguments(rule, parameters.set, epsilon, parameters.mu)
    if fault := fault_at(rule, named, own, other):
        return fault
    probe(rule, parameters.set, epsilon, parameters.mu)
    problem = f"once compiled, fails {meeting_text(own, other)}"
    return mistake(rule.name, None, problem)


def apply_rule(parameters: Parameters, own: Floats, other: Floats, epsilon: float) -> Floats:
    """What the rule returns for each pair in two flat arrays, before it is kept in [0, 1]."""
    check_meet(parameters)
    out = meet_each(parameters, own, other, epsilon)
    bad = np.flatnonzero(~np.isfinite(out))
    if bad.size:
        raise explain_fault(parameters, float(own[bad[0]]), float(other[bad[0]]), epsilon)
    return out
