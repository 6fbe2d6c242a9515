"""Moved to `own_code`."""

from typing import Any

import numba

from engine.model.rules.rule import MOST_CONSTANTS, Rule
from engine.solvers.own_code import pair_rules
from engine.solvers.own_code.compiling import ConstantValues, complaints_explained, constants_of
from engine.solvers.own_code.pair_rules import Meet, apply_rule, explain_fault

__all__ = ["ConstantValues", "Meet", "apply_rule", "compiled_meet", "constants_of", "explain_fault"]


def compiled_meet(rule: Rule) -> Any:
    meet: Any = pair_rules.compiled_meet(rule)
    with complaints_explained(rule, "meet"):
        meet.compile((*[numba.float64] * 4, numba.types.UniTuple(numba.float64, MOST_CONSTANTS)))
    return meet
