"""Tries a rule's `meet` as plain Python. That needs no compiler, and so is done at once."""

import itertools
import math
from typing import Any

import numpy as np

from engine.base.errors import shortened
from engine.model.rules.rule import Constants, Rule
from engine.own_code.checking.interpreting import interpret
from engine.own_code.faults import RuleError, as_number, in_words, mistake_in
from engine.own_code.reading.arguments import passed_by_name

_OPINIONS = (0.0, 0.013, 0.1, 0.25, 0.37, 0.5, 0.61, 0.75, 0.9, 1.0)


def meet_arguments(rule: Rule, constants: Constants, epsilon: float, mu: float) -> dict[str, Any]:
    """All but the opinions. NumPy's floats divide by zero as compiled code does."""
    values = dict(rule.step_constants(constants))
    for name, meaning in passed_by_name(rule.function("meet")).items():
        values[name] = epsilon if meaning == "epsilon" else mu
    return {name: np.float64(value) for name, value in values.items()}


def meeting_text(own: float, other: float) -> str:
    return f"for own {own:.4g} and other {other:.4g}"


def _is_opinion(returned: Any) -> bool:
    number = as_number(returned)
    return number is not None and math.isfinite(number)


def fault_at(rule: Rule, named: dict[str, Any], own: float, other: float) -> RuleError | None:
    """What is wrong with `meet` for these two opinions, if anything."""
    call = interpret(rule.function("meet"), (np.float64(own), np.float64(other)), named)
    case = meeting_text(own, other)
    if call.error:
        problem = in_words(call.error, case)
    elif _is_opinion(call.returned):
        return None
    elif isinstance(call.returned, tuple | list | np.ndarray) and as_number(call.returned) is None:
        problem = (
            "returns several values. Return only the new opinion of own, as meet is called for "
            "each partner in turn; or write interact(a, b), which can change both"
        )
    elif call.returned is None:
        problem = f"returns nothing {case}"
    else:
        problem = f"gives {shortened(call.returned, 20)} {case}"
    return mistake_in(rule, "meet", call.place, problem)


def probe(rule: Rule, constants: Constants, epsilon: float, mu: float) -> None:
    """Try `meet` on a spread of opinions, so that most mistakes show before it is compiled.

    Any other rule passes, as do Deffuant's own and one that is not loaded.
    """
    if rule.meet is None or rule.linear:
        return
    named = meet_arguments(rule, constants, epsilon, mu)
    for own, other in itertools.product(map(np.float64, _OPINIONS), repeat=2):
        call = interpret(rule.meet, (own, other), named, blame=False)
        if not _is_opinion(call.returned) and (fault := fault_at(rule, named, own, other)):
            raise fault
