"""The source of a user's code: a text that changes whenever anything that the code reads does.

Results record it, and a journal goes on only under the same text.
"""

import ast
import dis
import inspect
import math
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from engine.base.bytecode import nested_code
from engine.own_code.functions import Code, Function, is_users, values_read, with_helpers
from engine.own_code.identity.helper_files import helpers_of
from engine.own_code.identity.values import code_checksum, text_of

# With these, a line such as GRID = np.linspace(0, math.pi) needs nothing but its own text.
_PURE_MODULES = {"math": math, "numpy": np}
_PURE_BUILTINS = (abs, float, int, len, list, max, min, range, round, sum, tuple)
_PURE_ATTRIBUTES = {*dir(math), "arange", "array", "float64", "full", "linspace", "ones", "zeros"}
HEADING = "\n# The code above also reads what follows.\n"


def _outline(code: CodeType) -> list[Any]:
    """Enough to tell an edited function, and alike however its file was compiled."""
    operators = [each.argval for each in dis.get_instructions(code) if "_OP" in each.opname]
    constants = [repr(each) for each in code.co_consts if not isinstance(each, CodeType)]
    return [code.co_name, code.co_firstlineno, code.co_names, constants, operators]


def _source_of(function: Function) -> str:
    """Its lines, unless Python has none, or its file has been edited since it was imported."""
    code = function.__code__
    with suppress(OSError, SyntaxError, IndexError):
        whole = compile("".join(inspect.findsource(code)[0]), "", "exec", dont_inherit=True)
        if _outline(code) in map(_outline, nested_code(whole)):
            source = textwrap.dedent(inspect.getsource(code))
            if code.co_name == "<lambda>" and source.count("lambda") > 1:
                return f"{source}# Of these, the one with the checksum {code_checksum(code)}\n"
            return source
    shape = f"{function.__name__}{inspect.signature(function)}"
    return f"# Python kept no source of {shape}: {code_checksum(code)}\n"


def _line_for(name: str, value: Any, compiled: bool) -> str:
    """A line that says what the name stands for, unless the name says so itself."""
    if isinstance(value, ModuleType):
        alias = f" as {name}" if name != value.__name__ else ""
        return f"import {value.__name__}{alias}\n"
    if inspect.isfunction(value) and is_users(value, compiled):
        text = value.__name__  # its source has lines of its own
    else:
        text = text_of(value)
    return "" if text == name.rpartition(".")[2] else f"{name} = {text}\n"


def _default_lines(helper: Function, source: str) -> Iterator[str]:
    """A default such as `shift=SHIFT` was read when the helper was defined."""
    for name, parameter in inspect.signature(helper).parameters.items():
        text = text_of(parameter.default)
        is_written = re.search(rf"\b{name}\b[^=,()]*=\s*{re.escape(text)}\s*[,):]", source)
        if parameter.default is not parameter.empty and not is_written:
            yield f"# In {helper.__name__}, {name} is {text}\n"


def _fixed_by_text(text: str) -> dict[str, Any]:
    """The values that a file's own lines spell out, such as WIDTH = 0.2 or TURN = 2 * math.pi."""
    names: dict[str, Any] = {"__builtins__": {each.__name__: each for each in _PURE_BUILTINS}}
    for statement in ast.parse(text).body:
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                if alias.name in _PURE_MODULES:
                    names[alias.asname or alias.name] = _PURE_MODULES[alias.name]
        elif isinstance(statement, ast.ImportFrom) and statement.module == "math":
            for alias in statement.names:
                names[alias.asname or alias.name] = getattr(math, alias.name, None)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            nodes = ast.walk(statement)
            attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
            if attributes <= _PURE_ATTRIBUTES:
                with suppress(Exception), np.errstate(all="ignore"):  # it needs more than that
                    exec(compile(ast.Module([statement], []), "", "exec"), names)
    return names


def source_of(
    code: Code,
    compiled: list[Function],
    ordinary: list[Function],
    stated: dict[str, Any],
) -> str:
    """The file's text, if there is one, all else that these functions read, and its helpers.

    `stated` has what the engine itself reads there, such as TRAITS.
    """
    fixed = _fixed_by_text(code.text)

    def lines_for(values: dict[str, Any], is_compiled: bool, is_in_text: bool) -> Iterator[str]:
        for name, value in values.items():
            is_fixed = name in fixed and text_of(fixed[name]) == text_of(value)
            if not (is_in_text and (is_fixed or isinstance(value, ModuleType))):
                yield _line_for(name, value, is_compiled)

    lines = list(lines_for(stated, True, bool(code.text)))
    reached = {each: False for function in ordinary for each in with_helpers(function, False)}
    reached |= {each: True for function in compiled for each in with_helpers(function)}
    for function, is_compiled in reversed(reached.items()):
        is_in_text = bool(code.text) and function.__globals__ is code.names
        lines += lines_for(values_read(function, is_compiled), is_compiled, is_in_text)
        source = code.text if is_in_text else _source_of(function)
        if function not in (*compiled, *ordinary):  # whose defaults are recorded as constants
            lines += _default_lines(function, source)
        if not is_in_text:
            lines.append(source)
        elif source.count(f"def {function.__name__}(") != 1:  # an `if` may have chosen it
            lines.append(f"# {function.__name__} is at line {function.__code__.co_firstlineno}\n")
    heading = HEADING if code.text and any(lines) else ""
    return code.text + heading + "".join(lines) + helpers_of(code, compiled + ordinary)
