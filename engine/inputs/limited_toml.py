"""Parses TOML within limits. tomllib has none: it recurses, and is quadratic in a dotted key."""

import re
import tomllib
from typing import Any

from engine.inputs.limits import MAX_DEPTH, MAX_DIGITS, check_brackets, check_depth, check_digits

MAX_BYTES = 32_000_000  # room for a list of a million numbers

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?<![\w \t.-])(?:[\w \t-]*+\.){{{MAX_DEPTH}}}")
_LONG_NUMBER = re.compile(rf"(?<![0-9a-fA-F_])[0-9a-fA-F_]{{{MAX_DIGITS + 1}}}")


def _check_tables(value: Any, depth: int) -> None:
    """Brackets and dotted keys can each be within the limit, and not both together."""
    check_depth(depth)
    for item in value.values() if isinstance(value, dict) else value:
        if isinstance(item, dict | list):
            _check_tables(item, depth + 1)


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`. Beyond the limits it raises an InputError."""
    code = _STRING_OR_COMMENT.sub(" ", text)
    check_brackets(code)
    if key := _LONG_KEY.search(code):
        check_depth(key[0].count(".") + 1)
    if number := _LONG_NUMBER.search(code):
        check_digits(len(number[0]))
    table = tomllib.loads(text)
    _check_tables(table, 0)
    return table
