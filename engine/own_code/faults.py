"""Runs a user's function as plain Python, to find the line at which it goes wrong, and why."""

import inspect
import itertools
import math
import os
import re
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from engine.base.errors import InputError, shortened
from engine.model.rules.rule import Constants, Rule
from engine.own_code.functions import OWN_MODULE, Function

_PROBES = (0.0, 0.013, 0.1, 0.25, 0.37, 0.5, 0.61, 0.75, 0.9, 1.0)
_MOST_LINES = 2_000_000  # in one call; a function that runs more is taken to be endless

# What Python or numba says, and the cure.
CURES = {
    r"bitwise_xor|for \^:|function xor>": "^ is no power in Python; write ** instead, as in gap**2",
    r"is read-only|Cannot modify readonly": "it changes something that it may only read",
    r"(?:record'? object|recarray) has no attribute '?(\w+)|Field '(\w+)' was not found": (
        "an agent has no {0}. To give it one, add {0} to TRAITS"
    ),
    r"lowering .*Record.*\)\.(\w+) = |cannot set all of (\w+)": (
        "to set the {0} of a whole group, write [:] after it, as in group.{0}[:] = mean"
    ),
    r"'Random' object has no attribute '(\w+)|attribute '(\w+)' of type Random": (
        "random has no {}, only random, uniform, normal, exponential and integers"
    ),
    r"^No module named '(\w+)": "there is no module {}. Import your own at the top of the file",
    r"only (?:0-dimensional|length-1) arrays": (
        "this takes one number, not an array. Loop over the agents, or use NumPy's function"
    ),
}


class RuleError(InputError):
    """A mistake in one's own code."""


class EndlessLoopError(BaseException):
    """Not an Exception, so that the user's code cannot catch it by accident."""


class Place(NamedTuple):
    file: str
    line: int | None


def start_of(function: Function) -> Place:
    return Place(function.__code__.co_filename, function.__code__.co_firstlineno)


def mistake(name: str, line: int | None, problem: str) -> RuleError:
    where, text = f"{name}, line {line}" if line else name, shortened(problem, 400).rstrip(".")
    return RuleError(f"{where}: {text}{'' if text.endswith('?') else '.'}")


def short_path(file: str) -> str:
    """Of a helper module, as the user would write it."""
    return file.removeprefix(os.getcwd() + os.sep)


def cure_for(text: str, cures: dict[str, str]) -> str:
    """The first whose pattern is in the text, with the name that the pattern caught."""
    for pattern, cure in cures.items():
        if found := re.search(pattern, text):
            return cure.format(*filter(None, found.groups()))
    return ""


def mistake_in(rule: Rule, role: str, place: Place, problem: str) -> RuleError:
    """A mistake in the function `role` of the rule, or in a helper of it."""
    name = rule.measures_file if role in rule.added else rule.name
    is_at_home = place.file == rule.function(role).__code__.co_filename
    return mistake(name if is_at_home else short_path(place.file), place.line, problem)


class Call(NamedTuple):
    """How a call of a user's function went."""

    returned: Any
    error: BaseException | None
    place: Place  # of the error or the first NaN, or else the last line
    lines: int  # how many it ran


def _holds_nan(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return any(_holds_nan(value[name]) for name in value.dtype.names)
    is_float = isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float)
    return bool(is_float and np.isnan(value).any())


def interpret(function: Function, leading: Any, named: dict[str, Any], blame: bool = True) -> Call:
    """Call the function line by line. Without `blame`, the first NaN is not looked for."""
    place, lines = start_of(function), 0
    culprit: Place | None = None

    def follow(frame: FrameType, event: str, _: Any) -> Any:
        nonlocal place, culprit, lines
        if frame.f_globals.get("__name__") != OWN_MODULE:
            return None
        if blame and culprit is None and lines < _MOST_LINES // 100:
            culprit = place if any(map(_holds_nan, frame.f_locals.values())) else None
        if event == "line":
            place, lines = Place(frame.f_code.co_filename, frame.f_lineno), lines + 1
            if lines > _MOST_LINES:
                raise EndlessLoopError
        return follow

    tracer = sys.gettrace()
    sys.settrace(follow)
    try:
        with np.errstate(all="ignore"):
            return Call(function(*leading, **named), None, culprit or place, lines)
    except (Exception, SystemExit, EndlessLoopError) as error:
        return Call(None, error, place_of(error) or place, lines)
    finally:
        sys.settrace(tracer)


