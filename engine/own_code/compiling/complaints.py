"""Explains why numba cannot compile a user's function, and at which line."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from engine.base.bytecode import instructions, line_of
from engine.base.errors import InputError, RunError
from engine.model.rules.rule import Rule
from engine.own_code.faults import CURES, Place, RuleError, cure_for, mistake_in, start_of
from engine.own_code.functions import Function, with_helpers

# What numba says, and what it means. The first that fits is given, and one of `CURES` before all.
_COMPLAINTS = {
    r"yield in a closure": "numba cannot compile a generator; put it in square brackets",
    r"Function\(<function (mean|median|std|var|average|sum|prod|a?min|a?max|dot|norm) .*\n\s*\n"
    r" >>> \w+\((?:list|UniTuple|Tuple)": (
        "numba cannot compile {0} of a list; give it an array, as in {0}(np.array([a, b]))"
    ),
    r"(reflected list)": "numba cannot compile a list from outside the function; use a tuple",
    r"Function\(<function (clip) ": "numba cannot compile {} of one number; use min and max",
    r"Untyped global name '(\w+)'.*(?:class 'dict'|Dict)": (
        "numba cannot compile the dict {}; make each of its numbers a constant, which is an "
        "argument with a default, as in rate=0.1"
    ),
    r"Untyped global name '(\w+)'.*class '(?:type|engine\.own_code\.)": (
        "numba cannot compile classes or their objects, such as {}; keep an agent's numbers in "
        "TRAITS and the model's in arrays from setup, and make each method a plain function"
    ),
    r"Untyped global name '(\w+)'": "numba cannot compile the use of {}",
    r"f-string|FORMAT_|BUILD_STRING|class 'str'>\).*float|(?:function|attribute) '?format\b": (
        'numba cannot format text; give print the values one by one, as in print("gap", gap)'
    ),
    r"Unknown attribute '(\w+)'": "numba cannot compile .{}",
    r"implementation of function Function\(<.*?(\w+)(?:'| at \w+)?>\)": (
        "numba cannot compile {} here"
    ),
    r"(Can't unify return type|Cannot unify)": "numba cannot compile this: one value has two types",
    r"unsupported opcode \((\w+)\)": "numba cannot compile this statement ({})",
}
_UNDEFINED = {r"name '(\w+)' is not defined": "name '{}' is not defined"}


def _first_place(text: str, function: Function) -> Place:
    """The first line of the user's that numba mentions. It shortens the paths of files."""
    files = {each.__code__.co_filename for each in with_helpers(function)}
    by_name = {os.path.basename(file): file for file in sorted(files)}
    names = "|".join(map(re.escape, by_name))
    if found := re.search(rf'(?<![^/\s"])({names})(?:", line | \()(\d+)', text):
        return Place(by_name[found[1]], int(found[2]))
    return start_of(function)


def way_out(rule: Rule) -> str:
    """What always works, whatever numba refuses."""
    if rule.takes_own_steps:
        return "With the line COMPILE = False, step is ordinary Python"
    return "A file with step(agents) and the line COMPILE = False may use any Python"


def _complaint(rule: Rule, role: str, error: Exception) -> RuleError:
    text = re.sub(r"\x1b\[\d+m", "", str(error))  # without its colours
    function = rule.function(role)
    place = _first_place(text, function)
    # A KeyError is numba's whole answer to a trait that is set but does not exist.
    if isinstance(error, KeyError):
        text = f"Field {text} was not found"
        stores = (each for each in instructions(function.__code__) if each.opname == "STORE_ATTR")
        line = next((line_of(each) for each in stores if each.argval == error.args[0]), None)
        place = place._replace(line=line or place.line)
    problem = cure_for(text, CURES | _UNDEFINED)
    if not problem:
        complaint = cure_for(text, _COMPLAINTS) or "numba cannot compile this"
        problem = f"{complaint}. {way_out(rule)}"
    return mistake_in(rule, role, place, problem)


@contextmanager
def complaints_explained(rule: Rule, role: str) -> Iterator[None]:
    """Around the first call of a kernel that holds the function `role`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except (InputError, RunError, MemoryError):
            raise
        except Exception as error:  # numba has many kinds
            raise _complaint(rule, role, error) from None
