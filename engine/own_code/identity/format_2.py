"""The source by which a journal of format 2 knows a user's rule. Never change what this gives."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

from engine.model.rules.rule import Rule
from engine.own_code.functions import reachable


def _values_used(function: Any) -> dict[str, Any]:
    """Less than `functions.values_read`, which looks into inner functions and modules too."""
    used = inspect.getclosurevars(function)
    values = {**used.globals, **used.nonlocals}
    return {name: getattr(value, "py_func", value) for name, value in values.items()}


def _with_helpers(start: Any) -> list[Any]:
    return reachable(start, lambda function: list(_values_used(function).values()))


def _lines(start: Any) -> Iterator[str]:
    for function in reversed(_with_helpers(start)):
        for name, value in _values_used(function).items():
            if inspect.ismodule(value):
                alias = f" as {name}" if name != value.__name__ else ""
                yield f"import {value.__name__}{alias}\n"
            elif not callable(value):
                yield f"{name} = {value.tolist() if hasattr(value, 'tolist') else value!r}\n"
        yield textwrap.dedent(inspect.getsource(function))


def source_in_format_2(rule: Rule) -> str:
    """A file's text and the functions that it imports, or else a function with all that it uses."""
    if not (rule.is_own and rule.meet):
        return rule.source
    home = rule.meet.__code__.co_filename
    try:
        if not rule.file_source:
            return "".join(_lines(rule.meet))
        imported = [f for f in _with_helpers(rule.meet) if f.__code__.co_filename != home]
        return rule.file_source + "".join(line for each in imported for line in _lines(each))
    except OSError:  # Python kept no source, and today's stand-in for it is the same
        return rule.source
