"""Words a mistake in a user's code: its file and line, what is wrong, and any known cure."""

import math
import os
import re
from typing import Any, NamedTuple

import numpy as np

from engine.base.errors import InputError, shortened
from engine.model.rules.rule import Rule
from engine.own_code.functions import OWN_MODULE, Code, Function

# What Python or numba says, and the cure.
CURES = {
    r"bitwise_xor|for \^:|function xor>": "^ is no power in Python; write ** instead, as in gap**2",
    r"is read-only|Cannot modify readonly": "it changes something that it may only read",
    r"(?:record'? object|recarray) has no attribute '?degree\b|Field 'degree' was not": (
        'an agent has no degree. To give it one, write TRAITS = {{"degree": 0}} and EDITION = 2, '
        "and then these two lines: def setup(agents, edges): "
        "agents.degree[:] = np.bincount(edges.ravel(), minlength=len(agents))"
    ),
    r"(?:record'? object|recarray) has no attribute '?index\b|Field 'index' was not": (
        "only the agents of interact, listen and discuss have an index. Elsewhere an agent's "
        "number is its place among the agents"
    ),
    r"(?:record'? object|recarray) has no attribute '?(\w+)|Field '(\w+)' was not found": (
        "an agent has no {0}. To give it one, add {0} to TRAITS"
    ),
    r"lowering .*Record.*\)\.(\w+) = |cannot set all of (\w+)": (
        "to set the {0} of several agents, write [:] after it, as in group.{0}[:] = mean"
    ),
    r"'Random' object has no attribute '(\w+)|attribute '(\w+)' of type Random": (
        "random has no {}, only random, uniform, normal, exponential, integers, choice and "
        "permutation"
    ),
    r"name 'random' is not defined": "to draw random numbers, give it an argument named random",
    r"^No module named '(\w+)": "there is no module {}. Import your own at the top of the file",
    r"setting an array element with a sequence|invalid index to scalar variable"
    r"|'numpy.float64' object (?:does not support item|is not iterable|is not subscript)"
    r"|type 'numpy.float64' has no len": (
        "an opinion is one number, and so is a trait. For several issues, give each further one a "
        "trait, as the gallery's two-issues does, or keep them all in an array from setup"
    ),
    r"only (?:0-dimensional|length-1) arrays": (
        "this takes one number, not an array. Loop over the agents, or use NumPy's function"
    ),
    r"only integers, slices|[gs]etitem\(.*\), float64[,)]|Unsupported array index type float"
    r"|float64' object cannot be interpreted as an integer": (
        "this needs a whole number. Constants, traits and the time are not, so write int(k)"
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
    where = f"{name}, line {line}" if line else name
    text = shortened(problem, 600).rstrip(".")
    full_stop = "" if text.endswith("?") else "."
    return RuleError(f"{where}: {text}{full_stop}")


def short_path(file: str) -> str:
    """Of a helper module, as the user would write it."""
    return file.removeprefix(os.getcwd() + os.sep)


def mistake_at(code: Code, function: Function, problem: str, line: int | None = None) -> RuleError:
    """A mistake in a function that is being read. It stands at its first line, or at `line`."""
    file = function.__code__.co_filename
    is_imported = bool(code.text) and file != code.name
    name = short_path(file) if is_imported else code.name
    return mistake(name, line or function.__code__.co_firstlineno, problem)


def cure_for(text: str, cures: dict[str, str]) -> str:
    """The first whose pattern is in the text, with the name that the pattern caught."""
    for pattern, cure in cures.items():
        if found := re.search(pattern, text):
            return cure.format(*filter(None, found.groups()))
    return ""


def mistake_in(rule: Rule, role: str, place: Place, problem: str) -> RuleError:
    """A mistake in the function `role` of the rule, or in a helper of it."""
    if place.file != rule.function(role).__code__.co_filename:
        name = short_path(place.file)
    elif role in rule.added:
        name = rule.measures_file
    else:
        name = rule.name
    return mistake(name, place.line, problem)


def mistake_of(rule: Rule, role: str, problem: str) -> RuleError:
    """A mistake of the function `role` as a whole."""
    return mistake_in(rule, role, start_of(rule.function(role)), problem)


def place_of(error: BaseException) -> Place | None:
    """The last line of the user's code on the way to the error."""
    place = None
    link = error.__traceback__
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
        is_one_real = value.ndim == 0 and value.dtype.kind in "biuf"
        return float(value) if is_one_real else None
    if isinstance(value, int) and value.bit_length() > 1000:  # too large for a float
        return math.inf
    return float(value) if isinstance(value, int | float) else None
