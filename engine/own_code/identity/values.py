"""A text for any value that a user's code reads. Journals compare it, so it must stay as it is."""

import hashlib
import inspect
import pickle
import sys
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from engine.own_code.functions import OWN_MODULE, as_python, is_users, values_read

_LONGEST_VALUE = 20_000  # characters; a longer one is known by its checksum
_LARGEST_ARRAY = 1000  # likewise
_DEEPEST = 8  # of collections within collections


def checksum(content: bytes | str) -> str:
    encoded = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.sha256(encoded).hexdigest()[:32]


def code_checksum(code: CodeType) -> str:
    values = [
        code_checksum(each) if isinstance(each, CodeType) else each for each in code.co_consts
    ]
    return checksum(repr((code.co_code, code.co_names, values)))[:16]


def is_users_class(kind: type) -> bool:
    home = sys.modules.get(kind.__module__)
    return home is None or kind.__module__ == OWN_MODULE or is_users(home, compiled=False)


def _object_text(value: Any, depth: int) -> str:
    """Of what is neither a number nor a collection."""
    inside = as_python(getattr(value, "__wrapped__", value))
    if inspect.isfunction(inside):
        if is_users(inside, compiled=False):
            read = text_of(values_read(inside), depth + 3)
            return f"<{inside.__name__} {checksum(code_checksum(inside.__code__) + read)}>"
        return str(inside.__name__)
    if inspect.isclass(value) and is_users_class(value):
        public = {name: getattr(value, name) for name in dir(value) if not name.startswith("_")}
        return f"<{value.__name__} {checksum(text_of(public, depth + 3))}>"
    if inspect.ismethod(value) and not inspect.isclass(value.__self__):
        return f"{text_of(value.__self__, depth + 1)}.{value.__name__}"
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        return str(value.__name__)
    try:
        content: bytes | str = pickle.dumps(value, protocol=5)
    except Exception:  # such as an instance of a class in the user's file
        content = text_of(getattr(value, "__dict__", None), depth + 1)
    return f"<{type(value).__name__} {checksum(content)}>"


def _collection_text(value: Any, depth: int) -> str:
    members = value.items() if isinstance(value, dict) else value
    items = [text_of(each, depth + 1) for each in members]
    if isinstance(value, list):
        text = f"[{', '.join(items)}]"
    elif isinstance(value, dict):
        text = f"{{{', '.join(items)}}}"
    elif isinstance(value, set | frozenset):
        text = f"{{{', '.join(sorted(items))}}}"
    elif fields := getattr(value, "_fields", ()):  # a named tuple
        text = f"{type(value).__name__}({', '.join(map('{}={}'.format, fields, items))})"
    elif len(items) == 1:
        text = f"({items[0]},)"
    else:
        text = f"({', '.join(items)})"
    if len(text) > _LONGEST_VALUE:
        return f"<{len(items)} items, checksum {checksum(text)}>"
    return text


def text_of(value: Any, depth: int = 0) -> str:
    """Like `repr`, but it leaves nothing out, and is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _LARGEST_ARRAY and not value.dtype.hasobject:
            return f"<array {value.shape} of {value.dtype}, checksum {checksum(value.tobytes())}>"
        value = value.tolist()
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return repr(value)
    if depth > _DEEPEST:
        return "..."
    if isinstance(value, tuple | list | set | frozenset | dict):
        return _collection_text(value, depth)
    return _object_text(value, depth)
