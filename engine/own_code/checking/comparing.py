"""Holds compiled code to its Python, which it can differ from: numba makes 2 ** -k zero."""

import itertools
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.bytecode import instructions, line_of
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.checking.interpreting import Call
from engine.own_code.compiling.complaints import complaints_explained, way_out
from engine.own_code.faults import (
    EndlessLoopError,
    Place,
    RuleError,
    in_words,
    mistake_in,
    start_of,
)
from engine.own_code.functions import with_helpers

_TOLERANCE = 1e-6  # wide enough for a rule that works in single precision
_NUDGES = (1e-15, 1e-13, 1e-11, 1e-7)
_MOST_LINES = 100_000  # of Python in all the cases, so that a slow rule gets fewer
_FEWEST_CASES = 10
_NUMBERS_PER_LINE = 100  # that are copied in the time of one line
_LATER_SHARE = 20  # other constants of a rule that has passed get one in so many of the cases

_ONE_AT_A_TIME = threading.Lock()
_passed: OrderedDict[Any, None] = OrderedDict()
_MOST_REMEMBERED = 10_000


class Case(NamedTuple):
    """One call of a user's function. Its results hold a NaN if it fails."""

    given: Floats
    call: Call  # as Python
    python: Floats  # the results of that
    in_python: Callable[[Floats], tuple[Call, Floats]]
    compiled: Callable[[Floats], Floats]
    text: Callable[[], str]  # such as "for own 0.2 and other 0.5"
    label: Callable[[int], str]  # of each result, such as "a.opinion"


def _is_left_to_the_run(error: BaseException) -> bool:
    """Whether compiled code goes on with an infinity or a NaN where Python raises this."""
    return isinstance(error, ArithmeticError) or "math domain" in str(error)


def _apart(compiled: Floats, lowest: Floats, highest: Floats) -> Any:
    slack = _TOLERANCE * np.maximum(1.0, np.abs(np.nan_to_num(compiled, posinf=0, neginf=0)))
    return ~((lowest - slack <= compiled) & (compiled <= highest + slack))


def _beyond_round_off(case: Case, compiled: Floats) -> int | None:
    """Which result differs, if any. Round-off may tip a comparison, so Python gets to try again
    with numbers that differ in their last digits."""
    python = case.python
    if np.array_equal(python, compiled) or not _apart(compiled, python, python).any():
        return None
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (16, len(case.given)))
    nudged = (case.given * (1 + size * each) + 1e-300 * each for size in _NUDGES for each in signs)
    nearby = np.array([python, *(case.in_python(given)[1] for given in nudged)])
    apart = np.flatnonzero(_apart(compiled, np.fmin.reduce(nearby), np.fmax.reduce(nearby)))
    return int(apart[0]) if apart.size else None


def _suspect(rule: Rule, role: str) -> Place:
    """The line with a power other than a plain square or the like, if there is just one."""
    powers = {
        Place(function.__code__.co_filename, line_of(each))
        for function in with_helpers(rule.function(role))
        for exponent, each in itertools.pairwise(instructions(function.__code__))
        if each.argrepr in ("**", "**=") and not exponent.argrepr.isdigit()
    }
    return powers.pop() if len(powers) == 1 else start_of(rule.function(role))


def _difference(rule: Rule, role: str, case: Case) -> RuleError | None:
    call = case.call
    if isinstance(call.error, EndlessLoopError):
        return mistake_in(rule, role, call.place, in_words(call.error, case.text()))
    compiled = case.compiled(case.given)
    if np.isnan(compiled).any():
        return None  # a run stops if it ever comes to this
    if call.error:
        if _is_left_to_the_run(call.error):
            return None
        return mistake_in(rule, role, call.place, in_words(call.error, case.text()))
    at = _beyond_round_off(case, compiled)
    if at is None:
        return None
    problem = (
        f"{case.label(at)} is {case.python[at]:.7g} in Python, but {compiled[at]:.7g} once "
        f"compiled, {case.text()}. Whole numbers are the usual cause: numba makes 2 ** -1 "
        "zero, and overflows at 2 ** 63. Write 2.0 in place of 2"
    )
    if rule.takes_own_steps:
        problem += f". It also sorts equal values in another order. {way_out(rule)}"
    return mistake_in(rule, role, _suspect(rule, role), problem)


def compare(rule: Rule, role: str, cases: Iterable[Case]) -> None:
    """Compile the function `role`, and raise RuleError with the first case that differs."""
    lines = 0
    with complaints_explained(rule, role):
        for count, case in enumerate(cases):
            if fault := _difference(rule, role, case):
                raise fault
            lines += case.call.lines + case.python.size // _NUMBERS_PER_LINE
            fewest = 1 if role == "step" else _FEWEST_CASES
            if lines > _MOST_LINES and count >= fewest:
                return


@contextmanager
def cases_wanted(point: Parameters, most: int) -> Iterator[int]:
    """How many cases the model is still to be checked on. It has passed if nothing is raised."""
    point.rule.require_loaded()
    setting = (point.rule, point.periodic, point.has_own_confidence)
    numbers = (*setting, point.set, point.epsilon, point.mu, point.agents)
    with _ONE_AT_A_TIME:  # or each thread of a batch would do the same work
        if numbers in _passed:
            yield 0
        elif setting in _passed:
            yield most // _LATER_SHARE
        else:
            yield most
        _passed.update({setting: None, numbers: None})
        while len(_passed) > _MOST_REMEMBERED:
            _passed.popitem(last=False)