def place_of(error: BaseException) -> Place | None:
    """The last line of the user's code on the way to the error."""
    place, link = None, error.__traceback__
    while link:
        if link.tb_frame.f_globals.get("__name__") == OWN_MODULE:
            place = Place(link.tb_frame.f_code.co_filename, link.tb_lineno)
        link = link.tb_next
    return place


def in_words(error: BaseException, case: str) -> str:
    """`case` tells what the function was given, as in "for own 0.2 and other 0.5"."""
    if isinstance(error, EndlessLoopError):
        return f"this loop does not end {case}"
    if isinstance(error, NameError) and not isinstance(error, UnboundLocalError):
        return str(error)
    detail = f" ({shortened(error, 100)})" if str(error) else ""
    return cure_for(str(error), CURES) or f"raises {type(error).__name__}{detail} {case}"


def as_number(value: Any) -> float | None:
    """None unless the value is one real number."""
    if isinstance(value, np.ndarray | np.generic):
        return float(value) if value.ndim == 0 and value.dtype.kind in "biuf" else None
    if isinstance(value, int) and value.bit_length() > 1000:
        return math.inf
    return float(value) if isinstance(value, int | float) else None


def passed_by_name(meet: Function) -> dict[str, str]:
    """Which of the function's parameters get ε and μ. It may leave them out, or rename them."""
    rest = list(inspect.signature(meet).parameters.values())[2:]
    found = {each.name: each.name for each in rest if each.name in ("epsilon", "mu")}
    for each, meaning in zip(rest, ("epsilon", "mu"), strict=False):
        is_bare = each.default is each.empty and each.kind is not each.KEYWORD_ONLY
        if is_bare and each.name not in found and meaning not in found.values():
            found[each.name] = meaning
    return found


def meet_arguments(rule: Rule, constants: Constants) -> Callable[[float, float], dict[str, Any]]:
    """Gives all but the opinions, for an ε and a μ. NumPy's floats divide as compiled code does."""
    fixed = {name: np.float64(value) for name, value in rule.step_constants(constants)}
    passed = passed_by_name(rule.function("meet"))

    def arguments(epsilon: float, mu: float) -> dict[str, Any]:
        known = {"epsilon": np.float64(epsilon), "mu": np.float64(mu)}
        return fixed | {name: known[meaning] for name, meaning in passed.items()}

    return arguments


def meeting_text(own: float, other: float) -> str:
    return f"for own {own:.4g} and other {other:.4g}"


def fault_at(
    rule: Rule, constants: Constants, own: float, other: float, epsilon: float, mu: float
) -> RuleError | None:
    """What is wrong with `meet` for these two opinions, if anything."""
    named = meet_arguments(rule, constants)(epsilon, mu)
    call = interpret(rule.function("meet"), (np.float64(own), np.float64(other)), named)
    case, number = meeting_text(own, other), as_number(call.returned)
    if call.error:
        problem = in_words(call.error, case)
    elif number is not None and math.isfinite(number):
        return None
    elif isinstance(call.returned, tuple | list | np.ndarray) and number is None:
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
    """Try `meet` on a spread of opinions, so that most mistakes show before it is compiled."""
    if rule.meet is None:
        return
    named = meet_arguments(rule, constants)(epsilon, mu)
    for own, other in itertools.product(map(np.float64, _PROBES), repeat=2):
        number = as_number(interpret(rule.meet, (own, other), named, blame=False).returned)
        is_right = number is not None and math.isfinite(number)
        if not is_right and (fault := fault_at(rule, constants, own, other, epsilon, mu)):
            raise fault
