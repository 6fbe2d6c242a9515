"""The source of a user's code: a text that changes whenever anything that the code reads does.

Results record it, and a journal goes on only under the same text.
"""

import ast
import dis
import hashlib
import inspect
import math
import pickle
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from engine.own_code.files import Code
from engine.own_code.functions import (
    OWN_MODULE,
    Function,
    as_python,
    is_users,
    nested_code,
    values_read,
    with_helpers,
)

_LONGEST_VALUE = 20_000  # characters; a longer one is known by its checksum
_LARGEST_ARRAY = 1000  # likewise
_DEEPEST = 8  # of collections within collections
# With these, a line such as GRID = np.linspace(0, math.pi) needs nothing but its own text.
_PURE_BUILTINS = (abs, float, int, len, list, max, min, range, round, sum, tuple)
_PURE_ATTRIBUTES = {*dir(math), "arange", "array", "float64", "full", "linspace", "ones", "zeros"}
_HEADING = "\n# The code above also reads what follows.\n"


def _checksum(content: bytes | str) -> str:
    encoded = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.sha256(encoded).hexdigest()[:32]


def _code_checksum(code: CodeType) -> str:
    values = [
        _code_checksum(each) if isinstance(each, CodeType) else each for each in code.co_consts
    ]
    return _checksum(repr((code.co_code, code.co_names, values)))[:16]


def _is_users_class(kind: type) -> bool:
    home = sys.modules.get(kind.__module__)
    return home is None or kind.__module__ == OWN_MODULE or is_users(home, compiled=False)


def _object_text(value: Any, depth: int) -> str:
    """Of what is neither a number nor a collection."""
    if inspect.isfunction(inside := as_python(getattr(value, "__wrapped__", value))):
        if is_users(inside, compiled=False):
            read = _text(values_read(inside), depth + 3)
            return f"<{inside.__name__} {_checksum(_code_checksum(inside.__code__) + read)}>"
        return str(inside.__name__)
    if inspect.isclass(value) and _is_users_class(value):
        public = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
        return f"<{value.__name__} {_checksum(_text(public, depth + 3))}>"
    if inspect.ismethod(value) and not inspect.isclass(value.__self__):
        return f"{_text(value.__self__, depth + 1)}.{value.__name__}"
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        return str(value.__name__)
    try:
        content: bytes | str = pickle.dumps(value, protocol=5)
    except Exception:  # such as an instance of a class in the user's file
        content = _text(getattr(value, "__dict__", None), depth + 1)
    return f"<{type(value).__name__} {_checksum(content)}>"


def _text(value: Any, depth: int = 0) -> str:
    """Like `repr`, but it leaves nothing out, and is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _LARGEST_ARRAY and not value.dtype.hasobject:
            return f"<array {value.shape} of {value.dtype}, checksum {_checksum(value.tobytes())}>"
        value = value.tolist()
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return repr(value)
    if depth > _DEEPEST:
        return "..."
    if not isinstance(value, tuple | list | set | frozenset | dict):
        return _object_text(value, depth)
    items = [
        _text(each, depth + 1) for each in (value.items() if isinstance(value, dict) else value)
    ]
    if isinstance(value, list):
        text = f"[{', '.join(items)}]"
    elif not isinstance(value, tuple):
        text = f"{{{', '.join(items if isinstance(value, dict) else sorted(items))}}}"
    elif fields := getattr(value, "_fields", ()):
        text = f"{type(value).__name__}({', '.join(map('{}={}'.format, fields, items))})"
    else:
        text = f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
    return (
        text if len(text) <= _LONGEST_VALUE else f"<{len(items)} items, checksum {_checksum(text)}>"
    )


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
                return f"{source}# Of these, the one with the checksum {_code_checksum(code)}\n"
            return source
    shape = f"{function.__name__}{inspect.signature(function)}"
    return f"# Python kept no source of {shape}: {_code_checksum(code)}\n"


def _line_for(name: str, value: Any, compiled: bool) -> str:
    """A line that says what the name stands for, unless the name says so itself."""
    if isinstance(value, ModuleType):
        return f"import {value.__name__}{f' as {name}' if name != value.__name__ else ''}\n"
    if inspect.isfunction(value) and is_users(value, compiled):
        text = value.__name__  # its source has lines of its own
    else:
        text = _text(value)
    return "" if text == name.rpartition(".")[2] else f"{name} = {text}\n"


def _default_lines(helper: Function, source: str) -> Iterator[str]:
    """A default such as `shift=SHIFT` was read when the helper was defined."""
    for name, parameter in inspect.signature(helper).parameters.items():
        text = _text(parameter.default)
        is_written = re.search(rf"\b{name}\b[^=,()]*=\s*{re.escape(text)}\s*[,):]", source)
        if parameter.default is not parameter.empty and not is_written:
            yield f"# In {helper.__name__}, {name} is {text}\n"


def _fixed_by_text(text: str) -> dict[str, Any]:
    """The values that a file's own lines spell out, such as WIDTH = 0.2 or TURN = 2 * math.pi."""
    names: dict[str, Any] = {"__builtins__": {each.__name__: each for each in _PURE_BUILTINS}}
    for statement in ast.parse(text).body:
        if isinstance(statement, ast.Import):
            known = {"math": math, "numpy": np}
            names |= {n.asname or n.name: known[n.name] for n in statement.names if n.name in known}
        elif isinstance(statement, ast.ImportFrom) and statement.module == "math":
            names |= {n.asname or n.name: getattr(math, n.name, None) for n in statement.names}
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            attributes = {n.attr for n in ast.walk(statement) if isinstance(n, ast.Attribute)}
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
    """The file's text, if there is one, and then all else that these functions of it read.

    `stated` has what the engine itself reads there, such as TRAITS.
    """
    fixed = _fixed_by_text(code.text)

    def lines_for(values: dict[str, Any], is_compiled: bool, is_in_text: bool) -> Iterator[str]:
        for name, value in values.items():
            is_fixed = name in fixed and _text(fixed[name]) == _text(value)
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
    if not code.text:
        return "".join(lines)
    return code.text + (_HEADING + "".join(lines) if any(lines) else "")
