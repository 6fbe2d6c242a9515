"""The whole text of the helper modules that a user's code depends on.

Following the code cannot find all that it reads in them, such as a private method of a class.
"""

import inspect
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from engine.own_code.functions import (
    OWN_MODULE,
    Code,
    Function,
    is_users,
    values_read,
    with_helpers,
)
from engine.own_code.identity.values import checksum, code_checksum, is_users_class

HELPERS_HEADING = "\n# It also depends on the whole of these helpers.\n"

_LONGEST_FILE = 100_000  # bytes; a longer one is known by its checksum


def _class_of(value: Any) -> type:
    """Of an instance or of a bound method, or the class itself."""
    if inspect.ismethod(value):
        value = value.__self__
    return value if inspect.isclass(value) else type(value)


def _home_of(value: Any) -> ModuleType | None:
    if isinstance(value, ModuleType):
        return value
    defined = value if inspect.isfunction(value) else _class_of(value)
    if defined.__module__ == OWN_MODULE:  # it stands in the file that was given
        return None
    return sys.modules.get(defined.__module__ or "")


def _imported_files(values: Iterable[Any], scripts: set[str]) -> set[str]:
    """Of the user's modules that this session had imported already, and of those that they use."""
    found: set[str] = set()
    waiting = list(values)
    while waiting:
        module = _home_of(waiting.pop())
        file = getattr(module, "__file__", None)
        if module and file and is_users(module, compiled=False):
            file = os.path.realpath(file)
            if file not in found | scripts:
                found.add(file)
                waiting += vars(module).values()
    return found


def _text_of_file(file: str) -> str:
    name = os.path.basename(file)
    try:
        content = Path(file).read_bytes()
    except OSError:
        return f"# {name} can no longer be read\n"
    if len(content) > _LONGEST_FILE or not name.endswith(".py"):
        return f"# {name} has the checksum {checksum(content)}\n"
    text = content.decode(errors="backslashreplace").replace("\r\n", "\n")
    return f"# {name}:\n{text}\n"


def _method_lines(values: Iterable[Any]) -> Iterator[str]:
    """For classes that stand in no file of their own, such as those of a notebook."""
    classes = {base for value in values for base in _class_of(value).__mro__}
    for each in filter(is_users_class, classes):
        for name, member in vars(each).items():
            function = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if inspect.isfunction(function) and is_users(function, compiled=False):
                yield f"# {each.__name__}.{name} is {code_checksum(function.__code__)}\n"


def helpers_of(code: Code, functions: list[Function]) -> str:
    """What a source gains at its end, or nothing if these functions have no helpers elsewhere."""
    reached = [each for function in functions for each in with_helpers(function, compiled=False)]
    values = [value for each in reached for value in values_read(each, compiled=False).values()]
    # A script or a notebook that hands over its own functions is not their helper.
    scripts = {os.path.realpath(each.__code__.co_filename) for each in functions if not code.text}
    files = _imported_files(values + reached, scripts)
    files |= set(map(os.path.realpath, code.files[1:]))
    parts = [_text_of_file(file) for file in files]
    if not code.text:
        parts += _method_lines(values)
    return HELPERS_HEADING + "".join(sorted(parts)) if parts else ""
