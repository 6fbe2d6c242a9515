"""Parsers of JSON, TOML and NumPy's arrays, for files that may be damaged or come from anyone.

The libraries' own parsers recurse without a limit and believe any header, so each text is checked
in one pass before they see it.
"""

import itertools
import json
import math
import re
import tokenize
import tomllib
from typing import IO, Any

from numpy.lib import format as npy
from numpy.typing import NDArray

from engine.base.errors import InputError

MAX_DEPTH = 100
MAX_DIGITS = 100
MAX_TOML_BYTES = 32_000_000  # room for a list of a million numbers

_LONGEST_HEADER = 10_000  # bytes, as in NumPy
_LONGEST_EMPTY = 10**6  # rows of nothing take no room in a file, but do once they are listed
_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}
_NO_BRACKETS = re.compile(r"[^\[\]{}]+")
# An open string runs to the end, so that no part of the text is scanned twice.
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_TOML_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?<![\w \t.-])(?:[\w \t-]*+\.){{{MAX_DEPTH}}}")
_LONG_NUMBER = re.compile(rf"(?<![0-9a-fA-F_])[0-9a-fA-F_]{{{MAX_DIGITS + 1}}}")


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"nested more than {MAX_DEPTH} deep")


def _check_digits(count: int) -> None:
    if count > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits")


def check_brackets(code: str) -> None:
    """`code` is a text without its strings and comments."""
    depths = itertools.accumulate(map(_STEPS.__getitem__, _NO_BRACKETS.sub("", code)))
    check_depth(next(filter(MAX_DEPTH.__lt__, depths), 0))


def _whole_number(text: str) -> int:
    _check_digits(len(text.lstrip("-")))
    return int(text)


def parse_json(text: str) -> Any:
    """As `json.loads`. Beyond the limits it raises an InputError, which is a ValueError too."""
    check_brackets(_JSON_STRING.sub("", text))
    return json.loads(text, parse_int=_whole_number)


def _check_tables(value: Any, depth: int) -> None:
    """Brackets and dotted keys can each be within the limit, and not both together."""
    check_depth(depth)
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            _check_tables(item, depth + 1)


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`. Beyond the limits it raises an InputError."""
    code = _TOML_STRING_OR_COMMENT.sub(" ", text)
    check_brackets(code)
    if key := _LONG_KEY.search(code):
        check_depth(key[0].count(".") + 1)
    if number := _LONG_NUMBER.search(code):
        _check_digits(len(number[0]))
    table = tomllib.loads(text)
    _check_tables(table, 0)
    return table


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], int]:
    """The shape, and the bytes of one item."""
    is_first_version = npy.read_magic(file) == (1, 0)
    start = file.tell()
    if int.from_bytes(file.read(2 if is_first_version else 4), "little") > _LONGEST_HEADER:
        raise ValueError(f"an array's header is longer than {_LONGEST_HEADER:,} bytes")
    file.seek(start)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        shape, _, kind = read(file)
    # NumPy hands the header to Python's own parser.
    except (
        *(ValueError, TypeError, LookupError, OverflowError),
        *(SyntaxError, tokenize.TokenError, RecursionError, MemoryError),
    ):
        raise ValueError("an array's header cannot be read") from None
    if kind.hasobject or any(type(length) is not int or length < 0 for length in shape):
        raise ValueError("an array holds Python objects, or has an impossible shape")
    return shape, kind.itemsize


def read_array(file: IO[bytes], size: int) -> NDArray[Any]:
    """The array at the start of a file of `size` bytes. Any fault in it is a ValueError."""
    shape, item_bytes = _read_header(file)
    needed = math.prod(shape) * item_bytes
    if needed > size - file.tell():
        raise ValueError("an array is shorter than its header says")
    if not needed and math.prod(filter(None, shape)) > _LONGEST_EMPTY:
        raise ValueError(f"an array has more than {_LONGEST_EMPTY:,} empty rows")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
